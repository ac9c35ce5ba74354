"""A spectral density from the columns of a file: a table of J(ω), or a list of modes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.model.densities import Brownian, Density, DensitySum
from hqme.model.tabulated import Tabulated
from hqme.readers import text
from hqme.readers.headings import Form, Heading, settled
from hqme.readers.keys import DensityConfig
from hqme.readers.tables.cells import is_numbering
from hqme.readers.tables.table import Options, Table, read_table
from hqme.readers.values import Values, under
from hqme.units import Units
from hqme.units.catalogue import JOULES, UNITS_OF, energy_units_in, standard

_ORDER = {"frequency": 0, "density": 1, "huang_rhys": 1, "lam": 1, "damping": 2}
_SCALES = {"pi": math.pi, "π": math.pi, "1/pi": 1 / math.pi, "1/π": 1 / math.pi}


@dataclass(frozen=True, eq=False)
class Column:
    subject: str  # how messages name it
    heading: Heading
    numbers: Array
    given_unit: str | None = None

    def unit(self, inverse: bool = False) -> str | None:
        return settled(self.subject, self.heading.unit(self.subject, inverse), self.given_unit, "unit")


def table_density(key: str, term: DensityConfig, values: Values) -> Tabulated:
    name, table, (omega, heights) = _columns(key, term, values, "two columns, ω and J(ω)", (2,))
    if heights.heading.role in ("huang_rhys", "lam"):
        raise InputError(
            f"{heights.subject} is {heights.heading.text!r}, so this is a list of modes: use `kind: modes`"
        )
    form = settled(heights.subject, heights.heading.form(heights.subject), _given_form(key, term), "form") or Form()
    if not (heights.heading.text or term.form) and (other := Heading(table.text).form_mentioned):
        warn(f"{name} mentions {other}, but is read as J. To settle it, put `form: {other}` or `form: J` beside `file`")

    # J/ω has no unit, and J/ω² has the inverse of one. A column that names none has that of ω.
    omega_unit, values = _unit_of_omega(omega, values)
    height_unit = heights.unit(inverse=form.power == 2) or omega_unit
    if form.power == 1 and heights.heading.unit(heights.subject):
        warn(f"{heights.subject} has the heading {heights.heading.text!r}, but J/ω is read as a pure number")
    _mind_other_units(key, term, values, table, [omega_unit, height_unit])
    frequencies = values.energies(name, omega.numbers, omega_unit)
    steps = np.diff(frequencies) * np.sign(frequencies[-1] - frequencies[0])
    for row in np.flatnonzero(steps <= 0)[:1]:
        later, earlier = omega.numbers[[row + 1, row]]
        raise InputError(f"{name}: the first column is ω and must increase, but {later:g} follows {earlier:g}")
    per_unit = float(values.energies(name, np.ones(1), height_unit)[0]) ** (1 - form.power)
    with under(name):
        return Tabulated(
            frequencies, _scale(key, term) * form.factor * per_unit * heights.numbers * frequencies**form.power
        )


def modes_density(key: str, term: DensityConfig, values: Values) -> Density:
    """One Brownian term for each row."""
    wanted = "two or three columns: a mode's frequency, its Huang-Rhys factor, and possibly its damping"
    name, table, (omega, strength, *width) = _columns(key, term, values, wanted, (2, 3))
    if strength.heading.name and strength.heading.role not in ("huang_rhys", "lam"):
        warn(f"{strength.subject} is {strength.heading.text!r}, but is read as Huang-Rhys factors")
    if width and width[0].heading.name and width[0].heading.role != "damping":
        warn(f"{width[0].subject} is {width[0].heading.text!r}, but is read as the damping, a full width")
    if bool(width) == (term.damping is not None):
        raise InputError(f"{key} needs either one `damping` for all modes, or a third column with that of each")

    omega_unit, values = _unit_of_omega(omega, values)
    units = [omega_unit]

    def energies(column: Column) -> Array:
        units.append(column.unit() or omega_unit)
        return values.energies(name, column.numbers, units[-1])

    frequencies = values.energies(name, omega.numbers, omega_unit)
    lams = energies(strength) if strength.heading.role == "lam" else strength.numbers * frequencies
    dampings = energies(width[0]) if width else np.full(len(lams), values.quantity(f"{key}.damping", str(term.damping)))
    _mind_other_units(key, term, values, table, units)
    modes = []
    for row, parameters in enumerate(zip(lams, frequencies, dampings, strict=True), 1):
        with under(f"{name}, row {row}"):
            validate.positive("frequency", parameters[1])
            modes.append(Brownian(*map(float, parameters)))
    return modes[0] if len(modes) == 1 else DensitySum(tuple(modes))


def _columns(
    key: str, term: DensityConfig, values: Values, wanted: str, counts: tuple[int, ...]
) -> tuple[str, Table, list[Column]]:
    """How messages name the source, its table, and the columns that are meant, with the frequencies first."""
    name, table = _source(key, term, values)
    if table.values.imag.any():
        raise InputError(f"{name} must hold real numbers")
    headings = [Heading(heading) for heading in table.headings or [""] * table.values.shape[1]]
    if not any(heading.role == "frequency" for heading in headings) and any(" " in h.name for h in headings):
        table, headings = replace(table, headings=[]), [Heading("")] * len(headings)  # a title with a comma in it
    places = (
        _chosen(name, term.columns, headings) if term.columns else _by_their_headings(name, table, headings, counts)
    )
    if len(places) not in counts:
        named = f" ({', '.join(headings[k].text for k in places)})" * bool(table.headings)
        raise InputError(f"{name} must have {wanted}, but has {len(places)}{named}. Choose them with `columns`")
    units = [term.unit] * len(places) if isinstance(term.unit, str | None) else term.unit
    if len(units) != len(places):
        raise InputError(f"{key}.unit must be one unit, or a list of {len(places)}: one for each column")
    with under(f"{key}.unit"):
        units = [unit and standard(unit, UNITS_OF["energy"], "energy") for unit in units]
    columns = [
        Column(f"{name}, column {k + 1}", headings[k], table.values[:, k].real, unit)
        for k, unit in zip(places, units, strict=True)
    ]
    return name, table, columns


def _unit_of_omega(omega: Column, values: Values) -> tuple[str | None, Values]:
    """A config without `units` can convert nothing, so it is taken to be in the unit that the heading names."""
    unit = omega.unit()
    if unit in JOULES and not (values.units or omega.given_unit):
        warn(f"{omega.subject} is in {unit}. The config has no `units`, so all its energies are taken to be in that")
        return unit, replace(values, units=Units(str(unit)))
    return unit, values


def _source(key: str, term: DensityConfig, values: Values) -> tuple[str, Table]:
    if term.rows is not None:
        if term.file is not None:
            raise InputError(f"{key} needs either `file` or `rows`")
        return f"{key}.rows", Table(text.number_rows(f"{key}.rows", term.rows))
    if term.file is None:
        raise InputError(f"{key}.file is missing")
    path = values.folder / term.file
    with under(f"{key}.file"):
        return f"{key} ({path})", read_table(path, Options(term.decimal, term.sheet, term.variable))


def _chosen(name: str, columns: list[str], headings: list[Heading]) -> list[int]:
    """Each is a heading, with or without its unit, or a number from 1."""
    places = []
    for column in columns:
        named = [k for k, heading in enumerate(headings) if column in (heading.text, heading.name)]
        numbered = [k for k in range(len(headings)) if column == str(k + 1)]
        if len(found := named or numbered) != 1:
            known = "".join(f"{heading.text!r}, " for heading in headings if heading.text)
            raise InputError(
                f"{name} has no single column {column!r}: use {known}or a number from 1 to {len(headings)}"
            )
        places += found
    return places


def _by_their_headings(name: str, table: Table, headings: list[Heading], counts: tuple[int, ...]) -> list[int]:
    """Without a column that numbers the rows, and in our order if every heading says what it is."""
    places = list(range(len(headings)))
    if len(places) > min(counts) and headings[0].role == "index" and is_numbering(table.values[:, 0].tolist()):
        warn(f"{name}, column 1 numbers the rows, and is left aside")
        places = places[1:]
    if not all(headings[k].role in _ORDER for k in places):
        return places
    return sorted(places, key=lambda k: _ORDER[str(headings[k].role)])


def _mind_other_units(key: str, term: DensityConfig, values: Values, table: Table, used: list[str | None]) -> None:
    """A title can name a unit too, though it is not clear for which column."""
    assumed = values.units.energy if values.units else None
    if not any(used) and assumed not in table.units:
        values.warn_of_other_unit(key, str(term.file), table)
        return
    read_in = list(dict.fromkeys(str(unit or assumed) for unit in used))
    settled_already = read_in + [unit for heading in table.headings for unit in energy_units_in(heading)]
    if others := [unit for unit in table.units if unit not in settled_already]:
        warn(f"{key} ({term.file}) mentions {' and '.join(others)}, but is read in {' and '.join(read_in)}")


def _given_form(key: str, term: DensityConfig) -> Form | None:
    if term.form is None:
        return None
    if (form := Heading(term.form).form(f"{key}.form")) is None:
        raise InputError(f"{key}.form must be J, J/omega or J/omega^2, got {term.form!r}")
    return form


def _scale(key: str, term: DensityConfig) -> float:
    if term.scale is None:
        return 1.0
    name = f"{key}.scale"
    return _SCALES.get(term.scale.strip().lower()) or validate.positive(name, text.number(name, term.scale))
