"""The steady state (Sec. II C)."""

from dataclasses import replace

import numpy as np

from hqme.errors import PositivityWarning, warn
from hqme.expansions.methods import Method
from hqme.model.system import OpenSystem
from hqme.numerics.effort import Effort
from hqme.results.types import SteadyState
from hqme.search import history
from hqme.search.convergence import Task, absolute, converge, numerics
from hqme.search.history import History, Initial
from hqme.search.limits import MEMORY_LIMIT
from hqme.search.memory import Footprint
from hqme.search.method_error import with_method_error
from hqme.search.request import Request
from hqme.search.truncation import Truncation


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
        A `SteadyState`, with `rho`. It is valid as the `initial` of a run.

    Raises:
        NonUniqueSteadyStateError: the system conserves more than the trace, and `initial` is not given.

    >>> system = hqme.electron_transfer(e0=-2, v=0.01, lam=1, gamma=1)
    >>> print(hqme.steady_state(system, "heom").rho[0, 0].real.round(2))  # 1 / (1 + e²)
    0.12
    """
    request = Request(system, method, tol, depth, memory_limit, time_limit, method_error)
    state = history.equilibrium(request, initial)

    def search(request: Request) -> SteadyState:
        return _search(request, History(state.under(str(request.method))))

    result, exact = with_method_error(
        request, search(request), lambda m: history.predicted(m, state), search, _distance
    )
    if message := result.positivity:
        warn(message, PositivityWarning)
    final = replace(result.final, exact=exact.final if exact else None)
    return replace(result, final=final, drives_off=bool(system.drives))


def _distance(a: SteadyState, b: SteadyState) -> float:
    return absolute(a.rho, b.rho)


def _search(request: Request, past: History) -> SteadyState:
    def solve(truncation: Truncation, effort: Effort) -> SteadyState:
        final = past.record(truncation, past.realise(truncation, effort), effort)
        return SteadyState(request.given.undriven, numerics(request, truncation), effort.error, final.rho, final)

    return converge(request, Task(solve, _distance, past.frequency, np.inf, Footprint(past.bytes_per_matrix)))
