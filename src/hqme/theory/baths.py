"""C(t) = Σ c_k exp(−γ_k t) + 2Δ δ(t), Eq. (A4): a Drude bath under a method, before it becomes `Modes`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hqme.arrays import Array


@dataclass(frozen=True, eq=False)
class Expansion:
    """A Drude term, one term for each pole kept of the Bose function, and white noise.

    c_0 and c_k diverge where γ meets a pole, so what is stored stays finite there: C(0) without the white
    noise, and the residues c_k (γ_k − γ).
    """

    variance: Any
    gamma: Any
    white_noise: Any
    poles: Array = field(default_factory=lambda: np.zeros(0))
    residues: Array = field(default_factory=lambda: np.zeros(0))

    @property
    def rates(self) -> Array:
        """γ_k, with the Drude rate first."""
        return np.append(self.gamma, self.poles)

    @property
    def coefficients(self) -> Array:
        """c_k: Eqs. (A2) and (A3) for the Matsubara poles."""
        thermal = self.residues / (self.poles - self.gamma)
        return np.append(self.variance - thermal.sum(), thermal)

    def spectrum(self, omega: Array) -> Array:
        """S(ω) = Re ∫₀^∞ exp(iωt) C(t) dt."""
        thermal = sum(residue / (pole - 1j * omega) for pole, residue in zip(self.poles, self.residues, strict=True))
        return ((self.variance - thermal) / (self.gamma - 1j * omega)).real + self.white_noise

    def transform(self, s: Array) -> Array:
        """The Laplace transforms of Re C(t) and Im C(t), as an array (point, 2)."""
        thermal = (self.residues / np.add.outer(s, self.poles)).sum(axis=1)
        real = (self.variance.real - thermal) / (self.gamma + s)
        imaginary = self.variance.imag / (self.gamma + s)
        return np.column_stack([real + self.white_noise, imaginary])
