"""Predicts the weight of an auxiliary matrix from its neighbours below, for `growth.py`.

Weights are held as logarithms. An oscillator counts as one mode here, whose quanta are shells (`shells.py`).
"""

from typing import NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.compiled import compiled

NOTHING = -200.0  # the weight of a matrix that cannot be added
FAINTEST = -50.0  # the least of any other, so that a set is never taken for complete because its weights underflow


class ModeTraits(NamedTuple):
    """One entry for each mode."""

    first_tier: Array  # a guess at its weight
    bath: Array
    is_oscillator: Array
    quanta: Array  # up to which it is known to be needed, so that weights are not predicted to fall
    mixing: Array  # with each other mode: the logarithm of `mixing_of` their baths


class Dressing(NamedTuple):
    """A mode acts on the coherences that another bath makes, even if the state itself leaves it alone.

    A matrix with quanta of both can then be far heavier than the one below it that has this mode's alone.
    """

    cost: Array  # of a mode's first quantum on such a coherence
    coherence: Array  # the weight of the largest that another bath makes for that mode
    mixing: Array
    is_raised: Array  # for each matrix of the new set, whether it is needed only as the way to such a one


def corrected_guesses(traits: ModeTraits, first_tier: Array, is_measured: Array) -> Array:
    """The guess for a new mode is taken to be as much too high as that for the mode before it has turned out.

    In a steady state that can be a hundred times. New modes would then take all the growth, and no old one get deeper.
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
    weights: Array,
    modes: ModeTraits,
) -> float:
    """The weight of n + e_k, or NOTHING while one of its neighbours below is missing.

    A quantum of mode k is taken to cost at n what it costs at each n − e_j, as it does in a coherent state.
    """
    if n == 0:
        return modes.first_tier[k]
    total = 0.0
    for place in range(count):
        j = occupied[place]
        lower = below[n, j]
        if above[lower, k] < 0:
            return NOTHING
        step = weights[above[lower, k]] - weights[lower]
        # The first tier is also small where its level is seldom visited, and the second does not pay that again.
        if lower == 0 and modes.bath[j] == modes.bath[k]:
            step = max(step, min(modes.first_tier[k], 0.0))
        if j == k:
            step += 0.5 * np.log(index[n, k] / (index[n, k] + 1.0))
        total += step
    return max(weights[n] + min(total / count, 0.0) * (index[n, k] >= modes.quanta[k]), FAINTEST)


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
    weights: Array,
    dressing: Dressing,
) -> float:
    """The weight of the heaviest coherence that has the quanta of n + e_k, and perhaps one of another bath."""
    heaviest = NOTHING
    for place in range(count + 1):
        j = occupied[place] if place < count else k
        if dressing.coherence[j] <= NOTHING:
            continue
        lower = n if j == k else int(np.int64(above[below[n, j], k]))
        coherence = 0.0 if dressing.is_raised[lower] else dressing.coherence[j]
        if not known:  # the matrix may itself hold the other bath's quantum. A measured weight has shown that
            coherence = max(coherence, dressing.mixing[j, k])
            for other in range(count):
                coherence = max(coherence, dressing.mixing[j, occupied[other]])
        quanta = index[n, j] + (j == k)
        heaviest = max(heaviest, weights[lower] + coherence + dressing.cost[j] - 0.5 * np.log(quanta))
    return heaviest
