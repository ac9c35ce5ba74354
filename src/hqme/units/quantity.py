"""A number with its unit, such as "35 cm-1" or "77 K"."""

import re
from dataclasses import dataclass

from hqme.errors import InputError, warn
from hqme.units.catalogue import UNITS_OF, Kind, convert, standard
from hqme.units.numerals import MINUS, number, parse_number

_WITH_UNIT = re.compile(r"([+-]? *[0-9.,]*[0-9.](?:[ed][+-]?[0-9]+)?)\s*(1/\S+|(?:[^\W\d]|[/°℃]).*)", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"(.*[0-9.])1/cm")


@dataclass(frozen=True)
class Quantity:
    """A number with its unit.

    >>> print(round(hqme.units.Quantity(1, "THz").to("cm-1"), 2))
    33.36
    """

    value: float
    unit: str

    def to(self, unit: str) -> float:
        """The value in another unit."""
        return float(convert(self.value, self.unit, unit))

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}"


def parse(text: str, kind: Kind = "energy", name: str = "the quantity") -> Quantity | float:
    """The quantity of that kind that `text` spells, or the number if it has no unit. Messages start with `name`.

    >>> print(hqme.units.parse("35 cm^-1"), hqme.units.parse("77 kelvin", "temperature"))
    35 cm-1 77 K
    """
    plain = text.strip().translate(MINUS)
    parts = _WITH_UNIT.fullmatch(plain) if parse_number(plain) is None else None
    if parts is None:
        return _real(name, text)
    digits, unit = parts.groups()
    if joined := _RUN_TOGETHER.fullmatch(plain):
        warn(f"{name} = {plain} is read as {joined[1]} 1/cm, not as {digits} /cm. Write the unit as cm-1 to settle it")
        digits = joined[1]
    value = _real(name, digits)
    try:
        return Quantity(value, standard(unit, UNITS_OF[kind], kind))
    except InputError as cause:
        raise InputError(f"{name}: {cause}") from None


def _real(name: str, text: str) -> float:
    value = number(name, text)
    if value.imag:
        raise InputError(f"{name} must be real, got {text}")
    return value.real
