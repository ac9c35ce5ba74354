"""The limit cycle under periodic drives."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array, span
from hqme.engine import (
    UNSOLVED,
    Budget,
    Layout,
    Problem,
    Request,
    Solved,
    Truncation,
    absolute,
    from_stages,
    solve_request,
)
from hqme.errors import InputError, NonUniqueSteadyStateError
from hqme.expansions.methods import Method
from hqme.model.envelope import tabulate
from hqme.model.limits import MEMORY_LIMIT
from hqme.model.quadrature import gauss_nodes
from hqme.model.system import OpenSystem
from hqme.results.dynamics import PeriodicState
from hqme.results.state import HierarchyState
from hqme.solvers import ensemble, start
from hqme.solvers.dynamics import OUTPUT_BYTES

POINTS = 101  # of one period, if no times are given
PERIODS_CHECKED = 4  # over which an envelope has to repeat
MOST_IN_COMMON, SAME_PERIOD = 64, 1e-12  # periods of one drive in the common period, and how well they have to fit
NODES, RADIANS = 8, 3  # of the Gauss rule for the average, and of the fastest motion in one of its panels


@explained
def periodic_state(
    system: OpenSystem,
    times: ArrayLike | None = None,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> PeriodicState:
    r"""The limit cycle under drives with the common period τ: the state ρ(t) once they have acted for ever.

    .. math:: \rho_n(t + \tau) = \rho_n(t), \qquad \bar\rho = \frac{1}{\tau} \int_0^\tau \rho(t)\, dt

    Args:
        system: an `OpenSystem` with drives or jumps that have a `period`. Several periods need a common multiple. An
            envelope that states no period has to repeat with that multiple too, as a constant does.
        times: the increasing output times, as the envelopes count them, in the system's unit of time. None gives 101
            points over one period from t = 0.
        tol: the largest absolute error of an element of ρ(t), and of its average.

    Returns:
        A `PeriodicState`, which is a `Run` with the `average` of ρ and the `period`.

    Raises:
        NonUniqueSteadyStateError: the system conserves more than the trace.

    >>> resonant = hqme.Drive([[0, 1], [1, 0]], lambda t: 0.3 * np.cos(10 * t), period=2 * np.pi / 10)
    >>> qubit = hqme.OpenSystem(np.diag([0, 10]), drives=[resonant], jumps=[hqme.Jump([[0, 1], [0, 0]], 0.01)])
    >>> print(hqme.periodic_state(qubit).average.diagonal().real.round(2))  # saturated
    [0.5 0.5]
    """
    request = Request.of(system, method, tol, depth, memory_limit, time_limit, method_error)
    if ensemble.is_needed(request):
        return ensemble.average(request, partial(periodic_state, times=times))
    period = _common_period(system)
    grid = np.linspace(0, period, POINTS) if times is None else validate.times("times", times)
    cycle = _over_some_periods(request.system, float(grid[0]), period)
    layout = Layout(cycle)
    if len(layout.conserved) > 1 or not (cycle.acting_baths or any(jump.loss.any() for jump in cycle.jumps)):
        raise NonUniqueSteadyStateError(
            "the limit cycle is not unique: the baths and jumps do not make the system forget its start. Use evolve"
        )
    mixed = np.eye(system.levels) / system.levels
    state = HierarchyState(mixed, cycle, str(request.method), mixed, relaxed=True)
    system, leg = start.leg(request, grid)
    nodes, shares = _gauss_rule(layout, float(grid[0]), period)

    def distance(a: PeriodicState, b: PeriodicState) -> float:
        return max(absolute(a.states, b.states), absolute(a.average, b.average))

    def problem_for(method: Method) -> Problem[PeriodicState]:
        past = request.history(state.under(str(method)), leg)

        def solve(truncation: Truncation, budget: Budget) -> Solved[PeriodicState]:
            begun = past.realise(truncation, budget)
            around = past.layout(cycle).evolve(begun.value, truncation, nodes, budget)
            moved = past.layout(leg.system).evolve(begun.value, truncation, grid, budget)
            states, last = moved.value
            average = np.tensordot(shares, around.value[0][:, 0], 1)
            final = past.record(truncation, from_stages(last, begun, moved))
            found = PeriodicState(system, *UNSOLVED, grid, states[:, 0], final, average, period)
            return from_stages(found, begun, around, moved)

        output_bytes = OUTPUT_BYTES * (len(grid) + len(nodes)) * system.levels**2
        return Problem.along(past, solve, distance, lambda found: found.states, output_bytes)

    return solve_request(request, problem_for, lambda model: start.predicted(model, state))


def _common_period(system: OpenSystem) -> float:
    periods = [term.period for term in system.timed if term.period]
    if not periods:
        raise InputError("periodic_state needs a drive or a jump with a `period`. Without drives, use steady_state")
    longest = max(periods)
    multiple = 1
    for period in periods:
        ratio = Fraction(longest / period).limit_denominator(MOST_IN_COMMON)
        if abs(ratio * period / longest - 1) > SAME_PERIOD:
            raise InputError(f"the periods {period:g} and {longest:g} have no common multiple, so nothing repeats")
        multiple = math.lcm(multiple, ratio.denominator)
    return multiple * longest


def _over_some_periods(system: OpenSystem, first: float, period: float) -> OpenSystem:
    """The system with each envelope tabulated from the time `first`, and checked to repeat."""
    window = first + period * np.array([0, PERIODS_CHECKED])
    terms = [replace(term, period=term.period or period) for term in system.timed]
    return system.with_timed([replace(term, envelope=tabulate(term, window), period=period) for term in terms])


def _gauss_rule(layout: Layout, first: float, period: float) -> tuple[Array, Array]:
    """Times from `first` and their weights, for the mean over one period. No panel crosses a jump of an envelope."""
    system = layout.system
    fastest = span(system.hamiltonian) + layout.frequency
    fastest += sum(term.strength * f.peak for term, f in zip(system.timed, layout.envelopes, strict=True))
    even = first + np.linspace(0, period, 2 + int(fastest * period / RADIANS))
    edges = np.unique(np.clip(np.concatenate([even, *(f.edges for f in layout.envelopes)]), first, first + period))
    times, weights = gauss_nodes(edges, NODES)
    nodes, places = np.unique(np.append(first, times), return_inverse=True)
    return nodes, np.bincount(places, np.append(0, weights / period))
