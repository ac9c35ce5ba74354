"""The types of arrays, as the code has them and as users give them, and small operations on matrices."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

NUMBERS_AT_ONCE = 100_000


class _QutipObject(Protocol):
    def full(self) -> Array: ...


class _SparseMatrix(Protocol):
    def toarray(self) -> Array: ...


# An operator or a state as users have it. To mypy, [[1, 0], [0, 0.5]] is a list of objects.
Matrix = ArrayLike | list[object] | _QutipObject | _SparseMatrix


def is_diagonal(matrix: Array) -> bool:
    return bool(np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()))


def real_if_it_is(matrix: Array) -> Array:
    """The matrix as a real one if possible, since real products and eigenproblems cost a third of complex ones."""
    return matrix if np.count_nonzero(matrix.imag) else matrix.real


def eigenvalues(matrix: Array) -> Array:
    """The eigenvalues of a Hermitian matrix, in rising order."""
    if is_diagonal(matrix):
        return np.sort(matrix.diagonal().real)
    return np.linalg.eigvalsh(real_if_it_is(matrix))


def conserving(rates: Array) -> Array:
    """The K of dp/dt = K p: these rates between the levels, and on the diagonal minus the total out of each."""
    between = rates - np.diag(rates.diagonal())
    return between - np.diag(between.sum(axis=0))


def largest_differences(a: Array, b: Array) -> Array:
    """The largest |a − b| in each row. It works in pieces, so that a large result needs no copy."""
    rows = max(NUMBERS_AT_ONCE * len(a) // a.size, 1)
    pieces = (np.abs(a[k : k + rows] - b[k : k + rows]) for k in range(0, len(a), rows))
    return np.concatenate([piece.reshape(len(piece), -1).max(axis=1) for piece in pieces])


def span(operator: Array) -> float:
    """The distance between the highest and the lowest eigenvalue of a Hermitian matrix."""
    return float(np.ptp(eigenvalues(operator)))


def sectors(operators: Sequence[Array]) -> Array:
    """A label for each level. No operator joins levels with different labels."""
    joined = np.eye(len(operators[0]), dtype=bool)
    for operator in operators:
        joined |= operator != 0
    if joined.all():
        return np.zeros(len(joined), int)
    from scipy.sparse.csgraph import connected_components

    return connected_components(joined, directed=False)[1]


def sector_energies(hamiltonian: Array, labels: Array) -> Array:
    """For each level, the mean energy of its sector. This commutes with everything, so it only adds phases."""
    return (np.bincount(labels, hamiltonian.diagonal().real) / np.bincount(labels))[labels]
