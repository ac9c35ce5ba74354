"""Grows the hierarchy from the norms that the last solve measured: the largest ADOs are taken first.

The norm of an ADO here means its largest norm in a solve, relative to that of ρ. For an ADO that was not in that solve,
it is predicted from the neighbours below. The ADOs that are left out change ρ roughly by the sum of their squared
norms. Single norms are held as logarithms. An oscillator counts as one mode here, whose quanta are shells (`index.py`).
"""

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.engine.hierarchy.index import INDEX

NOTHING = -200.0  # the log norm that marks an ADO which cannot be added
FAINTEST = -50.0  # the least log norm of any other, so that underflow never makes a hierarchy look complete

AHEAD = 1024.0  # added to a measured log norm, to rank its ADO ahead of all whose norms are only predicted
# Log norms are rounded to these steps, so that rounding errors do not choose between equals. Predictions build on each
# other, so their steps are finer: a slow fall along a deep mode would otherwise be rounded away for ever.
MEASURED_GRAIN, PREDICTED_GRAIN = 1 / 32, 1 / 1024


class ModeTraits(NamedTuple):
    """What the growth knows of the bath modes. Each array has one entry for each mode."""

    first_tier: Array  # a guess at the log norm of the ADO with one quantum of the mode
    bath: Array
    is_oscillator: Array
    quanta: Array  # how many are known to be needed. Up to there, norms are not predicted to fall
    mixing: Array  # with each other mode: the logarithm of `expansions.selection.mixing_of` for their baths


class Dressing(NamedTuple):
    """A mode acts on the coherences that another bath creates, even if ρ itself hardly drives that mode.

    An ADO with quanta of both baths can then be far larger than the one below it that has only this mode's quanta.
    """

    cost: Array  # the logarithm of the factor by which a mode's first quantum lowers the norm of such a coherence
    coherence: Array  # for each mode, the log norm of the largest coherence that another bath creates for it
    mixing: Array
    is_raised: Array  # for each ADO of the new hierarchy, whether it is kept only because it leads to such a larger one


def corrected_guesses(traits: ModeTraits, first_tier: Array, is_measured: Array) -> Array:
    """The guesses at the first tier, with that of a new mode lowered by as much as the previous mode's was too high.

    In a steady state that can be a factor of 100. New modes would then take all the growth, and no old one get deeper.
    """
    guesses = traits.first_tier.copy()
    overstated: dict[tuple[int, bool], float] = {}
    for k, kind in enumerate(zip(traits.bath.tolist(), traits.is_oscillator.tolist(), strict=True)):
        if is_measured[k]:
            overstated[kind] = max(guesses[k] - first_tier[k], 0)
        else:
            guesses[k] -= overstated.get(kind, 0)
    return guesses


@compiled(allocates=False)
def predicted(
    n: int,
    k: int,
    occupied: Array,
    count: int,
    index: Array,
    above: Array,
    below: Array,
    norms: Array,
    modes: ModeTraits,
) -> float:
    """The predicted log norm of the ADO n + e_k, or NOTHING while one of its neighbours below is missing.

    A quantum of mode k is taken to change the norm at n by the same factor as at each n − e_j, as in a coherent state.
    """
    if n == 0:
        return modes.first_tier[k]
    total = 0.0
    for place in range(count):
        j = occupied[place]
        lower = below[n, j]
        if above[lower, k] < 0:
            return NOTHING
        step = norms[above[lower, k]] - norms[lower]
        # The first tier is also small if its level is seldom populated. That factor does not recur in the second.
        if lower == 0 and modes.bath[j] == modes.bath[k]:
            step = max(step, min(modes.first_tier[k], 0.0))
        if j == k:
            step += 0.5 * np.log(index[n, k] / (index[n, k] + 1.0))
        total += step
    return max(norms[n] + min(total / count, 0.0) * (index[n, k] >= modes.quanta[k]), FAINTEST)


@compiled(allocates=False)
def dressed(
    n: int,
    k: int,
    known: bool,
    occupied: Array,
    count: int,
    index: Array,
    above: Array,
    below: Array,
    norms: Array,
    dressing: Dressing,
) -> float:
    """The log norm of the largest coherence that has the quanta of n + e_k, and perhaps one of another bath."""
    largest = NOTHING
    for place in range(count + 1):
        j = occupied[place] if place < count else k
        if dressing.coherence[j] <= NOTHING:
            continue
        lower = n if j == k else int(np.int64(above[below[n, j], k]))
        coherence = 0.0 if dressing.is_raised[lower] else dressing.coherence[j]
        if not known:  # the ADO may itself hold the other bath's quantum. A measured norm already includes that
            coherence = max(coherence, dressing.mixing[j, k])
            for other in range(count):
                coherence = max(coherence, dressing.mixing[j, occupied[other]])
        quanta = index[n, j] + (j == k)
        largest = max(largest, norms[lower] + coherence + dressing.cost[j] - 0.5 * np.log(quanta))
    return largest


class Measured(NamedTuple):
    """An earlier hierarchy and its log norms. `above` is as in `index.rows_above`, with a column for each new mode."""

    above: Array
    norms: Array


class Limits(NamedTuple):
    """Growth stops at `most` ADOs, or beyond `least` once no log norm above `highest` is left out.

    The last shell of an oscillator may go beyond `most`, but not beyond `room`.
    """

    least: int
    most: int
    highest: float
    depth: int
    kept: float = 0.0  # an ADO whose measured log norm is above this is kept, whatever is predicted for others
    room: float = np.inf


