"""Text with one row on each line: CSV and its relatives."""

import csv
import re
from pathlib import Path

from hqme.errors import InputError, warn
from hqme.readers.tables.cells import Decimal, Row, is_comment, make_row, remark
from hqme.units.quantity import GROUPED

SEPARATORS = (";", "\t", ",", "|", " ")
SAMPLE = 200  # lines at each end, by which the separator is chosen
CELLS_PER_NUMBER = 3  # the most cells that a row of data has for each of its numbers
_REAL = r"[0-9.]+(?:[ed][+-]?[0-9]+)?"
_PAIR = re.compile(rf"\( *([+-]?{_REAL}) *, *\+?(-?{_REAL}) *\)", re.IGNORECASE)
GROUPED_BY_POINT = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")


def join_pairs(text: str) -> str:
    """Write the (re,im) of Fortran and C++ as one number. A lone (87,7) may be an accountant's −87.7, and stays."""

    def joined(line: str) -> str:
        rest = _PAIR.sub("", line)
        pointed = any("." in real + imaginary for real, imaginary in _PAIR.findall(line))
        if not (pointed or re.fullmatch(r"[\s,;\"\[\]{}]*", rest)):
            return line
        return _PAIR.sub(r"(\1+\2j)", line).replace("j)(", "j) (")

    return "\n".join(map(joined, text.split("\n"))) if len(_PAIR.findall(text)) > 1 else text


def split_lines(text: str, decimal: Decimal | None) -> tuple[list[Row], str]:
    """The lines as rows, and their separator: the one that leaves the least of the text unread."""
    lines = [(k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    sample = lines[:SAMPLE] + lines[SAMPLE:][-SAMPLE:]
    separator = max(SEPARATORS, key=lambda mark: _digits_read([_split(*line, mark, decimal) for line in sample]))
    return [_split(*line, separator, decimal) for line in lines], separator


def _split(line: int, text: str, separator: str, decimal: Decimal | None) -> Row:
    if is_comment(text):
        return remark(line, text)
    spaced = text.replace("\t", " ") if separator == " " else text
    try:
        return make_row(
            line, next(csv.reader([spaced.strip(" ")], delimiter=separator, skipinitialspace=True)), decimal
        )
    except csv.Error:
        return remark(line, text)


def _digits_read(rows: list[Row]) -> int:
    """A number among many words, as in the heading "y x 1000", counts only if the file has no other kind of row."""
    data = [row for row in rows if row.numbers and CELLS_PER_NUMBER * len(row.numbers) >= len(row.lead + row.cells)]
    return sum(map(str.isalnum, "".join(cell for row in data or rows for cell in row.numeric_cells)))


def check_decimal_marks(path: Path, rows: list[Row], separator: str | None) -> None:
    """A comma or a point within a number is a decimal mark. Speak up where it may be separating thousands."""
    cells = [(row.line, cell) for row in rows for cell in row.numeric_cells]
    commas, points = ([(line, cell) for line, cell in cells if mark in cell] for mark in ",.")
    if commas and (points or (separator != ";" and all(GROUPED.fullmatch(cell) for _, cell in commas))):
        line, cell = commas[0]
        other = f", and line {points[0][0]} has {points[0][1]!r}" if points else ""
        raise InputError(
            f"{path}, line {line}: {cell!r} is ambiguous{other}. "
            "Say which is the decimal mark, with `decimal: point` or `decimal: comma` beside `file`"
        )
    if points and all(GROUPED_BY_POINT.fullmatch(cell) for _, cell in points):
        whole = [cell.lstrip("+-") for _, cell in cells if "." not in cell]
        # A program that prints three decimals prints them everywhere, and one that groups thousands groups them all.
        foreign = separator == ";" or (separator in ("\t", " ", "|") and any(cell != "0" for cell in whole))
        if foreign and all(len(cell) <= 3 for cell in whole):
            warn_of_thousands(path, *points[0])


def warn_of_thousands(path: Path, line: int, cell: str) -> None:
    warn(
        f"{path}, line {line}: {cell!r} is read as {float(cell):g}, but may mean {cell.replace('.', '')}. "
        "To settle it, put `decimal: point` for the first or `decimal: comma` for the second beside `file`"
    )
