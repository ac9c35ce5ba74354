"""Rates between the levels, Eqs. (22) to (24)."""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence, Sized
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array, conserving
from hqme.engine import (
    OF_A_RATE,
    OF_A_STATE,
    SHARES,
    UNSOLVED,
    Budget,
    Check,
    Details,
    Footprint,
    Problem,
    Request,
    Solved,
    Truncation,
    absolute,
    converge,
    converge_if_affordable,
    from_stages,
    solve_request,
)
from hqme.engine.convergence.checks.transfer import Transfer
from hqme.errors import ConvergenceError, HQMEWarning, InputError, warn
from hqme.expansions.golden_rule import Prediction
from hqme.expansions.methods import Method
from hqme.model.limits import MEMORY_LIMIT
from hqme.model.system import OpenSystem
from hqme.results.kinetics import Rates
from hqme.solvers import ensemble, reduction, standard

TOL = 1e-3
# A rate this far below the largest is indistinguishable from one that symmetry forbids.
ZERO_RATE = 1e-13
# Without a `tol`, the smallest rates are given up if they would need more numbers in a state than this. An error falls
# about as 1/size, or faster in a small hierarchy.
AFFORDABLE, SMALL = 3e6, 1e4
SPARE_WORK = 3.0  # nominal seconds that the small rates may take, beyond as much again as the large ones took
SLOW_LEVEL = 0.01  # the rates out of a level count as small if their total is below this share of the largest total

Level = int | str


@explained
def rates(
    system: OpenSystem,
    method: Method = "hqme",
    s: complex = 0,
    *,
    tol: float | None = None,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
    only: Sequence[tuple[Level, Level]] | None = None,
) -> Rates:
    """The rate matrix K(s) of Eq. (24), between the populations P of the levels in which the Hamiltonian is written.

    .. math:: s P(s) - P(0) = K(s) P(s)

    Args:
        system: an `OpenSystem` without drives.
        s: the Laplace variable, any complex number, in 1/time. The rate constants are K(0).
        tol: the relative error of each rate. None aims for 1e-3. But small rates converge slowly, so if they would cost
            far more than the rest, None settles for 1e-3 of the total rate out of each level. That total counts as at
            least a hundredth of the largest. A warning and `Rates.of_total` then say so.
        only: the rates that you need, as pairs (source, target) of labels or of numbers from 0. Each is converged to
            `tol` of itself, whatever that costs, and the others only to `tol` of their totals. None means all.

    Returns:
        `Rates`, where `matrix[j, k]` is the rate from k to j, and `errors[j, k]` its error, both in 1/time.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.rates(system, "heom").matrix[1, 0].round(2))
    0.2
    """
    options = method, TOL if tol is None else tol, depth, memory_limit, time_limit, method_error
    request = Request.of(system, *options, theories=standard.OF_STATES)
    request.refuse_drives("rates")
    s = validate.number("s", s)
    scale = _sizes if only is None else partial(_of_those, _wanted(system, only))
    if ensemble.is_needed(request):
        return _averaged(request, s, only, scale, by_totals=tol is None and only is None and system.levels > 2)
    if request.theory:
        result = _by_a_theory(request, s, scale, may_settle=tol is None and only is None)
    elif tol is None and only is None:
        result = _each_if_affordable(request, s)
    else:
        result = converge(request, _problem(request, s, scale))
    if result.of_total:
        of_each_level = (result.errors <= request.tol * _sizes(result.matrix.diagonal())).all()
        total = "the total rate out of its level" if of_each_level else "the largest total rate"
        message = (
            f"each rate is within {result.error:.1g} of {total}, but the smallest only within "
            f"{_worst(result):.1g} of themselves: see `errors`. To converge them, give `tol`, or name them with `only`."
        )
        warn(message, HQMEWarning)
    # The smallest exact rates, far uphill or between distant levels, come from coherences that no theory aims at.
    by_totals = result.of_total or (request.theory and only is None)
    problem = _problem(request, s, _totals if by_totals else scale)
    return solve_request(request, lambda _: problem, Prediction.rates, converged=result)


