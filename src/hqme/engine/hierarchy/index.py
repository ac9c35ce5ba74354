"""Sets of indices n = (n_0, n_1, …): which auxiliary matrices a hierarchy holds.

A set is an array with one n in each row, in lexical order, so row 0 is ρ itself. With any n it holds every n − e_k.
"""

import math
from functools import lru_cache

import numpy as np

from hqme.arrays import Array

INDEX = np.int16
DEEPEST = 30_000


def textbook_size(modes: int, depth: int) -> float:
    return float(min(math.comb(modes + depth, depth), 10**300))


def textbook_set(modes: int, depth: int) -> Array:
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
    """The row of n + e_k, as an array (row, k), with −1 where the set has none.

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
