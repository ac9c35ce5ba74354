"""A rectangular table of numbers from a file of any form."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError
from hqme.readers.tables import containers, delimited
from hqme.readers.tables.body import Body, check_cells, distinct_names, find_body
from hqme.readers.tables.brackets import bracketed_rows
from hqme.readers.tables.cells import Decimal, Row
from hqme.readers.tables.latex import latex_rows
from hqme.readers.text import read_text


@dataclass(frozen=True)
class Options:
    """What a file may leave open: its decimal mark, and which of its sheets or variables is meant."""

    decimal: Decimal | None = None
    sheet: str | None = None
    variable: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Complex `values`, the labels that the file has, and the units of energy that its text names."""

    values: Array
    row_labels: list[str] = field(default_factory=list)
    column_labels: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)  # one for each column, or none
    notes: list[str] = field(default_factory=list)  # after the numbers of each row
    text: str = ""  # all that stands above the numbers


def read_table(path: Path, options: Options | None = None) -> Table:
    """The table in a file, which may have any number of rows and columns."""
    body = read_body(path, options or Options(), square=False)
    check_cells(path, body.rows)
    first, width = body.rows[0], len(body.rows[0].values)
    for row in body.rows:
        if len(row.values) != width:
            raise InputError(f"{path}, line {row.line}: {len(row.values)} numbers, but line {first.line} has {width}")
    labels = distinct_names([row.label for row in body.rows])
    numbers, above = np.array([row.numbers for row in body.rows], complex), "\n".join(row.text for row in body.above)
    notes = [" ".join(row.note) for row in body.rows]
    return Table(numbers, labels, body.column_labels(width), body.units, body.headings(width), notes, above)


def read_body(path: Path, options: Options, *, square: bool) -> Body:
    """The rows of a file, whose lengths and cells are not checked yet."""
    suffix = containers.binary_suffix(path)
    if options.sheet and suffix not in containers.WORKBOOKS:
        raise InputError(f"{path} is no workbook, so it has no sheet {options.sheet!r}")
    if suffix in containers.ARRAYS:
        array = containers.read_array(path, options.variable).tolist()
        return Body([Row(k, [], [""] * len(row), row) for k, row in enumerate(array, 1)], [], [])
    if suffix:
        lines, separator = containers.workbook_rows(path, options.sheet, options.decimal), None
    else:
        lines, separator = _text_rows(path, options)
    body = find_body(path, lines, separator, square=square)
    if options.decimal is None:
        delimited.check_decimal_marks(path, body.rows, separator)
    return body


def _text_rows(path: Path, options: Options) -> tuple[list[Row], str | None]:
    text = delimited.join_pairs(read_text(path))
    if rows := latex_rows(text, options.decimal) or bracketed_rows(path, text, options.variable):
        return rows, None
    return delimited.split_lines(text, options.decimal)