# What the error of each rate is relative to, such as its own size, or the total rate out of its level.
Scale = Callable[[Array], Array]


def _sizes(matrix: Array) -> Array:
    """The magnitude of each rate, or infinity for one that counts as zero."""
    size = np.abs(matrix)
    return np.where(size > ZERO_RATE * size.max(), size, np.inf)


def _totals(matrix: Array) -> Array:
    """The total rate out of each level, or for a level that hardly decays, a share of the largest total."""
    totals = np.abs(matrix.diagonal())
    return _sizes(np.maximum(totals, SLOW_LEVEL * totals.max()))


def _of_those(wanted: Array, matrix: Array) -> Array:
    """The magnitude of each rate that is `wanted`, and the total out of its level for each other."""
    return np.where(wanted, _sizes(matrix), _totals(matrix))


def _wanted(system: OpenSystem, only: Sequence[tuple[Level, Level]]) -> Array:
    """Where these rates stand in the matrix."""
    wanted = np.zeros((system.levels, system.levels), bool)
    known = {level: k for k in range(system.levels) for level in (k, system.names[k])}
    pairs: Sequence[Any] = only if isinstance(only, Sized) and len(only) else [only]
    for pair in pairs:
        is_a_pair = isinstance(pair, Collection) and not isinstance(pair, str) and len(pair) == 2
        if not (is_a_pair and all(isinstance(level, Hashable) and level in known for level in pair)):
            levels = f"a label or a number from 0 to {system.levels - 1}"
            raise InputError(f"only must be a list of pairs (source, target), each level {levels}, but has {pair!r}")
        source, target = pair
        wanted[known[target], known[source]] = True
    return wanted


def _conserving(found: Rates) -> Rates:
    """The rates with each total replaced by the sum of its parts, which has a smaller rounding error."""
    return replace(found, matrix=conserving(found.matrix))


def _worst(result: Rates) -> float:
    """The largest error of a rate, relative to itself."""
    return float((result.errors / _sizes(result.matrix)).max())


def _distance(scale: Scale, a: Array, b: Array) -> float:
    return float((np.abs(a - b) / scale(np.maximum(np.abs(a), np.abs(b)))).max())


def _by_a_theory(request: Request, s: complex, scale: Scale, may_settle: bool) -> Rates:
    """The rates of a standard theory. If rounding hides the smallest, the call `may_settle` for the large ones."""

    def attempts() -> Iterator[tuple[Rates, float]]:
        before: Array | float = np.inf
        for matrix, known in standard.rate_matrices(request, s):
            errors, before = np.abs(matrix - before) + (known + ZERO_RATE) * np.abs(matrix), matrix
            yield _conserving(Rates(request.given, *UNSOLVED, s, matrix, errors=errors)), known

    try:
        return standard.converged(request, attempts(), lambda a, b: _distance(scale, a.matrix, b.matrix))
    except ConvergenceError as failure:
        best = failure.best
        if may_settle and best and (error := float((best.errors / _totals(best.matrix)).max())) <= request.tol:
            return replace(best, error=error, of_total=True)
        raise


def _averaged(
    request: Request, s: complex, only: Sequence[tuple[Level, Level]] | None, scale: Scale, by_totals: bool
) -> Rates:
    """The mean of each rate over the disorder. A member that is asked for one total leaves its small rates."""
    scale = _totals if by_totals else scale
    mean = ensemble.average(request, partial(rates, s=s, only=[(0, 0)] if by_totals else only), scale)
    errors = mean.error * np.broadcast_to(np.nan_to_num(scale(mean.matrix), posinf=0), mean.matrix.shape)
    return replace(mean, errors=errors, of_total=by_totals)


