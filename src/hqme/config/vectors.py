"""A number or a vector for each level: dipoles and positions."""

import re
from typing import Any

import numpy as np

from hqme.config import text
from hqme.config.run import Matrix
from hqme.config.schema import build
from hqme.config.tables.cells import is_numbering
from hqme.config.tables.table import Options, Table, read_table
from hqme.config.values import Values, as_config, under
from hqme.errors import InputError
from hqme.model.checks import Array


def read_vectors(key: str, given: Any, labels: list[str], values: Values, *, or_numbers: bool = False) -> Array:
    """A row x, y, z for each level, or if `or_numbers`, possibly one number for each."""
    if isinstance(given, str) and text.parse_number(given) is not None:
        given = [given]
    source = as_config(key, build(Matrix, given, key))
    for name in ("unit", "triangle", "layout"):
        if getattr(source, name):
            raise InputError(f"{key}.{name} does not apply: give a row of plain numbers for each level")
    if source.file is None:
        table = _from_rows(key, source.rows or [])
    else:
        path = values.folder / source.file
        with under(key):
            found = read_table(path, Options(source.decimal, source.sheet, source.variable))
        key = f"{key} ({path})"
        table = _from_file(key, found, labels)

    levels = len(labels)
    if table.shape == (levels, 3):
        return table
    if or_numbers and table.shape in ((levels, 1), (1, levels)):
        return table.ravel()
    wanted = f"{levels} numbers, or " * or_numbers + f"{levels} rows of x, y and z"
    raise InputError(f"{key} must be {wanted}, got {table.shape[0]} × {table.shape[1]} numbers")


def _from_file(name: str, found: Table, labels: list[str]) -> Array:
    """Without its site numbers. Columns or rows that are named x, y and z become the columns, in that order."""
    table, sites = found.values, found.row_labels
    if sorted(sites) != sorted(labels) and (order := _axis_order(sites)):
        table, sites = table[order].T, found.column_labels
    elif table.shape == (len(labels), 4) and is_numbering(table[:, 0].tolist()):
        table = table[:, 1:][:, _axis_order(found.column_labels[1:]) or [0, 1, 2]]
    elif order := _axis_order(found.column_labels):
        table = table[:, order]
    if sites != labels and sorted(sites) == sorted(labels):
        raise InputError(f"{name} has the sites {', '.join(sites)}, but the levels are {', '.join(labels)}")
    return table


def _axis_order(names: list[str]) -> list[int]:
    """The places of x, y and z among three names such as `X`, `mu_x` or `dx (D)`, or nothing for other names."""
    letters = [re.split(r"[(\[/]", name)[0].strip().lower()[-1:] for name in names]
    return [letters.index(axis) for axis in "xyz"] if sorted(letters) == list("xyz") else []


def _from_rows(key: str, rows: list[list[str]]) -> Array:
    lengths = [len(row) for row in rows]
    if len(set(lengths)) != 1:
        raise InputError(f"{key} must have rows of one length, got the lengths {lengths}")
    return np.array([[text.number(f"{key}, row {j}", cell) for cell in row] for j, row in enumerate(rows, 1)])
