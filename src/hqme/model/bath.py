"""The Drude bath, and the paper's criterion for treating it semiclassically, Eqs. (3) and (35)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hqme.errors import InputError
from hqme.model import checks, parameters
from hqme.model.checks import Array
from hqme.model.parameters import Parameter
from hqme.units import Quantity, Units


def approximate_half_width(gamma: Any, temperature: Any = 1.0) -> Any:
    """Γ(γ) of Eq. (35b), for numbers or arrays."""
    return temperature * (6 + np.sqrt(12 + (gamma / temperature) ** 2))


def kappa(lam: Any, gamma: Any, temperature: Any = 1.0) -> Any:
    """κ of Eq. (35a), for numbers or arrays. The paper trusts HQME where κ > 1."""
    with np.errstate(divide="ignore"):
        return np.sqrt(6 * temperature * approximate_half_width(gamma, temperature) / (lam * gamma))


@dataclass(frozen=True, eq=False, init=False)
class DrudeBath:
    """A bath with J(ω) = 2λγω/(ω²+γ²), acting on the system through the Hermitian operator `coupling`.

    A parameter is a number in the system's unit of energy, which makes `temperature` k_BT, or a quantity such as
    "35 cm-1" or "77 K". An `OpenSystem` with `units` converts quantities, so its own baths hold numbers only.
    """

    coupling: Array
    lam: float
    gamma: float
    temperature: float

    def __init__(self, coupling: Any, lam: Parameter, gamma: Parameter, temperature: Parameter) -> None:
        object.__setattr__(self, "coupling", checks.hermitian("coupling", coupling))
        object.__setattr__(self, "lam", parameters.positive("lam", lam, or_zero=True))
        object.__setattr__(self, "gamma", parameters.positive("gamma", gamma))
        object.__setattr__(self, "temperature", parameters.positive("temperature", temperature, kind="temperature"))

    @property
    def _has_quantities(self) -> bool:
        return any(isinstance(value, Quantity) for value in (self.lam, self.gamma, self.temperature))

    def _require_numbers(self) -> None:
        if self._has_quantities:
            raise InputError("this bath has quantities with units: put it in an OpenSystem, and use `system.baths`")

    def in_units(self, units: Units | None) -> "DrudeBath":
        """The same bath with its quantities as numbers in `units`."""
        if not self._has_quantities:
            return self
        lam = parameters.in_units("lam", self.lam, units)
        gamma = parameters.in_units("gamma", self.gamma, units)
        temperature = parameters.in_units("temperature", self.temperature, units, "temperature")
        return DrudeBath(self.coupling, lam, gamma, temperature)

    def describe(self, units: Units | None) -> str:
        """The shape and the parameters of a bath whose numbers are in `units`."""
        lam, gamma = (parameters.energy_text(value, units) for value in (self.lam, self.gamma))
        return f"Drude, λ = {lam}, γ = {gamma}, {parameters.temperature_text(self.temperature, units)}"

    @cached_property
    def eigenvalues(self) -> Array:
        """Those of the coupling."""
        return checks.eigenvalues(self.coupling)

    @property
    def span(self) -> float:
        return float(self.eigenvalues[-1] - self.eigenvalues[0])

    def transform(self, s: Array) -> Array:
        """The Laplace transforms of Re C(t) and Im C(t), as an array (point, 2): Eq. (A1) summed in closed form."""
        from scipy.special import psi

        spacing = 2 * np.pi * self.temperature
        thermal = s * (psi(1 + s / spacing) - psi(1 + self.gamma / spacing)) / (np.pi * (s - self.gamma))
        real = 2 * self.lam * (self.temperature + self.gamma * thermal) / (s + self.gamma)
        return np.column_stack([real, -self.lam * self.gamma / (s + self.gamma)])

    @property
    def kappa(self) -> float:
        """κ of Eq. (35). As in the paper, it takes the eigenvalues of the coupling to span 1."""
        self._require_numbers()
        return float(kappa(self.lam, self.gamma, self.temperature))

    def spectral_density(self, omega: Any) -> Any:
        """J(ω), Eq. (3)."""
        self._require_numbers()
        omega = np.asarray(omega)
        return 2 * self.lam * self.gamma * omega / (omega**2 + self.gamma**2)
