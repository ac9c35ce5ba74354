"""Laboratory units. Give `OpenSystem(..., units=Units("cm-1", "fs"))` and every solver works in them."""

from dataclasses import dataclass
from typing import overload

import numpy as np
from numpy.typing import NDArray
from scipy import constants

from hqme.arguments import explained
from hqme.errors import InputError
from hqme.units.catalogue import JOULES, SECONDS, Kind, Several, convert, standard
from hqme.units.quantity import Quantity, parse

__all__ = ["Kind", "Quantity", "Units", "convert", "parse"]


@explained
@dataclass(frozen=True)
class Units:
    """The units of an `hqme.OpenSystem`, in which every solver then takes its inputs and gives its results.

    Args:
        energy: the unit of H, λ, γ, k_BT and frequencies: cm-1, meV, eV, hartree, kJ/mol or kcal/mol, an ordinary
            frequency (THz, GHz, MHz) or an angular one (fs-1, ps-1, ns-1).
        time: the unit of times: fs, ps, ns or µs. Rates and the Laplace variable s are in its inverse.

    >>> units = hqme.units.Units("cm-1", "fs")
    >>> print(round(units.thermal_energy(300), 1), round(units.gamma(100), 1))
    208.5 53.1
    """

    energy: str = "cm-1"  #: The unit of energy, in its standard spelling.
    time: str = "fs"  #: The unit of time, in its standard spelling.

    def __post_init__(self) -> None:
        object.__setattr__(self, "energy", standard(self.energy, JOULES, "energy"))
        object.__setattr__(self, "time", standard(self.time, SECONDS, "time"))

    @property
    def hbar(self) -> float:
        """ħ in these units of energy × time."""
        return constants.hbar / (JOULES[self.energy] * SECONDS[self.time])

    def of(self, kind: Kind) -> str:
        """The unit of a `kind` of value: `"energy"`, `"time"`, or `"temperature"`, which is held as the energy k_BT."""
        return self.time if kind == "time" else self.energy

    @overload
    def thermal_energy(self, kelvin: float | str | Quantity) -> float: ...
    @overload
    def thermal_energy(self, kelvin: Several) -> NDArray[np.float64]: ...
    def thermal_energy(self, kelvin: float | str | Quantity | Several) -> float | NDArray[np.float64]:
        """k_BT in the unit of energy, for a temperature in `kelvin` or a quantity such as `"25 °C"`."""
        return convert(_in("K", "temperature", "temperature", kelvin), "K", self.energy)

    @overload
    def gamma(self, correlation_time: float | str | Quantity) -> float: ...
    @overload
    def gamma(self, correlation_time: Several) -> NDArray[np.float64]: ...
    def gamma(self, correlation_time: float | str | Quantity | Several) -> float | NDArray[np.float64]:
        """ħ/τ in the unit of energy, for a time τ in the unit of time or such as `"100 fs"`. It is a Drude bath's γ."""
        tau = _in(self.time, "time", "correlation_time", correlation_time)
        if not np.all(np.greater(tau, 0)):
            raise InputError(f"correlation_time must be positive, got {correlation_time}")
        return np.divide(self.hbar, tau)


def _in(unit: str, kind: Kind, name: str, value: float | str | Quantity | Several) -> float | Several:
    """A quantity or its text as a number in that unit. Numbers are in it already."""
    parsed = parse(value, kind, name) if isinstance(value, str) else value
    return parsed.to(unit) if isinstance(parsed, Quantity) else parsed
