"""C(t) = Σ c_k exp(−γ_k t) + 2Δ δ(t), Eq. (A4): a Drude bath under a method, before it becomes `Modes`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg, special

from hqme.arrays import Array
from hqme.errors import InputError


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


def classical(lam: Any, gamma: Any, temperature: Any) -> Expansion:
    """One term of the Bose function: the bath of the stochastic Liouville equation, Eq. (1)."""
    return Expansion(2 * lam * temperature + 0j, gamma, 0 * lam)


def high_temperature(lam: Any, gamma: Any, temperature: Any, white_noise: Any = 0.0) -> Expansion:
    """Two terms: the Zusman bath, Eq. (2). White noise is taken out of its exponential, as in Eq. (6)."""
    return Expansion(2 * lam * temperature - gamma * white_noise - 1j * lam * gamma, gamma, white_noise)


def semiclassical(lam: Any, gamma: Any, temperature: Any) -> Expansion:
    """Three terms: the HQME bath, Eqs. (8) and (9)."""
    return high_temperature(lam, gamma, temperature, white_noise=lam * gamma / (6 * temperature))


def matsubara(lam: Any, gamma: Any, temperature: Any, terms: int = 0) -> Expansion:
    """K Matsubara terms, and the rest as the white noise Δ_K of Eq. (A5). K = 0 is M-HQME."""
    x = gamma / (2 * np.pi * temperature)
    nearest = np.maximum(np.round(x), terms + 1)
    if np.any(np.abs(x - nearest) < 1e-6 * nearest):
        name = f"Matsubara(terms={terms})" if terms else "M-HQME"
        raise InputError(
            f"{name} is singular at gamma = {gamma}, temperature = {temperature}: gamma meets a Matsubara "
            "frequency 2πkT that it leaves out, so its white noise diverges. Use 'hqme', 'heom' or more terms"
        )
    # Σ 1/(k² − x²) over k > K. The digamma form cancels at small x, where the series takes over.
    exact = (special.psi(terms + 1 + x) - special.psi(terms + 1 - x)) / (2 * x)
    tail = np.where(x < 1e-3, special.zeta(2, terms + 1) + x**2 * special.zeta(4, terms + 1), exact)
    rest = high_temperature(lam, gamma, temperature, white_noise=2 * lam * x * tail / np.pi)
    return _with_poles(rest, lam, temperature, 2 * np.pi * np.arange(1, terms + 1), np.ones(terms))


def pade(lam: float, gamma: float, temperature: float, terms: int) -> Expansion:
    """The [N/N] Padé approximant of the Bose function. N = 0 is HQME."""
    poles, weights, noise_share = _pade_rule(terms)
    noise = noise_share * semiclassical(lam, gamma, temperature).white_noise
    rest = high_temperature(lam, gamma, temperature, white_noise=noise)
    return _with_poles(rest, lam, temperature, poles, weights)


@cache
def _pade_rule(terms: int) -> tuple[Array, Array, float]:
    """The poles ξ and weights η, and the share of HQME's white noise that is left.

    They are the Gauss rule of Lambert's continued fraction for coth, as in Hu, Luo, Jiang, Xu and Yan, J. Chem. Phys.
    134, 244106 (2011). The rule's node at zero is the white noise.
    """
    odd = 2.0 * np.arange(1, 2 * terms + 2) + 1
    nodes, vectors = linalg.eigh_tridiagonal(0 * odd, 1 / np.sqrt(odd[:-1] * odd[1:]))
    poles = 2 / nodes[:terms:-1]
    share = vectors[0] ** 2
    return poles, share[:terms:-1] * poles**2 / 12, share[terms]


def _with_poles(rest: Expansion, lam: float, temperature: float, poles: Array, weights: Array) -> Expansion:
    """Add the terms 2η βω / ((βω)² + ξ²) of the Bose function, for poles ξ and weights η."""
    if not len(poles):
        return rest
    rates = poles * temperature
    added = 4 * lam * rest.gamma * temperature * weights / (rates + rest.gamma)
    return Expansion(rest.variance + added.sum(), rest.gamma, rest.white_noise, rates, added * rates)


SINGLE_EXPONENTIAL: dict[str, Callable[[Any, Any, Any], Expansion]] = {
    "hqme": semiclassical,
    "ze": high_temperature,
    "mhqme": matsubara,
    "sle": classical,
}
