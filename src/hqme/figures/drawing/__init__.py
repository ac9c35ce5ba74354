"""The layout of each figure. Its notebook computes the numbers, and hands them to a function here."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from hqme.arrays import Array
from hqme.figures.output import DECIMALS

SYMBOLS = {"e0": r"E^\circ", "v": "V", "lam": r"\lambda", "gamma": r"\gamma"}


class Drawing(NamedTuple):
    """A figure that can still be changed, and the table of its numbers."""

    figure: Figure
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


def rounded(values: ArrayLike) -> Array:
    """As the CSV has them. The last digits of a result differ between machines, and would show in the PDF."""
    return np.round(np.asarray(values, float), DECIMALS) + 0.0
