"""A spectral density from the columns of a file: a table of J(ω), or a list of modes."""

import math
from dataclasses import replace

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.model.densities import Brownian, Density, DensitySum
from hqme.model.tabulated import Tabulated
from hqme.readers import text
from hqme.readers.columns import Columns, settled
from hqme.readers.headings import DAMPING, DENSITY, FREQUENCY, HUANG_RHYS, LAM, Dimension, Form, Role, parse
from hqme.readers.keys import DensityConfig
from hqme.readers.tables.table import Options, Table
from hqme.readers.values import Values, under
from hqme.units import Units
from hqme.units.catalogue import JOULES, UNITS_OF, standard

ROLES = DENSITY, HUANG_RHYS, LAM, DAMPING, FREQUENCY
_SCALES = {"pi": math.pi, "π": math.pi, "1/pi": 1 / math.pi, "1/π": 1 / math.pi}
_DIMENSIONS: tuple[Dimension, ...] = "energy", "number", "1/energy"  # of J, J/ω and J/ω²


def table_density(key: str, term: DensityConfig, values: Values) -> Tabulated:
    columns = _columns(key, term, values, "two columns, ω and J(ω)", (2,))
    name, subject, heading = columns.name, columns.subject(1), columns.headings[1]
    if heading.role in (HUANG_RHYS, LAM) and not heading.unread:
        raise InputError(f"{subject} is {heading.text!r}, so this is a list of modes: use `kind: modes`")
    form = settled(subject, heading.form, _given_form(key, term), "form") or Form()
    scale = settled(
        f"the scale of {subject}", None if heading.factor == 1 else heading.factor, _scale(key, term), "scale"
    )
    columns.headings[1] = heading._replace(factor=scale or 1.0)
    columns.scale_is_open &= term.form is None and term.scale is None
    role = DENSITY._replace(title=str(form), dimension=_DIMENSIONS[form.power])
    ((omega, omega_unit), (heights, unit)), values = _read(key, term, columns, [FREQUENCY, role], values)

    frequencies = values.energies(name, omega, omega_unit)
    steps = np.diff(frequencies) * np.sign(frequencies[-1] - frequencies[0])
    for row in np.flatnonzero(steps <= 0)[:1]:
        raise InputError(
            f"{name}: the first column is ω and must increase, but {omega[row + 1]:g} follows {omega[row]:g}"
        )
    per_unit = float(values.energies(name, np.ones(1), unit)[0]) ** (1 - form.power)
    with under(name):
        return Tabulated(frequencies, form.factor * per_unit * heights * frequencies**form.power)


def modes_density(key: str, term: DensityConfig, values: Values) -> Density:
    """One Brownian term for each row."""
    wanted = "two or three columns: a mode's frequency, its Huang-Rhys factor, and possibly its damping"
    columns = _columns(key, term, values, wanted, (2, 3))
    has_damping, has_lam = len(columns.places) == 3, columns.headings[1].role == LAM
    if has_damping == (term.damping is not None):
        raise InputError(f"{key} needs either one `damping` for all modes, or a third column with that of each")
    found, values = _read(
        key, term, columns, [FREQUENCY, LAM if has_lam else HUANG_RHYS] + [DAMPING] * has_damping, values
    )
    frequencies, strengths, *widths = (values.energies(columns.name, *column) for column in found)
    dampings = widths[0] if widths else np.full(len(strengths), values.quantity(f"{key}.damping", str(term.damping)))
    lams = strengths if has_lam else strengths * frequencies
    modes = []
    for row, parameters in enumerate(zip(lams, frequencies, dampings, strict=True), 1):
        with under(f"{columns.name}, row {row}"):
            validate.positive("frequency", parameters[1])
            modes.append(Brownian(*map(float, parameters)))
    return modes[0] if len(modes) == 1 else DensitySum(tuple(modes))


def _columns(key: str, term: DensityConfig, values: Values, wanted: str, counts: tuple[int, ...]) -> Columns:
    if term.rows is not None and term.file is not None:
        raise InputError(f"{key} needs either `file` or `rows`")
    if term.rows is not None:
        name, table = f"{key}.rows", Table(text.number_rows(f"{key}.rows", term.rows))
    else:
        name, table = values.table(key, term.file, Options(term.decimal, term.sheet, term.variable))
    if table.values.imag.any():
        raise InputError(f"{name} must hold real numbers")
    columns = Columns(name, replace(table, values=table.values.real), ROLES, term.columns)
    columns.expect(counts, wanted)
    return columns


def _read(
    key: str, term: DensityConfig, columns: Columns, roles: list[Role], values: Values
) -> tuple[list[tuple[Array, str | None]], Values]:
    """A config without `units` can convert nothing, so it is taken to be in the unit that ω has in the file."""
    units = [term.unit] * len(roles) if isinstance(term.unit, str | None) else term.unit
    if len(units) != len(roles):
        raise InputError(f"{key}.unit must be one unit, or a list of {len(roles)}: one for each column")
    with under(f"{key}.unit"):
        given = [unit and standard(unit, UNITS_OF["energy"], "energy") for unit in units]
    found = columns.read(roles, given, values)
    if (unit := found[0][1]) in JOULES and not (values.units or given[0]):
        warn(
            f"{columns.subject(0)} is in {unit}. The config has no `units`, so all its energies are taken to be in that"
        )
        values = replace(values, units=Units(str(unit)))
    return found, values


def _given_form(key: str, term: DensityConfig) -> Form | None:
    if term.form is None:
        return None
    if (heading := parse(term.form, [DENSITY])).form is None:
        raise InputError(f"{key}.form must be J, J/omega or J/omega^2, got {term.form!r}")
    return heading.form


def _scale(key: str, term: DensityConfig) -> float | None:
    if term.scale is None:
        return None
    name = f"{key}.scale"
    return _SCALES.get(term.scale.strip().lower()) or validate.positive(name, text.number(name, term.scale))
