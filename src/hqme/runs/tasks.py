"""From a task to the calls of its solver."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hqme.errors import NonUniqueSteadyStateError, warn
from hqme.results.types import Rates, Result, Run, Spectrum, SteadyState
from hqme.runs.dynamics import evolve_or_resume
from hqme.runs.folder import Slot
from hqme.solvers.kinetics import rates
from hqme.solvers.response import spectrum
from hqme.solvers.stationary import steady_state


@dataclass(frozen=True)
class Task:
    result: type[Result]
    solve: Callable[[Slot], Result]


def _options(slot: Slot) -> dict[str, Any]:
    """The keywords that every solver takes."""
    config = slot.problem.config
    given = {name: getattr(config, name) for name in ("tol", "depth", "memory_limit", "time_limit", "method_error")}
    return {"method": slot.method} | {name: value for name, value in given.items() if value is not None}


def _dynamics(slot: Slot) -> Run:
    return evolve_or_resume(slot, _options(slot) | {"filter": slot.problem.config.filter})


def _rates(slot: Slot) -> Rates:
    return rates(slot.problem.system, **slot.problem.arguments, **_options(slot))


def _steady_state(slot: Slot) -> SteadyState:
    try:
        return steady_state(slot.problem.system, **_options(slot))
    except NonUniqueSteadyStateError as ambiguity:
        return _steady_state_from_initial(slot, ambiguity)


def _steady_state_from_initial(slot: Slot, ambiguity: NonUniqueSteadyStateError) -> SteadyState:
    if slot.problem.config.initial is None:
        raise ambiguity
    warn("the steady state is not unique. This is the one from `initial`")
    return steady_state(slot.problem.system, initial=slot.problem.initial(), **_options(slot))


def _spectrum(slot: Slot) -> Spectrum:
    system, arguments, options = slot.problem.system, dict(slot.problem.arguments), _options(slot)
    if slot.problem.sign < 0:  # emission is from the relaxed excited state
        arguments["initial"] = steady_state(system, initial=arguments["initial"], **options)
    try:
        return spectrum(system, **arguments, **options)
    except NonUniqueSteadyStateError as ambiguity:
        return spectrum(system, **arguments, initial=_steady_state_from_initial(slot, ambiguity), **options)


TASKS = {
    "dynamics": Task(Run, _dynamics),
    "steady_state": Task(SteadyState, _steady_state),
    "rates": Task(Rates, _rates),
    "spectrum": Task(Spectrum, _spectrum),
}
