"""The quantities that a system conserves, the states that its jumps do not empty, and the levels within reach."""

import itertools
from collections.abc import Sequence

import numpy as np

from hqme.arrays import Array
from hqme.engine.hierarchy.block import Block, blend

# Eigenvalues closer than this share of their mean spacing may be degenerate.
CLOSE = 1e-2
LEAKS = 1e-10  # the smallest matrix element that counts as a way out of a subspace, relative to its operator
COMMUTES = 1e-12  # a smaller commutator counts as zero. Relative to the operator, and per level
LONGEST_PATHS = 1e100  # a sum over paths beyond this could overflow, and bounds nothing


def conserved(operators: Sequence[Array]) -> Array:
    """An orthonormal basis of the matrices that commute with all of some Hermitian operators.

    They commute with a generic blend of the operators too, so they lie within its eigenspaces.
    """
    levels = len(operators[0])
    values, vectors = np.linalg.eigh(blend(operators))
    cluster = np.cumsum(np.diff(values, prepend=values[0]) > CLOSE * np.ptp(values) / levels)
    kets, bras = (vectors[:, which].T for which in np.nonzero(np.equal.outer(cluster, cluster)))
    basis = kets[:, :, None] * bras.conj()[:, None, :]
    for operator in operators:
        if len(basis) > 1:  # the identity always remains
            commutators = (operator @ basis - basis @ operator).reshape(len(basis), -1)
            _, sizes, mixtures = np.linalg.svd(np.linalg.qr(commutators.T, "r"))
            basis = np.tensordot(mixtures[sizes <= COMMUTES * levels * np.abs(operator).max()].conj(), basis, 1)
    return basis


def recurrent(hamiltonian: Array, couplings: Sequence[Array], jumps: Sequence[Array]) -> Array:
    """An orthonormal basis (columns) of the states that the jumps do not empty for good.

    A subspace that cannot be left is spanned by eigenvectors of a generic blend of all operators. So the operators
    make a directed graph of those eigenvectors, and the states sought are its groups with no way out.
    """
    from scipy.sparse.csgraph import connected_components

    losses = [jump.conj().T @ jump for jump in jumps]
    operators = [hamiltonian, *couplings, *jumps]
    vectors = np.linalg.eig(blend([*operators, -1j * np.sum(losses, axis=0)]))[1]
    moves = np.zeros(hamiltonian.shape, bool)  # [to, from]
    for operator in (*operators, *losses):
        moves |= np.abs(np.linalg.solve(vectors, operator @ vectors)) > LEAKS * np.abs(operator).max()
    group = connected_components(moves, connection="strong")[1]
    to, source = np.nonzero(moves)
    return np.linalg.qr(vectors[:, ~np.isin(group, group[source][group[to] != group[source]])])[0]


def pins_of(block: Block, matrices: Array) -> Array:
    """The *pins*: orthonormal rows whose products with the packed ρ give tr(M† ρ), for orthonormal matrices M."""
    parts = np.concatenate([matrices, 1j * matrices])
    if block.hermitian:
        parts = (parts + parts.conj().swapaxes(1, 2)) / 2
    _, sizes, directions = np.linalg.svd(block.pack(block.cut(parts)), full_matrices=False)
    return directions[sizes > 1e-6]


def within_reach(hopping: Array, occupied: Array, negligible: float) -> tuple[Array, float]:
    """The levels that a state can reach from the `occupied` ones, and a bound on its amplitude on all others.

    `hopping` bounds ∫|H_jk| dt. Level energies and diagonal couplings to baths only add phases to each path between
    two levels. So the sum over all paths, exp(hopping), bounds the amplitudes in any bath.
    """
    between = np.minimum(hopping - np.diag(hopping.diagonal()), LONGEST_PATHS)
    bound = paths = occupied.astype(float)
    for hops in itertools.count(1):
        paths = between @ paths / hops
        bound = bound + paths
        if bound.min() > negligible or paths.max() > LONGEST_PATHS:
            return np.arange(len(bound)), 0.0
        if paths.max() < negligible**2:
            break
    order = np.argsort(bound)
    tails = np.sqrt(np.cumsum(bound[order] ** 2))
    count = int(np.searchsorted(tails, negligible))
    return np.sort(order[count:]), float(tails[count - 1]) if count else 0.0
