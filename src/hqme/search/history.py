"""Turns an `initial` argument into a state of any truncation."""

from dataclasses import replace
from functools import cache

import numpy as np

from hqme.errors import DriveWarning, InputError, NonUniqueSteadyStateError, warn
from hqme.expansions.golden_rule import Prediction
from hqme.hierarchy.block import Block, Side
from hqme.model import checks
from hqme.model.checks import Array, Matrix
from hqme.model.envelope import tabulate
from hqme.model.piecewise import Piecewise
from hqme.model.system import OpenSystem
from hqme.numerics import driven, linear, propagation
from hqme.numerics.effort import Effort
from hqme.results.state import HierarchyState, Leg, Pulse, Snapshot
from hqme.results.types import Run, SteadyState
from hqme.search.request import Request
from hqme.search.stage import Held, Layout
from hqme.search.truncation import Truncation

Initial = Matrix | HierarchyState | Run | SteadyState
SNAPSHOTS = 3  # that a state keeps: as many as an error estimate needs
MOST_LEGS_REPLAYED = 10  # only to measure a method's error
SNAPSHOT_LENIENCY = 100  # a snapshot is used until its error is this many times what one solve may lose


def start_from(request: Request, initial: Initial) -> HierarchyState:
    """A checked state, from a density matrix, a ket, a hierarchy, or a result that holds one."""
    system, state = request.system, getattr(initial, "final", initial)
    if not isinstance(state, HierarchyState):
        rho = checks.density_matrix("initial", initial, system.levels)
        return HierarchyState(rho, system.undriven, str(request.method), rho)
    checks.matrix("initial", state.rho, system.levels)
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
    if not request.system.drives:
        return request.given, Leg(request.system, float(times[0]), float(times[-1]))
    pairs = zip(request.given.drives, request.system.drives, strict=True)
    drives = [replace(given, envelope=tabulate(natural, times)) for given, natural in pairs if len(times) > 1]
    for k, drive in enumerate(drives):
        if drive.operator.any() and isinstance(drive.envelope, Piecewise) and not drive.envelope.peak:
            message = (
                f"drives[{k}] is zero wherever it was sampled from t = {times[0]:g} to {times[-1]:g}. "
                "If it has a very short pulse there, give its time in `landmarks`."
            )
            warn(message, DriveWarning)
    system = replace(request.given, drives=drives)
    return system, Leg(system.in_natural_units(), float(times[0]), float(times[-1]))


class History:
    """A state, and the legs that are about to follow it."""

    def __init__(self, state: HierarchyState, *ahead: Leg) -> None:
        self.state, self.levels, self.whole = state, state.system.levels, state.followed_by(*ahead)
        self.layout = cache(Layout)
        self.systems = list(dict.fromkeys([state.system, *(part.system for part in self.whole.stretches)]))

    @property
    def frequency(self) -> float:
        return max(self.layout(system).frequency for system in self.systems)

    @property
    def bytes_per_matrix(self) -> float:
        """Of the states that are alive at once, with those that are kept from this truncation and earlier ones."""
        block = Block(every := Side(np.arange(self.levels)), every, hermitian=True)
        stepping = driven.STATES + 2 if any(system.drives for system in self.systems) else propagation.STATES + 2
        solving = linear.states_held(block.places.size, 1) if self.state.relaxed else 0
        return 8 * (block.numbers * max(stepping, solving) + self.levels**2)

    def realise(self, truncation: Truncation, effort: Effort) -> Held:
        """The state in this truncation: from a snapshot if one is good enough, else by replay."""
        state, allowed = self.state, SNAPSHOT_LENIENCY * effort.accuracy
        effort.accuracy /= 1 + len(state.legs)  # so that the errors of many legs still add up to little
        for kept in state.snapshots:
            if kept.key == truncation.key and np.array_equal(kept.index, truncation.index) and kept.error <= allowed:
                effort.error += kept.error
                effort.weigh(kept.weights)
                return self._restored(kept)

        layout = self.layout(state.system)
        block = layout.block(np.nonzero(state.origin)[0])
        held = Held(block, np.outer(truncation.network.uncoupled, block.pack(block.cut(state.origin))), self.levels)
        if state.relaxed:
            held = layout.relax(held, truncation, effort)
        for part in state.legs:
            if isinstance(part, Pulse):
                reached = np.nonzero(part.operator[:, held.block.rows.levels])[0]
                held = held.on(layout.block(reached), part.acting_on)
            else:
                held = self.layout(part.system).evolve(held, truncation, np.unique([part.start, part.stop]), effort)[1]
        return held

    def _restored(self, snapshot: Snapshot) -> Held:
        side = Side(np.flatnonzero(snapshot.matrices.any(axis=(0, 1)) | snapshot.matrices.any(axis=(0, 2))))
        block = Block(side, side, hermitian=True)
        x = np.zeros((len(snapshot.index), block.numbers))
        x[:, block.places[0]] = block.cut(snapshot.matrices)
        return Held(block, x, self.levels)

    def record(self, truncation: Truncation, held: Held, effort: Effort) -> HierarchyState:
        """The state at the end. It holds the last few attempts, so that a later search can go on from them."""
        block = held.block
        if block.rows.basis is None and len(block.rows) == self.levels:
            matrices = held.x.take(block.places[0], axis=1)
        else:
            matrices = held.mapped(lambda whole: whole.real + whole.imag)
        # A stored truncation keeps the weights that it was made for, so that a slow drift away from them shows.
        weights = truncation.stored.weights if truncation.stored else effort.weights
        weights = np.ones(len(matrices)) if weights is None else weights
        place = truncation.level, truncation.threshold, weights
        latest = Snapshot(truncation.key, truncation.index, matrices, float(effort.error), *place)
        snapshots = (*self.whole.snapshots, latest)[-SNAPSHOTS:]
        self.whole = self.whole.at(held.rho, rung=truncation.level, snapshots=snapshots)
        return self.whole


def is_cheap_to_replay(state: HierarchyState) -> bool:
    """Whether an exact method can take this history up. A loop of short runs must not replay all of them each time."""
    return state.exact is not None or len(state.legs) <= MOST_LEGS_REPLAYED


def predicted(prediction: Prediction, state: HierarchyState) -> float:
    """The method error of ρ over a history."""
    if state.relaxed:
        return prediction.equilibrium(state.origin)
    starts = [state.origin]
    if any(isinstance(part, Pulse) or part.system.drives for part in state.legs):
        starts.append(np.eye(len(state.rho)) / len(state.rho))  # a drive can put the system anywhere
    return max(prediction.dynamics(rho, state.duration) for rho in starts)
