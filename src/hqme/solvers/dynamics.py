"""ρ(t)."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from hqme.errors import PositivityWarning
from hqme.expansions.methods import Method
from hqme.model import checks
from hqme.model.checks import Array
from hqme.model.system import OpenSystem
from hqme.numerics.propagation import propagate
from hqme.results.state import HierarchyState, Leg
from hqme.results.types import Run
from hqme.search import history
from hqme.search.convergence import MEMORY_LIMIT, Request, absolute, converge
from hqme.search.method_error import with_method_error
from hqme.search.truncation import Truncation

# A hierarchy with entries this large cancels digits on the way to ρ, and its rounding error is measured.
ILL_CONDITIONED = 1e3


def evolve(
    system: OpenSystem,
    initial: Any,
    times: Any,
    method: Method = "hqme",
    *,
    tol: float = 1e-3,
    depth: int | None = None,
    filter: bool | float | None = None,
    memory_limit: float = MEMORY_LIMIT,
    time_limit: float | None = None,
    method_error: bool = True,
) -> Run:
    """The density matrix at `times`, with every element within `tol` of the method's converged result.

    Args:
        system: the Hamiltonian, baths and drives.
        initial: the state at `times[0]`. A density matrix or a ket starts with the baths in equilibrium and
            uncoupled. An earlier `run.final` or a steady state keeps its correlation with them.
        times: increasing, at any spacing.
        method: "hqme", "ze", "mhqme", "sle", "heom" (exact), `Matsubara(terms)` or `Pade(terms)`.
        tol: the largest error of an element of ρ.
        depth: use the textbook hierarchy of this depth. Its truncation error is then not in `error`.
        filter: whether to leave out small auxiliary matrices as the run goes. By default that is done where it
            saves time. A number is the largest threshold to allow.
        memory_limit: in GB.
        time_limit: in seconds.
        method_error: whether to estimate how far an approximate method is from the exact result.

    Raises:
        ConvergenceError: `tol` cannot be met. Its `best` is the best run found.
    """
    request = Request(system, method, tol, depth, memory_limit, time_limit, filter, method_error)
    times = checks.times("times", times)
    state = history.start_from(request, initial)
    system, leg = history.leg(request, times)

    def solve(request: Request) -> Run:
        return _evolve(request, system, state.under(str(request.method)), leg, times)

    run = solve(request)
    again = solve if history.is_cheap_to_replay(state) else None
    run, exact = with_method_error(request, run, lambda p: history.predicted(p, run.final), again, _distance)
    if (since := run.unphysical_from) is not None:
        lowest = np.linalg.eigvalsh(run.states).min()
        message = f"ρ(t) of {request.method} is not positive from t = {since:g}: an eigenvalue reaches {lowest:.2g}."
        warnings.warn(message, PositivityWarning, stacklevel=2)
    return replace(run, final=replace(run.final, exact=exact.final)) if exact else run


def _distance(a: Run, b: Run) -> float:
    return absolute(a.states, b.states)


def _evolve(request: Request, system: OpenSystem, state: HierarchyState, leg: Leg, times: Array) -> Run:
    recorder = history.Recorder(replace(state, legs=(*state.legs, leg)))
    truncations = request.truncations(*history.demands(state, leg))

    def solve(truncation: Truncation) -> Run:
        effort = request.effort()
        states, x = propagate(leg.system, truncation, history.realise(state, truncation, effort), times, effort)
        if not request.searching and effort.largest > ILL_CONDITIONED:
            other = replace(request.effort(), caution=1.3)
            again = propagate(leg.system, truncation, history.realise(state, truncation, other), times, other)[0]
            effort.error = min(effort.error, request.accuracy) + 2 * absolute(states, again)
        final = recorder.add(truncation, x, states[-1], effort.error)
        return Run(system, request.numerics(truncation, effort), effort.error, times, states, final)

    return converge(request, truncations, solve, _distance, history.held_states(state, leg))
