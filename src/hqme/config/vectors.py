"""A number or a vector for each level: dipoles and positions."""

from typing import Any

import numpy as np

from hqme.config import text
from hqme.config.run import Matrix
from hqme.config.schema import build
from hqme.config.tables.cells import is_numbering
from hqme.config.tables.table import Options, read_table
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
        key, table = f"{key} ({path})", found.values
        if table.shape[1] == 4 and len(table) == len(labels) and is_numbering(table[:, 0].tolist()):
            table = table[:, 1:]
        if found.row_labels != labels and sorted(found.row_labels) == sorted(labels):
            raise InputError(
                f"{key} has the rows {', '.join(found.row_labels)}, but the levels are {', '.join(labels)}"
            )

    levels = len(labels)
    if table.shape == (levels, 3):
        return table
    if or_numbers and table.shape in ((levels, 1), (1, levels)):
        return table.ravel()
    wanted = f"{levels} numbers, or " * or_numbers + f"{levels} rows of x, y and z"
    raise InputError(f"{key} must be {wanted}, got {table.shape[0]} × {table.shape[1]} numbers")


def _from_rows(key: str, rows: list[list[str]]) -> Array:
    lengths = [len(row) for row in rows]
    if len(set(lengths)) != 1:
        raise InputError(f"{key} must have rows of one length, got the lengths {lengths}")
    return np.array([[text.number(f"{key}, row {j}", cell) for cell in row] for j, row in enumerate(rows, 1)])
