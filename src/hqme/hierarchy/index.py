"""Sets of indices n = (n_0, n_1, …): which auxiliary matrices a hierarchy holds. Row 0 is always ρ itself."""

from dataclasses import dataclass

import numpy as np

from hqme.model.checks import Array

INDEX = np.int16
DEEPEST = 30_000


@dataclass(frozen=True, eq=False)
class Budget:
    """All n with Σ costs[k][n_k] ≤ limit. Each table of whole numbers starts at 0 and never falls."""

    costs: list[Array]
    limit: int

    @classmethod
    def tiers(cls, modes: int, depth: int) -> "Budget":
        """The textbook cut, n_0 + … + n_K ≤ depth."""
        return cls([np.arange(depth + 1)] * modes, depth)

    def count(self) -> float:
        """The size of the set, without building it."""
        ways = np.ones(1)
        for cost in self.costs:
            ways = np.convolve(ways, np.bincount(cost[cost <= self.limit]))[: self.limit + 1]
        return float(ways.sum())

    def indices(self) -> Array:
        index, spent = np.zeros((1, 0), INDEX), np.zeros(1, int)
        for cost in self.costs:
            choices = np.searchsorted(cost, self.limit - spent, side="right")
            parent = np.repeat(np.arange(len(index)), choices)
            n = np.arange(len(parent)) - (np.cumsum(choices) - choices)[parent]
            index, spent = np.column_stack([index[parent], n.astype(INDEX)]), spent[parent] + cost[n]
        return index


class Lookup:
    """Finds rows of an index set by a 64-bit hash that is linear in n, so a neighbour's is one addition away."""

    def __init__(self, index: Array) -> None:
        self.steps = np.asarray(np.random.PCG64(0).random_raw(index.shape[1]))
        self.keys = self.hash(index)
        self._order = np.argsort(self.keys)
        self._sorted = self.keys[self._order]

    def hash(self, index: Array) -> Array:
        keys = np.zeros(len(index), np.uint64)
        for column, step in zip(index.T, self.steps, strict=True):
            keys += column.astype(np.uint64) * step
        return keys

    def find(self, keys: Array) -> Array:
        """The row of each key, or −1."""
        place = np.minimum(np.searchsorted(self._sorted, keys), len(self._sorted) - 1)
        return np.where(self._sorted[place] == keys, self._order[place], -1)


def neighbours(index: Array) -> tuple[Array, Array]:
    """The rows of n + e_k and of n − e_k, as arrays (k, row), with −1 where the set has none."""
    lookup = Lookup(index)
    above, below = np.full((2, *index.T.shape), -1, np.int32)
    for k, step in enumerate(lookup.steps):
        rows = np.flatnonzero(index[:, k])
        below[k, rows] = lookup.find(lookup.keys[rows] - step)
        above[k, below[k, rows]] = rows
    return above, below
