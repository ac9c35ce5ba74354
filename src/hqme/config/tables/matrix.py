"""Matrix files: CSV, plain text and `.npy`."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hqme.config.text import GROUPED, MINUS, checked_file, parse_number, read_text
from hqme.errors import InputError
from hqme.model import checks
from hqme.model.checks import Array

SEPARATORS = (";", "\t", ",", "|", " ")


class _Row(NamedTuple):
    line: int
    cells: list[str]  # after the label, if there is one
    values: list[complex | None]
    label: str


def read_matrix(path: Path, triangle: str | None = None) -> Array:
    """The square matrix in a file, without its title, header and row labels. `triangle` is as in `complete`."""
    if path.suffix.lower() == ".npy":
        try:
            array = np.load(checked_file(path), mmap_mode="r", allow_pickle=False)
        except InputError:
            raise
        except Exception as cause:  # the header is parsed as Python text, and can fail in many ways
            raise InputError(f"{path} is no .npy file of numbers ({cause})") from None
        return complete(str(path), checks.matrix(str(path), array).tolist(), triangle)
    lines = [(k, text) for k, text in enumerate(read_text(path).split("\n"), 1) if text.strip()]
    readings = [[row for k, text in lines if (row := _split(k, text, separator))] for separator in SEPARATORS]
    # The true separator leaves no more of the text unread than any other does.
    rows = min(readings, key=lambda rows: -sum(_read_digits(row) for row in rows))
    _check_commas(path, rows, semicolons=rows is readings[0])
    rows = _without_numbering(_without_gaps(_without_heading(path, rows)))
    shortest = min(len(row.values) for row in rows)
    for row in rows:
        if row.label and len(row.values) == shortest and not all(other.label for other in rows):
            raise InputError(f"{path}, line {row.line}: {row.label!r} is not a finite number")
        for cell, value in zip(row.cells, row.values, strict=True):
            if value is None:
                fault = f"{cell!r} is not a finite number" if cell else "a value is missing"
                raise InputError(f"{path}, line {row.line}: {fault}")
    values = [[value or 0j for value in row.values] for row in rows]
    return complete(str(path), values, triangle, [f"line {row.line}" for row in rows])


def _split(line: int, text: str, separator: str) -> _Row | None:
    """A line as a row, or None if it is a comment or has no number at all."""
    if text.lstrip().startswith(("#", "%", "!")) and not re.match(r"#(N/A|[A-Z/0]+[!?])", text):  # Excel's errors
        return None
    try:
        spaced = text.replace("\t", " ") if separator == " " else text
        cells = [
            cell.strip() for cell in next(csv.reader([spaced.strip(" ")], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return None
    while cells and not cells[-1]:
        cells.pop()
    # Unquoted, "1,2" is two numbers unless the line is seen to use another separator.
    values = [parse_number(cell) if len(cells) > 1 or "," not in cell else None for cell in cells]
    first = next((k for k, value in enumerate(values) if value is not None), None)
    return None if first is None else _Row(line, cells[first:], values[first:], " ".join(cells[:first]).strip())


def _read_digits(row: _Row) -> int:
    return sum(
        sum(map(str.isalnum, cell)) for cell, value in zip(row.cells, row.values, strict=True) if value is not None
    )


def _check_commas(path: Path, rows: list[_Row], semicolons: bool) -> None:
    """Commas within numbers are decimal commas, unless they or the points may be separating thousands."""
    cells = [
        (r.line, c.translate(MINUS)) for r in rows for c, v in zip(r.cells, r.values, strict=True) if v is not None
    ]
    commas, points = ([(line, cell) for line, cell in cells if mark in cell] for mark in ",.")
    if commas and (points or (not semicolons and all(GROUPED.fullmatch(cell) for _, cell in commas))):
        line, cell = commas[0]
        other = f", and line {points[0][0]} has {points[0][1]!r}" if points else ""
        raise InputError(
            f"{path}, line {line}: {cell!r} is ambiguous{other}. Write decimal points and no thousands separators"
        )


def _is_numbering(values: list[complex | None]) -> bool:
    numbers = [value for value in values if value is not None]
    return len(numbers) > 1 and numbers[0] in (0, 1) and numbers == [numbers[0] + k for k in range(len(numbers))]


def _without_heading(path: Path, rows: list[_Row]) -> list[_Row]:
    """Drop a title or a header that has numbers among its words."""
    if not rows:
        raise InputError(f"{path}, line 1: there are no numbers in this file")
    while len(rows) > 1:
        row, labelled = rows[0], bool(rows[-1].label)
        words = sum(bool(re.search("[^\\W\\d]", c)) for c, v in zip(row.cells, row.values, strict=True) if v is None)
        numbers = len(row.values) - row.values.count(None)
        if labelled and row.label and not words:
            heading = numbers < len(rows[1].values) - 1 or (
                numbers == 1 and len(rows[1].values) == len(rows[-1].values)
            )
        else:
            heading = bool(words or row.label) and (numbers <= words + bool(row.label) or _is_numbering(row.values))
        if not heading:
            break
        rows = rows[1:]
    return rows


def _without_gaps(rows: list[_Row]) -> list[_Row]:
    """Drop the columns that are empty in every row."""
    if len({len(row.cells) for row in rows}) > 1:
        return rows
    used = [k for k in range(len(rows[0].cells)) if any(row.cells[k] for row in rows)]
    return [row._replace(cells=[row.cells[k] for k in used], values=[row.values[k] for k in used]) for row in rows]


def _without_numbering(rows: list[_Row]) -> list[_Row]:
    """Drop a header 1, 2, 3, … and such row labels, where the matrix is not square with them."""
    size = len(rows) - 1
    if len(rows[0].values) == size and _is_numbering(rows[0].values):
        rows = rows[1:]
    if all(len(row.values) == len(rows) + 1 for row in rows) and _is_numbering([row.values[0] for row in rows]):
        rows = [row._replace(cells=row.cells[1:], values=row.values[1:]) for row in rows]
    return rows


def complete(name: str, rows: list[list[complex]], triangle: str | None, places: list[str] | None = None) -> Array:
    """A square matrix from its rows, or from its "upper" or "lower" triangle, which may be ragged or hold zeros."""
    size, places = len(rows), places or [f"row {k + 1}" for k in range(len(rows))]
    matrix = np.zeros((size, size), complex) if sum(map(len, rows)) >= size**2 / 2 else None
    for k, row in enumerate(rows):
        ragged = {"upper": size - k, "lower": k + 1, None: size}[triangle]
        if len(row) not in (size, ragged):
            hint = "" if triangle else ". For a triangle, ask for `triangle: upper` or `triangle: lower`"
            raise InputError(f"{name}, {places[k]}: {len(row)} numbers, but the matrix has {size} rows{hint}")
        if matrix is not None:
            matrix[k, slice(size - len(row), None) if triangle == "upper" else slice(len(row))] = row
    if matrix is None or not size:
        raise InputError(f"{name} is empty")
    if triangle:
        given = np.triu(matrix, 1) if triangle == "upper" else np.tril(matrix, -1)
        whole = given + given.conj().T + np.diag(np.diag(matrix))
        for k, _ in np.argwhere((matrix != 0) & (matrix != whole))[:1]:
            raise InputError(f"{name}, {places[k]}: the matrix is said to be {triangle} triangular, but is not")
        return whole
    return matrix