@dataclass(frozen=True, eq=False)
class Grown:
    index: Array
    norms: Array
    left_out: float  # the largest log norm of an ADO that is left out
    gained: float  # the sum of the squared norms of the ADOs that the earlier hierarchy did not have


def grow(measured: Measured, traits: ModeTraits, limits: Limits) -> Grown:
    """Choose the ADOs of the next hierarchy, within the `limits`. The first tier is always kept."""
    modes = len(traits.bath)
    room = max(limits.most, modes + 1)
    index = np.zeros((room, modes), INDEX)
    above, below = np.full((2, room, modes), -1, np.int32)
    norms = np.zeros(room)
    envelope = measured.norms.copy()
    _raise_to_descendants(measured.above, envelope)
    envelope -= envelope[0]
    is_measured = measured.above[0] >= 0
    first_tier = np.where(is_measured, envelope[measured.above[0]], traits.first_tier)
    coherence = (traits.mixing + np.minimum(first_tier, 0)).max(axis=1)
    dressing = Dressing(np.minimum(traits.first_tier, 0), coherence, traits.mixing, np.zeros(room, bool))
    traits = traits._replace(first_tier=corrected_guesses(traits, first_tier, is_measured))
    old_row = np.zeros(room, np.int32)
    arrays = index, above, below, norms, old_row, np.zeros(modes, np.int32)
    size, left_out, gained = _grow(measured.above, envelope, traits, dressing, limits, *arrays)
    order = np.lexsort(index[:size].T[::-1])
    return Grown(index[order], norms[order], left_out, gained)


@compiled(allocates=False)
def _raise_to_descendants(above: Array, norms: Array) -> None:
    """Raise each norm to the largest above it, since an ADO is needed as much as any that is reached through it."""
    for n in range(len(above) - 1, -1, -1):
        for k in range(above.shape[1]):
            if above[n, k] >= 0 and norms[above[n, k]] > norms[n]:
                norms[n] = norms[above[n, k]]


@compiled()
def _grow(
    old_above: Array,
    old_norms: Array,
    modes: ModeTraits,
    dressing: Dressing,
    limits: Limits,
    index: Array,
    above: Array,
    below: Array,
    norms: Array,
    old_row: Array,
    occupied: Array,
) -> tuple[int, float, float]:
    """Add the largest candidate, again and again. An ADO becomes a candidate once it has all its neighbours below."""
    size, matrices, gained = 1, 1, 0.0
    candidates = [(-NOTHING, 0, 0, False)]  # (−rank, n, k, is_raised) stands for n + e_k. This one is never taken.
    while True:
        n = size - 1
        count, tier = _occupied(index, n, occupied)
        for k in range(index.shape[1] if tier < limits.depth else 0):
            norm = predicted(n, k, occupied, count, index, above, below, norms, modes)
            if norm > NOTHING:
                known = old_row[n] >= 0 and old_above[old_row[n], k] >= 0
                grain = MEASURED_GRAIN if known else PREDICTED_GRAIN
                own = old_norms[old_above[old_row[n], k]] if known else norm
                least = dressed(n, k, known, occupied, count, index, above, below, norms, dressing)
                norm = np.floor(max(own, least) / grain + 0.5) * grain
                if n == 0:
                    norms[k + 1], norm = norm, 2 * AHEAD  # the first tier comes first, in its order
                rank = norm + AHEAD * (n > 0 and known and norm > limits.kept)
                heapq.heappush(candidates, (-rank, n, k, least > own))

        while candidates[0][0] < -NOTHING and above[candidates[0][1], candidates[0][2]] >= 0:
            heapq.heappop(candidates)

        rank, n, k = -candidates[0][0], candidates[0][1], candidates[0][2]
        norm = rank - AHEAD * (rank > AHEAD / 2)
        # ADOs of equal norm are taken together, which keeps the system's symmetries.
        is_a_twin = norm == norms[size - 1] > FAINTEST and n != size - 1
        enough = matrices >= limits.least and rank <= limits.highest and not is_a_twin
        added = 1
        for j in range(index.shape[1]):
            added *= 4 * (index[n, j] + (j == k)) * modes.is_oscillator[j] + 1
        is_full = matrices >= limits.most or matrices + added > limits.room
        if norm <= NOTHING or (n > 0 and (is_full or enough)):
            return size, norm, gained

        dressing.is_raised[size] = heapq.heappop(candidates)[3]
        for j in range(index.shape[1]):
            index[size, j] = index[n, j] + (j == k)
            if index[size, j]:
                lower = n if j == k else int(np.int64(above[below[n, j], k]))
                below[size, j], above[lower, j] = lower, size
        old_row[size] = old_above[old_row[n], k] if old_row[n] >= 0 else -1
        if n > 0:
            norms[size] = norm
            gained += added * np.exp(2 * norm) * (old_row[size] < 0)
        size = size + 1
        matrices = matrices + added


@compiled(allocates=False)
def _occupied(index: Array, n: int, occupied: Array) -> tuple[int, int]:
    """List in `occupied` the modes that have quanta in n. Returns their number, and the tier of n."""
    count, tier = 0, 0
    for j in range(index.shape[1]):
        if index[n, j]:
            occupied[count] = j
            count = count + 1
            tier = tier + index[n, j]
    return count, tier
