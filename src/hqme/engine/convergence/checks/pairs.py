"""Pairs of states, each of which is a two-level model with a known answer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.engine.evolution.layout import Layout
from hqme.engine.hierarchy.truncation import Truncation
from hqme.validate import real_if_it_is


class Pair(NamedTuple):
    """The element ρ_ab of two states in which H and all couplings are taken to be diagonal."""

    gap: float  # H_aa − H_bb
    left: Array  # Q_aa, for each bath
    right: Array  # Q_bb


class States:
    """The eigenstates of H + Σ F Q for forces F of the baths' typical size, which stand still.

    Those are the system's eigenstates in weak baths, and the eigenstates of the couplings in strong ones.
    """

    def __init__(self, layout: Layout, truncation: Truncation, hamiltonian: Array) -> None:
        self.forces = np.array([np.sqrt(c.modes.coupling_squared(c.span).sum()) / c.span for c in truncation.couplings])
        # Equal forces on all sites would leave the sites as mixed as they were.
        unequal = np.cos(np.arange(len(self.forces)) * np.e)
        frozen = hamiltonian
        for force, coupling in zip(unequal * self.forces, layout.couplings, strict=True):
            frozen = frozen + force * coupling
        frozen = real_if_it_is(frozen)
        self.basis = np.eye(len(frozen), dtype=frozen.dtype)
        for sector in layout.each_sector():
            self.basis[np.ix_(sector, sector)] = np.linalg.eigh(frozen[np.ix_(sector, sector)])[1]
        self.hamiltonian = self.matrix(hamiltonian)
        self.couplings = np.array([self.matrix(coupling) for coupling in layout.couplings])
        # The rates of the jumps, from the state of each row to that of each column.
        self.hops = sum((np.abs(self.matrix(jump).T) ** 2 for jump in layout.jumps), np.zeros(frozen.shape))
        self.losses = self.hops.sum(axis=1)  # of coherence, which also a jump from a state to itself causes

    def matrix(self, operator: Array) -> Array:
        return self.basis.conj().T @ real_if_it_is(operator) @ self.basis

    def populations(self, states: Sequence[Array] | Array) -> Array:
        """The largest that each state has in any of these density matrices."""
        # In a real basis, Im ρ adds nothing to a population.
        seen = np.asarray(states) if np.iscomplexobj(self.basis) else np.array([rho.real for rho in states])
        return np.abs((self.basis.conj() * (seen @ self.basis)).sum(axis=1)).max(axis=0)

    def pair(self, a: int, b: int) -> Pair:
        gap = (self.hamiltonian[a, a] - self.hamiltonian[b, b]).real
        return Pair(float(gap), self.couplings[:, a, a].real, self.couplings[:, b, b].real)

    def diabatic(self, a: int, b: int) -> tuple[Pair, Array]:
        """The two mixtures of a and b in which their strongest bath is diagonal, and those mixtures as columns."""
        blocks = self.couplings[:, [[a], [b]], [a, b]]
        spans = np.hypot(np.abs(blocks[:, 0, 0] - blocks[:, 1, 1]), 2 * np.abs(blocks[:, 0, 1]))
        mixtures = np.linalg.eigh(blocks[np.argmax(self.forces * spans)])[1]
        left, right = np.einsum("ja,bjk,ka->ab", mixtures.conj(), blocks, mixtures).real
        energies = np.einsum("ja,jk,ka->a", mixtures.conj(), self.hamiltonian[[[a], [b]], [a, b]], mixtures).real
        return Pair(float(energies[0] - energies[1]), left, right), mixtures


def largest(weights: Array, count: int) -> list[tuple[int, int]]:
    """The places of the largest elements that are not zero."""
    order = np.argsort(-weights, axis=None, kind="stable")[:count]
    return [divmod(int(place), weights.shape[1]) for place in order if weights.flat[place] > 0]
