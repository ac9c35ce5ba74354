"""A line of a table as cells, and the numbers in them."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal

from hqme.units.quantity import MINUS, parse_number

Decimal = Literal["point", "comma"]
_THOUSANDS = {
    "point": (",", re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")),
    "comma": (".", re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?")),
}


@dataclass(frozen=True)
class Row:
    """The cells before the first number are the `lead`. `values` has None for each of the `cells` that is no number."""

    line: int
    lead: list[str]
    cells: list[str]
    values: list[complex | None]
    note: list[str] = field(default_factory=list)  # cells after the numbers, once they are known to be no data

    @property
    def label(self) -> str:
        return " ".join(self.lead).strip()

    @property
    def text(self) -> str:
        return " ".join(self.lead + self.cells)

    @property
    def numbers(self) -> list[complex]:
        return [value for value in self.values if value is not None]

    @property
    def numeric_cells(self) -> list[str]:
        pairs = zip(self.cells, self.values, strict=True)
        return [cell.translate(MINUS) for cell, value in pairs if value is not None]

    def with_first_cell_in_label(self) -> "Row":
        return Row(self.line, [*self.lead, self.cells[0]], self.cells[1:], self.values[1:])

    def columns(self, kept: range | list[int]) -> "Row":
        return replace(self, cells=[self.cells[k] for k in kept], values=[self.values[k] for k in kept])


def make_row(line: int, texts: list[str], decimal: Decimal | None = None) -> Row:
    cells = [text.strip() for text in texts]
    while cells and not cells[-1]:
        cells.pop()
    # Unquoted, "1,2" is two numbers unless the line is seen to use another separator.
    unsplit = len(cells) == 1 and "," in cells[0] and decimal != "comma"
    values = [None if unsplit else _number(cell, decimal) for cell in cells]
    if None in values and not re.search("[0-9]", "".join(cells)):
        return Row(line, cells, [], [])  # in "i j value", neither letter is √−1
    first = next((k for k, value in enumerate(values) if value is not None), len(cells))
    return Row(line, cells[:first], cells[first:], values[first:])


def remark(line: int, text: str) -> Row:
    """A line that is known not to be data. Being a single cell, it is not a header either."""
    return Row(line, [text], [], [])


def is_comment(text: str) -> bool:
    excel_error = re.match(r"#(N/A|[A-Z/0]+[!?])", text)
    return text.lstrip().startswith(("#", "%", "!")) and not excel_error


def is_numbering(numbers: list[complex]) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …"""
    return len(numbers) > 1 and numbers[0] in (0, 1) and numbers == [numbers[0] + k for k in range(len(numbers))]


def _number(cell: str, decimal: Decimal | None) -> complex | None:
    if decimal is None:
        return parse_number(cell)
    mark, grouped = _THOUSANDS[decimal]
    if mark in cell and not grouped.fullmatch(cell.translate(MINUS)):
        return None
    return parse_number(cell.replace(mark, ""))
