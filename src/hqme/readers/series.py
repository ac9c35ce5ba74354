"""Functions of time from the columns of a file: envelopes, and a bath's C(t)."""

import re

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError
from hqme.readers.columns import Columns
from hqme.readers.headings import CORRELATION, ENVELOPE, IMAGINARY, REAL, TIME, Role
from hqme.readers.keys import SeriesConfig
from hqme.readers.tables.table import Options
from hqme.readers.values import Values, under
from hqme.units import convert
from hqme.units.catalogue import SECONDS, UNITS_OF, standard


def read_envelope(key: str, source: SeriesConfig, values: Values) -> tuple[Array, Array]:
    """Times and pure numbers."""
    columns = _columns(key, source, values, [TIME, ENVELOPE])
    columns.expect((2,), "two real columns, the time and the envelope")
    times, ((envelope, _),) = _read(key, source, columns, [ENVELOPE], values)
    if envelope.imag.any():
        raise InputError(f"{columns.name} must have two real columns, the time and the envelope")
    return times, envelope.real


def read_correlation(key: str, source: SeriesConfig, values: Values) -> tuple[Array, Array]:
    """Times, and C(t) in the square of the config's unit of energy."""
    columns = _columns(key, source, values, [TIME, REAL, IMAGINARY, CORRELATION])
    is_complex = columns.table.values[:, columns.places].imag.any()
    columns.expect((2,) if is_complex else (3,), "three columns, t, Re C and Im C, or t and a complex C")
    headings = [heading.text for heading in columns.headings[1:]]
    if any(re.search(r"(?i)abs|phase|\barg|\|", heading) for heading in headings):
        raise InputError(f"{columns.name} has the columns {', '.join(headings)}: give the real and the imaginary part")
    if columns.headings[1].role == IMAGINARY and not is_complex:  # also if `columns` names them in that order
        columns.places[1:], columns.headings[1:] = columns.places[:0:-1], columns.headings[:0:-1]
    times, found = _read(key, source, columns, [CORRELATION] if is_complex else [REAL, IMAGINARY], values)
    parts = [numbers * values.energies(columns.name, np.ones(1), unit) ** 2 for numbers, unit in found]
    return times, parts[0] if is_complex else parts[0] + 1j * parts[1]


def _columns(key: str, source: SeriesConfig, values: Values, roles: list[Role]) -> Columns:
    name, table = values.table(key, source.file, Options(source.decimal, source.sheet, source.variable))
    if min(table.values.shape) < 2:
        raise InputError(f"{name} must have two or more rows, each with a time and a value")
    return Columns(name, table, roles, source.columns)


def _read(
    key: str, source: SeriesConfig, columns: Columns, roles: list[Role], values: Values
) -> tuple[Array, list[tuple[Array, str | None]]]:
    """The times in the config's unit, and the other columns with their units."""
    with under(f"{key}.time_unit"):
        time_unit = source.time_unit and standard(source.time_unit, SECONDS, "time")
    with under(f"{key}.unit"):
        energy = source.unit and standard(source.unit, UNITS_OF["energy"], "energy")
    (numbers, unit), *others = columns.read([TIME, *roles], [time_unit] + [energy] * len(roles), values)
    with under(columns.name):
        times = validate.times("times", numbers)
    return convert(times, unit, values.needed_units(columns.name, unit).time) if unit else times, others
