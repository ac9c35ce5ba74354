"""Where a solver starts: an `initial` argument as a checked history, and the stretch of time that follows it."""

from dataclasses import replace

import numpy as np

from hqme import validate
from hqme.arrays import Array, Matrix
from hqme.engine import History, Layout, Request
from hqme.errors import DriveWarning, InputError, NonUniqueSteadyStateError, warn
from hqme.expansions.golden_rule import Prediction
from hqme.model.envelope import tabulate
from hqme.model.piecewise import Piecewise
from hqme.model.system import Drive, OpenSystem
from hqme.results.dynamics import Run, SteadyState
from hqme.results.state import HierarchyState, Leg, Pulse

Initial = Matrix | HierarchyState | Run | SteadyState
MOST_LEGS_REPLAYED = 10  # only to measure a method's error


def start_from(request: Request, initial: Initial) -> HierarchyState:
    """A checked state, from a density matrix, a ket, a hierarchy, or a result that holds one."""
    system = request.system
    state = getattr(initial, "final", initial)
    if not isinstance(state, HierarchyState):
        rho = validate.density_matrix("initial", initial, system.levels)
        return HierarchyState(rho, system.undriven, str(request.method), rho)
    validate.matrix("initial", state.rho, system.levels)
    if state.method != str(request.method):
        raise InputError(
            f"initial is a hierarchy of method {state.method!r}, but method is {str(request.method)!r}. "
            "Use the same method, or pass initial.rho to start with the baths uncoupled"
        )
    pairs = zip(state.system.baths, system.baths, strict=False)
    alike = all(old.key == new.key and np.array_equal(old.coupling, new.coupling) for old, new in pairs)
    if not alike or len(state.system.baths) != len(system.baths):
        raise InputError("initial is a hierarchy of other baths. Pass initial.rho to start with these uncoupled")
    return state


def equilibrium(request: Request, initial: Initial | None = None) -> HierarchyState:
    """The state that `initial` relaxes to with the drives off, yet to be solved for."""
    system = request.system.undriven
    if initial is None:
        if (count := len(Layout(system).conserved)) > 1:
            raise NonUniqueSteadyStateError(
                f"the steady state is not unique: the system conserves {count} independent quantities. "
                "Give `initial` to say where it starts"
            )
        initial = np.eye(system.levels) / system.levels
    rho = start_from(request, initial).rho
    return HierarchyState(rho, system, str(request.method), rho, relaxed=True)


def leg(request: Request, times: Array) -> tuple[OpenSystem, Leg]:
    """The system as given but with its envelopes tabulated, and the stretch that `times` covers."""
    if not request.system.timed:
        return request.given, Leg(request.system, float(times[0]), float(times[-1]))
    pairs = zip(request.given.timed, request.system.timed, strict=True)
    terms = [replace(given, envelope=tabulate(natural, times)) for given, natural in pairs if len(times) > 1]
    for k, term in enumerate(terms):
        if term.strength and isinstance(term.envelope, Piecewise) and not term.envelope.peak:
            name = f"drives[{k}]" if isinstance(term, Drive) else "a jump's envelope"
            message = (
                f"{name} is zero wherever it was sampled from t = {times[0]:g} to {times[-1]:g}. "
                "If it has a very short pulse there, give its time in `landmarks`."
            )
            warn(message, DriveWarning)
    system = request.given.with_timed(terms)
    return system, Leg(system.in_natural_units(), float(times[0]), float(times[-1]))


def repeated(run: Run, tol: float | None, memory_limit: float, time_limit: float | None) -> tuple[Request, History]:
    """The request and the history with which to compute a run again, with separate ADOs for each bath."""
    if not isinstance(run, Run):
        raise InputError(f"run must be a result of evolve, got a {type(run).__name__}")
    used = run.numerics
    tol, depth = used.tol if tol is None else tol, used.depth if used.textbook else None
    was_filtered = used.textbook and used.threshold > 0
    request = Request.of(run.system, used.method, tol, depth, memory_limit, time_limit, filter=was_filtered)
    request.refuse_disorder("bath_forces or solvation")
    request = replace(request, separate_baths=True)
    state = run.final.at(run.states[0], legs=run.final.legs[:-1]).followed_by()
    return request, request.history(state, run.final.stretches[-1])


def as_a_pulse(state: HierarchyState) -> list[Pulse]:
    """A pulse that stands for B in the checks of ⟨A(t) B(0)⟩, since B may swap any coherence that has dephased."""
    return [Pulse(np.roll(np.eye(len(state.rho)), 1, axis=0))] if state.legs else []


def is_cheap_to_replay(state: HierarchyState) -> bool:
    """Whether an exact method can continue this history. A loop of short runs must not replay them all each time."""
    return state.exact is not None or len(state.legs) <= MOST_LEGS_REPLAYED


def predicted(prediction: Prediction, state: HierarchyState) -> float:
    """The method error of ρ over a history."""
    if state.relaxed:
        return prediction.equilibrium(state.origin)
    starts = [state.origin]
    if any(isinstance(part, Pulse) or part.system.timed for part in state.legs):
        starts.append(np.eye(len(state.rho)) / len(state.rho))  # a drive can put the system anywhere
    return max(prediction.dynamics(rho, state.duration) for rho in starts)
