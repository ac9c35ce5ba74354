"""Parameters of a model: numbers in the system's units, or quantities that carry their own."""

import reprlib

from hqme import validate
from hqme.errors import InputError
from hqme.units import Kind, Quantity, Units, convert, parse
from hqme.units.catalogue import UNITS_OF, standard

Parameter = float | str | Quantity


class Rate(Quantity):
    """A rate in the inverse of the system's unit of time, whichever that will be. As an energy it is ħ times that."""


def rate_of(name: str, time: Parameter) -> Quantity:
    """The energy ħ/τ, for a time τ."""
    checked = positive(name, time, "time")
    return Quantity(1 / checked.to("fs"), "fs-1") if isinstance(checked, Quantity) else Rate(1 / checked, "1/time")


def real(name: str, value: Parameter, kind: Kind = "energy") -> float | Quantity:
    """A finite real number, or a quantity of that kind."""
    if isinstance(value, Rate):
        return value
    if isinstance(value, Quantity):
        return Quantity(validate.real(name, value.value), standard(value.unit, UNITS_OF[kind], kind))
    if isinstance(value, str) and isinstance(quantity := parse(value, kind, name), Quantity):
        return quantity
    return validate.real(name, value)


def positive(name: str, value: Parameter, kind: Kind = "energy", *, or_zero: bool = False) -> float | Quantity:
    """A number or a quantity above zero, which for a temperature is absolute zero."""
    checked = real(name, value, kind)
    if not isinstance(checked, Quantity):
        return validate.positive(name, value, or_zero=or_zero)
    size = checked.to("K") if kind == "temperature" else checked.value
    if size < 0 or (size == 0 and not or_zero):
        raise InputError(f"{name} must be {'zero or ' * or_zero}positive, got {checked}")
    return checked


def in_units(name: str, value: Parameter, units: Units | None, kind: Kind = "energy") -> float:
    """A parameter as a number in `units`."""
    checked = real(name, value, kind)
    if not isinstance(checked, Quantity):
        return checked
    if isinstance(checked, Rate):
        return checked.value * (units.hbar if units else 1)
    if not isinstance(units, Units):
        example = 'hqme.units.Units("cm-1", "fs")'
        raise InputError(
            f"{name} = {checked}, so the system needs `units` such as {example}, got {reprlib.repr(units)}"
        )
    return checked.to(units.of(kind))


def energy_text(energy: float, units: Units | None) -> str:
    return f"{energy:.6g} {units.energy}" if units else f"{energy:.6g}"


def temperature_text(thermal_energy: float, units: Units | None) -> str:
    """k_BT, after the temperature in kelvin if there are units."""
    as_energy = f"k_BT = {energy_text(thermal_energy, units)}"
    return f"T = {convert(thermal_energy, units.energy, 'K'):.6g} K ({as_energy})" if units else as_energy
