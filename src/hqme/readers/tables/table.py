"""A rectangular table of numbers from a file of any form."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.readers.tables import containers, delimited
from hqme.readers.tables.body import Body, Line, check_cells, distinct_names, find_body
from hqme.readers.tables.brackets import bracketed_rows
from hqme.readers.tables.cells import Decimal, Row
from hqme.readers.tables.latex import latex_rows
from hqme.readers.text import read_text

_SUMMARY = re.compile(r"(?i)(?:grand )?(?:totals?|sum|summe|mean|average|avg|Σ|∑)(?![^\W_])")


@dataclass(frozen=True)
class Options:
    """What a file may leave open: its decimal mark, and which of its sheets or variables is meant."""

    decimal: Decimal | None = None
    sheet: str | None = None
    variable: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Complex `values`, the labels that the file has, and its other text."""

    values: Array
    row_labels: list[str] = field(default_factory=list)
    column_labels: list[str] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # after the numbers of each row


def read_table(path: Path, options: Options | None = None) -> Table:
    """The table in a file, which may have any number of rows and columns."""
    body = read_body(path, options or Options(), square=False)
    rows, last = body.rows, body.rows[-1]
    if len(rows) > 2 and _SUMMARY.match(last.label or " ".join(last.note)):
        warn(f"{path}, line {last.line}: the row {last.text!r} is taken for a summary of the others, and is left aside")
        rows = rows[:-1]
    check_cells(path, rows)
    first, width = rows[0], len(rows[0].values)
    for row in rows:
        if len(row.values) != width:
            raise InputError(f"{path}, line {row.line}: {len(row.values)} numbers, but line {first.line} has {width}")
    numbers, labels = np.array([row.numbers for row in rows], complex), distinct_names([row.label for row in rows])
    return Table(numbers, labels, body.column_labels(width), body.lines(width), [" ".join(row.note) for row in rows])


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
