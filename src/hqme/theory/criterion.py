"""When HQME can be trusted: Eqs. (35)-(37).

HQME treats a part δC(ω) of the bath's spectrum as white noise of the height Δ. That part really has the half width Γ.
Noise acts as if it were white when it is much faster than its own effect, so the paper asks for κ = √(Γ/Δ) > 1.
"""

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained_for_arrays
from hqme.arrays import Array
from hqme.theory.baths import semiclassical

SERIES_BELOW = 0.02  # βω/2, where coth x − 1/x cancels


@explained_for_arrays
def approximate_half_width(gamma: ArrayLike, temperature: ArrayLike = 1.0) -> Array:
    r"""The closed form for the `half_width` Γ of what HQME leaves out of the bath's spectrum, Eq. (35b).

    .. math:: \beta\Gamma \approx 6 + \sqrt{12 + (\beta\gamma)^2}

    The arguments are numbers or arrays in any common unit of energy, and so is the result.

    >>> print(hqme.approximate_half_width(gamma=2))
    10.0
    """
    return np.multiply(6, temperature) + np.hypot(np.multiply(np.sqrt(12), temperature), gamma)


@explained_for_arrays
def kappa(lam: ArrayLike, gamma: ArrayLike, temperature: ArrayLike = 1.0) -> Array:
    r"""The paper's criterion κ, Eq. (35a). The paper trusts HQME where κ > 1, but κ ignores the system's energy gaps.

    .. math:: \kappa = \sqrt{\Gamma / \Delta}, \qquad \Delta = \beta\lambda\gamma / 6

    Γ is the `approximate_half_width`. The arguments are numbers or arrays in any common unit of energy. κ has no unit.

    >>> print(hqme.kappa(lam=15, gamma=2).round(2))
    1.41
    """
    with np.errstate(divide="ignore"):
        return np.sqrt(
            np.multiply(6, temperature) * approximate_half_width(gamma, temperature) / np.multiply(lam, gamma)
        )


@explained_for_arrays
def discrepancy(omega: ArrayLike, lam: ArrayLike, gamma: ArrayLike, temperature: ArrayLike = 1.0) -> Array:
    r"""The part δC(ω) of the bath's spectrum that HQME takes for the constant Δ = βλγ/6, Eq. (36).

    .. math:: \delta C(\omega) = \Delta\, \frac{\gamma^2 + 3\omega^2 (\coth x - 1/x) / x}{\gamma^2 + \omega^2},
        \qquad x = \beta\omega / 2

    The arguments are numbers or arrays in any common unit of energy, and so is the result.

    Args:
        omega: the frequency ω, of either sign, in the common unit of energy.

    >>> print(hqme.discrepancy([0, 10], lam=3, gamma=2).round(3))
    [1.  0.5]
    """
    omega, lam, gamma, temperature = validate.broadcast(omega=omega, lam=lam, gamma=gamma, temperature=temperature)
    x = np.abs(omega) / (2 * temperature)
    safe = np.maximum(x, SERIES_BELOW)
    langevin = np.where(x < SERIES_BELOW, 1 - x**2 / 15 + 2 * x**4 / 315, 3 * (1 / np.tanh(safe) - 1 / safe) / safe)
    white_noise = semiclassical(lam, gamma, temperature).white_noise
    return white_noise * (omega**2 * langevin + gamma**2) / (omega**2 + gamma**2)


@explained_for_arrays
def half_width(gamma: ArrayLike, temperature: ArrayLike = 1.0) -> Array:
    r"""The frequency Γ at which the `discrepancy` has fallen to half, :math:`\delta C(\Gamma) = \Delta / 2`, Eq. (37).

    The arguments are numbers or arrays in any common unit of energy, and so is the result.

    >>> print(hqme.half_width(gamma=2).round(2))
    10.0
    """
    from scipy.optimize import elementwise

    gamma, temperature = validate.broadcast(gamma=gamma, temperature=temperature)

    def excess(omega: Array, gamma: Array, temperature: Array) -> Array:
        return discrepancy(omega, 1, gamma, temperature) / discrepancy(0, 1, gamma, temperature) - 0.5

    bracket = 0 * gamma, 2 * gamma + 20 * temperature  # Eq. (35b) stays below half of its upper end
    return elementwise.find_root(excess, bracket, args=(gamma, temperature)).x[()]
