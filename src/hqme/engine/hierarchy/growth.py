"""Grows a set of indices from measured weights: the auxiliary matrices that hold the most come first.

A matrix's weight is its largest norm in a solve, relative to that of ρ. For one that was not in that solve, the weight
comes from `prediction.py`. What a set leaves out changes ρ roughly by the sum of the squared weights.
Single weights are held as logarithms.
"""

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.engine.hierarchy.index import INDEX
from hqme.engine.hierarchy.prediction import (
    FAINTEST,
    NOTHING,
    Dressing,
    ModeTraits,
    corrected_guesses,
    dressed,
    predicted,
)

AHEAD = 1024.0  # added to a weight to rank it ahead of all that are only predicted
# Weights are compared in steps, so that rounding errors do not choose between equals. Predictions build on each other,
# so their steps are finer: a slow fall along a deep mode would else be rounded away for ever.
MEASURED_GRAIN, PREDICTED_GRAIN = 1 / 32, 1 / 1024


class Measured(NamedTuple):
    """An earlier set, with its columns in the order of the new modes. `above` is as in `index.rows_above`."""

    above: Array
    weights: Array


class Limits(NamedTuple):
    """Growth stops at `most` matrices, or beyond `least` once no weight above `highest` is left out.

    The last shell of an oscillator may go beyond `most`, but not beyond `room`.
    """

    least: int
    most: int
    highest: float
    depth: int
    kept: float = 0.0  # a measured weight above which a matrix is kept, whatever others promise
    room: float = np.inf


@dataclass(frozen=True, eq=False)
class Grown:
    index: Array
    weights: Array
    left_out: float  # the largest weight that the set leaves out
    gained: float  # the sum of the squared weights of the matrices that the earlier set did not have


def grow(measured: Measured, traits: ModeTraits, limits: Limits) -> Grown:
    """The first tier is always kept."""
    modes = len(traits.bath)
    room = max(limits.most, modes + 1)
    index = np.zeros((room, modes), INDEX)
    above, below = np.full((2, room, modes), -1, np.int32)
    weights = np.zeros(room)
    envelope = measured.weights.copy()
    _raise_to_descendants(measured.above, envelope)
    envelope -= envelope[0]
    is_measured = measured.above[0] >= 0
    first_tier = np.where(is_measured, envelope[measured.above[0]], traits.first_tier)
    coherence = (traits.mixing + np.minimum(first_tier, 0)).max(axis=1)
    dressing = Dressing(np.minimum(traits.first_tier, 0), coherence, traits.mixing, np.zeros(room, bool))
    traits = traits._replace(first_tier=corrected_guesses(traits, first_tier, is_measured))
    old_row = np.zeros(room, np.int32)
    arrays = index, above, below, weights, old_row, np.zeros(modes, np.int32)
    size, left_out, gained = _grow(measured.above, envelope, traits, dressing, limits, *arrays)
    order = np.lexsort(index[:size].T[::-1])
    return Grown(index[order], weights[order], left_out, gained)


@compiled(allocates=False)
def _raise_to_descendants(above: Array, weights: Array) -> None:
    """A matrix is needed as much as any that can be reached only through it."""
    for n in range(len(above) - 1, -1, -1):
        for k in range(above.shape[1]):
            if above[n, k] >= 0 and weights[above[n, k]] > weights[n]:
                weights[n] = weights[above[n, k]]


@compiled()
def _grow(
    old_above: Array,
    old_weights: Array,
    modes: ModeTraits,
    dressing: Dressing,
    limits: Limits,
    index: Array,
    above: Array,
    below: Array,
    weights: Array,
    old_row: Array,
    occupied: Array,
) -> tuple[int, float, float]:
    """Take the heaviest candidate, and offer those that now have all their neighbours below."""
    size, matrices, gained = 1, 1, 0.0
    candidates = [(-NOTHING, 0, 0, False)]  # (−rank, n, k, is_raised) stands for n + e_k. This one is never taken.
    while True:
        n = size - 1
        count, tier = _occupied(index, n, occupied)
        for k in range(index.shape[1] if tier < limits.depth else 0):
            weight = predicted(n, k, occupied, count, index, above, below, weights, modes)
            if weight > NOTHING:
                known = old_row[n] >= 0 and old_above[old_row[n], k] >= 0
                grain = MEASURED_GRAIN if known else PREDICTED_GRAIN
                own = old_weights[old_above[old_row[n], k]] if known else weight
                least = dressed(n, k, known, occupied, count, index, above, below, weights, dressing)
                weight = np.floor(max(own, least) / grain + 0.5) * grain
                if n == 0:
                    weights[k + 1], weight = weight, 2 * AHEAD  # the first tier comes first, in its order
                rank = weight + AHEAD * (n > 0 and known and weight > limits.kept)
                heapq.heappush(candidates, (-rank, n, k, least > own))

        while candidates[0][0] < -NOTHING and above[candidates[0][1], candidates[0][2]] >= 0:
            heapq.heappop(candidates)

        rank, n, k = -candidates[0][0], candidates[0][1], candidates[0][2]
        weight = rank - AHEAD * (rank > AHEAD / 2)
        # Matrices of equal weight are taken together, which keeps the system's symmetries.
        is_a_twin = weight == weights[size - 1] > FAINTEST and n != size - 1
        enough = matrices >= limits.least and rank <= limits.highest and not is_a_twin
        added = 1
        for j in range(index.shape[1]):
            added *= 4 * (index[n, j] + (j == k)) * modes.is_oscillator[j] + 1
        is_full = matrices >= limits.most or matrices + added > limits.room
        if weight <= NOTHING or (n > 0 and (is_full or enough)):
            return size, weight, gained

        dressing.is_raised[size] = heapq.heappop(candidates)[3]
        for j in range(index.shape[1]):
            index[size, j] = index[n, j] + (j == k)
            if index[size, j]:
                lower = n if j == k else int(np.int64(above[below[n, j], k]))
                below[size, j], above[lower, j] = lower, size
        old_row[size] = old_above[old_row[n], k] if old_row[n] >= 0 else -1
        if n > 0:
            weights[size] = weight
            gained += added * np.exp(2 * weight) * (old_row[size] < 0)
        size = size + 1
        matrices = matrices + added


@compiled(allocates=False)
def _occupied(index: Array, n: int, occupied: Array) -> tuple[int, int]:
    """List the modes that have quanta in n. Returns their number, and that of the quanta."""
    count, tier = 0, 0
    for j in range(index.shape[1]):
        if index[n, j]:
            occupied[count] = j
            count = count + 1
            tier = tier + index[n, j]
    return count, tier
