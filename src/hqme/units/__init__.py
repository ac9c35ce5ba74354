"""Laboratory units. Give `OpenSystem(..., units=Units("cm-1", "fs"))` and every solver works in them."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import constants

from hqme.errors import InputError

__all__ = ["Units", "convert"]

JOULES = {"cm-1": constants.h * constants.c * 100, "meV": constants.milli * constants.e, "eV": constants.e}
SECONDS = {"fs": constants.femto, "ps": constants.pico, "ns": constants.nano}
_WITH_KELVIN = JOULES | {"K": constants.k}


def _standard(what: str, name: Any, known: dict[str, float]) -> str:
    """The usual spelling of a unit: cm⁻¹, CM^-1 and 1/cm are all cm-1."""
    plain = re.sub(r"[\s^{}*]", "", unicodedata.normalize("NFKC", str(name))).replace("−", "-").lower()
    plain = "cm-1" if plain in ("1/cm", "/cm", "wavenumber", "wavenumbers") else plain
    for unit in known:
        if unit.lower() == plain:
            return unit
    raise InputError(f"unknown unit {name!r} for {what}: use {', '.join(known)}")


def convert(value: Any, unit: str, to: str) -> Any:
    """Between energies (cm-1, meV, eV, and K as k_BT), or between times (fs, ps, ns)."""
    unit = _standard("unit", unit, _WITH_KELVIN | SECONDS)
    kind = SECONDS if unit in SECONDS else _WITH_KELVIN
    return np.multiply(value, kind[unit] / kind[_standard(f"a value in {unit}", to, kind)])


@dataclass(frozen=True)
class Units:
    """H, λ, γ, k_BT and frequencies are in `energy`. Times are in `time`, and rates and s in its inverse."""

    energy: str = "cm-1"
    time: str = "fs"

    def __post_init__(self) -> None:
        object.__setattr__(self, "energy", _standard("energy", self.energy, JOULES))
        object.__setattr__(self, "time", _standard("time", self.time, SECONDS))

    @property
    def hbar(self) -> float:
        """ħ in these units."""
        return constants.hbar / (JOULES[self.energy] * SECONDS[self.time])

    def thermal_energy(self, kelvin: Any) -> Any:
        """k_BT, for a bath's `temperature`."""
        return convert(kelvin, "K", self.energy)

    def gamma(self, correlation_time: Any) -> Any:
        """ħ/τ, for a bath's `gamma`."""
        if not np.all(np.greater(correlation_time, 0)):
            raise InputError(f"correlation_time must be positive, got {correlation_time}")
        return np.divide(self.hbar, correlation_time)
