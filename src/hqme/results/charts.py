"""What the picture of a result shows. `plots` draws it, for `result.plot()` and for the command line alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from hqme.arrays import Array
from hqme.units import Units

_SUPERSCRIPTS = str.maketrans("-12", "⁻¹²")


@dataclass(frozen=True, eq=False)
class Curves:
    x: Array
    curves: dict[str, Array]
    xlabel: str
    ylabel: str
    are_populations: bool = False  # so that one which has run away does not set the scale
    spans_decades: bool = False
    bands: dict[str, Array] = field(default_factory=dict)  # the half widths of error bands, by curve


@dataclass(frozen=True, eq=False)
class Elements:
    """A real matrix."""

    values: Array
    xlabel: str
    ylabel: str
    quantity: str
    names: Sequence[str] = ()  # of the rows and the columns
    spans_decades: bool = False


Chart = Curves | Elements


def typeset(unit: str) -> str:
    """A unit with superscripts, such as cm⁻¹ for cm-1."""
    return unit.translate(_SUPERSCRIPTS)


def label(name: str, units: Units | None, form: str) -> str:
    """A quantity with its unit, whose `form` is such as "{energy}" or "{time}⁻¹"."""
    return f"{name} ({form.format(energy=typeset(units.energy), time=typeset(units.time))})" if units else name


def complex_curves(x: Array, values: Array, xlabel: str, ylabel: str) -> Curves:
    return Curves(x, {"real": values.real, "imaginary": values.imag}, xlabel, ylabel)
