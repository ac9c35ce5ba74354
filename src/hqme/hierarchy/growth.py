"""Grows a set of indices from measured weights: the auxiliary matrices that hold the most come first.

A matrix's weight is its largest norm in a solve, relative to that of ρ. For one that was not in that solve, the weight
is predicted from its neighbours below. What a set leaves out changes ρ roughly by the sum of the squared weights.
Single weights are held as logarithms.
"""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hqme.compiled import compiled
from hqme.hierarchy.index import INDEX
from hqme.model.checks import Array

NOTHING = -200.0  # the weight of a matrix that is zero
# Weights are compared in steps of this size, so that rounding errors do not choose between equals.
FIRST = 1024.0  # added to a weight to put it ahead of all that are only predicted
GRAIN = 1 / 32
LEAST_SHARE = 0.5  # that makes two modes an oscillator


class Measured(NamedTuple):
    """An earlier set, with its columns in the order of the new modes. `above` is as in `index.rows_above`."""

    above: Array
    weights: Array


class Limits(NamedTuple):
    """Growth stops at `most` matrices, or beyond `least` once no weight above `highest` is left out."""

    least: int
    most: int
    highest: float
    depth: int
    kept: float = 0.0  # a measured weight above which a matrix is kept, whatever others promise


@dataclass(frozen=True, eq=False)
class Grown:
    index: Array
    weights: Array
    left_out: float  # the largest weight that the set leaves out
    gained: float  # the sum of the squared weights of the matrices that the earlier set did not have


def grow(measured: Measured, ratios: Array, bath_of: Array, limits: Limits) -> Grown:
    """`ratios` guesses the weight of each mode's first tier, which is always kept."""
    modes = len(ratios)
    room = max(limits.most, modes + 1)
    index, (above, below) = np.zeros((room, modes), INDEX), np.full((2, room, modes), -1, np.int32)
    weights, envelope = np.zeros(room), measured.weights.copy()
    _raise_to_descendants(measured.above, envelope)
    arrays = index, above, below, weights, np.zeros(room, np.int32), np.zeros(modes, np.int32)
    size, left_out, gained = _grow(measured.above, envelope, ratios, bath_of, limits, *arrays)
    order = np.lexsort(index[:size].T[::-1])
    return Grown(index[order], weights[order], left_out, gained)


def with_sharing(above: Array, weights: Array, sharing: Array) -> Array:
    """The weights, raised to `sharing[j, k]` (a logarithm) times that of a matrix with a quantum moved from j to k.

    A quantum swings between the two modes of an oscillator, so a few instants do not show all that it visits. A set
    that cuts through the swing is unstable.
    """
    raised, pairs = weights.copy(), np.argwhere(sharing > math.log(LEAST_SHARE))
    if len(pairs):
        _share(above, raised, pairs, sharing)
    return raised


@compiled(allocates=False)
def _share(above: Array, weights: Array, pairs: Array, sharing: Array) -> None:
    for turn in range(2 * len(above)):
        n = turn if turn < len(above) else 2 * len(above) - 1 - turn  # there and back
        for pair in range(len(pairs)):
            j, k = pairs[pair, 0], pairs[pair, 1]
            if above[n, j] >= 0 and above[n, k] >= 0:
                weights[above[n, k]] = max(weights[above[n, k]], weights[above[n, j]] + sharing[j, k])


@compiled(allocates=False)
def _raise_to_descendants(above: Array, weights: Array) -> None:
    """A matrix is needed as much as any that can be reached only through it."""
    for n in range(len(above) - 1, -1, -1):
        for k in range(above.shape[1]):
            if above[n, k] >= 0 and weights[above[n, k]] > weights[n]:
                weights[n] = weights[above[n, k]]
    for n in range(len(above) - 1, -1, -1):
        weights[n] -= weights[0]


@compiled()
def _grow(
    old_above: Array,
    old_weights: Array,
    ratios: Array,
    bath_of: Array,
    limits: Limits,
    index: Array,
    above: Array,
    below: Array,
    weights: Array,
    old_row: Array,
    occupied: Array,
) -> tuple[int, float, float]:
    """Take the heaviest candidate, and offer those above it that now have all their neighbours below."""
    modes, size, gained = len(ratios), 1, 0.0
    candidates = [(-NOTHING, 0, 0)]  # (−weight, n, k) stands for n + e_k. This one is never taken.
    while True:
        n, count, tier = size - 1, 0, 0
        for j in range(modes):
            if index[n, j]:
                occupied[count], count, tier = j, count + 1, tier + index[n, j]
        for k in range(modes if tier < limits.depth else 0):
            weight = _predicted(n, k, occupied, count, index, above, below, weights, ratios, bath_of)
            if weight > NOTHING:
                if old_row[n] >= 0 and old_above[old_row[n], k] >= 0:
                    weight = old_weights[old_above[old_row[n], k]]
                weight = np.floor(weight / GRAIN + 0.5) * GRAIN
                if n == 0:
                    weights[k + 1], weight = weight, 2 * FIRST  # the first tier comes first, in its order
                elif old_row[n] >= 0 and old_above[old_row[n], k] >= 0 and weight > limits.kept:
                    weight += FIRST
                heapq.heappush(candidates, (-weight, n, k))

        weight, n, k = -candidates[0][0], candidates[0][1], candidates[0][2]
        known = old_row[n] >= 0 and old_above[old_row[n], k] >= 0
        # Matrices of equal weight are taken together, which keeps the system's symmetries.
        enough = size >= limits.least and weight <= limits.highest and weight != weights[size - 1]
        if weight <= NOTHING or size == len(index) or enough:
            return size, weight - FIRST * (weight > FIRST / 2), gained

        heapq.heappop(candidates)
        for j in range(modes):
            index[size, j] = index[n, j] + (j == k)
            if index[size, j]:
                lower = n if j == k else above[below[n, j], k]
                below[size, j], above[lower, j] = lower, size
        old_row[size] = old_above[old_row[n], k] if known else -1
        if n > 0:
            weights[size] = weight = weight - FIRST * (weight > FIRST / 2)
            gained += np.exp(2 * weight) * (not known)
        size += 1


@compiled(allocates=False)
def _predicted(
    n: int,
    k: int,
    occupied: Array,
    count: int,
    index: Array,
    above: Array,
    below: Array,
    weights: Array,
    ratios: Array,
    bath_of: Array,
) -> float:
    """The weight of n + e_k, or NOTHING while one of its neighbours below is missing.

    A quantum of mode k is taken to cost at n what it costs at each n − e_j, as it does in a coherent state.
    """
    if n == 0:
        return ratios[k]
    total = 0.0
    for place in range(count):
        j = occupied[place]
        lower = below[n, j]
        if above[lower, k] < 0:
            return NOTHING
        step = weights[above[lower, k]] - weights[lower]
        # The first tier is also small where its level is seldom visited, and the second does not pay that again.
        if lower == 0 and bath_of[j] == bath_of[k]:
            step = max(step, min(ratios[k], 0.0))
        if j == k:
            step += 0.5 * np.log(index[n, k] / (index[n, k] + 1.0))
        total += step
    return weights[n] + min(total / count, 0.0)
