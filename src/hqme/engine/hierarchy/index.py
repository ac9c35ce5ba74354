"""The indices n = (n_0, n_1, …) of the ADOs that a hierarchy keeps.

An `index` has one n in each row, in lexical order, so row 0 is ρ itself. With any n it also holds every n − e_k.

An ordinary mode grows by one quantum. An oscillator, the two modes of a narrow peak, grows by a *shell*: all the ADOs
of its tiers n₁ + n₂ = 2j − 1 and 2j. A hierarchy that cut through a tier would stop the oscillation, and one that ended
on an odd tier would lose the trace. So the growth treats each oscillator as one mode with the quantum number j. A
*cell* is one such index, and stands for all the ADOs of its shells.
"""

import math
from functools import lru_cache

import numpy as np

from hqme.arrays import Array

INDEX = np.int16
DEEPEST = 30_000


def textbook_size(modes: int, depth: int) -> float:
    return float(min(math.comb(modes + depth, depth), 10**300))


def textbook_indices(modes: int, depth: int) -> Array:
    """All n with n_0 + … + n_K ≤ depth."""
    tiers = np.zeros(1, int)
    choices = []
    for _ in range(modes):
        room = depth + 1 - tiers
        parent = np.repeat(np.arange(len(tiers)), room)
        n = np.arange(len(parent)) - (np.cumsum(room) - room)[parent]
        tiers = tiers[parent] + n
        choices.append((parent.astype(np.int32), n.astype(INDEX)))
    index = np.empty((len(tiers), modes), INDEX)
    rows = np.arange(len(tiers))
    for k, (parent, n) in reversed(list(enumerate(choices))):
        index[:, k], rows = n[rows], parent[rows]
    return index


def rows_above(index: Array) -> Array:
    """The row of n + e_k, as an array (row, k), with −1 where that ADO is not kept.

    Rows are found by a 64-bit hash that is linear in n, so a neighbour's is one subtraction away.
    """
    steps = _hash_steps(index.shape[1])
    upper, mode = np.nonzero(index)
    keys = np.zeros(len(index), np.uint64)
    np.add.at(keys, upper, index[upper, mode].astype(np.uint64) * steps[mode])
    order = np.argsort(keys)
    lower = order[np.searchsorted(keys[order], keys[upper] - steps[mode])]
    above = np.full(index.shape, -1, np.int32)
    above[lower, mode] = upper
    return above


@lru_cache(maxsize=16)
def _hash_steps(count: int) -> Array:
    """Fixed numbers that look random (the finaliser of SplitMix64)."""
    steps = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        steps = (steps ^ (steps >> np.uint64(shift))) * np.uint64(factor)
    return steps ^ (steps >> np.uint64(31))


class Cells:
    """The cells of a hierarchy. `columns` has the first column of each oscillator. `above` is as in `rows_above`."""

    def __init__(self, index: Array, above: Array, columns: Array) -> None:
        self.index, self.above, self.columns = index, above, columns
        if not len(columns):
            return
        self.index, self.of_row = np.unique(in_shells(index, columns), axis=0, return_inverse=True)
        self.above = rows_above(self.index)

    def norms(self, of_rows: Array) -> Array:
        """The root mean square of the ADOs' norms in each cell, which measures what the cell adds per ADO."""
        if not len(self.columns):
            return of_rows
        return np.sqrt(np.bincount(self.of_row, of_rows**2) / np.bincount(self.of_row))


def shell_columns(columns: Array) -> Array:
    """The place of each oscillator in a cell, given the first of its two columns in an index."""
    return columns - np.arange(len(columns))


def in_shells(quanta: Array, columns: Array) -> Array:
    """The quanta of each mode, on the last axis, with the shell j in place of each oscillator's two numbers."""
    merged = quanta.copy()
    merged[..., columns] = (quanta[..., columns] + quanta[..., columns + 1] + 1) // 2
    return np.delete(merged, columns + 1, axis=-1)


def ados_of(cells: Array, columns: Array) -> Array:
    """The indices of all the ADOs in these cells."""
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
