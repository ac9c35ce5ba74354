"""Functions of time from the columns of a file: envelopes, and a bath's C(t)."""

import re
import unicodedata
from contextlib import suppress

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.readers.headings import Heading, settled
from hqme.readers.keys import SeriesConfig
from hqme.readers.tables.table import Options, read_table
from hqme.readers.values import Values, under
from hqme.units import convert
from hqme.units.catalogue import SECONDS, UNITS_OF, standard


def read_envelope(key: str, source: SeriesConfig, values: Values) -> tuple[Array, Array]:
    """Times and pure numbers."""
    name, times, columns, headings = _read(key, source, values)
    if columns.shape[1] != 1 or columns.imag.any():
        raise InputError(f"{name} must have two real columns, the time and the envelope")
    if unit := Heading(headings[0]).written_unit:
        warn(f"{name} has its envelope in {unit}, but it is read as a pure number, which multiplies the amplitude")
    return times, columns[:, 0].real


def read_correlation(key: str, source: SeriesConfig, values: Values) -> tuple[Array, Array]:
    """Times, and C(t) in the square of the config's unit of energy."""
    name, times, columns, headings = _read(key, source, values)
    if not (columns.shape[1] == 2 and not columns.imag.any()) and not (columns.shape[1] == 1 and columns.imag.any()):
        raise InputError(f"{name} must have three columns, t, Re C and Im C, or t and a complex C")
    if any(re.search(r"(?i)abs|phase|\barg|\|", heading) for heading in headings):
        raise InputError(f"{name} has the columns {', '.join(headings)}: give the real and the imaginary part")
    with under(f"{key}.unit"):
        given = source.unit and standard(source.unit, UNITS_OF["energy"], "energy")
    units = [settled(name, _root_of_the_unit(name, heading), given, "unit") for heading in headings]
    known = next(filter(None, units), None)
    factors = [values.energies(name, np.ones(1), unit or known)[0] ** 2 for unit in units]
    parts = [1j, 1] if re.search(r"(?i)(?<![a-z])im", headings[0]) else [1, 1j]
    return times, columns @ np.multiply(factors, parts[: len(factors)])


def _read(key: str, source: SeriesConfig, values: Values) -> tuple[str, Array, Array, list[str]]:
    """How messages name the file, its times in the config's unit, its other columns, and their headings."""
    if source.file is None:
        raise InputError(f"{key}.file is missing")
    path = values.folder / source.file
    with under(f"{key}.file"):
        table = read_table(path, Options(source.decimal, source.sheet, source.variable))
    name, headings = f"{key} ({path})", table.headings or [""] * table.values.shape[1]
    if len(table.values) < 2 or table.values.shape[1] < 2:
        raise InputError(f"{name} must have two or more rows, each with a time and a value")
    # The time comes first, unless a heading says that it is elsewhere.
    order = sorted(range(len(headings)), key=lambda k: not _time_unit_in(Heading(headings[k]).written_unit))
    numbers, headings = table.values[:, order], [headings[k] for k in order]
    with under(f"{key}.time_unit"):
        given = source.time_unit and standard(source.time_unit, SECONDS, "time")
    stated = _time_unit_in(headings[0]) or _time_unit_in(table.text)
    if not (stated or given) and (written := Heading(headings[0]).written_unit):
        warn(f"{name} has its times in {written!r}, which is no known unit of time and is left aside")
    with under(name):
        times = validate.times("times", numbers[:, 0])
    if unit := settled(f"{name}, column 1", stated, given, "time_unit"):
        times = convert(times, unit, values.needed_units(name, unit).time)
    return name, times, numbers[:, 1:], headings[1:]


def _time_unit_in(text: str) -> str | None:
    """Such as that of "t (ps)", "t/ps", "time_ps" or "times in ps"."""
    text = unicodedata.normalize("NFKC", text)
    for word in re.findall(r"(?:^|[(\[/_]| in )([^\W\d_]+)(?=[)\],;.]|\s*$)", text, re.MULTILINE):
        with suppress(InputError):
            return standard(word, SECONDS, "time")
    return None


def _root_of_the_unit(name: str, heading: str) -> str | None:
    """The unit of energy whose square a heading names, as in "Re C (meV^2)" or "Im C (cm-2)"."""
    plain = re.sub(r"[\^*${}]|\(t\)", "", unicodedata.normalize("NFKC", heading).replace("−", "-"))
    if found := re.search(r"([A-Za-zµμ]+)(-1\)2|-2|2)[)\]]?$", plain):
        with suppress(InputError):
            return standard(found[1] + "-1" * (found[2] != "2"), UNITS_OF["energy"], "energy")
    if written := Heading(heading).written_unit:
        warn(f"{name} has the heading {heading!r}, but {written!r} is no square of an energy, and is left aside")
    return None
