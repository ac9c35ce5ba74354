"""The methods by their names, and the expansion of a Drude bath that each stands for."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from hqme import validate
from hqme.arguments import explained
from hqme.errors import InputError
from hqme.theory.baths import SINGLE_EXPONENTIAL, Expansion, matsubara, pade

MOST_TERMS = 500


# The standard theories, which have no hierarchy, and the solvers that take each.
THEORIES = {
    "redfield": "evolve, steady_state and rates",
    "forster": "evolve, steady_state and rates",
    "cumulant": "absorption, emission and circular_dichroism",
}
NAMES = (*SINGLE_EXPONENTIAL, "heom", *THEORIES)


@dataclass(frozen=True)
class _Series:
    terms: int | None = None  #: The number of poles of the Bose function, or None if the solver converges it.

    def __post_init__(self) -> None:
        if self.terms is not None and validate.count("terms", self.terms) > MOST_TERMS:
            raise InputError(f"terms must be at most {MOST_TERMS}, got {self.terms}")

    def __str__(self) -> str:
        return f"{type(self).__name__}({'' if self.terms is None else f'terms={self.terms}'})"


@explained
class Matsubara(_Series):
    r"""A `method`: HEOM with K Matsubara terms, and with the rest of the series as white noise, Eq. (A4).

    .. math:: C(t) = \sum_{k=0}^K c_k e^{-\gamma_k t} + 2\Delta_K\,\delta(t), \qquad \gamma_0 = \gamma, \quad
        \gamma_{k \ge 1} = 2\pi k / \beta

    Args:
        terms: K, from 0 to 500, where 0 gives `"mhqme"`. None lets the solver converge K, which makes the method exact.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.evolve(system, [1, 0], [0, 10], hqme.Matsubara()).populations[-1].round(2))
    [0.27 0.73]
    """


@explained
class Pade(_Series):
    r"""A `method`: HEOM with the Bose function's [N/N] Padé approximant. It needs far fewer terms than `Matsubara`.

    .. math:: \frac{1}{1 - e^{-x}} \approx \frac1x + \frac12 + \sum_{k=1}^N \frac{2\eta_k x}{x^2 + \xi_k^2} + R_N x,
        \qquad x = \beta\omega

    Args:
        terms: N, from 0 to 500, where 0 gives `"hqme"`. None lets the solver converge N, which makes the method exact.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.evolve(system, [1, 0], [0, 10], hqme.Pade(terms=2)).populations[-1].round(2))
    [0.27 0.73]
    """


@explained
@dataclass(frozen=True)
class Redfield:
    r"""A `method` of `evolve`, `steady_state` and `rates`: Redfield's theory for weak baths, with the Lamb shift.

    .. math:: \dot\rho = -i[H, \rho] - \sum_\mathrm{baths} [Q, \Lambda\rho - \rho\Lambda^\dagger], \qquad
        \Lambda_{ab} = Q_{ab} \int_0^\infty e^{-i (E_a - E_b) t}\, C(t)\, dt

    Args:
        secular: whether to keep only the baths' terms between elements of ρ that have the same Bohr frequency. That
            keeps ρ positive. False gives `"redfield"`.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=0.01, gamma=1)
    >>> print(hqme.steady_state(system, hqme.Redfield(secular=True)).rho.diagonal().real.round(2))
    [0.14 0.86]
    """

    secular: bool = False  #: Whether the secular approximation is made.

    def __post_init__(self) -> None:
        if not isinstance(self.secular, bool | np.bool_):
            raise InputError(f"secular must be True or False, got {self.secular!r}")

    def __str__(self) -> str:
        return "Redfield(secular=True)" if self.secular else "redfield"


Method = str | Matsubara | Pade | Redfield


def parse_method(method: Any) -> Method:
    """A method in its standard form. Names ignore case, and `str(method)` parses back to it."""
    if isinstance(method, Matsubara | Pade):
        return method
    name = re.sub(r"\s", "", str(method)).lower() if isinstance(method, str | Redfield) else ""
    name = name.replace("é", "e").replace("ö", "o").replace("foerster", "forster")
    if re.fullmatch(r"redfield\(secular=true\)|secular[-_]?redfield", name):
        return Redfield(secular=True)
    name = re.sub(r"redfield\((secular=false)?\)", "redfield", name)
    if name.replace("-", "") in NAMES:
        return name.replace("-", "")
    if series := re.fullmatch(r"(matsubara|pade)(?:\((?:terms=)?([0-9]{1,9})?\))?", name):
        return (Pade if series[1] == "pade" else Matsubara)(int(series[2]) if series[2] else None)
    known = ", ".join(NAMES)
    raise InputError(f"unknown method {method!r}: use {known}, secular-redfield, Matsubara(terms=K) or Pade(terms=N)")


def theory_of(method: Method) -> str | None:
    """The name of the standard theory, or None for a method that solves a hierarchy."""
    name = "redfield" if isinstance(method, Redfield) else method
    return name if isinstance(name, str) and name in THEORIES else None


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
