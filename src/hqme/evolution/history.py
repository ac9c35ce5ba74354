"""Turns the history of a state into that state on any truncation."""

from functools import cache

import numpy as np

from hqme.evolution.layout import Held, Layout
from hqme.hierarchy.block import Block, Side
from hqme.hierarchy.truncation import Truncation
from hqme.numerics import driven, linear, propagation
from hqme.numerics.budget import Effort
from hqme.results.state import HierarchyState, Leg, Pulse, Snapshot

SNAPSHOTS = 3  # that a state keeps: as many as an error estimate needs
SNAPSHOT_LENIENCY = 100  # a snapshot is used until its error is this many times what one solve may lose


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
        weights = effort.weights if truncation.stored_weights is None else truncation.stored_weights
        weights = np.ones(len(matrices)) if weights is None else weights
        place = truncation.level, truncation.threshold, weights
        latest = Snapshot(truncation.key, truncation.index, matrices, float(effort.error), *place)
        snapshots = (*self.whole.snapshots, latest)[-SNAPSHOTS:]
        self.whole = self.whole.at(held.rho, rung=truncation.level, snapshots=snapshots)
        return self.whole
