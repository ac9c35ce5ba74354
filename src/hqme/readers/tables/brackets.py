"""Matrices in brackets, as Python, NumPy, JSON, MATLAB, Julia and Mathematica write them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from hqme.errors import InputError
from hqme.readers.tables.cells import Row, is_comment, make_row, remark
from hqme.readers.tables.containers import choose

_OPENING = re.compile(r"[\[{][\s\[{(\".]{0,200}[+−-]?(?:[0-9]|nan\b|inf\b|I\b)", re.IGNORECASE)
_BRACKET = re.compile(r"[\[\]{}]")
_INNER_ROW = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")
_NAME = re.compile(r"""(\w+)["']?\s*:?[=:]\s*(?:[\w.]+\(\s*)?$""")
_PLAIN_ROW = re.compile(r"^[^=:\n]*[0-9][ \t,;|]*$", re.MULTILINE)
_LOOK_BACK = 100  # characters before a bracket in which its name may stand
_SPELLINGS = (
    ('"', ""),  # JSON has complex numbers only as text
    (r"`[0-9.]*", ""),  # Mathematica's precision
    (r"\*\^", "e"),  # and its exponent
    (r"(?<=[0-9.])(?:[ *]+I|\*?im|\*i)\b", "i"),
    (r"\s+([+-])\s+", r"\1"),  # 1 + 2i
    (r"(?<=[0-9.])\s+(?=[+-][0-9.]+(?:e[+-]?[0-9]+)?j)", ""),  # NumPy pads the real part
)


@dataclass(frozen=True)
class _Group:
    """An outermost pair of brackets around numbers, at `text[start:stop]`, and its rows with their offsets."""

    start: int
    stop: int
    rows: list[tuple[int, str]]


def bracketed_rows(path: Path, text: str, variable: str | None) -> list[Row] | None:
    """The rows of the matrix in brackets, after the words around it, or None if the text has no such matrix."""
    code = "\n".join("" if is_comment(line) else re.sub(r"[#%].*", "", line) for line in text.split("\n"))
    groups = list(_groups(code))
    is_inline = all("\n" not in code[group.start : group.stop] for group in groups)
    if is_inline and len(_PLAIN_ROW.findall(_outside(code, groups))) > 1:
        return None  # the brackets are in the title of a plain table
    matrices = [group for group in groups if len(group.rows) > 1]
    if matrices:
        named = {_name(code, group): group for group in matrices}
        groups = [named[choose(path, "variable", variable, list(named))]]
    elif not groups or re.search(r"[0-9]", _outside(code, groups)):
        return None  # such brackets are part of a title, as in "from Ref. [12]"
    for group in groups:
        before, after = code[: group.start].rstrip(" ")[-1:], code[group.stop :].lstrip(" )")[:1]
        if before in ("*", "/", "+", "-") or after in ("*", "/", "+", "-", "'", "."):
            raise InputError(
                f"{path}, line {_line(code, group.start)}: the matrix is part of a formula. Save its values"
            )
    comments = re.findall(r"[#%!].*", text)
    words = remark(0, " ".join([_outside(code, groups), *comments]))
    return [words, *(make_row(_line(code, at), _cells(row)) for group in groups for at, row in group.rows)]


def _groups(code: str) -> Iterator[_Group]:
    position = 0
    while opening := _OPENING.search(code, position):
        depth = 0
        for bracket in _BRACKET.finditer(code, opening.start()):
            depth += 1 if bracket[0] in "[{" else -1
            if depth == 0:
                break
        if depth:
            return
        position = bracket.end()
        yield _Group(opening.start(), position, _rows(code, opening.start() + 1, position - 1))


def _rows(code: str, start: int, stop: int) -> list[tuple[int, str]]:
    if inner := list(_INNER_ROW.finditer(code, start, stop)):
        return [(row.start(), row[1]) for row in inner]
    # MATLAB ends a row at a semicolon, or at a line's end unless three dots continue it.
    body = re.sub(r"\.\.\. *\n", lambda dots: " " * len(dots[0]), code[start:stop])
    return [(start + row.start(), row[0]) for row in re.finditer(r"[^;\n]+", body) if row[0].strip()]


def _cells(row: str) -> list[str]:
    for pattern, plain in _SPELLINGS:
        row = re.sub(pattern, plain, row)
    return re.split(r"\s*,\s*|\s+", row.strip())


def _line(code: str, offset: int) -> int:
    return code.count("\n", 0, offset) + 1


def _name(code: str, group: _Group) -> str:
    name = _NAME.search(code[max(0, group.start - _LOOK_BACK) : group.start])
    return name[1] if name else f"line {_line(code, group.start)}"


def _outside(code: str, groups: list[_Group]) -> str:
    starts, stops = [0, *(group.stop for group in groups)], [*(group.start for group in groups), len(code)]
    return " ".join(code[start:stop] for start, stop in zip(starts, stops, strict=True))
