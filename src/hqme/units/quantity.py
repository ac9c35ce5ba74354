"""Numbers as people, spreadsheets and Fortran programs write them, alone or with a unit, as in "35 cm-1"."""

import cmath
import re
from dataclasses import dataclass

from hqme.arguments import explained
from hqme.errors import InputError, warn
from hqme.units.catalogue import UNITS_OF, Kind, convert, standard

_WITH_UNIT = re.compile(r"([+-]? *[0-9.,]*[0-9.](?:[ed][+-]?[0-9]+)?)\s*(1/\S+|(?:[^\W\d]|[/°℃]).*)", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"(.*[0-9.])1/cm")

MINUS = str.maketrans(dict.fromkeys("−–‒﹣－", "-"))
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．＋", "0123456789.+")
_UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_NUMBER = re.compile(rf"[+-]?(?:{_UNSIGNED}|(?:{_UNSIGNED}[+-])?(?:{_UNSIGNED})?j)")
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{0,30})?(?:e[+-]?[0-9]{1,2})?")
# 12,400 is twelve and a bit to some, and twelve thousand to others.
GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


@dataclass(frozen=True)
class Quantity:
    """A number with its unit, which baths and spectral densities take as a parameter.

    Args:
        value: the real number.
        unit: its unit, such as `"cm-1"` or `"K"`. It may be any that `convert` takes.

    >>> print(round(hqme.units.Quantity(1, "THz").to("cm-1"), 2))
    33.36
    """

    value: float  #: The number.
    unit: str  #: The name of its unit.

    def to(self, unit: str) -> float:
        """The value as a plain number in another unit."""
        return float(convert(self.value, self.unit, unit))

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}"


@explained
def parse(text: str, kind: Kind = "energy", name: str = "the quantity") -> Quantity | float:
    """The `Quantity` that a text spells, or a plain number if it has no unit.

    Args:
        text: a number with or without a unit, such as `"35 cm^-1"`.
        kind: what the unit has to measure: `"energy"`, `"temperature"` or `"time"`.
        name: what an error message calls the value.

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


def parse_number(text: str) -> complex | None:
    """The finite number that `text` spells, with a point or a comma, or None. It reads −1, 1.0D-3 and 1+2i."""
    if _PLAIN.fullmatch(text):  # as nearly all are
        return complex(float(text))
    plain = text.strip().translate(MINUS | _FULL_WIDTH).lower().replace(",", ".").replace("d", "e").replace("i", "j")
    # NumPy puts complex numbers in brackets. Around a real one, they may be an accountant's minus sign.
    plain = plain[1:-1] if plain[:1] + plain[-2:] == "(j)" else plain
    plain = re.sub(r" *([+-]) *", r"\1", plain).replace("+-", "-")
    if len(plain) > 200 or not _NUMBER.fullmatch(plain):
        return None
    return complex(plain) if cmath.isfinite(complex(plain)) else None


def number(key: str, text: object) -> complex:
    """One number that stands by itself in a config."""
    if GROUPED.fullmatch(str(text).strip().translate(MINUS)):
        raise InputError(f"{key} = {text} is ambiguous: write it with a decimal point, or with no comma")
    if (value := parse_number(str(text))) is None:
        raise InputError(f"{key} must be a finite number, got {text!r}")
    return value
