"""Spectral densities J(ω) = π Σ g_k² δ(ω − ω_k). The reorganisation energy is λ = (1/π) ∫ J(ω)/ω dω."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, fields, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array
from hqme.errors import InputError
from hqme.model import parameters
from hqme.model.parameters import Parameter
from hqme.theory.baths import spectral_density
from hqme.units import Quantity, Units

MOST_DESCRIBED = 6  # terms of a sum
NEGLIGIBLE = 1e-9  # below this share of its own frequencies, a density is its leading power of ω


def octaves(lowest: float, highest: float) -> Array:
    return np.geomspace(lowest, highest, math.ceil(math.log2(highest / lowest)) + 1)


class Density(ABC):
    """J(ω). Call it with frequencies in the system's unit of energy, and add densities with `+`."""

    lam: float

    def __call__(self, omega: ArrayLike) -> Array:
        """J at the frequencies `omega`, both in the system's unit of energy. It is continued as an odd function."""
        if self.has_quantities:
            raise InputError("this density has quantities with units: put it in an OpenSystem, and use `system.baths`")
        frequencies = np.asarray(omega, float)
        return (np.sign(frequencies) * self.at(np.abs(frequencies)))[()]

    @abstractmethod
    def at(self, omega: Array) -> Array:
        """J for ω ≥ 0."""

    @property
    @abstractmethod
    def panels(self) -> Array:
        """Rising frequencies, between which J is smooth. It is a power below the first, and negligible at the end."""

    @property
    @abstractmethod
    def key(self) -> Hashable:
        """A value that is equal for equal densities."""

    @abstractmethod
    def scaled(self, factor: float) -> Self:
        """The same density in a unit of energy in which all numbers are `factor` times larger."""

    @abstractmethod
    def describe(self, units: Units | None) -> str: ...

    @property
    def has_quantities(self) -> bool:
        return False

    def in_units(self, units: Units | None) -> Self:
        """The density with its quantities as numbers in `units`."""
        return self

    @property
    def terms(self) -> tuple["Density", ...]:
        return (self,)

    def __add__(self, other: "Density") -> "DensitySum":
        return DensitySum((*self.terms, *other.terms)) if isinstance(other, Density) else NotImplemented

    def __radd__(self, other: int) -> Self:
        return self if other == 0 else NotImplemented  # so that `sum` works


@dataclass(frozen=True, init=False)
class _Shape(Density):
    """A formula whose parameters are energies, but for those in `NUMBERS`."""

    NUMBERS: ClassVar[tuple[str, ...]] = ()
    SYMBOLS: ClassVar[dict[str, str]] = {"lam": "λ", "gamma": "γ"}

    def _set(self, **energies: Parameter) -> None:
        for name, value in energies.items():
            object.__setattr__(self, name, parameters.positive(name, value, or_zero=name == "lam"))

    def _with_energies(self, change: Callable[[str, float], float]) -> Self:
        names = (field.name for field in fields(self) if field.name not in self.NUMBERS)
        return replace(self, **{name: change(name, getattr(self, name)) for name in names})

    @property
    def key(self) -> Hashable:
        return self

    @property
    def has_quantities(self) -> bool:
        return any(isinstance(value, Quantity) for value in vars(self).values())

    def in_units(self, units: Units | None) -> Self:
        return self._with_energies(lambda name, value: parameters.in_units(name, value, units))

    def scaled(self, factor: float) -> Self:
        return self._with_energies(lambda _, value: value * factor)

    def describe(self, units: Units | None) -> str:
        texts = (
            f"{self.SYMBOLS.get(name, name)} = {parameters.energy_text(value, None if name in self.NUMBERS else units)}"
            for name, value in vars(self).items()
        )
        return ", ".join([type(self).__name__, *texts])


@explained
@dataclass(frozen=True, init=False)
class Drude(_Shape):
    r"""The spectral density of an overdamped bath, Eq. (3). The approximate methods act on this shape alone.

    .. math:: J(\omega) = \frac{2\lambda\gamma\omega}{\omega^2 + \gamma^2}

    >>> print(hqme.Drude(lam=35, gamma=53)(53))
    35.0
    """

    lam: float  #: The reorganisation energy λ, in the system's unit of energy.
    gamma: float  #: The rate γ, in the system's unit of energy.

    def __init__(self, lam: Parameter, gamma: Parameter) -> None:
        self._set(lam=lam, gamma=gamma)

    def describe(self, units: Units | None) -> str:
        memory = f" (correlation time {units.hbar / self.gamma:.4g} {units.time})" if units else ""
        return super().describe(units) + memory

    def at(self, omega: Array) -> Array:
        return spectral_density(omega, self.lam, self.gamma)

    @property
    def panels(self) -> Array:
        return octaves(NEGLIGIBLE * self.gamma, self.gamma / NEGLIGIBLE)


