"""What the semiclassical bath leaves out, Eqs. (36) and (37). Both functions take numbers or arrays."""

from typing import Any

import numpy as np
from scipy.optimize import elementwise

from hqme.expansions.methods import semiclassical
from hqme.model import checks


def discrepancy(omega: Any, lam: Any, gamma: Any, temperature: Any = 1.0) -> Any:
    """δC(ω) of Eq. (36). It is Δ at ω = 0."""
    omega, lam, gamma, temperature = checks.broadcast(omega=omega, lam=lam, gamma=gamma, temperature=temperature)
    # 3 (coth x − 1/x) / x with x = βω/2, from its series where the difference cancels.
    x = np.abs(omega) / (2 * temperature)
    safe = np.maximum(x, 0.02)
    langevin = np.where(x < 0.02, 1 - x**2 / 15 + 2 * x**4 / 315, 3 * (1 / np.tanh(safe) - 1 / safe) / safe)
    white_noise = semiclassical(lam, gamma, temperature).white_noise
    return white_noise * (omega**2 * langevin + gamma**2) / (omega**2 + gamma**2)


def half_width(gamma: Any, temperature: Any = 1.0) -> Any:
    """Γ(γ) of Eq. (37): the frequency at which δC has fallen to half."""
    gamma, temperature = checks.broadcast(gamma=gamma, temperature=temperature)

    def excess(omega: Any, gamma: Any, temperature: Any) -> Any:
        return discrepancy(omega, 1, gamma, temperature) / discrepancy(0, 1, gamma, temperature) - 0.5

    return elementwise.find_root(excess, (0 * gamma, 2 * gamma + 20 * temperature), args=(gamma, temperature)).x[()]
