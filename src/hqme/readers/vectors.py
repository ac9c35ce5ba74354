"""A number or a vector for each level: dipoles and positions."""

import re
from typing import Any

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.readers import text
from hqme.readers.columns import Columns
from hqme.readers.headings import AXES, DIPOLE, parse
from hqme.readers.keys import Matrix
from hqme.readers.schema import build
from hqme.readers.tables.body import Line
from hqme.readers.tables.cells import is_numbering
from hqme.readers.tables.table import Options, Table
from hqme.readers.values import Values, as_config

_ANGLE = re.compile(r"(?i)theta|phi\b|θ|φ|ϕ|angle|azimuth|polar|\bdeg")


def read_vectors(key: str, given: Any, labels: list[str] | None, values: Values, *, or_numbers: bool = False) -> Array:
    """A row x, y, z for each level, or if `or_numbers`, possibly one number for each. `labels` may be left open."""
    if isinstance(given, str) and text.parse_number(given) is not None:
        given = [given]
    source = as_config(key, build(Matrix, given, key))
    for name in ("unit", "triangle", "layout"):
        if getattr(source, name):
            raise InputError(f"{key}.{name} does not apply: give a row of plain numbers for each level")
    if source.file is None:
        table = text.number_rows(key, source.rows or [])
    else:
        key, found = values.table(key, source.file, Options(source.decimal, source.sheet, source.variable))
        labels = labels or _numbered(found)
        table = _from_file(key, found, labels, values)

    levels = len(labels or table)
    if table.shape == (levels, 3):
        return table
    if or_numbers and table.shape in ((levels, 1), (1, levels)):
        return table.ravel()
    wanted = f"{levels} numbers, or " * or_numbers + f"{levels} rows of x, y and z"
    raise InputError(f"{key} must be {wanted}, got {table.shape[0]} × {table.shape[1]} numbers")


def _numbered(found: Table) -> list[str]:
    """As many levels as the table has rows, or columns if those are the sites."""
    rows, columns = found.values.shape
    is_transposed = _are_axes(found.row_labels) or (rows == 1 and columns not in (3, 4))
    return [str(k + 1) for k in range(columns if is_transposed else rows)]


def _from_file(name: str, found: Table, labels: list[str], values: Values) -> Array:
    """Without its site numbers. Columns or rows that are named x, y and z become the columns, in that order."""
    sites, above = found.row_labels, [cell for line in found.lines[-2:] for cell in line.cells]
    for heading in (*above, *sites):
        if _ANGLE.search(heading) and heading not in labels:
            raise InputError(f"{name} has {heading!r}, which is an angle. Give the components x, y and z")
    has_a_row_for_each_axis = sorted(sites) != sorted(labels) and _are_axes(sites)
    if has_a_row_for_each_axis or found.values.shape == (1, len(labels)) != (1, 3):
        header = [Line(" ".join(sites), sites, is_above=True)] * has_a_row_for_each_axis
        sites, found = found.column_labels, Table(found.values.T, lines=header + [Line(x.text) for x in found.lines])
    columns = Columns(name, found, [*AXES, DIPOLE])
    if not (roles := {3: AXES, 1: [DIPOLE]}.get(len(columns.places))):
        return found.values
    table = np.column_stack([numbers for numbers, _ in columns.read(roles, [None] * len(roles), values)])
    units = {"no unit" if heading.unit in ("", "1") else heading.unit.lower() for heading in columns.headings}
    if len(units) > 1:
        advice = "Give all of them the same unit, or none"
        warn(f"{name} has its columns in {' and '.join(sorted(units))}, but they are read as if in one unit. {advice}")
    _check_order(name, sites, labels)
    if not sites and found.notes and all(found.notes):  # they may be the names
        _check_order(name, found.notes, labels, must_match=False)
    return table


def _check_order(name: str, sites: list[str], labels: list[str], must_match: bool = True) -> None:
    """A site's name may be a part of its level's, as "a610" is of "Chl a610", or the other way round."""
    if sites == labels or len(sites) != len(labels):
        return
    if all(label.isdigit() for label in labels):
        numbers = [int(found[-1]) for site in sites if (found := re.findall("[0-9]{1,9}", site))]
        if len(numbers) == len(sites) and numbers != sorted(numbers) and is_numbering([*sorted(numbers)]):
            advice = "Put them in the order of the levels, or give the levels those names with `labels`"
            warn(f"{name} has the sites {', '.join(sites)}, and its rows are taken in that order. {advice}")
        return
    levels = [_words(label) for label in labels]
    matches = [[k for k, level in enumerate(levels) if _is_part(_words(site), level)] for site in sites]
    both = f"{name} has the sites {', '.join(sites)}, but the levels are {', '.join(labels)}"
    if sorted(sites) == sorted(labels) or any(places and row not in places for row, places in enumerate(matches)):
        raise InputError(f"{both}. Put its rows in that order")
    if must_match and not all(matches):
        warn(f"{both}. Its rows are taken in their order")


def _words(name: str) -> str:
    """Letters and numbers, each run between spaces, so that "a610" is no part of "a6101"."""
    return " ".join(["", *re.findall(r"[^\W\d_]+|[0-9]+", name.casefold()), ""])


def _is_part(first: str, second: str) -> bool:
    return first in second or second in first or first.replace(" ", "") == second.replace(" ", "")


def _are_axes(names: list[str]) -> bool:
    """Whether these are x, y and z in any order, such as `X`, `mu_x` or `dx (D)`."""
    return len(names) == len(AXES) and {parse(name, AXES).role for name in names} == set(AXES)
