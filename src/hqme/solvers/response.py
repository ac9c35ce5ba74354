"""Correlation functions and line shapes. B acts on the whole hierarchy, so the bath remembers what came before."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array, Matrix
from hqme.engine import (
    UNSOLVED,
    Budget,
    Footprint,
    Problem,
    Request,
    Solved,
    Truncation,
    absolute,
    from_stages,
    solve_request,
)
from hqme.engine.convergence.checks.choice import of_a_history
from hqme.engine.convergence.checks.extra_times import lasting_difference, with_extra_times
from hqme.engine.convergence.problem import R
from hqme.engine.numerics import propagation
from hqme.engine.numerics.budget import at_most_one
from hqme.expansions.golden_rule import Prediction
from hqme.expansions.methods import Method
from hqme.model.limits import MEMORY_LIMIT
from hqme.model.system import OpenSystem
from hqme.results.optical import Correlation, Spectrum
from hqme.results.state import HierarchyState
from hqme.solvers import ensemble, start
from hqme.solvers.lines import blocks_between, bytes_per_ado, frame_of, kicked, probe_of, size_of, summed_spectra
from hqme.solvers.start import Initial

FAINTEST = 1e-4  # of the operators' norms: a correlation of three that stays below this is taken for zero


@explained
def correlation(
    system: OpenSystem,
    a: Matrix,
    b: Matrix,
    times: ArrayLike,
    initial: Initial | None = None,
    method: Method = "hqme",
    *,
    c: Matrix | None = None,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> Correlation:
    r"""The correlation function of two or three operators. They and the propagator G act on the whole hierarchy.

    .. math:: \langle C(0) A(t) B(0) \rangle = \mathrm{tr}\, A\, G(t)\, (B \rho\, C)

    Args:
        system: the `OpenSystem`: the Hamiltonian with its baths, drives and jumps.
        a: the operator A that is measured at the time t. It is any matrix, in any unit.
        b: the operator B that acts from the left at t = 0. It is any matrix, in any unit.
        times: the delays t, increasing from zero or later, in the system's unit of time.
        c: the operator C that acts from the right at t = 0. None gives ⟨A(t) B(0)⟩. For the intensity correlation
            g²(t), take A = σ⁺σ⁻, B = σ⁻ and C = σ⁺.
        tol: the error relative to ‖A‖ ‖B‖. With `c` it is relative to the largest value, since a weak emitter's values
            are all small, or to 1e-4 ‖A‖ ‖B‖ ‖C‖ if that is larger.

    Returns:
        A `Correlation`, with complex `values` at the `times`.

    >>> dye = hqme.OpenSystem(np.diag([0, 30]), [hqme.DrudeBath(np.diag([0, 1]), lam=2, gamma=1, temperature=1)])
    >>> up = np.array([[0, 0], [1, 0]])
    >>> print(abs(hqme.correlation(dye, up.T, up, [0, 1], [1, 0], "heom").values).round(2))
    [1.   0.19]
    """
    request = Request.of(system, method, tol, depth, memory_limit, time_limit, method_error)
    delays = validate.times("times", times, delays=True)
    if ensemble.is_needed(request, None if initial is None else start.start_from(request, initial)):
        return _averaged(request, partial(correlation, a=a, b=b, times=delays, c=c), initial)
    a, b, state = _prepare(request, a, b, initial)
    grid = np.union1d([0], delays)
    system, leg = start.leg(request, grid)
    layout = request.layout(leg.system)
    sizes = size_of(a) * size_of(b)
    blocks = list(blocks_between(layout, a, b))
    asked = np.arange(len(grid))
    if request.depth is None:
        grid, asked = with_extra_times(grid, layout.system, layout.period)
    kick = b / size_of(b)
    factor = size_of(b)
    right = None
    if c is not None:
        c = validate.matrix("c", c, system.levels)
        right = c / size_of(c)
        factor = factor * size_of(c)
        sizes = sizes * size_of(c)
    visited = [state.rho, *(x @ state.rho @ x.conj().T for x in ([kick] if right is None else [kick, right.conj().T]))]

    def scale_of(found: Correlation) -> float:
        return sizes if c is None else max(float(np.abs(found.values).max()), FAINTEST * sizes)

    def as_asked(found: Correlation) -> Correlation:
        return replace(found, times=delays, values=found.values[asked[-len(delays) :]])

    def distance(new: Correlation, old: Correlation) -> float:
        return lasting_difference(new.values, old.values, asked) / scale_of(old)

    def problem_for(method: Method) -> Problem[Correlation]:
        past = request.history(state.under(str(method)), *start.as_a_pulse(state), leg)

        def solve(truncation: Truncation, budget: Budget) -> Solved[Correlation]:
            so_far = past.realise(truncation, budget)
            ados = so_far.value
            values = np.zeros(len(grid), complex)
            budget = past.for_one_leg(budget)
            for block in blocks:
                frame = frame_of(layout, block)
                x = kicked(ados, kick, block, right)
                generator = layout.generator(block, truncation, frame)
                propagated = propagation.propagate(generator, x, grid, budget, layout.envelopes, period=layout.period)
                if state.legs:
                    propagated = propagated._replace(norms=at_most_one(propagated.norms))
                seen = propagated.value[0]
                so_far = from_stages(ados, so_far, propagated)
                values += factor * np.exp(-1j * frame * grid) * (seen[:, 0] @ probe_of(a, block))
            found = Correlation(system, *UNSOLVED, a, b, past.state.followed_by(), grid, values, c=c)
            return Solved(found, so_far.error * sizes / scale_of(found), so_far.norms)

        numbers = max((block.numbers for block in blocks), default=0)
        footprint = Footprint(bytes_per_ado(past, numbers, propagation.STATES), 8 * numbers * len(grid))
        return replace(
            Problem.along(past, solve, distance, lambda _: visited),
            footprint=footprint,
            checks_of=lambda found: of_a_history(past, visited, amplitude=scale_of(found) / sizes),
            as_asked=as_asked,
            method_distance=lambda a, b: absolute(a.values, b.values) / scale_of(b),
        )

    def predicted(model: Prediction) -> float:
        return start.predicted(model, state.followed_by(leg))

    return solve_request(request, problem_for, predicted)


@explained
def spectrum(
    system: OpenSystem,
    a: Matrix,
    b: Matrix,
    frequencies: ArrayLike,
    initial: Initial | None = None,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> Spectrum:
    r"""The spectrum of a `correlation` function, with no time window and no added broadening.

    .. math:: S(\omega) = \mathrm{Re} \int_0^\infty e^{i\omega t} \langle A(t) B(0) \rangle\, dt

    Args:
        system: an `OpenSystem` without drives. It needs a bath or a jump, to give the lines a width.
        a: the operator A that is measured at the time t. It is any matrix, in any unit.
        b: the operator B that acts from the left at t = 0. It is any matrix, in any unit.
        frequencies: the energies ħω, of either sign and at any spacing, in the system's unit of energy.
        tol: the error relative to the largest value at these frequencies.

    Returns:
        A `Spectrum`, with `values` in the unit of A B × time. Lines of zero width are not in them.

    >>> dye = hqme.OpenSystem(np.diag([0, 30]), [hqme.DrudeBath(np.diag([0, 1]), lam=2, gamma=1, temperature=1)])
    >>> up = np.array([[0, 0], [1, 0]])
    >>> print(hqme.spectrum(dye, up.T, up, [26, 29, 32], [1, 0], "heom").values.round(2))
    [0.08 0.65 0.26]
    """
    request = Request.of(system, method, tol, depth, memory_limit, time_limit, method_error)
    request.refuse_drives("spectrum")
    if ensemble.is_needed(request):
        return _averaged(request, partial(spectrum, a=a, b=b, frequencies=frequencies), initial)
    a, b, state = _prepare(request, a, b, initial)
    return summed_spectra(request, a[None], b[None], validate.grid("frequencies", frequencies), state)


def _averaged(request: Request, solver: Callable[..., R], initial: Initial | None) -> R:
    """The mean over the disorder, with an error relative to its largest value."""
    state = None if initial is None else start.start_from(request, initial)

    def of_a_member(member: OpenSystem, **options: Any) -> R:
        return solver(member, initial=state and ensemble.start_of(request, member, state), **options)

    return ensemble.average(request, of_a_member, ensemble.largest)


def _prepare(request: Request, a: Matrix, b: Matrix, initial: Initial | None) -> tuple[Array, Array, HierarchyState]:
    levels = request.system.levels
    state = start.equilibrium(request) if initial is None else start.start_from(request, initial)
    return validate.matrix("a", a, levels), validate.matrix("b", b, levels), state
