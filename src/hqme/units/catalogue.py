"""The known units: their sizes, their spellings, and conversion between them."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Literal, overload

import numpy as np
from numpy.typing import NDArray
from scipy import constants

from hqme.errors import InputError

Several = Sequence[float] | NDArray[np.floating | np.integer]
Kind = Literal["energy", "temperature", "time"]

JOULES = {
    "cm-1": constants.h * constants.c * 100,
    "meV": constants.milli * constants.e,
    "eV": constants.e,
    "hartree": constants.value("Hartree energy"),
    "kJ/mol": constants.kilo / constants.N_A,
    "kcal/mol": constants.kilo * constants.calorie / constants.N_A,
    # Ordinary frequencies: E = hν.
    "THz": constants.h * constants.tera,
    "GHz": constants.h * constants.giga,
    "MHz": constants.h * constants.mega,
    # Angular frequencies: E = ħω.
    "fs-1": constants.hbar / constants.femto,
    "ps-1": constants.hbar / constants.pico,
    "ns-1": constants.hbar / constants.nano,
}
SECONDS = {"fs": constants.femto, "ps": constants.pico, "ns": constants.nano, "µs": constants.micro}
CELSIUS = "°C"
THERMAL = {"K": constants.k, "mK": constants.milli * constants.k, CELSIUS: constants.k}  # as k_BT, in joules
SIZES = JOULES | THERMAL | SECONDS

# An energy may be given as k_BT, though not on a scale whose zero is elsewhere.
UNITS_OF: dict[Kind, list[str]] = {
    "energy": [*JOULES, "K", "mK"],
    "temperature": [*THERMAL, *JOULES],
    "time": [*SECONDS],
}
_ALIASES = {
    "cm-1": ("1/cm", "/cm", "wavenumber", "wavenumbers"),
    "hartree": ("hartrees", "Ha", "Eh", "E_h"),
    "kJ/mol": ("kJ mol-1",),
    "kcal/mol": ("kcal mol-1",),
    **{f"{time}-1": (f"1/{time}", f"/{time}", f"rad/{time}") for time in ("fs", "ps", "ns")},
    "µs": ("us",),
    "K": ("kelvin", "kelvins", "°K"),
    "mK": ("millikelvin",),
    CELSIUS: ("ºC", "C", "degC", "celsius"),
}
# Letter case is ignored, except where it spells a unit that is 10⁹ away from one of ours.
_OTHER_PREFIX = {"mHz": "MHz", "MK": "mK"}


def _plain(name: str) -> str:
    return re.sub(r"[\s^{}*$·]", "", unicodedata.normalize("NFKC", name)).replace("−", "-").replace("–", "-")


_SPELLINGS = {_plain(name).lower(): unit for unit in SIZES for name in (unit, *_ALIASES.get(unit, ()))}
_IN_PROSE = re.compile(
    r"(?<![^\W_])(?:1/cm|(?:rad|1)/[fpn]s|(?:cm|[fpn]s)[ $^{*]*-1|[fpnμ]s|m?ev|[tgm]hz"
    r"|hartrees?|wavenumbers?|k(?:j|cal)(?:/mol| mol[$^{]*-1))"
    r"(?![^\W_])",
    re.IGNORECASE,
)


def standard(name: object, allowed: Collection[str], purpose: str) -> str:
    """The usual spelling of one of the `allowed` units: cm⁻¹, CM^-1 and 1/cm are all cm-1."""
    plain = _plain(str(name))
    if plain in _OTHER_PREFIX:
        raise InputError(
            f"unknown unit {name!r} for {purpose}: m is milli and M is mega. Is it {_OTHER_PREFIX[plain]}?"
        )
    unit = _SPELLINGS.get(plain.lower())
    if unit is None:
        raise InputError(f"unknown unit {name!r} for {purpose}: use {', '.join(allowed)}")
    if unit not in allowed:
        raise InputError(f"{unit} is a unit of {kind_of(unit)}, not of {purpose}: use {', '.join(allowed)}")
    return unit


def kind_of(unit: str) -> Kind:
    return "time" if unit in SECONDS else "temperature" if unit in THERMAL else "energy"


@overload
def convert(value: float, unit: str, to: str) -> float: ...
@overload
def convert(value: Several, unit: str, to: str) -> NDArray[np.float64]: ...
def convert(value: float | Several, unit: str, to: str) -> float | NDArray[np.float64]:
    """Convert between energies, frequencies and temperatures (as k_BT), or between times.

    Args:
        value: a number or an array, in `unit`.
        unit: any unit of energy or time that `Units` takes, or K, mK or °C. THz, GHz and MHz are ordinary frequencies,
            E = hν, while fs-1, ps-1 and ns-1 are angular, E = ħω.
        to: the unit of the result, from the same list.

    >>> print(hqme.units.convert(300, "K", "cm-1").round(1))
    208.5
    """
    unit, to = (standard(name, SIZES, "a conversion") for name in (unit, to))
    if (unit in SECONDS) != (to in SECONDS):
        raise InputError(f"cannot convert {unit}, a unit of {kind_of(unit)}, to {to}, a unit of {kind_of(to)}")
    absolute = np.add(value, constants.zero_Celsius) if unit == CELSIUS else value
    converted = np.multiply(absolute, SIZES[unit] / SIZES[to])
    return converted - constants.zero_Celsius if to == CELSIUS else converted


def units_in(prose: str) -> list[str]:
    """The units of energy and of time that a text names."""
    names = _IN_PROSE.findall(prose.replace("cm-2", "cm-1").replace("cm^-2", "cm-1"))
    return list(dict.fromkeys(_SPELLINGS[_plain(name).lower()] for name in names))
