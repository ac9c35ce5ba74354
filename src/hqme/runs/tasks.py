"""From a config's task to the calls of its solver."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hqme.errors import InputError, NonUniqueSteadyStateError, warn
from hqme.expansions.methods import Method
from hqme.model.aggregate import Aggregate
from hqme.model.system import OpenSystem
from hqme.results.base import Result
from hqme.results.dynamics import BathForces, PeriodicState, Run, SteadyState
from hqme.results.kinetics import Rates
from hqme.results.maps import DynamicalMap
from hqme.results.optical import Correlation, MirroredEmission, Spectrum, Spectrum2D
from hqme.results.state import Leg
from hqme.results.transient import PumpProbe
from hqme.runs.config.keys import RunConfig, read_system, systems
from hqme.runs.config.problem import Problem
from hqme.runs.folder import CHECKPOINT, Slot
from hqme.runs.overrides import override
from hqme.solvers.absorption import absorption, circular_dichroism, emission
from hqme.solvers.dynamics import evolve
from hqme.solvers.forces import bath_forces
from hqme.solvers.kinetics import rates
from hqme.solvers.maps import dynamical_map
from hqme.solvers.periodic import periodic_state
from hqme.solvers.response import correlation, spectrum
from hqme.solvers.stationary import steady_state
from hqme.solvers.third_order import spectrum2d
from hqme.solvers.transient import pump_probe

LINE_SHAPES = {"absorption": absorption, "emission": emission, "circular_dichroism": circular_dichroism}
Options = dict[str, Any]  # the keywords that every solver takes


class Calculation(Problem):
    """What `read_problem` gives: a config's `system`, its `aggregate` if it has one, its `methods`, and `solve`."""

    def solve(self, method: Method | None = None) -> Any:
        """The result that `hqme run` saves, for the config's first method unless you name another."""
        return self.solve_in(None, method or self.methods[0])

    def solve_in(self, slot: Slot | None, method: Method) -> Result:
        """The result for one method. A long run keeps its checkpoint in the slot."""
        given = {
            name: getattr(self.config, name) for name in ("tol", "depth", "memory_limit", "time_limit", "method_error")
        }
        options = {"method": method} | {name: value for name, value in given.items() if value is not None}
        return TASKS[self.config.task].solve(self, options, slot)

    def __repr__(self) -> str:
        methods = ", ".join(map(str, self.methods))
        return f"Problem: task {self.config.task} by {methods}\n{self.aggregate or self.system!r}"


def read_problem(path: str | os.PathLike[str], overrides: Sequence[str] = ()) -> Calculation:
    """A YAML file as `hqme run` reads it.

    Args:
        path: the name of the file, or of a shipped system such as `"dimer"`.
        overrides: changes to its keys, each written as `"baths.0.lam=50"`. By default there are none.

    Returns:
        The problem, with its `system`, and its `aggregate` if the task is a spectrum with dipoles. Its `solve()` gives
        the result that `hqme run` saves for the first method, and `solve(method)` the result for another.

    >>> problem = hqme.read_problem("dimer", ["baths.0.lam=20", "method=heom"])
    >>> print(problem.system.labels, problem.solve().populations[-1].round(2))
    ('upper site', 'lower site') [0.41 0.59]
    """
    overrides = [overrides] if isinstance(overrides, str) else list(overrides)
    return Calculation(override(base_config(os.fspath(path), overrides), overrides))


def base_config(name: str, overrides: list[str]) -> RunConfig:
    """The config before the overrides. At a given depth a shipped system runs only "hqme": "heom" is far larger."""
    base, given = read_system(name), dict(text.lstrip("+").partition("=")[::2] for text in overrides)
    is_shipped = Path(base.system) in [path.resolve() for path in systems().values()]
    if is_shipped and given.get("depth", "null") != "null" and "method" not in given:
        return replace(base, method=["hqme"])
    return base


@dataclass(frozen=True)
class Task:
    result: type[Result]
    solve: Callable[[Problem, Options, Slot | None], Result]


def _dynamics(problem: Problem, options: Options, slot: Slot | None) -> Run:
    arguments = problem.arguments
    if isinstance(arguments["initial"], str):
        arguments = arguments | {"initial": steady_state(problem.system, **options)}
    return evolve_or_resume(problem.system, arguments, options | {"filter": problem.config.filter}, slot)


def _bath_forces(problem: Problem, options: Options, _: Slot | None) -> BathForces:
    if not problem.system.baths:
        raise InputError("task=bath_forces needs a bath")
    limits = {name: value for name, value in options.items() if name.endswith("_limit")}
    return bath_forces(_dynamics(problem, options, None), **limits)


