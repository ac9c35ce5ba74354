"""From a task to the calls of its solver."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from hqme.errors import NonUniqueSteadyStateError, warn
from hqme.model.aggregate import Aggregate
from hqme.results.optical import Spectrum2D
from hqme.results.types import Rates, Result, Run, Spectrum, SteadyState
from hqme.runs.dynamics import evolve_or_resume
from hqme.runs.folder import CHECKPOINT, Slot
from hqme.solvers.absorption import absorption, circular_dichroism, emission
from hqme.solvers.kinetics import rates
from hqme.solvers.response import spectrum
from hqme.solvers.stationary import steady_state
from hqme.solvers.third_order import spectrum2d

LINE_SHAPES = {"absorption": absorption, "emission": emission, "circular_dichroism": circular_dichroism}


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
    if slot.problem.aggregate and (given := slot.problem.config.spectrum):
        return _line_shape(slot, slot.problem.aggregate, given.kind)
    system, arguments, options = slot.problem.system, slot.problem.arguments, _options(slot)
    try:
        return spectrum(system, **arguments, **options)
    except NonUniqueSteadyStateError as ambiguity:
        return spectrum(system, **arguments, initial=_steady_state_from_initial(slot, ambiguity), **options)


def _line_shape(slot: Slot, aggregate: Aggregate, kind: str) -> Spectrum:
    found = LINE_SHAPES[kind](aggregate, **slot.problem.arguments, **_options(slot))
    if kind == "emission":  # as hqme 0.1.0 stored it, so that old and new files line up: at negative frequencies
        return replace(found, frequencies=-found.frequencies, kind="correlation")
    return found


def _spectrum2d(slot: Slot) -> Spectrum2D:
    assert slot.problem.aggregate
    checkpoint = slot.checkpoint()
    if checkpoint and slot.load(CHECKPOINT):
        slot.report.note(f"{slot.method}: resuming from {slot.path(CHECKPOINT)}")
    return spectrum2d(slot.problem.aggregate, **slot.problem.arguments, **_options(slot), checkpoint=checkpoint)


TASKS = {
    "dynamics": Task(Run, _dynamics),
    "steady_state": Task(SteadyState, _steady_state),
    "rates": Task(Rates, _rates),
    "spectrum": Task(Spectrum, _spectrum),
    "spectrum2d": Task(Spectrum2D, _spectrum2d),
}
