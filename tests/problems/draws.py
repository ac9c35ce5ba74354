"""The random ingredients that the families of `benchmarks.families` share."""

import numpy as np
from scipy.linalg import expm

from tests.problems.cases import BARELY_DAMPED, projector
from tests.problems.systems import log_uniform

SX, SY, SZ = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
UPPER = np.diag([0.0, 1.0])
PLUS = projector([1, 1])


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def rotation(angle, phase=0.0):
    """About the axis in the xy plane that is `phase` away from x."""
    return expm(-0.5j * angle * (np.cos(phase) * SX + np.sin(phase) * SY))


def pure_state(rng, levels):
    return projector(rng.normal(size=levels) + 1j * rng.normal(size=levels))


def grid(rng, start, end):
    """Half of the time 2 or 3 points, and else 21 to 101. It starts and ends as given."""
    if rng.random() < 0.5:
        return np.linspace(start, end, pick(rng, 21, 41, 101))
    return np.array([start, *rng.uniform(start, end, rng.integers(2)), end])


def grid_about(rng, start, event, width):
    """A `grid` that ends on a peak of that `width` at the time `event`, or one that runs past it."""
    if rng.random() < 0.6:
        return grid(rng, start, event + width * rng.uniform(-0.5, 0.5))
    return np.union1d(grid(rng, start, event + (event - start) * rng.uniform(0.1, 0.5)), [event])


def damping_ratio(rng, barely, lowest=1e-3, highest=0.5):
    """A vibration's damping over its frequency. It is barely damped with the probability `barely`."""
    if rng.random() < barely:
        return log_uniform(rng, lowest, BARELY_DAMPED)
    return log_uniform(rng, BARELY_DAMPED, highest)
