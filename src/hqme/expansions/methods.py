"""The methods by their names, and the expansion of a Drude bath that each stands for."""

import re
from dataclasses import dataclass
from typing import Any

from hqme import validate
from hqme.errors import InputError
from hqme.theory.baths import SINGLE_EXPONENTIAL, Expansion, matsubara, pade

MOST_TERMS = 500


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