def _periodic_state(problem: Problem, options: Options, _: Slot | None) -> PeriodicState:
    return periodic_state(problem.system, **problem.arguments, **options)


def _correlation(problem: Problem, options: Options, _: Slot | None) -> Correlation:
    return correlation(problem.system, **problem.arguments, **options)


def _rates(problem: Problem, options: Options, _: Slot | None) -> Rates:
    return rates(problem.system, **problem.arguments, **options)


def _steady_state(problem: Problem, options: Options, _: Slot | None) -> SteadyState:
    try:
        return steady_state(problem.system, **options)
    except NonUniqueSteadyStateError as ambiguity:
        return _steady_state_from_initial(problem, options, ambiguity)


def _steady_state_from_initial(problem: Problem, options: Options, ambiguity: NonUniqueSteadyStateError) -> SteadyState:
    if problem.config.initial is None or isinstance(initial := problem.initial(), str):
        raise ambiguity
    warn("the steady state is not unique. This is the one from `initial`")
    return steady_state(problem.system, initial=initial, **options)


def _spectrum(problem: Problem, options: Options, _: Slot | None) -> Spectrum:
    if problem.aggregate and (given := problem.config.spectrum):
        return _line_shape(problem.aggregate, given.kind, problem.arguments | options)
    try:
        return spectrum(problem.system, **problem.arguments, **options)
    except NonUniqueSteadyStateError as ambiguity:
        initial = _steady_state_from_initial(problem, options, ambiguity)
        return spectrum(problem.system, **problem.arguments, initial=initial, **options)


def _line_shape(aggregate: Aggregate, kind: str, arguments: dict[str, Any]) -> Spectrum:
    found = LINE_SHAPES[kind](aggregate, **arguments)
    if kind == "emission":  # at negative frequencies as in format 1, so that the files of all formats line up
        return MirroredEmission(**vars(replace(found, frequencies=-found.frequencies, kind="correlation")))
    return found


def _spectrum2d(problem: Problem, options: Options, slot: Slot | None) -> Spectrum2D:
    assert problem.aggregate
    checkpoint = slot.checkpoint() if slot else None
    if slot and checkpoint and slot.load(CHECKPOINT):
        slot.report.note(f"{slot.method}: resuming from {slot.path(CHECKPOINT)}")
    return spectrum2d(problem.aggregate, **problem.arguments, **options, checkpoint=checkpoint)


def _pump_probe(problem: Problem, options: Options, _: Slot | None) -> PumpProbe:
    assert problem.aggregate
    return pump_probe(problem.aggregate, **problem.arguments, **options)


def _dynamical_map(problem: Problem, options: Options, _: Slot | None) -> DynamicalMap:
    return dynamical_map(problem.system, **problem.arguments, **options)


TASKS = {
    "dynamics": Task(Run, _dynamics),
    "steady_state": Task(SteadyState, _steady_state),
    "rates": Task(Rates, _rates),
    "spectrum": Task(Spectrum, _spectrum),
    "spectrum2d": Task(Spectrum2D, _spectrum2d),
    "periodic_state": Task(PeriodicState, _periodic_state),
    "correlation": Task(Correlation, _correlation),
    "bath_forces": Task(BathForces, _bath_forces),
    "pump_probe": Task(PumpProbe, _pump_probe),
    "dynamical_map": Task(DynamicalMap, _dynamical_map),
}


def evolve_or_resume(system: OpenSystem, arguments: dict[str, Any], options: dict[str, Any], slot: Slot | None) -> Run:
    if slot is None:
        return evolve(system, **arguments, **options)
    checkpoint, begun = slot.checkpoint(), slot.load(CHECKPOINT)
    if begun is not None:
        slot.report.note(f"{slot.method}: resuming from {slot.path(CHECKPOINT)}")
    if not isinstance(begun, Run) or not slot.is_from_the_first_release(CHECKPOINT):
        return evolve(system, **arguments, **options, checkpoint=checkpoint)

    # Such a checkpoint is a finished run up to some time.
    times = arguments["times"]
    rest = evolve(system, begun, times[len(begun.times) - 1 :], **options)
    final = replace(rest.final, legs=(Leg(rest.final.stretches[-1].system, times[0], times[-1]),), exact=None)
    states = np.concatenate([begun.states, rest.states[1:]])
    return replace(rest, error=max(begun.error, rest.error), times=times, states=states, final=final)
