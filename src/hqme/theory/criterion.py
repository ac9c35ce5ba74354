"""The paper's criterion for treating a Drude bath semiclassically, Eq. (35)."""

import numpy as np
from numpy.typing import ArrayLike

from hqme.arrays import Array


def approximate_half_width(gamma: ArrayLike, temperature: ArrayLike = 1.0) -> Array:
    """Γ(γ) = k_BT (6 + √(12 + (βγ)²)), Eq. (35b): the half width of what HQME leaves out of the bath's spectrum.

    The arguments are numbers or arrays in one unit of energy, and so is the result.

    >>> print(hqme.approximate_half_width(gamma=2))
    10.0
    """
    return np.multiply(6, temperature) + np.hypot(np.multiply(np.sqrt(12), temperature), gamma)


def kappa(lam: ArrayLike, gamma: ArrayLike, temperature: ArrayLike = 1.0) -> Array:
    """κ = √(Γ/Δ) with Δ = βλγ/6, Eq. (35a). The paper trusts HQME where κ > 1, but κ knows nothing of the gaps.

    The arguments are numbers or arrays in one unit of energy, and the result is a pure number for each.

    >>> print(hqme.kappa(lam=15, gamma=2).round(2))
    1.41
    """
    with np.errstate(divide="ignore"):
        return np.sqrt(
            np.multiply(6, temperature) * approximate_half_width(gamma, temperature) / np.multiply(lam, gamma)
        )
