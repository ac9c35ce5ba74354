"""The Laplace transforms of Re C(t) and Im C(t) for one term of a spectral density, in closed form where it has one."""

import numpy as np

from hqme.arrays import Array
from hqme.model import quadrature
from hqme.model.densities import Brownian, Density, Drude


def transform(term: Density, temperature: float, s: Array) -> Array:
    if isinstance(term, Drude):
        return _drude_transform(term.lam, term.gamma, temperature, s)
    if isinstance(term, Brownian) and term.damping < term.frequency:
        # By partial fractions, it is two Drude terms with the complex rates ζ/2 ± iω₁.
        turning = np.sqrt(term.frequency**2 - term.damping**2 / 4)
        rates = term.damping / 2 + np.array([1j, -1j]) * turning
        lams = term.lam * term.frequency**2 / (rates * (rates.conj() - rates))
        return np.sum([_drude_transform(*pole, temperature, s) for pole in zip(lams, rates, strict=True)], axis=0)
    return quadrature.transform(term, temperature, s)


def _drude_transform(lam: complex, gamma: complex, temperature: float, s: Array) -> Array:
    """Eq. (A1), with its sum over the Matsubara frequencies in closed form."""
    from scipy.special import psi

    s = np.where(s == gamma, s * (1 + 1e-8), s)
    spacing = 2 * np.pi * temperature
    logarithm = psi(1 + s / spacing) - psi(1 + gamma / spacing) if temperature else np.log(s / gamma)
    quantum = gamma * s * logarithm / (np.pi * (s - gamma))
    relaxation = lam / (s + gamma)
    return np.column_stack([2 * (temperature + quantum) * relaxation, -gamma * relaxation])
