"""Static disorder as a bath. A Gaussian offset of a level, with the variance σ², is a force on it with C(t) = σ²."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hqme.arrays import Array
from hqme.errors import InputError
from hqme.model import parameters
from hqme.model.any_bath import AnyBath, ExponentialBath
from hqme.model.densities import Drude
from hqme.units import Units


class StaticNoise(ExponentialBath):
    """The bath that stands for a level's disorder."""


def deviations(given: object, levels: int, units: Units | None) -> Array | None:
    """The standard deviation of each level's energy, or None if all are zero."""
    listed = np.atleast_1d(np.array(0 if given is None else given, object))
    if listed.shape not in ((1,), (levels,)):
        raise InputError(f"disorder must be one energy, or one for each of the {levels} levels, got {listed.shape}")
    checked = (parameters.positive("disorder", sigma, or_zero=True) for sigma in listed)
    sigmas = np.ones(levels) * [parameters.in_units("disorder", sigma, units) for sigma in checked]
    return sigmas if sigmas.any() else None


def as_baths(sigmas: Array | None) -> list[AnyBath]:
    if sigmas is None:
        return []
    return [StaticNoise(np.diag(np.eye(len(sigmas))[k]), [sigmas[k] ** 2], [0]) for k in np.flatnonzero(sigmas)]


@dataclass(frozen=True, eq=False)
class WithStaticNoise(AnyBath):
    """A bath with a constant added to its C(t). One fit of the sum needs fewer ADOs than two separate baths do."""

    coupling: Array
    bath: AnyBath
    variance: float

    @property
    def drude_terms(self) -> tuple[Drude, ...]:
        return self.bath.drude_terms

    @property
    def key(self) -> Hashable:
        return self.bath.key, self.variance

    @property
    def is_silent(self) -> bool:
        return False

    def correlation(self, times: ArrayLike) -> Array:
        return self.bath.correlation(times) + self.variance

    def transform(self, s: Array) -> Array:
        return self.bath.transform(s) + np.outer(self.variance / s, [1, 0])

    def scaled(self, factor: float) -> AnyBath:
        return WithStaticNoise(self.coupling, self.bath.scaled(factor), factor**2 * self.variance)

    def describe(self, units: Units | None) -> str:
        return f"{self.bath.describe(units)}, with static noise"


def absorbed(baths: Sequence[AnyBath]) -> list[AnyBath]:
    """The same baths, with each level's static noise added to a bath that acts on that level alone, if there is one."""
    found = [bath for bath in baths if not isinstance(bath, StaticNoise)]
    apart: list[AnyBath] = []
    for noise in (bath for bath in baths if isinstance(bath, StaticNoise)):
        place = noise.coupling.real.argmax()
        for k, bath in enumerate(found):
            if (factor := bath.coupling.flat[place].real) and np.array_equal(bath.coupling, factor * noise.coupling):
                found[k] = WithStaticNoise(bath.coupling, bath, float(noise.coefficients[0].real / factor**2))
                break
        else:
            apart.append(noise)
    return found + apart
