"""The numbers of a table, told apart from its titles, header, labels and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from hqme.errors import InputError, warn
from hqme.readers.tables.cells import Row, is_comment, is_numbering
from hqme.units.quantity import parse_number

_FAILED_NUMBER = re.compile(r"[+-]?(nan|inf|infinity)|n/?a|#.*|\*+|[+-]?[0-9.].*", re.IGNORECASE)
_ONLY_FIGURES = re.compile(r"(?=.*[0-9])[0-9eEij.,;+()\s-]+")
_HEADING = re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]]\S*| in \S+| / \S+)*")


class Line(NamedTuple):
    """Text beside the numbers. It has `cells` if it splits into one for each column."""

    text: str
    cells: Sequence[str] = ()
    is_above: bool = False


@dataclass(frozen=True)
class Body:
    """Rows, the cells of the line above them, and all lines that are no rows."""

    rows: list[Row]
    header: list[str]
    others: list[Row]

    def column_labels(self, width: int) -> list[str]:
        """The header's names, without a corner above the row labels and without the heading of a column of notes."""
        names, lead = self.header, len(self.rows[0].lead)
        if len(names) == width:
            return distinct_names(names)
        return distinct_names(names[lead : lead + width]) if 0 <= len(names) - lead - width <= 1 else []

    def lines(self, width: int) -> list[Line]:
        """All text beside the numbers, with the notes after them."""
        widest = max(self.rows, key=lambda row: len(row.note))
        found = [Line(row.text, _as_headings(row, widest, width), row.line < self.rows[0].line) for row in self.others]
        return found + [Line(note) for note in dict.fromkeys(" ".join(row.note) for row in self.rows) if note]


def _as_headings(row: Row, first: Row, width: int) -> list[str]:
    """A line's cells, or else its words with their brackets, if there is one for each column."""
    text, lead = row.text.strip().lstrip("#%! "), len(first.lead)
    own = [] if is_comment(row.text) and len(row.lead) == 1 else row.lead + row.cells
    for cells in (own, re.split(r"\s*[,;\t|]\s*|\s{2,}", text), _HEADING.findall(text)):
        if len(cells) in (width, lead + width, lead + width + len(first.note)):
            return [cell.strip() for cell in (cells if len(cells) == width else cells[lead : lead + width])]
    return []


def distinct_names(names: list[str]) -> list[str]:
    """`names` if they can label levels. Numbers cannot, because a level's number is its place from 1."""
    usable = len(set(names)) == len(names) and all(
        name.isalpha() or (name and parse_number(name) is None) for name in names
    )
    return names if usable else []


def find_body(path: Path, lines: list[Row], separator: str | None, *, square: bool) -> Body:
    rows = [row for row in lines if row.cells]
    if not rows:
        raise InputError(f"{path}, line 1: there are no numbers in this file")
    # Above a dimer, "FMO, 2009, 77, K" is a title. In a table of two columns, it is a row with a note.
    while square and len(rows) > len(rows[-1].values) == 2 and _is_heading(rows[0], rows[1], rows[-1]):
        rows = rows[1:]
    rows = _without_notes(_with_letter_labels(rows))
    while len(rows) > 1 and _is_heading(rows[0], rows[1], rows[-1]):
        rows = rows[1:]
    data = {row.line for row in rows}
    others = [row for row in lines if row.text.strip() and not (row.cells and row.line in data)]
    for row in others:
        if row.line > rows[0].line and not is_comment(row.text) and _ONLY_FIGURES.fullmatch(row.text):
            raise InputError(f"{path}, line {row.line}: {row.text.strip()!r} is not a row of finite numbers")
    above = [row for row in others if row.line < rows[0].line and re.search(r"\w", row.text)]
    header = _header(above[-1], separator) if above else []
    if above and not square and _may_be_data(above[-1], rows[0]):
        warn(f"{path}, line {above[-1].line}: {above[-1].text.strip()!r} is not all numbers, and is read as a header")
    return Body(_without_gaps(rows), header, [row for row in others if re.search(r"\w", row.text)])


