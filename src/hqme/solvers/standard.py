"""The standard theories as methods of the solvers: from their ever finer answers to a result within `tol`."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hqme.arrays import Array
from hqme.engine import UNSOLVED, Layout, Request, absolute, relative
from hqme.engine.convergence.problem import R
from hqme.engine.convergence.progress import OutOfTimeError
from hqme.engine.numerics.threads import one_blas_thread
from hqme.errors import ConvergenceError, DivergenceError, InputError, Reason, SizeError
from hqme.expansions.methods import Redfield
from hqme.model.limits import GIGABYTE, needs
from hqme.model.system import OpenSystem
from hqme.results.dynamics import Run, SteadyState
from hqme.results.optical import Spectrum
from hqme.results.state import HierarchyState, Leg
from hqme.solvers.reduction import recombined
from hqme.standard import cumulant, forster, redfield
from hqme.standard.baths import ATTEMPTS

OF_STATES = "redfield", "forster"  # the theories of `evolve`, `steady_state` and `rates`
ROUNDING = 1e-13  # the least error that is claimed
OUTPUT_BYTES = 5 * 16  # for each element of ρ(t): in two bases, in this attempt and the last, and their difference
BARELY = 1e-9  # the s that stands for zero where the jumps feed several steady states, relative to the fastest rate


def converged(
    request: Request,
    attempts: Iterator[tuple[R, float]],
    distance: Callable[[R, R], float],
    subject: str = "the theory's quadratures and fits of the baths",
) -> R:
    """The first result whose distance from the one before, plus the error that it knows of, is within `tol`."""
    best: R | None = None
    reason: Reason = "rounding"
    cause = f"{subject} did not settle"
    request.progress.task = str(request.method)
    try:
        with one_blas_thread, np.errstate(over="ignore", invalid="ignore"):
            for count, (found, known) in enumerate(attempts, 1):
                error = np.nan_to_num(distance(best, found), nan=np.inf) + known + ROUNDING if best else np.inf
                numerics = replace(found.numerics, method=str(request.method), tol=request.tol, attempts=count)
                best = replace(found, error=float(error), numerics=numerics)
                if error <= request.tol:
                    return best
    except OutOfTimeError:
        reason, cause = "time", f"time_limit = {request.progress.time_limit:g} s ran out"
    except DivergenceError as divergence:
        reason, cause = "divergence", str(divergence)
    finally:
        request.progress.end()
    raise ConvergenceError(f"tol = {request.tol:g} was not reached: {cause}.", best, reason, request.advice(reason))


def _equations(request: Request) -> Iterator[redfield.Equation]:
    is_secular = isinstance(request.method, Redfield) and request.method.secular
    return (redfield.Equation(request.system, is_secular, k, request.progress.spend) for k in range(ATTEMPTS))


def _hopping(request: Request, s: float = 0.0) -> Iterator[tuple[Array, float]]:
    return forster.rate_matrices(request.system, s, request.tol, request.progress.spend)


def run(request: Request, system: OpenSystem, state: HierarchyState, leg: Leg, times: Array) -> Run:
    """Neither theory has a memory, so a run needs only the ρ of its `state`."""
    request.refuse_drives(str(request.method), ". Use method='heom'")
    if (size := OUTPUT_BYTES * len(times) * state.rho.size) > request.memory_limit * GIGABYTE:
        raise SizeError(f"the output alone {needs(size, request.memory_limit)}. Try fewer points")

    def result(states: Array) -> Run:
        states = np.concatenate([state.rho[None], (states[1:] + states[1:].conj().swapaxes(1, 2)) / 2])
        return Run(system, *UNSOLVED, times, states, state.followed_by(leg).at(states[-1]))

    def populations(rates: Array) -> Array:
        found = redfield.propagated(rates, state.rho.diagonal().real, times, request.progress.spend)
        return found[:, :, None] * np.eye(system.levels)

    if request.method == "forster":
        attempts = ((result(populations(rates)), known) for rates, known in _hopping(request))
    else:
        attempts = ((result(each.evolve(state.rho, times, request.tol)), 0.0) for each in _equations(request))
    return converged(request, attempts, lambda a, b: absolute(a.states, b.states))


def steady_state(request: Request, state: HierarchyState) -> SteadyState:
    undriven = replace(request, system=state.system)

    def result(rho: Array) -> SteadyState:
        rho, unknown = (rho + rho.conj().T) / 2 + 0j, np.full(len(state.system.baths), np.nan)
        return SteadyState(request.given.undriven, *UNSOLVED, rho, state.at(rho), heat_currents=unknown)

    def relaxed(equation: redfield.Equation, layout: Layout) -> Array:
        if layout.branches:  # ρ alone does not tell the shares of the steady states, so this is lim s ρ(s)
            share = BARELY * equation.fineness
            found = equation.solve(share * equation.fastest_rate, layout.conserved[:0], state.rho[None])[0]
            return found / np.trace(found)
        pins = layout.conserved
        return equation.solve(0, pins, np.tensordot(np.tensordot(pins.conj(), state.rho), pins, 1)[None])[0]

    if request.method == "forster":
        start = state.rho.diagonal().real
        attempts = ((result(np.diag(forster.relaxed_populations(k, start))), known) for k, known in _hopping(undriven))
    else:
        layout = Layout(state.system)
        attempts = ((result(relaxed(equation, layout)), 0.0) for equation in _equations(undriven))
    return converged(request, attempts, lambda a, b: absolute(a.rho, b.rho))


def rate_matrices(request: Request, s: complex) -> Iterator[tuple[Array, float]]:
    """Redfield's K(s) is between the levels, as every method's is. Their coherences are eliminated by Eq. (24)."""
    if request.method == "forster":
        if s.imag or s.real < 0:
            raise InputError(f"forster needs a real s of zero or more, got {s}. Use method='heom'")
        yield from _hopping(request, s.real)
        return
    populations = np.eye(request.system.levels)[:, :, None] * np.eye(request.system.levels)
    relaxes = bool(s) or request.is_damped
    for equation in _equations(request):
        states = equation.solve(s, populations, populations) if relaxes else populations
        matrix = recombined(np.einsum("kjj->jk", states), np.einsum("kjj->jk", equation.slope(states)), s) * relaxes
        yield matrix if s.imag else matrix.real, 0.0


def line(request: Request, strengths: Array, empty: Spectrum) -> Spectrum:
    """The cumulant's values for the `empty` spectrum of an aggregate."""
    omega, emits = empty.frequencies / request.given.hbar, empty.kind == "emission"
    attempts = cumulant.line_shapes(request.system, strengths, omega, emits, request.tol, request.progress.spend)
    found = ((replace(empty, values=values), known) for values, known in attempts)
    return converged(request, found, lambda a, b: relative(a.values, b.values))
