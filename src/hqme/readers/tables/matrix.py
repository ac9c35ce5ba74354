"""A square matrix from the rows of a file: whole, as a triangle, or as a list of entries."""

from pathlib import Path
from typing import Literal

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.readers.tables.body import Body, check_cells, distinct_names
from hqme.readers.tables.cells import Row, is_numbering
from hqme.readers.tables.table import Options, Table, read_body

Layout = Literal["matrix", "numbered", "entries"]

MOST_LEVELS = 2000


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
        return Table(from_entries(path, rows, size), lines=body.lines(0))
    if size not in (None, len(rows)):
        raise InputError(f"{path}, line {body.rows[0].line}: the size is given as {size}, but {len(rows)} rows follow")
    matrix = complete(str(path), [row.numbers for row in rows], triangle, [f"line {row.line}" for row in rows])
    if layout is None and len(rows) == len(body.rows) - (size is not None) and _has_frame(matrix):
        warn(
            f"{path} is read as {len(rows)} levels, but its first row and column may be the site numbers of "
            f"{len(rows) - 1} levels. To settle it, put `layout: matrix` or `layout: numbered` beside `file`"
        )
    labels = _labels(path, body, rows)
    return Table(matrix, labels, labels, body.lines(0))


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


def place(row: Row) -> tuple[int, int] | None:
    """The row and column that a line gives, or None if it is no entry."""
    numbers = row.numbers
    if len(numbers) not in (3, 4) or any(x.imag or x.real < 0 or not x.real.is_integer() for x in numbers[:2]):
        return None
    return int(numbers[0].real), int(numbers[1].real)


def looks_like_entries(rows: list[Row]) -> bool:
    """Whether the lines are entries that leave out no level. So few as to be square must be a whole dimer."""
    places = [found for row in rows if (found := place(row))]
    widths = {len(row.values) for row in rows}
    if len(places) < len(rows) or len(widths) > 1:
        return False
    levels = sorted({index for pair in places for index in pair})
    if levels[0] > 1 or levels[-1] - levels[0] >= len(levels):
        return False
    if len(rows) > max(widths):
        return True
    if any(row.label or not (row.cells[0] + row.cells[1]).isdigit() for row in rows):
        return False  # an index is written as 1, and not as 1.0
    a, b = levels[0], levels[0] + 1
    dimers = ([(a, a), (a, b), (b, b)], [(a, a), (b, a), (b, b)], [(a, a), (a, b), (b, a), (b, b)])
    return places in dimers or places == [(a, a), (b, b), (a, b)]


def from_entries(path: Path, rows: list[Row], size: int | None) -> Array:
    """Levels count from 0 if any index is 0. An entry that is left out is its mirror's conjugate, or else zero."""
    entries: dict[tuple[int, int], complex] = {}
    for row in rows:
        if (where := place(row)) is None:
            raise InputError(f"{path}, line {row.line}: an entry is a row, a column and a value, got {row.text!r}")
        if where in entries:
            raise InputError(f"{path}, line {row.line}: row {where[0]}, column {where[1]} is given twice")
        real, *imaginary = row.numbers[2:]
        entries[where] = real + 1j * sum(imaginary)
    first = 0 if min(map(min, entries)) == 0 else 1
    needed = max(map(max, entries)) - first + 1
    if needed > (size or MOST_LEVELS) or (size or 0) > MOST_LEVELS:
        limit = min(size or MOST_LEVELS, MOST_LEVELS)
        raise InputError(f"{path} has {max(needed, size or 0)} levels, but may have at most {limit}")
    matrix = np.zeros((size or needed, size or needed), complex)
    for (j, k), value in entries.items():
        matrix[k - first, j - first] = entries.get((k, j), value.conjugate())
        matrix[j - first, k - first] = value
    return matrix


def _ragged_lengths(triangle: str, size: int) -> list[int]:
    return list(range(size, 0, -1) if triangle == "upper" else range(1, size + 1))


def complete(name: str, rows: list[list[complex]], triangle: str | None, places: list[str] | None = None) -> Array:
    """The "upper" or "lower" `triangle` may be ragged, or filled with zeros. Messages name rows by their `places`."""
    size, lengths = len(rows), [len(row) for row in rows]
    places = places or [f"row {k + 1}" for k in range(size)]
    if not any(lengths):
        raise InputError(f"{name} is empty")
    ragged = _ragged_lengths(triangle, size) if triangle else [size] * size
    for place, length, allowed in zip(places, lengths, ragged, strict=True):
        if length not in (size, allowed):
            fitting = [side for side in ("upper", "lower") if lengths == _ragged_lengths(side, size)]
            hint = f". For a triangle, ask for `triangle: {fitting[0]}`" if fitting else ""
            raise InputError(f"{name}, {place}: {length} numbers, but the matrix has {size} rows{hint}")
    matrix = np.zeros((size, size), complex)
    for k, row in enumerate(rows):
        matrix[k, slice(size - len(row), None) if triangle == "upper" else slice(len(row))] = row
    if not triangle:
        return matrix
    given = np.triu(matrix, 1) if triangle == "upper" else np.tril(matrix, -1)
    whole = given + given.conj().T + np.diag(np.diag(matrix))
    for k, _ in np.argwhere((matrix != 0) & (matrix != whole))[:1]:
        raise InputError(f"{name}, {places[k]}: the matrix is said to be {triangle} triangular, but is not")
    return whole
