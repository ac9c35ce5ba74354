"""Pairs of states, each of which is a two-level model with a known answer.

The coherence of a pair also has a hierarchy of its own, in which each ADO is a single number.
"""

from collections.abc import Sequence

import numpy as np

from hqme.arrays import Array, real_if_it_is
from hqme.engine.evolution.layout import Layout
from hqme.engine.hierarchy.block import Block, Side
from hqme.engine.hierarchy.truncation import Truncation
from hqme.engine.kernel.generator import Generator
from hqme.engine.kernel.motion import Motion
from hqme.engine.numerics import preconditioners
from hqme.engine.numerics.budget import Budget
from hqme.engine.numerics.linear import Pinned
from hqme.errors import DivergenceError
from hqme.expansions.dephasing import Pair

FACTORISED_UP_TO = 3000  # ADOs. Beyond that a sparse LU can fill in, and GMRES is faster
RESIDUAL = 1e-11
ELEMENT = Block(Side(np.array([0])), Side(np.array([1])), hermitian=False)


class States:
    """The eigenstates of H + Σ F Q, for quasi-static baths with forces F of their typical size.

    These are the system's eigenstates in weak baths, and the eigenstates of the couplings in strong ones.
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
        self.losses = self.hops.sum(axis=1)  # includes jumps from a state to itself, which also destroy coherence

    def matrix(self, operator: Array) -> Array:
        return self.basis.conj().T @ real_if_it_is(operator) @ self.basis

    def populations(self, states: Sequence[Array] | Array) -> Array:
        """The largest population of each state in any of these density matrices."""
        # In a real basis, Im ρ adds nothing to a population.
        seen = np.asarray(states) if np.iscomplexobj(self.basis) else np.array([rho.real for rho in states])
        return np.abs((self.basis.conj() * (seen @ self.basis)).sum(axis=1)).max(axis=0)

    def pair(self, a: int, b: int) -> Pair:
        gap = (self.hamiltonian[a, a] - self.hamiltonian[b, b]).real
        return Pair(float(gap), self.couplings[:, a, a].real, self.couplings[:, b, b].real)

    def diabatic(self, a: int, b: int) -> tuple[Pair, Array]:
        """The pair of mixtures of a and b in which their strongest bath is diagonal, and those mixtures as columns."""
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


def _generator(pair: Pair, truncation: Truncation, frame: float, adjoint: bool = False) -> Generator:
    couplings = [np.diag(values) for values in zip(pair.left, pair.right, strict=True)]
    return Generator(
        Motion(ELEMENT, np.diag([pair.gap, 0]), couplings, frame=frame, adjoint=adjoint), truncation.network
    )


def readout(pair: Pair, truncation: Truncation, z: complex, budget: Budget) -> Array:
    """The first row of 1 / (z − A). Its product with a state of the baths is F(z). NaN if z is a pole."""
    is_small = len(truncation.index) <= FACTORISED_UP_TO
    may_factorise = is_small or preconditioners.is_affordable(truncation.network, 1, budget)
    # GMRES converges slowly if a bath has an oscillator. With damped modes alone it is far faster than a large LU.
    has_oscillator = bool(truncation.network.basis)
    try:
        if is_small or (may_factorise and has_oscillator):
            return _factorised(pair, truncation, z, budget)
        row, residual = _iterated(pair, truncation, z, budget)
        has_converged = residual <= RESIDUAL
        if may_factorise and not has_converged:
            return _factorised(pair, truncation, z, budget)
        return row
    except DivergenceError:
        return np.full(len(truncation.index), np.nan)


def _iterated(pair: Pair, truncation: Truncation, z: complex, budget: Budget) -> tuple[Array, float]:
    """The first row of 1 / (z − A) by GMRES, and the relative residual that it reached."""
    adjoint = _generator(pair, truncation, -z.imag, adjoint=True)
    top = np.outer(np.eye(1, len(truncation.index)), ELEMENT.pack(np.ones((1, 1))))
    solution, residual = Pinned(adjoint, z.real, top[:0], budget).solve(top, RESIDUAL)
    return ELEMENT.unpack(solution)[:, 0, 0].conj(), residual


def _factorised(pair: Pair, truncation: Truncation, z: complex, budget: Budget) -> Array:
    """The first row of 1 / (z − A) by a sparse LU."""
    budget.spend(0.0)  # checks the time limit now, since a factorisation cannot be interrupted
    network = truncation.network
    T = pair.commutator
    P = pair.anticommutator - 2 * np.array([coupling.centre for coupling in truncation.couplings])
    actions = np.append(1, np.column_stack([T, P, T**2, T * P]))  # for each kind of link
    local = np.array([[z + 1j * pair.gap - network.everywhere @ actions]])
    # A row of the inverse is a column of the transpose's inverse.
    solve = preconditioners.solver_of(network, network.links.reversed(), local, 0 * local, actions[:, None, None])
    return solve(np.eye(1, len(network), dtype=complex)[0])
