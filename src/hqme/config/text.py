"""Text and numbers as editors, spreadsheets and Fortran programs save them."""

import cmath
import codecs
import re
from pathlib import Path

from hqme.errors import InputError

LARGEST_FILE = 20_000_000  # bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MINUS = str.maketrans(dict.fromkeys("−–‒﹣－", "-"))
_UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_NUMBER = re.compile(rf"[+-]?(?:{_UNSIGNED}|(?:{_UNSIGNED}[+-])?(?:{_UNSIGNED})?j)")
# 12,400 is twelve and a bit to some, and twelve thousand to others.
GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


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
    text = re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text:
        raise InputError(f"{path}, line {text.count(chr(10), 0, text.index(chr(0))) + 1}: this is not a text file")
    return re.sub("[\u00a0\u202f\u2009]", " ", text)


def parse_number(text: str) -> complex | None:
    """The finite number that `text` spells, with a point or a comma, or None. It reads −1, 1.0D-3 and 1+2i."""
    plain = text.strip().translate(MINUS).lower().replace(",", ".").replace("d", "e").replace("i", "j")
    # NumPy puts complex numbers in brackets. Around a real one, they may be an accountant's minus sign.
    plain = plain[1:-1] if plain[:1] + plain[-2:] == "(j)" else plain
    plain = re.sub(r" *([+-]) *", r"\1", plain).replace("+-", "-")
    if len(plain) > 200 or not _NUMBER.fullmatch(plain):
        return None
    return complex(plain) if cmath.isfinite(complex(plain)) else None


def number(key: str, text: object) -> complex:
    """One number that stands by itself in a config."""
    if GROUPED.fullmatch(str(text).strip().translate(MINUS)):
        raise InputError(f"{key} = {text} is ambiguous: write it with a decimal point, or with no comma")
    if (value := parse_number(str(text))) is None:
        raise InputError(f"{key} must be a finite number, got {text!r}")
    return value
