"""A number or a vector for each level: dipoles and positions."""

import re
from typing import Any

from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.readers import text
from hqme.readers.headings import Heading
from hqme.readers.keys import Matrix
from hqme.readers.schema import build
from hqme.readers.tables.cells import is_numbering
from hqme.readers.tables.table import Options, Table, read_table
from hqme.readers.values import Values, as_config, under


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
        path = values.folder / source.file
        with under(key):
            found = read_table(path, Options(source.decimal, source.sheet, source.variable))
        key = f"{key} ({path})"
        labels = labels or _numbered(found)
        table = _from_file(key, found, labels)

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
    is_transposed = _axis_order(found.row_labels) or (rows == 1 and columns not in (3, 4))
    return [str(k + 1) for k in range(columns if is_transposed else rows)]


def _from_file(name: str, found: Table, labels: list[str]) -> Array:
    """Without its site numbers. Columns or rows that are named x, y and z become the columns, in that order."""
    table, sites, headings = found.values, found.row_labels, found.headings
    for heading in (*headings, *sites):
        if Heading(heading).role == "angle" and heading not in labels:
            raise InputError(f"{name} has {heading!r}, which is an angle. Give the components x, y and z")
    if sorted(sites) != sorted(labels) and (order := _axis_order(sites)):
        table, sites = table[order].T, found.column_labels
    else:
        if table.shape == (len(labels), 4) and is_numbering(table[:, 0].tolist()):
            table, headings = table[:, 1:], headings[1:]
        if order := _axis_order(headings):
            table = table[:, order]
        elif table.shape == (1, len(labels)) != (1, 3):
            sites = found.column_labels
        elif found.column_labels and headings and table.shape[1] == 3:
            warn(f"{name} has the columns {', '.join(headings)}, which are read as x, y and z")
    _check_order(name, sites, labels)
    if not sites and all(found.notes):  # they may be the names
        _check_order(name, found.notes, labels, must_match=False)
    return table


def _check_order(name: str, sites: list[str], labels: list[str], must_match: bool = True) -> None:
    """A site's name may be a part of its level's, as "a610" is of "Chl a610", or the other way round."""
    if sites == labels or len(sites) != len(labels) or all(label.isdigit() for label in labels):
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


def _axis_order(names: list[str]) -> list[int]:
    """The places of x, y and z among three names such as `X`, `mu_x` or `dx (D)`, or nothing for other names."""
    letters = [Heading(name).name.partition("/")[0].strip().lower()[-1:] for name in names]
    return [letters.index(axis) for axis in "xyz"] if sorted(letters) == list("xyz") else []
