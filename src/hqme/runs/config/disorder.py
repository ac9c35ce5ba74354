"""Static disorder: independent Gaussian offsets of the site energies."""

from dataclasses import replace

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError
from hqme.model.system import OpenSystem
from hqme.readers.values import Values
from hqme.runs.config.keys import DisorderConfig


def deviations(given: DisorderConfig | None, levels: int, values: Values) -> Array:
    """The standard deviation of each level's energy."""
    if given is None:
        return np.zeros(levels)
    key = "disorder.sigma"
    if len(given.sigma) not in (1, levels):
        raise InputError(f"{key} must be one energy, or one for each of the {levels} levels, got {len(given.sigma)}")
    return np.ones(levels) * [
        validate.positive(key, values.quantity(key, sigma), or_zero=True) for sigma in given.sigma
    ]


def drawn(system: OpenSystem, sigmas: Array, seed: int) -> OpenSystem:
    """One member of the ensemble. A ground state that was put before the levels stays as it is."""
    offsets = np.zeros(system.levels)
    offsets[-len(sigmas) :] = sigmas * np.random.default_rng(seed).standard_normal(len(sigmas))
    return replace(system, hamiltonian=system.hamiltonian + np.diag(offsets))
