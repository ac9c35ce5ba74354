"""Turns an `initial` argument into a state of any truncation."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from hqme.errors import DriveWarning, InputError, NonUniqueSteadyStateError
from hqme.expansions.golden_rule import Prediction
from hqme.hierarchy.equation import uncoupled_bath
from hqme.hierarchy.generator import Generator
from hqme.hierarchy.packing import pack
from hqme.hierarchy.sectors import active_elements, conserved, sector_energies
from hqme.model import checks
from hqme.model.checks import Array
from hqme.model.envelope import Piecewise, tabulate
from hqme.model.system import OpenSystem, span
from hqme.numerics.propagation import Effort, propagate
from hqme.results.state import HierarchyState, Leg, Snapshot
from hqme.search.convergence import Request
from hqme.search.truncation import Truncation

# States of the hierarchy that are alive at once, for the memory limit.
STEPPING, RUNGE_KUTTA = 8, 32
MOST_LEGS_REPLAYED = 10


def solving(levels: int) -> float:
    """The same for a linear solve: the Green's functions, the assembled links and the Krylov basis."""
    return 1.5 * levels**2 + 130


def start_from(request: Request, initial: Any) -> HierarchyState:
    """A checked state, from a density matrix, a ket, a hierarchy, or a result that holds one."""
    system, state = request.system, getattr(initial, "final", initial)
    if not isinstance(state, HierarchyState):
        rho = checks.density_matrix("initial", initial, system.levels)
        return HierarchyState(rho, replace(system, drives=()), str(request.method), rho)
    checks.matrix("initial", state.rho, system.levels)
    if state.method != str(request.method):
        raise InputError(
            f"initial is a hierarchy of method {state.method!r}, but method is {str(request.method)!r}. "
            "Use the same method, or pass initial.rho to start with the baths uncoupled"
        )
    old, new = ([(b.lam, b.gamma, b.temperature, b.coupling.tolist()) for b in s.baths] for s in (state.system, system))
    if old != new:
        raise InputError("initial is a hierarchy of other baths. Pass initial.rho to start with these uncoupled")
    return state


def equilibrium(request: Request, initial: Any = None) -> HierarchyState:
    """The state that `initial` relaxes to with the drives off, yet to be solved for."""
    system = replace(request.system, drives=())
    if initial is None:
        if (count := conserved(system).shape[1]) > 1:
            raise NonUniqueSteadyStateError(
                f"the steady state is not unique: {count} independent operators commute with the hamiltonian "
                "and with every coupling. Give `initial` to say where the system starts"
            )
        initial = np.eye(system.levels) / system.levels
    rho = start_from(request, initial).rho
    return HierarchyState(rho, system, str(request.method), rho, relaxed=True)


def leg(request: Request, times: Array) -> tuple[OpenSystem, Leg]:
    """The system as given but with its envelopes tabulated, and the stretch that `times` covers."""
    pairs = zip(request.given.drives, request.system.drives, strict=True)
    drives = [replace(given, envelope=tabulate(natural, times)) for given, natural in pairs if len(times) > 1]
    for k, drive in enumerate(drives):
        if drive.operator.any() and not _peak(drive.envelope):
            message = (
                f"drives[{k}] is zero wherever it was sampled from t = {times[0]:g} to {times[-1]:g}. "
                "If it has a very short pulse there, give its time in `landmarks`."
            )
            warnings.warn(message, DriveWarning, stacklevel=3)
    system = replace(request.given, drives=drives)
    return system, Leg(system.in_natural_units(), float(times[0]), float(times[-1]))


def _peak(envelope: Any) -> float:
    return float(np.abs(envelope.series).sum(axis=1).max()) if isinstance(envelope, Piecewise) else 0.0


def frequency(system: OpenSystem) -> float:
    """The highest frequency at which the system probes its baths."""
    driven = sum(_peak(drive.envelope) * span(drive.operator) for drive in system.drives)
    own = span(system.hamiltonian - np.diag(sector_energies(system)))
    return own + min(driven, 10 * own) if own else driven


def demands(state: HierarchyState, *more: Leg) -> tuple[float, float, int]:
    """For `Request.truncations`: the frequency and the duration of the whole history, and the first rung."""
    legs = (*state.legs, *more)
    duration = replace(state, legs=legs).duration
    systems = (state.system, *(leg.system for leg in legs))
    return max(map(frequency, systems)), duration, max(state.rung - 2, 0)


def held_states(state: HierarchyState, *more: Leg) -> float:
    driven = any(leg.system.drives for leg in (*state.legs, *more))
    return max(RUNGE_KUTTA if driven else STEPPING, state.relaxed * solving(state.system.levels))


def realise(state: HierarchyState, truncation: Truncation, effort: Effort) -> Array:
    """The packed state in this truncation: from a snapshot if one is good enough, else by replay."""
    allowed = 100 * effort.accuracy
    effort.accuracy /= 1 + len(state.legs)  # so that the errors of many legs still add up to little
    for held in state.snapshots:
        same = held.key == truncation.key and np.array_equal(held.index, truncation.index)
        if same and held.error <= allowed:
            effort.error += held.error
            return np.ascontiguousarray(held.matrices.reshape(len(held.index), -1).T)
    x = np.outer(pack(state.origin).real, uncoupled_bath(truncation.couplings, truncation.index))
    if state.relaxed:
        from hqme.numerics.linear import relax

        elements = active_elements(state.system, x)
        generator = Generator(state.system.hamiltonian, truncation.couplings, truncation.index, elements)
        pins = conserved(state.system, elements)
        x[elements], error = relax(generator, pins, x[elements, 0], effort.accuracy, effort.tick)
        effort.error += error
    for part in state.legs:
        x = propagate(part.system, truncation, x, np.unique([part.start, part.stop]), effort)[1]
    effort.sizes.clear()
    return x


class Recorder:
    """Builds the final state of each attempt. It holds the last three, so a later search can go on from them."""

    def __init__(self, state: HierarchyState) -> None:
        self.state = state.bare()

    def add(self, truncation: Truncation, x: Array, rho: Array, error: float) -> HierarchyState:
        latest = Snapshot(truncation.key, truncation.index, x.T.reshape(-1, *rho.shape), float(error))
        self.state = replace(self.state, rho=rho, rung=truncation.rung, snapshots=(*self.state.snapshots[-2:], latest))
        return self.state


def is_cheap_to_replay(state: HierarchyState) -> bool:
    """Whether an exact method can take this history up. A loop of short runs must not replay all of them each time."""
    return state.exact is not None or len(state.legs) <= MOST_LEGS_REPLAYED


def predicted(prediction: Prediction, state: HierarchyState) -> float:
    """The method error of ρ over a history."""
    if state.relaxed:
        return prediction.equilibrium(state.origin)
    starts = [state.origin]
    if any(leg.system.drives for leg in state.legs):
        starts.append(np.eye(len(state.rho)) / len(state.rho))  # a drive can put the system anywhere
    return max(prediction.dynamics(rho, state.duration) for rho in starts)
