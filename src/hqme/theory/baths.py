"""The correlation function C(t) of a Drude bath under each method: Eqs. (1)-(9) and (A1)-(A5).

The exact C(t) follows from the spectral density J(ω) and the Bose function, Eq. (4). The methods differ only in how
they approximate the Bose function. The first three keep one, two and three terms of its series, Eq. (5):

    1 / (1 − exp(−βω)) = 1/(βω) + 1/2 + βω/12 + …

The others keep some of its poles. `lam` is the reorganisation energy λ, `gamma` the bath's rate γ, and `temperature` is
k_BT = 1/β. The methods that give a single exponential also take arrays of those.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg, special

from hqme.arrays import Array
from hqme.errors import InputError

AT_A_POLE = 1e-6  # the relative distance of γ from a Matsubara frequency at which Δ_K counts as infinite
SERIES_BELOW = 1e-3  # βγ/2π, where the closed form of Δ_K cancels


def spectral_density(omega: Any, lam: Any, gamma: Any) -> Array:
    """J(ω), Eq. (3)."""
    return 2 * lam * gamma * omega / (omega**2 + gamma**2)


def exact_spectrum(omega: Any, lam: Any, gamma: Any, temperature: Any) -> Array:
    """S(ω) = Re ∫₀^∞ exp(iωt) C(t) dt = J(ω) / (1 − exp(−βω)), Eq. (4). This form is finite at ω = 0."""
    classical_spectrum = 2 * lam * gamma * temperature / (omega**2 + gamma**2)
    return classical_spectrum / special.exprel(-omega / temperature)


@dataclass(frozen=True, eq=False)
class Expansion:
    """C(t) = Σ_k c_k exp(−γ_k t) + 2Δ δ(t), Eq. (A4). With no poles it is the single exponential of Eq. (8).

    c_0 and c_k diverge with opposite signs where γ meets a pole γ_k. The fields stay finite there.
    """

    variance: Any  # Σ_k c_k, which is c_r − i c_i for a single exponential
    gamma: Any  # γ_0 = γ
    white_noise: Any  # Δ
    poles: Array = field(default_factory=lambda: np.zeros(0))  # γ_k for k ≥ 1
    residues: Array = field(default_factory=lambda: np.zeros(0))  # c_k (γ_k − γ) for k ≥ 1

    @property
    def rates(self) -> Array:
        """γ_0, γ_1, …"""
        return np.append(self.gamma, self.poles)

    @property
    def coefficients(self) -> Array:
        """c_0, c_1, …"""
        c_k = self.residues / (self.poles - self.gamma)
        return np.append(self.variance - c_k.sum(), c_k)

    def spectrum(self, omega: Array) -> Array:
        """This expansion's S(ω), to compare with `exact_spectrum`."""
        thermal = sum(residue / (pole - 1j * omega) for pole, residue in zip(self.poles, self.residues, strict=True))
        return ((self.variance - thermal) / (self.gamma - 1j * omega)).real + self.white_noise

    def transform(self, s: Array) -> Array:
        """The Laplace transforms of Re C(t) and Im C(t), as an array (point, 2)."""
        thermal = (self.residues / np.add.outer(s, self.poles)).sum(axis=1)
        real = (self.variance.real - thermal) / (self.gamma + s)
        imaginary = self.variance.imag / (self.gamma + s)
        return np.column_stack([real + self.white_noise, imaginary])


def classical(lam: Any, gamma: Any, temperature: Any) -> Expansion:
    """The bath of the stochastic Liouville equation, Eq. (1). It has noise but no friction."""
    return Expansion(2 * lam * temperature + 0j, gamma, white_noise=0 * lam)


def high_temperature(lam: Any, gamma: Any, temperature: Any) -> Expansion:
    """The bath of the Zusman equation, Eq. (2). It has the exact friction, but classical noise."""
    return _single_exponential(lam, gamma, temperature, delta=0.0)


def semiclassical(lam: Any, gamma: Any, temperature: Any) -> Expansion:
    """The bath of HQME, Eq. (6). The third term of the Bose function adds white noise."""
    return _single_exponential(lam, gamma, temperature, delta=lam * gamma / (6 * temperature))


def _single_exponential(lam: Any, gamma: Any, temperature: Any, delta: Any) -> Expansion:
    """Eqs. (8) and (9). What the white noise Δ adds to ∫ Re C dt is taken out of the exponential."""
    c_r = 2 * lam * temperature - gamma * delta
    c_i = lam * gamma
    return Expansion(c_r - 1j * c_i, gamma, white_noise=delta)


def matsubara(lam: Any, gamma: Any, temperature: Any, terms: int = 0) -> Expansion:
    """The bath of exact HEOM with K = `terms` Matsubara frequencies, Eqs. (A1)-(A5). K = 0 is the bath of M-HQME.

    Its `coefficients` are those of Eqs. (A2) and (A3). They are not computed from cot(βγ/2), which would cancel.
    """
    x = gamma / (2 * np.pi * temperature)
    nearest_left_out = np.maximum(np.round(x), terms + 1)
    if np.any(np.abs(x - nearest_left_out) < AT_A_POLE * nearest_left_out):
        name = f"Matsubara(terms={terms})" if terms else "M-HQME"
        raise InputError(
            f"{name} is singular at gamma = {gamma}, temperature = {temperature}: gamma meets a Matsubara "
            "frequency 2πkT that it leaves out, so its white noise diverges. Use 'hqme', 'heom' or more terms"
        )
    # Eq. (A5): the terms beyond K act as white noise, Δ_K = Σ c_k/γ_k = (2λx/π) Σ 1/(k² − x²).
    closed_form = (special.psi(terms + 1 + x) - special.psi(terms + 1 - x)) / (2 * x)
    series = special.zeta(2, terms + 1) + x**2 * special.zeta(4, terms + 1)
    delta = 2 * lam * x * np.where(x < SERIES_BELOW, series, closed_form) / np.pi
    return _with_poles(lam, gamma, temperature, delta, xi=2 * np.pi * np.arange(1, terms + 1), eta=np.ones(terms))


def pade(lam: float, gamma: float, temperature: float, terms: int) -> Expansion:
    """The [N/N] Padé approximant of the Bose function, with N = `terms` poles. N = 0 is the bath of HQME.

    It is not in the paper, and needs far fewer terms than the Matsubara series does.
    """
    xi, eta, noise_share = _pade_rule(terms)
    delta = noise_share * semiclassical(lam, gamma, temperature).white_noise
    return _with_poles(lam, gamma, temperature, delta, xi, eta)


def _with_poles(lam: Any, gamma: Any, temperature: Any, delta: Any, xi: Array, eta: Array) -> Expansion:
    """For a Bose function with the further terms 2η_k βω / ((βω)² + ξ_k²).

    Each gives γ_k = ξ_k/β and c_k = 4λγ η_k γ_k / (β (γ_k² − γ²)). With η_k = 1 and ξ_k = 2πk, that is Eq. (A3).
    """
    drude = _single_exponential(lam, gamma, temperature, delta)
    if not len(xi):
        return drude
    gamma_k = xi * temperature
    added_variance = 4 * lam * gamma * temperature * eta / (gamma_k + gamma)
    return Expansion(drude.variance + added_variance.sum(), gamma, delta, gamma_k, residues=added_variance * gamma_k)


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


# The approximate methods, by the names that the solvers take.
SINGLE_EXPONENTIAL: dict[str, Callable[[Any, Any, Any], Expansion]] = {
    "hqme": semiclassical,
    "ze": high_temperature,
    "mhqme": matsubara,
    "sle": classical,
}
