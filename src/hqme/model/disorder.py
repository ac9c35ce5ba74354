"""Static disorder as a bath. A Gaussian offset of a level, with the variance σ², is a force on it with C(t) = σ².

It stays a bath of its own, which is exact. A fit of its sum with the level's bath can have a mode that grows.
"""

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError
from hqme.model import parameters
from hqme.model.any_bath import AnyBath, ExponentialBath
from hqme.units import Units


def deviations(given: object, levels: int, units: Units | None) -> Array | None:
    """The standard deviation of each level's energy, or None if all are zero."""
    if given is None:
        return None
    listed = np.atleast_1d(np.array(given, object))
    if listed.shape not in ((1,), (levels,)):
        raise InputError(f"disorder must be one energy, or one for each of the {levels} levels, got {listed.shape}")
    checked = (parameters.positive("disorder", sigma, or_zero=True) for sigma in listed)
    sigmas = np.ones(levels) * [parameters.in_units("disorder", sigma, units) for sigma in checked]
    return sigmas if sigmas.any() else None


def as_baths(sigmas: Array | None) -> list[AnyBath]:
    if sigmas is None:
        return []
    return [ExponentialBath(np.diag(np.eye(len(sigmas))[k]), [sigmas[k] ** 2], [0]) for k in np.flatnonzero(sigmas)]
