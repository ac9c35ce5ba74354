"""Numbers as the report prints them."""

import numpy as np

WORDS = ("none", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
SMALLEST_DECIMAL = 1e-4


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
