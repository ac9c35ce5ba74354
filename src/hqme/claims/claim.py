"""A claim, its verdict, and numbers as the report prints them."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import numpy as np

# Where the paper says "the same" or "no change" and gives no digits: the width of a drawn line, on a scale of 1.
VISIBLE = 0.02

WORDS = ("none", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
SMALLEST_DECIMAL = 1e-4


@dataclass(frozen=True)
class Claim:
    """`published` is text, as printed, because its last digit sets the tolerance unless `tolerance` is given."""

    id: str
    section: str
    claim: str
    published: str
    computed: float
    relation: Literal["=", "≤", "≥", "<", ">"] = "="  # of the computed to the published value
    tolerance: float | None = None
    assumed: bool = False

    def entry(self) -> dict[str, Any]:
        published, computed = float(self.published), float(self.computed)
        half_digit = 0.5 * 10.0 ** int(Decimal(self.published).as_tuple().exponent)
        tolerance, excess = half_digit if self.tolerance is None else self.tolerance, computed - published
        holds = {
            "=": abs(excess) <= tolerance,
            "≤": excess <= tolerance,
            "≥": excess >= -tolerance,
            "<": excess < -tolerance,
            ">": excess > tolerance,
        }[self.relation]
        return {
            "id": self.id,
            "section": self.section,
            "claim": self.claim,
            "published": published,
            "relation": self.relation,
            "computed": round(float(f"{computed:.4g}"), 6) + 0.0,
            "tolerance": tolerance,
            "verdict": "undecidable" if self.assumed else "reproduced" if holds else "differs",
        }


def number(value: float, digits: int = 4) -> str:
    """Rounded to significant digits, with a proper minus sign and no exponent."""
    if not np.isfinite(value):
        return "∞"
    return np.format_float_positional(float(f"{value:.{digits}g}"), trim="-").replace("-", "−")


def tolerance(value: float) -> str:
    """As `number`, but with a power of ten where the zeros would have to be counted."""
    if not 0 < value < SMALLEST_DECIMAL:
        return number(value)
    mantissa, exponent = f"{value:.0e}".split("e")
    power = "10" + str(int(exponent)).translate(SUPERSCRIPTS)
    return power if mantissa == "1" else f"{mantissa} × {power}"


def percent(share: float) -> str:
    """Whole percents, or one significant digit below one percent."""
    hundredths = 100 * share
    rounded = number(hundredths, 1) if abs(hundredths) < 1 else number(round(hundredths))
    return f"{rounded}%"


def spelled(count: int) -> str:
    return WORDS[count] if count < len(WORDS) else str(count)


def out_of(count: int, total: int) -> str:
    """Such as "all six", "five of the six" or "none of the six"."""
    return f"all {spelled(total)}" if count == total else f"{spelled(count)} of the {spelled(total)}"
