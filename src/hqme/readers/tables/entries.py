"""A matrix as a list of entries: "row column value", or "row column real imaginary"."""

from pathlib import Path

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError
from hqme.readers.tables.cells import Row

MOST_LEVELS = 2000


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
