"""A square matrix from the rows of a file: whole, as a triangle, or as a list of entries."""

from pathlib import Path
from typing import Literal

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.readers.tables.body import Body, check_cells, distinct_names
from hqme.readers.tables.cells import Row, is_numbering
from hqme.readers.tables.entries import from_entries, looks_like_entries
from hqme.readers.tables.table import Options, Table, read_body
from hqme.readers.tables.triangle import complete

Layout = Literal["matrix", "numbered", "entries"]


def read_matrix(path: Path, triangle: str | None = None) -> Array:
    """Only the numbers of `read_square`."""
    return read_square(path, triangle).values


def read_square(
    path: Path, triangle: str | None = None, layout: Layout | None = None, options: Options | None = None
) -> Table:
    """The matrix in a file, with the names of its levels. Without `layout`, a file that is square is the matrix."""
    body = read_body(path, options or Options(), square=True)
    size, rows = _without_size(body.rows)
    if layout == "numbered":
        rows = _without_frame(path, rows)
    elif layout != "entries":
        rows = _without_numbering(rows)
    check_cells(path, rows)
    if layout == "entries" or (layout is None and _are_entries(path, rows, triangle)):
        return Table(from_entries(path, rows, size), units=body.units)
    if size not in (None, len(rows)):
        raise InputError(f"{path}, line {body.rows[0].line}: the size is given as {size}, but {len(rows)} rows follow")
    matrix = complete(str(path), [row.numbers for row in rows], triangle, [f"line {row.line}" for row in rows])
    if layout is None and len(rows) == len(body.rows) - (size is not None) and _has_frame(matrix):
        warn(
            f"{path} is read as {len(rows)} levels, but its first row and column may be the site numbers of "
            f"{len(rows) - 1} levels. To settle it, put `layout: matrix` or `layout: numbered` beside `file`"
        )
    labels = _labels(path, body, rows)
    return Table(matrix, labels, labels, body.units)


def _without_size(rows: list[Row]) -> tuple[int | None, list[Row]]:
    """Take off a first line "N", "N N", or the "N N entries" of Matrix Market."""
    first, rest = rows[0].numbers, rows[1:]
    if len(rest) < 2 or len(first) != len(rows[0].values) or len(rest[-1].values) == len(rows) > len(first):
        return None, rows  # too short for a size and a matrix, or a lower triangle
    size = first[0]
    if size.imag or size.real < 2 or not size.real.is_integer():
        return None, rows
    is_square = len(first) == len(rows)
    counts_entries = first == [size, size, len(rest)] and looks_like_entries(rest)
    if not is_square and (first in ([size], [size, size]) or counts_entries):
        return int(size.real), rest
    return None, rows


def _without_numbering(rows: list[Row]) -> list[Row]:
    """Drop a header 1, 2, 3, … and such row labels, where the matrix is not square with them."""
    if len(rows[0].values) == len(rows) - 1 and is_numbering(rows[0].numbers):
        rows = rows[1:]
    if all(len(row.values) == len(rows) + 1 for row in rows) and is_numbering([row.numbers[0] for row in rows]):
        rows = [row.with_first_cell_in_label() for row in rows]
    return rows


def _without_frame(path: Path, rows: list[Row]) -> list[Row]:
    """Drop the first row and column, which must hold the same site numbers."""
    sites = [row.numbers[0] for row in rows[1:]]
    if not sites or rows[0].numbers[-len(sites) :] != sites:
        raise InputError(f"{path} has `layout: numbered`, but its first row and column are not the same site numbers")
    return [row.with_first_cell_in_label() for row in rows[1:]]


def _has_frame(matrix: Array) -> bool:
    """Whether the first row and column look like site numbers. Among zeros and ones, 0 and 1 do not."""
    top, side = matrix[0, 1:].tolist(), matrix[1:, 0].tolist()
    return top == side and is_numbering(top) and bool(np.abs(matrix).max() > 1)


def _are_entries(path: Path, rows: list[Row], triangle: str | None) -> bool:
    if not looks_like_entries(rows):
        return False
    values = np.array([row.numbers for row in rows])
    if values.shape[0] != values.shape[1]:
        return True
    is_triangular = not (np.tril(values, -1).any() and np.triu(values, 1).any())
    if not (validate.is_hermitian(values) or (triangle and is_triangular)):
        return True
    warn(
        f'{path} is read as a matrix of {len(rows)} levels, but may list "row column value" for 2 levels. '
        "To settle it, put `layout: matrix` or `layout: entries` beside `file`"
    )
    return False


def _labels(path: Path, body: Body, rows: list[Row]) -> list[str]:
    """The names of the rows, or else those of the columns."""
    down, across = distinct_names([row.label for row in rows]), body.column_labels(len(rows))
    if down != across and sorted(down) == sorted(across):
        warn(f"{path} has the rows {', '.join(down)} but the columns {', '.join(across)}, and is read as it stands")
    return down or across
