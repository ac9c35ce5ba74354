"""Equal baths that act as one, as those on the two sites of a dimer do.

Baths with the same C(t) may be mixed by any orthogonal matrix, and one whose Q is a multiple of the identity does
nothing. So if their couplings are Q_j = a_j Q + c_j, only the mixture Σ a_j Q_j / |a| is left.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hqme.model.bath import AnyBath

PROPORTIONAL = 1e-13  # what may be left of a coupling, relative to its largest element


class Merged(NamedTuple):
    baths: tuple[AnyBath, ...]
    places: tuple[int, ...]  # for each bath that was given, the one that stands for it


def merged(baths: Sequence[AnyBath]) -> Merged:
    """The fewest baths with the same effect, as far as that needs no denser couplings."""
    alike: dict[object, list[int]] = {}
    for number, bath in enumerate(baths):
        alike.setdefault(bath.key, []).append(number)
    found, stands_for = list(baths), list(range(len(baths)))
    for numbers in alike.values():
        if len(numbers) > 1 and (one := _as_one([baths[number] for number in numbers])):
            found[numbers[0]] = one
            for number in numbers:
                stands_for[number] = numbers[0]
    kept = sorted(set(stands_for))
    return Merged(tuple(found[number] for number in kept), tuple(map(kept.index, stands_for)))


def _as_one(baths: Sequence[AnyBath]) -> AnyBath | None:
    levels = len(baths[0].coupling)
    traceless = (bath.coupling - np.trace(bath.coupling) / levels * np.eye(levels) for bath in baths)
    first, shares = next(traceless), [1.0]
    for other in traceless:
        shares.append(np.vdot(first, other).real / np.vdot(first, first).real)
        if np.abs(other - shares[-1] * first).max() > PROPORTIONAL * np.abs(other).max():
            return None
    mixture = np.tensordot(shares, [bath.coupling for bath in baths], 1) / np.linalg.norm(shares)
    return baths[0].acting_through(mixture)
