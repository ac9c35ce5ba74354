"""A square matrix from its rows, or from one triangle of them."""

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError


def _ragged_lengths(triangle: str, size: int) -> list[int]:
    return list(range(size, 0, -1) if triangle == "upper" else range(1, size + 1))


def complete(name: str, rows: list[list[complex]], triangle: str | None, places: list[str] | None = None) -> Array:
    """The "upper" or "lower" `triangle` may be ragged, or filled with zeros. Messages name rows by their `places`."""
    size, lengths = len(rows), [len(row) for row in rows]
    places = places or [f"row {k + 1}" for k in range(size)]
    if not any(lengths):
        raise InputError(f"{name} is empty")
    ragged = _ragged_lengths(triangle, size) if triangle else [size] * size
    for place, length, allowed in zip(places, lengths, ragged, strict=True):
        if length not in (size, allowed):
            fitting = [side for side in ("upper", "lower") if lengths == _ragged_lengths(side, size)]
            hint = f". For a triangle, ask for `triangle: {fitting[0]}`" if fitting else ""
            raise InputError(f"{name}, {place}: {length} numbers, but the matrix has {size} rows{hint}")
    matrix = np.zeros((size, size), complex)
    for k, row in enumerate(rows):
        matrix[k, slice(size - len(row), None) if triangle == "upper" else slice(len(row))] = row
    if not triangle:
        return matrix
    given = np.triu(matrix, 1) if triangle == "upper" else np.tril(matrix, -1)
    whole = given + given.conj().T + np.diag(np.diag(matrix))
    for k, _ in np.argwhere((matrix != 0) & (matrix != whole))[:1]:
        raise InputError(f"{name}, {places[k]}: the matrix is said to be {triangle} triangular, but is not")
    return whole
