"""Rebuilds a state on any truncation from its history, a sequence of *legs*: stretches of evolution, and pulses."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from hqme.arrays import Array
from hqme.engine.evolution.layout import ADOs, Layout
from hqme.engine.evolution.turning import turns_of
from hqme.engine.hierarchy.block import Block, Side
from hqme.engine.hierarchy.truncation import Truncation
from hqme.engine.numerics import driven, linear, propagation
from hqme.engine.numerics.budget import Budget, Solved, from_stages, relative_norms
from hqme.engine.numerics.propagation import TOP
from hqme.model.any_bath import AnyBath
from hqme.results.state import HierarchyState, Leg, Pulse, Snapshot

SNAPSHOTS = 3  # how many a state keeps: an error estimate needs three results
# For the first choice of the baths' modes: a limit cycle probes them up to this many harmonics of the drive, and its
# rotation counts over this many periods.
SIDEBANDS, PERIODS_REMEMBERED = 3, 100


class History:
    """A state, and the legs that are about to follow it."""

    def __init__(self, state: HierarchyState, *ahead: Leg | Pulse, baths: Sequence[AnyBath]) -> None:
        self.state = state
        self.levels = state.system.levels
        self.whole = state.followed_by(*ahead)
        self.layout = cache(partial(Layout, baths=baths))
        self.systems = list(dict.fromkeys([state.system, *(part.system for part in self.whole.stretches)]))
        self.turns = turns_of(self.whole.legs)
        self.window = sum(leg.stop - leg.start for leg in self.whole.stretches)  # without the time to relax

    @property
    def frequency(self) -> float:
        """The highest frequency at which the system probes its baths, with the mean rate of rotation by any drives."""
        own = max(self.layout(system).frequency for system in self.systems)
        return own + self.turns.total / (self.window or np.inf) + self._of_the_cycle[0]

    @property
    def turning(self) -> float:
        """The total angle, in radians, by which drives and pulses rotate the system."""
        return self.turns.total + self._of_the_cycle[1]

    @cached_property
    def _of_the_cycle(self) -> tuple[float, float]:
        """What the drives add to `frequency` and to `turning`, if the state has relaxed under them."""
        layout = self.layout(self.state.system)
        if not (layout.envelopes and layout.period):
            return 0.0, 0.0
        pairs = zip(self.state.system.timed, layout.envelopes, strict=True)
        rabi = sum(term.strength * envelope.peak for term, envelope in pairs)
        return rabi + SIDEBANDS * 2 * np.pi / layout.period, rabi * PERIODS_REMEMBERED * layout.period

    @property
    def bytes_per_ado(self) -> float:
        """The memory per ADO of all states that are held at once, with the snapshots of this and earlier solves."""
        block = Block(every := Side(np.arange(self.levels)), every, hermitian=True)
        stepping = driven.STATES + 2 if any(system.timed for system in self.systems) else propagation.STATES + 2
        solving = linear.states_held(block.places.size, 1) if self.state.relaxed else 0
        states = stepping + solving if self.state.system.timed else max(stepping, solving)
        return 8 * (block.numbers * states + self.levels**2)

    def for_one_leg(self, budget: Budget) -> Budget:
        """The budget with an equal share of the error for each leg, so that many legs still add up to little."""
        return replace(budget, error=budget.error / (1 + len(self.state.legs)))

    def realise(self, truncation: Truncation, budget: Budget) -> Solved[ADOs]:
        """The state in this truncation: from a snapshot if one is within the budget, else by replay."""
        state = self.state
        for kept in state.snapshots:
            if _is_of(kept, truncation) and kept.error <= budget.error:
                return Solved(self._restored(kept), kept.error, relative_norms(kept.weights))

        layout = self.layout(state.system)
        budget = self.for_one_leg(budget)
        block = layout.block(np.nonzero(state.origin)[0])
        uncoupled = np.outer(truncation.network.uncoupled, block.pack(block.cut(state.origin)))
        so_far = Solved(ADOs(block, uncoupled, self.levels))
        if state.relaxed:
            so_far = layout.relax(so_far.value, truncation, budget)
        for part in state.legs:
            ados = so_far.value
            if isinstance(part, Pulse):
                reached = np.nonzero(part.operator[:, ados.block.rows.levels])[0]
                so_far = from_stages(ados.on(layout.block(reached), part.acting_on), so_far)
            else:
                moved = self.layout(part.system).evolve(ados, truncation, np.unique([part.start, part.stop]), budget)
                so_far = from_stages(moved.value[1], so_far, moved)
        return so_far

    def evolve(
        self, truncation: Truncation, times: Array, budget: Budget, rows: Array = TOP
    ) -> Solved[tuple[Array, ADOs]]:
        """Go through the history and the last leg. Returns the ADOs of `rows` at `times`, and the final state."""
        start = self.realise(truncation, budget)
        layout = self.layout(self.whole.stretches[-1].system)
        moved = layout.evolve(start.value, truncation, times, self.for_one_leg(budget), rows)
        return from_stages(moved.value, start, moved)

    def _restored(self, snapshot: Snapshot) -> ADOs:
        side = Side(np.flatnonzero(snapshot.matrices.any(axis=(0, 1)) | snapshot.matrices.any(axis=(0, 2))))
        block = Block(side, side, hermitian=True)
        x = np.zeros((len(snapshot.index), block.numbers))
        x[:, block.places[0]] = block.cut(snapshot.matrices)
        return ADOs(block, x, self.levels)

    def record(self, truncation: Truncation, end: Solved[ADOs]) -> HierarchyState:
        """The final state, with snapshots of the last few attempts, so that a later search can go on from them."""
        ados, block = end.value, end.value.block
        if block.rows.basis is None and len(block.rows) == self.levels:
            matrices = ados.x.take(block.places[0], axis=1)
        else:
            matrices = ados.mapped(lambda whole: whole.real + whole.imag)
        # A stored truncation keeps the norms that it was made for, so that a slow drift away from them shows.
        norms = end.norms if truncation.stored_norms is None else truncation.stored_norms
        norms = np.ones(len(matrices)) if norms is None else norms
        place = truncation.level, truncation.left_out(end.norms), norms
        latest = Snapshot(truncation.key, truncation.index, matrices, float(end.error), *place)
        earlier = [kept for kept in self.whole.snapshots if not _is_of(kept, truncation)]
        # A later search starts from the grown hierarchies, which have a threshold. Others must not push those out.
        alike = [kept for kept in earlier if bool(kept.threshold) == bool(latest.threshold)]
        snapshots = (*(kept for kept in earlier if kept not in alike), *[*alike, latest][-SNAPSHOTS:])
        self.whole = self.whole.at(ados.rho, rung=truncation.level, snapshots=snapshots)
        return self.whole


def _is_of(snapshot: Snapshot, truncation: Truncation) -> bool:
    return snapshot.key == truncation.key and np.array_equal(snapshot.index, truncation.index)