def _each_if_affordable(request: Request, s: complex) -> Rates:
    """Converge the large rates, and then each by itself within a limit on the further work."""
    large = converge(request, _problem(request, s, _totals))
    if _worst(large) <= request.tol:
        return replace(large, error=max(large.error, _worst(large)))
    held = large.numerics.size * request.system.levels**2
    if held < SMALL or held * _worst(large) / request.tol < AFFORDABLE:
        spare_work = SPARE_WORK if request.depth is None else np.inf
        each = converge_if_affordable(request, _problem(request, s, _sizes), spare_work=spare_work)
        if not isinstance(each, ConvergenceError):
            return each
        large = _finer_of(large, each.best, request.tol)
    return replace(large, of_total=True)


def _finer_of(converged: Rates, unfinished: Rates | None, tol: float) -> Rates:
    """A search that failed on the smallest rates has often come closer than one that converged only the large ones.

    Its own estimate has not been checked, so its error is that of the converged result plus their distance.
    """
    if unfinished is None or unfinished.error >= _worst(converged):
        return converged
    errors = converged.errors + np.abs(unfinished.matrix - converged.matrix)
    error = float((errors / _totals(converged.matrix)).max())
    return replace(unfinished, error=error, errors=errors) if error <= tol else converged


def _problem(request: Request, s: complex, scale: Scale) -> Problem[Rates]:
    layout = request.layout()
    levels = request.system.levels
    blocks = [reduction.block_for(layout, sector, s) for sector in layout.each_sector() if len(sector) > 1]
    # Without a bath or a jump nothing relaxes, and K(0) is only rounding error.
    moves = bool(s) or request.is_damped

    distance = partial(_distance, scale)

    def solve(truncation: Truncation, budget: Budget) -> Solved[Rates]:
        matrix = np.zeros((levels, levels), complex if s.imag else float)
        stages = []
        budget = budget.aiming_for(SHARES.rates)
        for block in blocks:
            sector = block.rows.levels
            populations = np.eye(levels)[sector, :, None] * np.eye(levels)
            part = reduction.reduced(layout, block, populations, s, truncation, budget, distance if moves else absolute)
            matrix[np.ix_(sector, sector)] = part.value * moves
            stages.append(part)
        return from_stages(Rates(request.given, *UNSOLVED, s, matrix), *stages)

    def differences(found: Rates, better: Rates) -> Array:
        return np.abs(found.matrix - better.matrix) / scale(better.matrix)

    def with_errors(found: Rates, errors: Array) -> Rates:
        # No single rate is known to be better than the estimate for all, unless the levels have scales of their own.
        errors = errors if scale is _totals else np.full_like(errors, found.error)
        return replace(found, errors=errors * np.nan_to_num(scale(found.matrix), posinf=0))

    def furthest(found: Rates, exact: Rates) -> str:
        off = differences(found, exact) * ~np.eye(levels, dtype=bool)
        place = target, source = divmod(int(off.argmax()), levels)
        ours, truth = (np.real_if_close(each.matrix[place]) for each in (found, exact))
        names = request.given.names
        return f"The rate {names[source]} → {names[target]} is furthest off: {ours:.3g} for about {truth:.2g}."

    def checks_of(found: Rates) -> list[Check]:
        return [Transfer(layout, [np.eye(levels)], 1 / abs(s) if s else np.inf, against=scale(found.matrix).min())]

    return Problem(
        solve,
        lambda a, b: distance(a.matrix, b.matrix),
        layout.frequency + abs(s),
        np.inf,
        Footprint(max((reduction.bytes_per_ado(block, levels) for block in blocks), default=8)),
        sensitivity=OF_A_STATE if scale is _totals and levels > 2 else OF_A_RATE,
        checks_of=checks_of,
        as_asked=_conserving,
        details=Details(differences, with_errors),
        method_distance=lambda found, exact: float(differences(found, exact).max()),
        furthest=furthest,
    )
