"""The operators that act on the system (H, couplings, jumps and fields), on one block of ρ, for any truncation."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hqme.arrays import Array, eigenvalues
from hqme.engine.hierarchy import equation
from hqme.engine.hierarchy.block import Block, Side
from hqme.engine.hierarchy.equation import Action
from hqme.engine.kernel.program import Program


@dataclass(frozen=True, eq=False)
class Motion:
    block: Block
    hamiltonian: Array
    couplings: Sequence[Array]
    jumps: Sequence[Array] = ()  # each includes the square root of its rate
    fields: Sequence[Array] = ()  # each is a term f(t) × field of H
    frame: float = 0.0  # the state is multiplied by exp(i frame t), which needs a block that is not Hermitian
    adjoint: bool = False
    timed_jumps: Sequence[Array] = ()  # each acts at f(t) times its rate. To the kernel, they are further fields
    _programs: dict[tuple[float, ...], Program] = field(default_factory=dict, init=False)
    _matrices: dict[tuple[float, ...], tuple[Array, Array]] = field(default_factory=dict, init=False)

    def actions(self, centres: Sequence[float]) -> tuple[Action, list[Action], list[Action]]:
        """The actions (`hierarchy/equation.py`) of H and the jumps, of each kind of link, and of each field."""
        block = self.block
        local = equation.commutator(block, self.hamiltonian)
        local += [pair for jump in self.jumps for pair in equation.dissipator(block, jump)]
        local += [(np.full(len(block.rows), 1j * self.frame), None)]
        baths = map(equation.bath_actions, itertools.repeat(block), self.couplings, centres)
        linked: list[Action] = [[(None, None)], *itertools.chain.from_iterable(baths)]
        fields = [equation.commutator(block, operator) for operator in self.fields]
        fields += [equation.dissipator(block, jump) for jump in self.timed_jumps]
        if self.adjoint:
            return equation.adjoint(local), [*map(equation.adjoint, linked)], [*map(equation.adjoint, fields)]
        return local, linked, fields

    def program(self, centres: tuple[float, ...]) -> Program:
        if centres not in self._programs:
            self._programs[centres] = Program(self.block, *self.actions(centres))
        return self._programs[centres]

    def transposed_matrices(self, centres: tuple[float, ...]) -> tuple[Array, Array]:
        """The local action and those of the links, as transposed matrices on the elements of a small block."""
        if centres not in self._matrices:
            local, linked, _ = self.actions(centres)
            plain = Block(Side(self.block.rows.levels), Side(self.block.columns.levels), self.block.hermitian)
            places = plain.places.ravel()
            units = plain.unpack(np.eye(plain.numbers)[places])
            dense = [plain.pack(equation.applied(action, units))[:, places] for action in (local, *linked)]
            self._matrices[centres] = dense[0].copy(), np.array(dense[1:])
        return self._matrices[centres]

    def bohr_range(self, forces: Sequence[float] = (), strengths: Sequence[float] = ()) -> tuple[float, float]:
        """The lowest and the highest Bohr frequency in the frame, with the baths' mean forces and the fields."""
        terms = (*zip(forces, self.couplings, strict=False), *zip(strengths, self.fields, strict=False))
        hamiltonian = sum((factor * operator for factor, operator in terms if factor), self.hamiltonian)
        rows, columns = self.block.rows, self.block.columns
        left = eigenvalues(rows.restrict(hamiltonian))
        right = left if columns is rows else eigenvalues(columns.restrict(hamiltonian))
        return float(left[0] - right[-1] - self.frame), float(left[-1] - right[0] - self.frame)

    @cached_property
    def reversed(self) -> "Motion":
        """The adjoint of this motion."""
        return replace(self, adjoint=not self.adjoint)

    @cached_property
    def field_norms(self) -> Array:
        """Bounds on the action of each field, and then of each timed jump, where its envelope is 1."""
        commutators = [2 * np.linalg.norm(field, 2) for field in self.fields]
        return np.array(commutators + [2 * np.linalg.norm(jump, 2) ** 2 for jump in self.timed_jumps])

    @cached_property
    def loss(self) -> float:
        """A bound on the fastest decay that the constant jumps cause."""
        losses = [jump.conj().T @ jump for jump in self.jumps]
        return 2 * float(eigenvalues(np.sum(losses, axis=0))[-1]) if losses else 0.0

    def timed_loss(self, strengths: Array) -> float:
        """A bound on the fastest decay that the timed jumps cause, with the envelopes at these values."""
        return float((self.field_norms * strengths)[len(self.fields) :].sum())
