"""The paper's methods. The single-exponential ones also take arrays of λ and γ."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg, special

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError
from hqme.theory.baths import Expansion

MOST_TERMS = 500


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
NAMES = (*SINGLE_EXPONENTIAL, "heom")


@dataclass(frozen=True)
class _Series:
    terms: int | None = None

    def __post_init__(self) -> None:
        if self.terms is not None and validate.count("terms", self.terms) > MOST_TERMS:
            raise InputError(f"terms must be at most {MOST_TERMS}, got {self.terms}")

    def __str__(self) -> str:
        return f"{type(self).__name__}({'' if self.terms is None else f'terms={self.terms}'})"


class Matsubara(_Series):
    """HEOM with `terms` Matsubara terms and Δ_K, Eq. (A4). Without `terms`, their number is converged.

    C(t) = Σ c_k exp(−γ_k t) + 2Δ_K δ(t), with γ_0 = γ and γ_k = 2πk k_BT for k up to K = `terms`.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.evolve(system, [1, 0], [0, 10], hqme.Matsubara()).populations[-1].round(2))
    [0.27 0.73]
    """


class Pade(_Series):
    """HEOM with the [terms/terms] Padé expansion. Without `terms`, their number is converged.

    C(t) has the form of Eq. (A4), with the approximant's poles of the Bose function in place of Matsubara's. Far fewer
    are needed. No terms at all give HQME.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.evolve(system, [1, 0], [0, 10], hqme.Pade(terms=2)).populations[-1].round(2))
    [0.27 0.73]
    """


Method = str | Matsubara | Pade


def parse_method(method: Any) -> Method:
    """A method in its standard form. Names ignore case, and `str(method)` parses back to it."""
    if isinstance(method, Matsubara | Pade):
        return method
    name = re.sub(r"\s", "", method).lower().replace("é", "e") if isinstance(method, str) else ""
    if name.replace("-", "") in NAMES:
        return name.replace("-", "")
    if series := re.fullmatch(r"(matsubara|pade)(?:\((?:terms=)?([0-9]{1,9})?\))?", name):
        return (Pade if series[1] == "pade" else Matsubara)(int(series[2]) if series[2] else None)
    known = ", ".join(NAMES)
    raise InputError(f"unknown method {method!r}: use {known}, Matsubara(terms=K) or Pade(terms=N)")


def is_exact(method: Method) -> bool:
    """Whether the number of terms is left to the solver."""
    return method == "heom" or (isinstance(method, _Series) and method.terms is None)


def expand(method: Method, lam: float, gamma: float, temperature: float, terms: int = 0) -> Expansion:
    """The expansion of one bath. `terms` counts only where the method leaves it open."""
    if isinstance(method, _Series) and method.terms is not None:
        terms = method.terms
    if method in SINGLE_EXPONENTIAL:
        return SINGLE_EXPONENTIAL[str(method)](lam, gamma, temperature)
    return (matsubara if isinstance(method, Matsubara) else pade)(lam, gamma, temperature, terms)
