"""A system on the part of ρ that a state can reach. A *sector* is a group of levels that nothing joins to others."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array, is_diagonal, sector_energies, sectors, span
from hqme.engine.evolution.turning import period_of
from hqme.engine.hierarchy.block import EDGES, Block, Side, in_pieces
from hqme.engine.hierarchy.sectors import conserved, pins_of, recurrent, within_reach
from hqme.engine.hierarchy.truncation import Truncation
from hqme.engine.kernel.generator import Generator
from hqme.engine.kernel.motion import Motion
from hqme.engine.numerics import driven, linear
from hqme.engine.numerics.budget import Budget, Solved, from_stages
from hqme.engine.numerics.limit_cycle import limit_cycle
from hqme.engine.numerics.propagation import TOP, propagate
from hqme.model.any_bath import AnyBath
from hqme.model.piecewise import Piecewise
from hqme.model.system import Jump, OpenSystem

DRIFTING = 1e8  # radians of the fastest motion, beyond which rounding adds up to a visible drift of the trace
LEAST_TRACE = 0.5  # relative to the state's norm: a smaller trace cannot show a drift. A density matrix has 1 or more


class ADOs(NamedTuple):
    """All the ADOs of a state, packed in the rows of x, on a block of a system with that many levels."""

    block: Block
    x: Array
    levels: int

    def mapped(self, function: Callable[[Array], Array]) -> Array:
        """Apply `function` to the ADOs as matrices on all levels."""
        return in_pieces(lambda part: function(self.block.whole(part, self.levels)), self.x, self.levels**2)

    def on(self, block: Block, change: Callable[[Array], Array] | None = None) -> "ADOs":
        """These ADOs on another block, after `change` has been applied to each."""
        if block is self.block and change is None:
            return self
        return ADOs(
            block, self.mapped(lambda whole: block.pack(block.cut(change(whole) if change else whole))), self.levels
        )

    @property
    def rho(self) -> Array:
        return self.block.whole(self.x[0], self.levels)


class Layout:
    """The sectors of a system in natural units, and the blocks and motions on them. Each is made once.

    `baths` are the baths that get modes, if they differ from the system's own, as after merging equal ones.
    """

    def __init__(self, system: OpenSystem, baths: Sequence[AnyBath] | None = None) -> None:
        self.system = system
        self.baths = system.acting_baths if baths is None else baths
        self.couplings = [bath.coupling for bath in self.baths]
        self.fields = [drive.operator for drive in system.drives]
        self.envelopes = [term.envelope for term in system.timed if isinstance(term.envelope, Piecewise)]
        self.jumps = system.losses
        self.timed_jumps = [term.loss for term in system.timed if isinstance(term, Jump)]
        self._all_jumps = [jump for jump in (*self.jumps, *self.timed_jumps) if jump.any()]
        coherent = [system.hamiltonian, *self.couplings, *self.fields]
        self.labels = sectors([*coherent, *self._all_jumps])
        self.energies = self.own_energies = sector_energies(system.hamiltonian, sectors(coherent))
        # Sectors that jumps join can keep separate rotating frames, if each jump bridges a single energy gap.
        gaps = [np.subtract.outer(self.energies, self.energies)[jump != 0] for jump in self._all_jumps]
        if any(np.ptp(bridged) for bridged in gaps):
            self.energies = sector_energies(system.hamiltonian, self.labels)
        self._sides: dict[bytes, Side] = {}
        self._blocks: dict[tuple[Side, Side, bool], Block] = {}
        self._motions: dict[tuple[Block, float | None, bool], Motion] = {}

    @property
    def frequency(self) -> float:
        """The highest frequency at which the system probes its baths, with the drives off."""
        decay = sum(np.abs(jump).max() ** 2 for jump in self.jumps)
        return span(self.system.hamiltonian - np.diag(self.own_energies)) + decay

    @cached_property
    def period(self) -> float | None:
        """The period of the drives, if all have the same. If a drive states none, its envelope is searched for one."""
        periods = [
            period_of(drive.envelope) if isinstance(drive.envelope, Piecewise) and not drive.period else drive.period
            for drive in self.system.timed
        ]
        return periods[0] if len(set(periods)) == 1 else None

    @cached_property
    def _lasting(self) -> Array:
        if not self._all_jumps:
            return np.eye(self.system.levels)
        return recurrent(self.system.hamiltonian, [*self.couplings, *self.fields], self._all_jumps)

    @cached_property
    def conserved(self) -> Array:
        """The quantities that tell the steady states apart, as orthonormal matrices."""
        halves = [half for jump in self._all_jumps for half in (jump + jump.conj().T, 1j * (jump - jump.conj().T))]
        operators, lasting = [self.system.hamiltonian, *self.couplings, *self.fields, *halves], self._lasting
        if lasting.shape[1] == len(lasting):
            return conserved(operators)
        found = conserved([lasting.conj().T @ operator @ lasting for operator in operators])
        return (
            lasting @ found @ lasting.conj().T if len(found) > 1 else np.eye(len(lasting))[None] / len(lasting) ** 0.5
        )

    @property
    def branches(self) -> bool:
        """Whether jumps feed several steady states, in shares that ρ alone does not tell."""
        return len(self.conserved) > 1 and self._lasting.shape[1] < self.system.levels

    def side(self, levels: Array) -> Side:
        """The sectors that hold some levels, given as their numbers or as a mask."""
        chosen = np.zeros(len(self.labels), bool)
        chosen[self.labels[levels]] = True
        if (key := chosen.tobytes()) not in self._sides:
            self._sides[key] = Side.suited_to(np.flatnonzero(chosen[self.labels]), self.couplings)
        return self._sides[key]

    def each_sector(self) -> list[Array]:
        return [np.flatnonzero(self.labels == label) for label in range(self.labels.max() + 1)]

    def block(self, rows: Array, columns: Array | None = None) -> Block:
        """The Hermitian block on the sectors of `rows`, or the general one between those and `columns`."""
        key = self.side(rows), self.side(rows if columns is None else columns), columns is None
        return self._blocks.setdefault(key, Block(*key))

    def motion(self, block: Block, frame: float | None = 0.0, adjoint: bool = False) -> Motion:
        """With `frame=None`, each sector's frame rotates at its mean energy, so that an optical gap costs nothing."""
        if (key := (block, frame, adjoint)) not in self._motions:
            hamiltonian = self.system.hamiltonian - (frame is None) * np.diag(self.energies)
            self._motions[key] = Motion(
                block, hamiltonian, self.couplings, self.jumps, self.fields, frame or 0.0, adjoint, self.timed_jumps
            )
        return self._motions[key]

    def generator(self, block: Block, truncation: Truncation, frame: float | None = 0.0) -> Generator:
        return Generator(self.motion(block, frame), truncation.network)

    def relax(self, ados: ADOs, truncation: Truncation, budget: Budget) -> Solved[ADOs]:
        """The steady state that a state ends in, or under periodic drives the state at which their cycle begins."""
        if self.envelopes:
            return self._limit_cycle(ados, truncation, budget)
        block = ados.block
        pins = pins_of(ados.block, self.conserved)
        values = pins @ ados.x[0]
        error_of_the_values = 0.0
        if self.branches:  # the adjoint carries each conserved quantity back to the levels that feed it
            backward = Generator(self.motion(block, adjoint=True), truncation.network)
            carried = [linear.relax(backward, pins, pin, budget) for pin in pins]
            values = np.array([np.vdot(quantity.value, ados.x) for quantity in carried])
            error_of_the_values = sum(quantity.error for quantity in carried)
        x, error, norms = linear.relax(self.generator(block, truncation), pins, values @ pins, budget)
        return Solved(ados._replace(x=x), error + error_of_the_values, norms)

    def _limit_cycle(self, ados: ADOs, truncation: Truncation, budget: Budget) -> Solved[ADOs]:
        """The limit cycle is unique, so a second start from a pure state of no symmetry has to lead to it too."""
        assert self.period
        block, levels = ados.block, self.system.levels
        ket = np.random.default_rng(0).normal(size=(levels, 2)) @ [1, 1j]
        same_sector = np.equal.outer(self.labels, self.labels)
        rho = np.outer(ket, ket.conj()) * same_sector / np.vdot(ket, ket).real
        starts = ados.x, np.outer(truncation.network.uncoupled, block.pack(block.cut(rho)))
        one_period = driven.schedule(self.envelopes[0].edges[0] + np.array([0, self.period]), self.envelopes)
        found = limit_cycle(self.generator(block, truncation, frame=None), starts, one_period, budget)
        return from_stages(ados._replace(x=found.value), found)

    def evolve(
        self, ados: ADOs, truncation: Truncation, times: Array, budget: Budget, rows: Array = TOP
    ) -> Solved[tuple[Array, ADOs]]:
        """The ADOs of `rows` at all times, as matrices on all levels, and the last state. `rows` starts with ρ."""
        start = ados.block
        block = self.block(start.rows.levels, None if start.hermitian else start.columns.levels)
        block, beyond = self._within_reach(block, ados, times[-1] - times[0], budget.accuracy)
        generator = self.generator(block, truncation, frame=None)
        levels = self.system.levels
        propagated = propagate(generator, ados.on(block).x, times, budget, self.envelopes, rows, self.period)
        seen, x = propagated.value
        states = ADOs(block, seen.reshape(-1, block.numbers), levels).mapped(lambda whole: whole)
        states = states.reshape(len(times), len(rows), levels, levels)
        if block.hermitian and (times[-1] - times[0]) * sum(generator.extent()) > DRIFTING:
            drift = _drift_of_the_trace(states[:, 0])
            states /= drift[:, None, None, None]
            x = x / drift[-1]
        last = ADOs(block, x, levels)
        if np.ptp(self.energies[np.append(block.rows.levels, block.columns.levels)]):
            phases = np.exp(-1j * np.outer(times - times[0], self.energies - self.energies.mean()))
            states *= phases[:, None, :, None]
            states *= phases.conj()[:, None, None, :]
            last = last.on(block, lambda whole: whole * np.outer(phases[-1], phases[-1].conj()))
        return from_stages((states, last), propagated, Solved(None, beyond))

    def _within_reach(self, block: Block, ados: ADOs, duration: float, accuracy: float) -> tuple[Block, float]:
        """The part of a block that a state can reach within that time, and a bound on the error of keeping to it."""
        is_large = block.hermitian and len(block.rows) > max(EDGES)  # one tile would get no cheaper
        if not (is_large and all(map(is_diagonal, (*self.couplings, *self._all_jumps)))):
            return block, 0.0
        drives = zip(self.fields, self.envelopes, strict=False)
        hopping = np.abs(self.system.hamiltonian) + sum(np.abs(field) * envelope.peak for field, envelope in drives)
        filled = ados.block.whole(np.sum(ados.x != 0, axis=0, dtype=float), ados.levels)  # the elements, in any ADO
        occupied = np.count_nonzero(filled, axis=1) > 0
        levels, amplitude = within_reach(hopping * duration, occupied, accuracy / 2)
        if not 0 < len(levels) < len(block.rows):
            return block, 0.0
        side = self._sides.setdefault(b"levels" + levels.tobytes(), Side(levels))
        return self._blocks.setdefault((side, side, True), Block(side, side, True)), 2 * amplitude


def _drift_of_the_trace(states: Array) -> Array:
    """The factor by which rounding has scaled each state, or 1 if their traces are too small to tell.

    The equation keeps the trace. But a step's eigenvalue of 1 is rounded, and a Krylov step raises it to a high power.
    """
    traces = np.trace(states, axis1=1, axis2=2).real
    can_tell = traces.min() > LEAST_TRACE * np.linalg.norm(states[0])
    return traces / traces[0] if can_tell else np.ones(len(states))
