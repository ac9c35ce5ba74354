"""The hierarchy of one pair's coherence, in which each auxiliary matrix is a single number."""

import numpy as np

from hqme.arrays import Array
from hqme.engine.convergence.checks.pairs import Pair
from hqme.engine.hierarchy.block import Block, Side
from hqme.engine.hierarchy.truncation import Truncation
from hqme.engine.kernel.generator import Generator
from hqme.engine.kernel.motion import Motion
from hqme.engine.numerics import factorisation
from hqme.engine.numerics.budget import Budget
from hqme.engine.numerics.linear import Pinned
from hqme.errors import DivergenceError

FACTORISED_UP_TO = 3000  # auxiliary matrices. Beyond that a sparse LU can fill in, and GMRES is faster
RESIDUAL = 1e-11
ELEMENT = Block(Side(np.array([0])), Side(np.array([1])), hermitian=False)


def _generator(pair: Pair, truncation: Truncation, frame: float, adjoint: bool = False) -> Generator:
    couplings = [np.diag(values) for values in zip(pair.left, pair.right, strict=True)]
    return Generator(
        Motion(ELEMENT, np.diag([pair.gap, 0]), couplings, frame=frame, adjoint=adjoint), truncation.network
    )


def readout(pair: Pair, truncation: Truncation, z: complex, budget: Budget) -> Array:
    """The first row of 1 / (z − A). Its product with a state of the baths is F(z). NaN if z is a pole."""
    is_small = len(truncation.index) <= FACTORISED_UP_TO
    may_factorise = is_small or factorisation.is_affordable(truncation.network, 1, budget)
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
    """The row by GMRES, and the relative residual that it reached."""
    adjoint = _generator(pair, truncation, -z.imag, adjoint=True)
    top = np.outer(np.eye(1, len(truncation.index)), ELEMENT.pack(np.ones((1, 1))))
    solution, residual = Pinned(adjoint, z.real, top[:0], budget).solve(top, RESIDUAL)
    return ELEMENT.unpack(solution)[:, 0, 0].conj(), residual


def _factorised(pair: Pair, truncation: Truncation, z: complex, budget: Budget) -> Array:
    """The row by a sparse LU."""
    budget.spend(0.0)  # checks the time limit now, since a factorisation cannot be interrupted
    network = truncation.network
    rows = np.arange(len(truncation.index))
    turn = -1j * (pair.left - pair.right)
    push = pair.left + pair.right - 2 * np.array([coupling.centre for coupling in truncation.couplings])
    actions = np.append(1, np.column_stack([turn, push, turn**2, turn * push]))  # for each kind of link
    diagonal = z + 1j * pair.gap + network.damping - network.everywhere @ actions
    target, source, kind, weight = network.links
    entries = np.append(diagonal, -weight * actions[kind])
    solve = factorisation.solver_of(entries, np.append(rows, source), np.append(rows, target))  # of the transpose
    return solve(np.eye(1, len(rows), dtype=complex)[0])
