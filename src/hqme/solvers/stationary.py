"""The steady state (Sec. II C)."""

from dataclasses import replace
from functools import partial

import numpy as np

from hqme.engine.convergence.checks.choice import of_a_history
from hqme.engine.convergence.driver import answer
from hqme.engine.convergence.memory import Footprint
from hqme.engine.convergence.problem import OF_A_CURRENT, UNSOLVED, Details, Problem, absolute, relative
from hqme.engine.convergence.request import Request
from hqme.engine.convergence.search import converge
from hqme.engine.hierarchy.truncation import Truncation
from hqme.engine.numerics.budget import Budget, Solved, from_stages
from hqme.errors import ConvergenceError, warn
from hqme.expansions.methods import Method, is_exact
from hqme.model.bath import ThermalBath
from hqme.model.limits import MEMORY_LIMIT
from hqme.model.system import OpenSystem
from hqme.results.state import HierarchyState
from hqme.results.types import SteadyState
from hqme.solvers import heat, start
from hqme.solvers.start import Initial

# How large a hierarchy the heat currents may ask for: against that which ρ needs, and in any case.
DEARER, CHEAP = 30, 20_000


def steady_state(
    system: OpenSystem,
    method: Method = "hqme",
    *,
    initial: Initial | None = None,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> SteadyState:
    """The stationary state with the drives off: dρ_n/dt = 0 for every auxiliary matrix.

    It is the state from which a driven run starts (Sec. II C), and not the long-time average under the drives.

    Args:
        system: the Hamiltonian and baths.
        method, tol, depth, memory_limit, time_limit, method_error: as in `evolve`.
        initial: where the system starts. It is needed only if there are several steady states, as for an excited
            state that cannot decay.

    Returns:
        A `SteadyState`, with `rho` and `heat_currents`. The currents are in energy a unit of time, and within `tol` of
        the largest. The state is valid as the `initial` of a run.

    Raises:
        NonUniqueSteadyStateError: the system conserves more than the trace, and `initial` is not given.

    >>> system = hqme.electron_transfer(e0=-2, v=0.01, lam=1, gamma=1)
    >>> print(hqme.steady_state(system, "heom").rho[0, 0].real.round(2))  # 1 / (1 + e²)
    0.12
    """
    request = Request(system, method, tol, depth, memory_limit, time_limit, method_error)
    request.separate_baths = _has_currents(request, request.method)
    state = start.equilibrium(request, initial)

    pose = partial(_problem, request, state)
    result = _with_currents(request, state, converge(request, pose(request.method)))
    result = answer(request, pose, lambda model: start.predicted(model, state), converged=result)
    return replace(result, drives_off=bool(system.timed))


def _distance(a: SteadyState, b: SteadyState) -> float:
    return absolute(a.rho, b.rho)


def _by_current(a: SteadyState, b: SteadyState) -> float:
    return max(_distance(a, b), relative(a.heat_currents, b.heat_currents))


def _is_in_equilibrium(system: OpenSystem) -> bool:
    """Whether no heat can flow, in an exact theory."""
    temperatures = {bath.temperature if isinstance(bath, ThermalBath) else bath for bath in system.acting_baths}
    return not system.acting_baths or (len(temperatures) == 1 and not system.losses)


def _has_currents(request: Request, method: Method) -> bool:
    """An approximate method does not quite keep two baths of one temperature in balance."""
    system = request.system
    return not (_is_in_equilibrium(system) and (request.exact or is_exact(method) or len(system.acting_baths) == 1))


def _with_currents(request: Request, state: HierarchyState, rough: SteadyState) -> SteadyState:
    """The state converged in its currents too. If they are far dearer than ρ, they stay as good as they got."""
    if _is_in_equilibrium(request.system) or rough.numerics.attempts == 1:  # nothing flows, or nothing was left out
        return rough
    request.largest = max(DEARER * rough.numerics.size, CHEAP)
    try:
        problem = _problem(request, state, request.method)
        found = converge(request, replace(problem, distance=_by_current, sensitivity=OF_A_CURRENT))
        return replace(found, heat_error=found.error)
    except ConvergenceError as failure:
        if isinstance(best := failure.best, SteadyState) and best.error < np.inf:
            rough = replace(rough, heat_currents=best.heat_currents, heat_error=best.error)
        cause = failure.args[0]
    known = f" (their error is about {rough.heat_error:.1g} of the largest)" if rough.heat_error < np.inf else ""
    warn(f"ρ is within tol, but the heat currents may not be{known}. For them, {cause}")
    return rough


def _problem(request: Request, state: HierarchyState, method: Method) -> Problem[SteadyState]:
    system = request.system
    past = request.history(state.under(str(method)))
    acting = [bath in system.acting_baths for bath in system.baths]
    flows = _has_currents(request, method)

    def solve(truncation: Truncation, budget: Budget) -> Solved[SteadyState]:
        relaxed = past.realise(truncation, budget)
        currents = np.zeros(len(acting))
        if flows:
            layout = past.layout(state.system)
            currents[acting] = request.given.hbar * heat.currents(layout, truncation.network, relaxed.value)
        final = past.record(truncation, relaxed)
        found = SteadyState(request.given.undriven, *UNSOLVED, final.rho, final, heat_currents=currents, heat_error=0.0)
        return from_stages(found, relaxed)

    currents = Details[SteadyState](
        lambda a, b: np.array([relative(a.heat_currents, b.heat_currents)]),
        lambda result, errors: replace(result, heat_error=float(errors[0])),
    )
    footprint = Footprint(past.bytes_per_matrix)
    return Problem(
        solve,
        _distance,
        past.frequency,
        np.inf,
        footprint,
        checks_of=lambda found: of_a_history(past, [found.rho]),
        details=currents if flows else None,
    )
