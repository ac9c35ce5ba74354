"""Text as editors, spreadsheets and Fortran programs save them."""

import codecs
import re
from pathlib import Path

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.units.quantity import number, parse_number

__all__ = ["checked_file", "number", "number_rows", "parse_number", "read_text"]

LARGEST_FILE = 20_000_000  # bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def checked_file(path: Path, largest: int = LARGEST_FILE) -> Path:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    if (size := path.stat().st_size) > largest:
        raise InputError(f"{path} has {size:,} bytes, beyond the limit of {largest:,}")
    return path


def read_text(path: Path, largest: int = LARGEST_FILE) -> str:
    """The text with plain line ends. Bytes that are no Unicode are Windows-1252, which can only affect labels."""
    data = checked_file(path, largest).read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as cause:
        if encoding:
            raise InputError(
                f"{path} looks like {encoding.upper()} text, but is damaged at byte {cause.start}"
            ) from None
        text = data.decode("cp1252", errors="replace")
        # Western text has its accents one at a time. A run of them is another code page, or damaged UTF-8.
        if garbled := re.search(r"[^\x00-\x7f]{3,}|Ã[\x80-\xbf]", text):
            line = text.count("\n", 0, garbled.start()) + 1
            warn(
                f"{path}, line {line}: this is not UTF-8, and as Windows-1252 it reads {garbled[0]!r}. Save it as UTF-8"
            )
    text = re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text:
        raise InputError(f"{path}, line {text.count(chr(10), 0, text.index(chr(0))) + 1}: this is not a text file")
    text = re.sub(r"(?m)^```\w* *$", "", text)  # pasted from Markdown
    return re.sub("[\u00a0\u202f\u2009]", " ", text)


def number_rows(key: str, rows: list[list[str]]) -> Array:
    lengths = [len(row) for row in rows]
    if len(set(lengths)) != 1:
        raise InputError(f"{key} must have rows of one length, got the lengths {lengths}")
    return np.array([[number(f"{key}, row {j}", cell) for cell in row] for j, row in enumerate(rows, 1)])
