"""Laboratory units. Give `OpenSystem(..., units=Units("cm-1", "fs"))` and every solver works in them."""

from dataclasses import dataclass
from typing import overload

import numpy as np
from numpy.typing import NDArray
from scipy import constants

from hqme.errors import InputError
from hqme.units.catalogue import JOULES, SECONDS, Kind, Several, convert, standard
from hqme.units.quantity import Quantity, parse

__all__ = ["Kind", "Quantity", "Units", "convert", "parse"]


@dataclass(frozen=True)
class Units:
    """H, λ, γ, k_BT and frequencies are in `energy`. Times are in `time`, and rates and s in its inverse.

    >>> units = hqme.units.Units("cm-1", "fs")
    >>> print(round(units.thermal_energy(300), 1), round(units.gamma(100), 1))
    208.5 53.1
    """

    energy: str = "cm-1"
    time: str = "fs"

    def __post_init__(self) -> None:
        object.__setattr__(self, "energy", standard(self.energy, JOULES, "energy"))
        object.__setattr__(self, "time", standard(self.time, SECONDS, "time"))

    @property
    def hbar(self) -> float:
        """ħ in these units."""
        return constants.hbar / (JOULES[self.energy] * SECONDS[self.time])

    def of(self, kind: Kind) -> str:
        """The unit in which a system holds that kind of value. A temperature is held as the energy k_BT."""
        return self.time if kind == "time" else self.energy

    @overload
    def thermal_energy(self, kelvin: float) -> float: ...
    @overload
    def thermal_energy(self, kelvin: Several) -> NDArray[np.float64]: ...
    def thermal_energy(self, kelvin: float | Several) -> float | NDArray[np.float64]:
        """k_BT, for a bath's `temperature`."""
        return convert(kelvin, "K", self.energy)

    @overload
    def gamma(self, correlation_time: float) -> float: ...
    @overload
    def gamma(self, correlation_time: Several) -> NDArray[np.float64]: ...
    def gamma(self, correlation_time: float | Several) -> float | NDArray[np.float64]:
        """ħ/τ, for a bath's `gamma`."""
        if not np.all(np.greater(correlation_time, 0)):
            raise InputError(f"correlation_time must be positive, got {correlation_time}")
        return np.divide(self.hbar, correlation_time)
