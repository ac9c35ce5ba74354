"""The steady state (Sec. II C)."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from hqme.errors import PositivityWarning
from hqme.expansions.methods import Method
from hqme.hierarchy.packing import unpack
from hqme.hierarchy.truncation import Truncation
from hqme.model.system import OpenSystem
from hqme.solvers import history
from hqme.solvers.results import SteadyState, is_unphysical
from hqme.solvers.search import MEMORY_LIMIT, Request, absolute, converge


def steady_state(
    system: OpenSystem,
    method: Method = "hqme",
    *,
    initial: Any = None,
    tol: float = 1e-3,
    depth: int | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
) -> SteadyState:
    """The stationary state with the drives off. Options are as in `evolve`.

    A system that conserves more than the trace has many. It raises `NonUniqueSteadyStateError` unless `initial`
    says where it starts: an excited state that cannot decay, for instance.
    """
    request = Request(system, method, tol, depth, memory_limit, time_limit)
    state = history.equilibrium(request, initial)
    recorder = history.Recorder(state)

    def solve(truncation: Truncation) -> SteadyState:
        effort = request.effort()
        x = history.realise(state, truncation, effort)
        final = recorder.add(truncation, x, unpack(x[:, 0]), effort.error)
        return SteadyState(replace(system, drives=()), request.numerics(truncation), effort.error, final.rho, final)

    truncations = request.truncations(*history.demands(state))
    result = converge(request, truncations, solve, lambda a, b: absolute(a.rho, b.rho), history.held_states(state))
    if is_unphysical(result.rho, result.error):
        lowest = np.linalg.eigvalsh(result.rho)[0]
        message = f"the steady state of {request.method} is not positive: it has the eigenvalue {lowest:.2g}."
        warnings.warn(message, PositivityWarning, stacklevel=2)
    return result
