"""Electron-transfer rates and equilibrium over whole grids of parameters (Sec. III), converged in depth."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained_for_arrays
from hqme.arrays import Array
from hqme.errors import ApplicabilityWarning, ConvergenceError, HQMEWarning, InputError, warn
from hqme.expansions.golden_rule import BathPair, predict
from hqme.expansions.methods import parse_method
from hqme.model.system import electron_transfer
from hqme.results.applicability import LARGE, explain
from hqme.results.kinetics import TransferRates
from hqme.solvers.kinetics import rates
from hqme.solvers.stationary import steady_state
from hqme.theory.baths import SINGLE_EXPONENTIAL
from hqme.theory.criterion import kappa
from hqme.theory.electron_transfer import Q
from hqme.theory.electron_transfer import rates as recursive_rates

DEEPEST = 3_000_000
DEPTH_FACTORS = (1, 1.2, 1.45)  # each point is solved at these multiples of a depth, and their spread is its error
SPREAD_MARGIN, LEAST_ERROR = 4, 1e-15
DOUBLINGS = 5  # of the depth, at most


@explained_for_arrays
def transfer_rates(
    e0: ArrayLike,
    v: ArrayLike,
    lam: ArrayLike,
    gamma: ArrayLike,
    temperature: ArrayLike = 1.0,
    method: str = "hqme",
    s: ArrayLike = 0.0,
    *,
    tol: float = 1e-6,
    method_error: bool = True,
) -> TransferRates:
    r"""The rates k(s) and k′(s) of `electron_transfer` and its equilibrium, Eqs. (33) and (34), over whole grids.

    .. math:: s P_a(s) - P_a(0) = -k(s) P_a(s) + k'(s) P_b(s), \qquad \rho_{bb} = \frac{k(0)}{k(0) + k'(0)}

    Here a is the donor and b the acceptor. The energies and s are numbers or arrays that broadcast, in any common unit
    of energy. Where the recursion loses too many digits, at large λ and small γ, the general solver `rates` takes over.

    Args:
        s: the real Laplace variable s ≥ 0, times ħ, in the common unit of energy. The rate constants are those at 0.
        tol: the largest relative error of each rate.
        method_error: whether to predict the relative distance from the exact rates at s = 0, from the golden rule. That
            gives an order of magnitude, while `rates` can measure it. Above 0.05 it gives an `ApplicabilityWarning`.

    Returns:
        `TransferRates`, with `forward` and `backward` in that unit over ħ, and `rho_bb` and `rho_ab`.

    >>> found = hqme.transfer_rates(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(f"{found.forward:.2f} {found.backward:.2f}")
    0.19 0.03
    """
    method = _checked(method)
    tol = validate.positive("tol", tol)
    inputs = validate.broadcast(e0=e0, v=v, lam=lam, gamma=gamma, temperature=temperature, s=s)
    values, errors = _converged(method, np.reshape(inputs, (6, -1)), tol)
    fields = (*inputs, *(row.reshape(inputs[0].shape) for row in (*values, _relative(values, errors))))
    unknown = np.full(inputs[0].shape, np.nan)[()]
    result = TransferRates(method, *(np.array(values)[()] for values in fields), method_error=unknown)
    if (missed := ~(np.ravel(result.error) <= tol)).any():
        k = np.flatnonzero(missed)[0]
        where = ", ".join(f"{n} = {x.flat[k]:g}" for n, x in zip(("e0", "v", "lam", "gamma"), inputs, strict=False))
        raise ConvergenceError(
            f"tol = {tol:g} was not reached at {missed.sum()} of {missed.size} points, first at {where}: a rate is "
            "infinite there, or too close to zero for double precision. `.best` has all, each with its error.",
            result,
            "rounding",
        )
    return _with_method_error(result) if method_error and missed.size else result


def _with_method_error(result: TransferRates) -> TransferRates:
    inputs = result.e0, result.v, result.lam, result.gamma, result.temperature
    e0, v, lam, gamma, temperature = (np.reshape(values, (-1, 1, 1)) for values in inputs)
    tunnelling = np.array([[0, 1], [1, 0]])
    bath = BathPair(Q, lam, gamma, temperature, SINGLE_EXPONENTIAL[result.method](lam, gamma, temperature))
    prediction = predict((e0 + lam) * Q + v * tunnelling, [bath])
    errors = np.where(v.ravel(), prediction.rates(), 0)  # without coupling, every method has rates of zero
    if errors[worst := errors.argmax()] > LARGE:
        criterion = kappa(lam, gamma, temperature).flat[worst]
        cause = explain(result.method, criterion, prediction.gap[worst], prediction.offset[worst], errors[worst])
        where = f" at the worst of {np.sum(errors > LARGE)} points that are off" if errors.size > 1 else ""
        message = f"{result.method} is about {errors[worst]:.2g} from the exact rates (predicted){where}: {cause}."
        warn(f"{message} Use hqme.rates with method='heom'.", ApplicabilityWarning)
    return replace(result, method_error=errors.reshape(np.shape(result.error))[()], method_error_kind="predicted")


@explained_for_arrays
def positivity_margin(
    e0: ArrayLike, v: ArrayLike, lam: ArrayLike, gamma: ArrayLike, temperature: ArrayLike = 1.0, method: str = "hqme"
) -> Array:
    r"""A rate that is positive just where both transfer rates and the equilibrium state are: Sec. IV's P-region.

    It is the lowest eigenvalue of :math:`(k + k')\,\rho`, with the rates and the equilibrium state of `transfer_rates`,
    or 0 where rounding hides its sign. The energies are numbers or arrays that broadcast, in any common unit of energy.
    The result is a continuous function of them, in that unit over ħ.

    >>> print(hqme.positivity_margin(e0=-3, v=1, lam=3, gamma=4, method="ze") > 0)  # the system of Fig. 2
    False
    """
    inputs = validate.broadcast(e0=e0, v=v, lam=lam, gamma=gamma, temperature=temperature, s=0)
    points = np.reshape(inputs, (6, -1))
    margin = np.zeros(inputs[0].size)
    unsure = np.arange(margin.size)
    for tol in (0.1, 1e-6):
        (k, back, c), (dk, dback, dc) = _converged(_checked(method), points[:, unsure], tol)
        determinant = k * back - c**2
        trace = k + back
        norm = (np.abs(trace) + np.hypot(k - back, 2 * c)) / 2
        found = dk * (np.abs(back) + dback) + dback * np.abs(k) + dc * (2 * np.abs(c) + dc)
        sure = np.abs(determinant) > found
        margin[unsure[sure]] = np.where(trace > 0, determinant, -(norm**2))[sure] / norm[sure]
        unsure = unsure[~sure]
    return margin.reshape(inputs[0].shape)[()]


def _checked(method: str) -> str:
    if (name := str(parse_method(method))) not in SINGLE_EXPONENTIAL:
        raise InputError(f"method must be one of {', '.join(SINGLE_EXPONENTIAL)}, got {name}: use hqme.rates")
    return name


def _relative(values: Array, errors: Array) -> Array:
    """The largest relative error. The coherence's is taken relative to k + k′, which gives the error of ρ_ab."""
    sizes = np.abs([values[0], values[1], np.abs(values).sum(axis=0)])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(errors == 0, 0, errors / sizes).max(axis=0)


def _evaluate(method: str, points: Array, depth: Array, unit: float) -> Array:
    """Eqs. (30)-(34) with energies in a unit of about k_BT. Another unit gives other rounding errors."""
    scale = points[4] * unit
    e0, v, lam, gamma, temperature, s = np.ascontiguousarray(points / scale)  # strides would stop vector instructions
    bath = SINGLE_EXPONENTIAL[method](lam, gamma, temperature)
    return scale * recursive_rates(e0, v, lam, bath, s, depth)


def _first_depth(lam: Array, gamma: Array) -> Array:
    """A guess of the depth that is needed, for k_BT = 1. It only sets the cost, since the error is measured."""
    displacement = 3 * lam  # the quanta in a bath that has followed the electron
    slowness = np.sqrt(lam * (2 + gamma)) / gamma  # the bath's fluctuation, over its rate
    return np.minimum(12 + displacement + (30 * slowness) ** (2 / 3), DEEPEST)


def _converged(method: str, points: Array, tol: float) -> tuple[Array, Array]:
    """The values and their absolute errors, from three depths in three units."""
    depth = _first_depth(*points[2:4] / points[4])
    values, errors = np.full((2, 3, len(depth)), np.inf)
    todo = np.argsort(depth)
    for _ in range(DOUBLINGS):
        before = errors[0, todo]
        tries = [_evaluate(method, points[:, todo], depth[todo] * f, f**0.5) for f in DEPTH_FACTORS]
        with np.errstate(invalid="ignore"):
            values[:, todo] = tries[-1]
            errors[:, todo] = SPREAD_MARGIN * np.ptp(tries, axis=0) + LEAST_ERROR * np.abs(tries[-1])
        depth = np.minimum(2 * depth, DEEPEST)
        todo = todo[(_relative(values[:, todo], errors[:, todo]) > tol) & (errors[0, todo] < before / 10)]
    for k in np.flatnonzero(_relative(values, errors) > tol):
        centred = _centred(method, points[:, k], values[2, k], errors[2, k], tol)
        if _relative(*centred) < _relative(values[:, k], errors[:, k]):
            values[:, k], errors[:, k] = centred
    return values, errors


def _centred(method: str, point: Array, coherence: float, coherence_error: float, tol: float) -> tuple[Array, Array]:
    """The same numbers from the general solver. The recursion's (k + k′) ρ_ab is kept if it is good enough."""
    system = electron_transfer(*point[:5])

    def best_of(solver: Callable[..., Any], **options: float) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HQMEWarning)
            try:
                return solver(system, method, tol=tol / 3, method_error=False, **options)
            except ConvergenceError as failure:
                return failure.best

    unknown = np.ones(3), np.full(3, np.inf)
    if (kinetics := best_of(rates, s=point[5])) is None:
        return unknown
    forward, backward = kinetics.matrix[1, 0], kinetics.matrix[0, 1]
    total = forward + backward
    if not coherence_error <= tol / 3 * abs(coherence):
        if (state := best_of(steady_state)) is None:
            return unknown
        coherence = total * state.rho[0, 1].real
        coherence_error = abs(coherence) * kinetics.error + abs(total) * state.error
    errors = [abs(forward) * kinetics.error, abs(backward) * kinetics.error, coherence_error]
    return np.array([forward, backward, coherence]), np.array(errors)
