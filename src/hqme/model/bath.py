"""The Drude bath, and the paper's criterion for treating it semiclassically, Eqs. (3) and (35)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hqme.model import checks
from hqme.model.checks import Array


def approximate_half_width(gamma: Any, temperature: Any = 1.0) -> Any:
    """Γ(γ) of Eq. (35b), for numbers or arrays."""
    return temperature * (6 + np.sqrt(12 + (gamma / temperature) ** 2))


def kappa(lam: Any, gamma: Any, temperature: Any = 1.0) -> Any:
    """κ of Eq. (35a), for numbers or arrays. The paper trusts HQME where κ > 1."""
    with np.errstate(divide="ignore"):
        return np.sqrt(6 * temperature * approximate_half_width(gamma, temperature) / (lam * gamma))


@dataclass(frozen=True, eq=False)
class DrudeBath:
    """A bath with J(ω) = 2λγω/(ω²+γ²), acting on the system through the Hermitian operator `coupling`."""

    coupling: Array
    lam: float
    gamma: float
    temperature: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "coupling", checks.hermitian("coupling", self.coupling))
        object.__setattr__(self, "lam", checks.positive("lam", self.lam, or_zero=True))
        object.__setattr__(self, "gamma", checks.positive("gamma", self.gamma))
        object.__setattr__(self, "temperature", checks.positive("temperature", self.temperature))

    @property
    def kappa(self) -> float:
        """κ of Eq. (35). As in the paper, it takes the eigenvalues of the coupling to span 1."""
        return float(kappa(self.lam, self.gamma, self.temperature))

    def spectral_density(self, omega: Any) -> Any:
        """J(ω), Eq. (3)."""
        omega = np.asarray(omega)
        return 2 * self.lam * self.gamma * omega / (omega**2 + self.gamma**2)
