"""Equal baths that act as one, as those on the two sites of a dimer do.

Baths with the same C(t) may be mixed by any orthogonal matrix. If their couplings are Q_j = a_j Q + c_j, only the
mixture Σ a_j Q_j / |a| has any Q in it. The other mixtures are constants, which do nothing.

The c_j may also differ between sectors that nothing joins, such as the ground state and the excited states. The other
mixtures then dephase those sectors, by a factor that needs no hierarchy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.model.any_bath import AnyBath

PROPORTIONAL = 1e-13  # by how much a coupling may differ from that form, relative to its largest element


class Merged(NamedTuple):
    baths: tuple[AnyBath, ...]
    places: tuple[int, ...]  # for each bath that was given, the one that stands for it
    constants: Array  # (given bath, level): the diagonal of what is left of its coupling


def apart(baths: Sequence[AnyBath], levels: int) -> Merged:
    return Merged(tuple(baths), tuple(range(len(baths))), np.zeros((len(baths), levels)))


def merged(baths: Sequence[AnyBath], sectors: Array) -> Merged:
    """The fewest baths, as far as that needs no denser couplings. `sectors` has a label for each level."""
    alike: dict[object, list[int]] = {}
    for number, bath in enumerate(baths):
        alike.setdefault(bath.key, []).append(number)
    found = list(baths)
    stands_for = np.arange(len(baths))
    constants = np.zeros((len(baths), len(sectors)))
    for numbers in alike.values():
        couplings = [baths[number].coupling for number in numbers]
        if len(numbers) > 1 and (shares := _shares(couplings, sectors)) is not None:
            mixture = np.tensordot(shares, couplings, 1)
            found[numbers[0]] = baths[numbers[0]].acting_through(mixture)
            stands_for[numbers] = numbers[0]
            constants[numbers] = [
                (q - share * mixture).diagonal().real for q, share in zip(couplings, shares, strict=True)
            ]
    kept, places = np.unique(stands_for, return_inverse=True)
    return Merged(tuple(found[number] for number in kept), tuple(places.tolist()), constants)


def _shares(couplings: Sequence[Array], sectors: Array) -> Array | None:
    """a_j / |a|, if the couplings have that form."""
    first, shares = None, []
    for coupling in couplings:
        means = np.bincount(sectors, coupling.diagonal().real) / np.bincount(sectors)
        varying = coupling - np.diag(means[sectors])
        negligible = PROPORTIONAL * np.abs(coupling).max()
        if first is None and np.abs(varying).max() > negligible:
            first = varying / np.linalg.norm(varying)
        shares.append(0.0 if first is None else np.vdot(first, varying).real)
        if first is not None and np.abs(varying - shares[-1] * first).max() > negligible:
            return None
    return None if first is None else np.array(shares) / np.linalg.norm(shares)