def _may_be_data(header: Row, first: Row) -> bool:
    """Whether a header could be the first row, with one cell gone wrong."""
    is_as_wide = len(header.lead + header.cells) == len(first.lead + first.cells)
    return is_as_wide and not first.label and len(header.numbers) == len(first.numbers) - 1 > 0


def _header(row: Row, separator: str | None) -> list[str]:
    """The cells of a line, unless it is a title. Between spaces, only a letter or a digit marks a word as a name."""
    cells = row.lead + row.cells
    is_prose = separator == " " and not all(len(cell) == 1 or re.search("[0-9]", cell) for cell in cells)
    return [] if is_prose or len(cells) == 1 else cells


def _with_letter_labels(rows: list[Row]) -> list[Row]:
    """Among the labels H, I, J or I, II, III, a letter is not √−1."""
    lettered = {row.line for row in rows if not row.label and row.cells[0].lower() in ("i", "j") and row.numbers[1:]}
    if not all(row.label or row.line in lettered for row in rows) or len(lettered) == len(rows):
        return rows
    return [row.with_first_cell_in_label() if row.line in lettered else row for row in rows]


def _leading_numbers(row: Row) -> int:
    return row.values.index(None) if None in row.values else len(row.values)


def _without_notes(rows: list[Row]) -> list[Row]:
    """Drop the words after the numbers, in rows that have as many numbers as the last."""
    last, width = rows[-1], _leading_numbers(rows[-1])
    if width < 2 or any(_leading_numbers(row) > width for row in rows[-2:]):
        return rows

    def has_note(row: Row) -> bool:
        note = " ".join(row.cells[width:]).strip()
        after_gap = any(value is not None for value in row.values[width:]) and not row.cells[width]
        is_title = bool(row.label) and not last.label
        return _leading_numbers(row) == width and bool(note) and not (after_gap or is_title or _is_typo(note))

    return [replace(row.columns(range(width)), note=row.cells[width:]) if has_note(row) else row for row in rows]


def _is_typo(note: str) -> bool:
    return not note.startswith("# ") and bool(_FAILED_NUMBER.fullmatch(note))


def _is_heading(row: Row, following: Row, last: Row) -> bool:
    """Whether a line is a title or a header that has numbers among its words."""
    others = [cell for cell, value in zip(row.cells, row.values, strict=True) if value is None]
    words, numbers = sum(bool(re.search(r"[^\W\d]", cell)) for cell in others), len(row.numbers)
    if last.label and row.label and not words:
        return numbers < len(following.values) - 1 or (numbers == 1 and len(following.values) == len(last.values))
    return bool(words or row.label) and (numbers <= words + bool(row.label) or is_numbering(row.numbers))


def _without_gaps(rows: list[Row]) -> list[Row]:
    """Drop the columns that are empty in every row."""
    if len({len(row.cells) for row in rows}) > 1:
        return rows
    used = [k for k in range(len(rows[0].cells)) if any(row.cells[k] for row in rows)]
    return rows if len(used) == len(rows[0].cells) else [row.columns(used) for row in rows]


def check_cells(path: Path, rows: list[Row]) -> None:
    """Refuse the first cell that should be a number and is not, even if it looks like the end of a label."""
    widths = [len(row.values) for row in rows]
    labelled, shortest_lead = all(row.label for row in rows), min(len(row.lead) for row in rows)
    narrowest, widest = min(widths), max(widths)
    only_short_row = widths.count(widest) == len(rows) - 1 > 1
    for j, row in enumerate(rows, 1):
        if row.label and not labelled and len(row.values) == narrowest:
            raise InputError(f"{path}, line {row.line}: {row.label!r} is not a finite number (row {j}, column 1)")
        extra = row.lead[shortest_lead:] if len(row.values) < widest else []
        suspects = [cell for cell in extra if cell and (only_short_row or _FAILED_NUMBER.fullmatch(cell))]
        faults = [(1, cell) for cell in suspects]
        faults += [(1, cell) for cell in extra if not cell and only_short_row]
        faults += [(k + 1, row.cells[k]) for k, value in enumerate(row.values) if value is None]
        for k, cell in faults[:1]:
            fault = f"{cell!r} is not a finite number" if cell else "a value is missing"
            raise InputError(f"{path}, line {row.line}: {fault} (row {j}, column {k})")
