"""Baths whose couplings do not commute: each drives transitions between the states that the other tells apart."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.expansions.fit_error import Demand
from hqme.model.bath import AnyBath

ROUNDING = 1e-9  # a commutator that counts as zero, against the product of the spans
SLOWEST = 1e-6  # of the system's frequency: a bath that is slower is not waited for


def mixing_of(baths: Sequence[AnyBath]) -> Array:
    """For each two baths, a number from 0 to 1. Between two levels it is the sine of the angle of their couplings."""
    mixing = np.zeros((len(baths), len(baths)))
    is_diagonal = [validate.is_diagonal(bath.coupling) for bath in baths]
    for (i, a), (j, b) in combinations(enumerate(baths), 2):
        if is_diagonal[i] and is_diagonal[j]:
            continue
        commutator = (a.coupling @ b.coupling - b.coupling @ a.coupling) / (a.span * b.span)
        if np.abs(commutator).max() > ROUNDING:
            mixing[i, j] = mixing[j, i] = 2 * np.linalg.norm(commutator, 2)
    return mixing


def demands(baths: Sequence[AnyBath], mixing: Array, demand: Demand) -> list[Demand]:
    """What the problem asks of each bath. It is probed at the gaps that the others open as they relax."""
    shifts = np.array(
        [_stokes_shift(bath, demand) if row.any() else 0 for bath, row in zip(baths, mixing, strict=True)]
    )
    return [demand._replace(frequency=demand.frequency + float(shifts[row > 0].max(initial=0))) for row in mixing]


def _stokes_shift(bath: AnyBath, demand: Demand) -> float:
    """How far it pulls the eigenstates of its coupling apart: up to 2λ|Q| times the span, if it has the time."""
    slowest = max(1 / min(demand.duration, demand.lifetime), SLOWEST * (demand.frequency or 1))
    reorganisation = abs(bath.transform(np.array([slowest + 0j]))[0, 1])
    return float(2 * reorganisation * np.abs(bath.eigenvalues).max() * bath.span)
