"""The steady state (Sec. II C)."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from hqme.errors import PositivityWarning
from hqme.expansions.methods import Method
from hqme.hierarchy.packing import unpack
from hqme.model.system import OpenSystem
from hqme.results.state import HierarchyState
from hqme.results.types import SteadyState, is_unphysical
from hqme.search import history
from hqme.search.convergence import MEMORY_LIMIT, Request, absolute, converge
from hqme.search.method_error import with_method_error
from hqme.search.truncation import Truncation


def steady_state(
    system: OpenSystem,
    method: Method = "hqme",
    *,
    initial: Any = None,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> SteadyState:
    """The stationary state with the drives off. Options are as in `evolve`.

    It is the state from which a driven run starts (Sec. II C), and not the long-time average under the drives.

    A system that conserves more than the trace has many. It raises `NonUniqueSteadyStateError` unless `initial`
    says where it starts: an excited state that cannot decay, for instance.
    """
    request = Request(system, method, tol, depth, memory_limit, time_limit, method_error=method_error)
    state = history.equilibrium(request, initial)

    def solve(request: Request) -> SteadyState:
        return _steady_state(request, state.under(str(request.method)))

    result, exact = with_method_error(request, solve(request), lambda p: history.predicted(p, state), solve, _distance)
    if is_unphysical(result.rho, result.error):
        lowest = np.linalg.eigvalsh(result.rho)[0]
        message = f"the steady state of {request.method} is not positive: it has the eigenvalue {lowest:.2g}."
        warnings.warn(message, PositivityWarning, stacklevel=2)
    final = replace(result.final, exact=exact.final if exact else None)
    return replace(result, final=final, drives_off=bool(system.drives))


def _distance(a: SteadyState, b: SteadyState) -> float:
    return absolute(a.rho, b.rho)


def _steady_state(request: Request, state: HierarchyState) -> SteadyState:
    system, recorder = replace(request.given, drives=()), history.Recorder(state)

    def solve(truncation: Truncation) -> SteadyState:
        effort = request.effort()
        x = history.realise(state, truncation, effort)
        final = recorder.add(truncation, x, unpack(x[:, 0]), effort.error)
        return SteadyState(system, request.numerics(truncation), effort.error, final.rho, final)

    truncations = request.truncations(*history.demands(state))
    return converge(request, truncations, solve, _distance, history.held_states(state))
