"""Laboratory units. Give `OpenSystem(..., units=Units("cm-1", "fs"))` and every solver works in them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import constants

from hqme.errors import InputError
from hqme.units.catalogue import JOULES, SECONDS, Kind, convert, standard
from hqme.units.quantity import Quantity, parse

__all__ = ["Kind", "Quantity", "Units", "convert", "parse"]


@dataclass(frozen=True)
class Units:
    """H, λ, γ, k_BT and frequencies are in `energy`. Times are in `time`, and rates and s in its inverse."""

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

    def thermal_energy(self, kelvin: Any) -> Any:
        """k_BT, for a bath's `temperature`."""
        return convert(kelvin, "K", self.energy)

    def gamma(self, correlation_time: Any) -> Any:
        """ħ/τ, for a bath's `gamma`."""
        if not np.all(np.greater(correlation_time, 0)):
            raise InputError(f"correlation_time must be positive, got {correlation_time}")
        return np.divide(self.hbar, correlation_time)
