"""Numbers as people, spreadsheets and Fortran programs write them."""

import cmath
import re

from hqme.errors import InputError

MINUS = str.maketrans(dict.fromkeys("−–‒﹣－", "-"))
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．＋", "0123456789.+")
_UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_NUMBER = re.compile(rf"[+-]?(?:{_UNSIGNED}|(?:{_UNSIGNED}[+-])?(?:{_UNSIGNED})?j)")
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{0,30})?(?:e[+-]?[0-9]{1,2})?")
# 12,400 is twelve and a bit to some, and twelve thousand to others.
GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


def parse_number(text: str) -> complex | None:
    """The finite number that `text` spells, with a point or a comma, or None. It reads −1, 1.0D-3 and 1+2i."""
    if _PLAIN.fullmatch(text):  # as nearly all are
        return complex(float(text))
    plain = text.strip().translate(MINUS | _FULL_WIDTH).lower().replace(",", ".").replace("d", "e").replace("i", "j")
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
