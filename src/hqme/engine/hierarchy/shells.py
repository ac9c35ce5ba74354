"""The steps in which a set of auxiliary matrices grows.

An ordinary mode grows by one quantum. An oscillator grows by a *shell*: all the matrices of its tiers n₁ + n₂ = 2j − 1
and 2j. A set that cut through a tier would stop the oscillator's swing, and one that ended on an odd tier would lose
the trace. So growth sees each oscillator as one mode with the quantum number j, and a *cell* is one such index.
"""

import numpy as np

from hqme.arrays import Array
from hqme.engine.hierarchy.index import INDEX, rows_above


class Cells:
    """The cells of a set. `columns` has the first column of each oscillator, and `above` is as in `rows_above`."""

    def __init__(self, index: Array, above: Array, columns: Array) -> None:
        self.index, self.above, self.columns = index, above, columns
        if not len(columns):
            return
        self.index, self.of_row = np.unique(in_shells(index, columns), axis=0, return_inverse=True)
        self.above = rows_above(self.index)

    def weights(self, of_rows: Array) -> Array:
        """The root mean square in each cell. That is what it adds for each matrix that it costs."""
        if not len(self.columns):
            return of_rows
        return np.sqrt(np.bincount(self.of_row, of_rows**2) / np.bincount(self.of_row))


def shell_columns(columns: Array) -> Array:
    """Where the oscillators that start at these columns of an index stand in a cell."""
    return columns - np.arange(len(columns))


def in_shells(quanta: Array, columns: Array) -> Array:
    """Quanta of each mode, on the last axis, with j in place of each oscillator's two."""
    merged = quanta.copy()
    merged[..., columns] = (quanta[..., columns] + quanta[..., columns + 1] + 1) // 2
    return np.delete(merged, columns + 1, axis=-1)


def matrices_of(cells: Array, columns: Array) -> Array:
    """The set that these cells make up."""
    if not len(columns):
        return cells
    index = np.insert(cells, shell_columns(columns) + 1, 0, axis=1)
    for first in columns:
        counts = 4 * index[:, first].astype(int) + 1
        index = np.repeat(index, counts, axis=0)
        place = np.arange(len(index)) - np.repeat(np.cumsum(counts) - counts, counts)
        odd_tier = 2 * index[:, first] - 1
        is_odd = place <= odd_tier
        second = np.where(is_odd, place, place - odd_tier - 1)
        index[:, first] = odd_tier + ~is_odd - second
        index[:, first + 1] = second
    return index[np.lexsort(index.T[::-1])].astype(INDEX)