@explained
@dataclass(frozen=True, init=False)
class Brownian(_Shape):
    r"""The spectral density of a damped vibration, whose Huang-Rhys factor is λ/ω₀.

    .. math:: J(\omega) = \frac{2\lambda\omega_0^2\zeta\omega}{(\omega_0^2 - \omega^2)^2 + \zeta^2\omega^2}

    Args:
        frequency: the vibration's frequency ω₀ > 0, in the system's unit of energy, or a quantity.
        damping: any ζ > 0, in the system's unit of energy, or a quantity. It is the full width of a narrow peak.

    >>> print(hqme.Brownian(lam=8, frequency=180, damping=5)(180))  # 2λω₀/ζ
    576.0
    """

    lam: float  #: The reorganisation energy λ, in the system's unit of energy.
    frequency: float  #: The frequency ω₀, in the system's unit of energy.
    damping: float  #: The damping ζ, in the system's unit of energy.

    def __init__(self, lam: Parameter, frequency: Parameter, damping: Parameter) -> None:
        self._set(lam=lam, frequency=frequency, damping=damping)

    def at(self, omega: Array) -> Array:
        detuning = (self.frequency - omega) * (self.frequency + omega)
        return 2 * self.lam * self.frequency**2 * self.damping * omega / (detuning**2 + (self.damping * omega) ** 2)

    @property
    def panels(self) -> Array:
        slowest = min(self.frequency, self.frequency**2 / self.damping)
        fastest = max(self.frequency, self.damping)
        wings = octaves(min(self.damping, self.frequency) / 4, self.frequency / 2)
        peak = self.frequency + np.concatenate([-wings, [0], wings])
        return np.union1d(octaves(NEGLIGIBLE * slowest, fastest / NEGLIGIBLE**0.5), peak)


@explained
@dataclass(frozen=True, init=False)
class Ohmic(_Shape):
    r"""A spectral density that rises as a power of ω, with an exponential cutoff.

    .. math:: J(\omega) = \frac{\pi\lambda}{\Gamma(s)} \left(\frac{\omega}{\omega_c}\right)^s e^{-\omega/\omega_c}

    Args:
        cutoff: the cutoff frequency ω_c > 0, in the system's unit of energy, or a quantity.
        power: the exponent s > 0. The bath is Ohmic at 1, sub-Ohmic below and super-Ohmic above.

    >>> print(hqme.Ohmic(lam=3, cutoff=5)(5).round(3))  # 3π/e
    3.467
    """

    lam: float  #: The reorganisation energy λ, in the system's unit of energy.
    cutoff: float  #: The cutoff frequency ω_c, in the system's unit of energy.
    power: float  #: The exponent s.
    NUMBERS = ("power",)

    def __init__(self, lam: Parameter, cutoff: Parameter, power: float = 1) -> None:
        self._set(lam=lam, cutoff=cutoff)
        object.__setattr__(self, "power", validate.positive("power", power))

    def at(self, omega: Array) -> Array:
        x = omega / self.cutoff
        with np.errstate(divide="ignore"):
            return np.pi * self.lam * np.exp(self.power * np.log(x) - x - math.lgamma(self.power))

    @property
    def panels(self) -> Array:
        width = math.sqrt(max(self.power, 1))
        even = np.arange(1, self.power + 8 * width + 32, 2 * width)
        return self.cutoff * np.union1d(octaves(NEGLIGIBLE, 4), even)


@dataclass(frozen=True, eq=False)
class DensitySum(Density):
    """A sum of densities, which `+` gives."""

    parts: tuple[Density, ...]

    @property
    def terms(self) -> tuple[Density, ...]:
        return self.parts

    @property
    def lam(self) -> float:  # type: ignore[override]
        return sum(part.lam for part in self.parts)

    def at(self, omega: Array) -> Array:
        return np.sum([part.at(omega) for part in self.parts], axis=0)

    @property
    def panels(self) -> Array:
        return np.unique(np.concatenate([part.panels for part in self.parts]))

    @property
    def key(self) -> Hashable:
        return tuple(part.key for part in self.parts)

    @property
    def has_quantities(self) -> bool:
        return any(part.has_quantities for part in self.parts)

    def in_units(self, units: Units | None) -> Self:
        return replace(self, parts=tuple(part.in_units(units) for part in self.parts))

    def scaled(self, factor: float) -> Self:
        return replace(self, parts=tuple(part.scaled(factor) for part in self.parts))

    def describe(self, units: Units | None) -> str:
        shown = " + ".join(part.describe(units) for part in self.parts[:MOST_DESCRIBED])
        if len(self.parts) <= MOST_DESCRIBED:
            return shown
        return f"{shown} + … ({len(self.parts)} terms, λ = {parameters.energy_text(self.lam, units)} in all)"

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))
