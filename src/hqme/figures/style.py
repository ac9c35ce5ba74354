"""One style for all plots, sized for a journal column."""

from typing import Any

import matplotlib as mpl

from hqme.results.plots import RC

COLUMN = 3.375  # inches


# The paper's colours, and line styles that tell them apart in grey.
METHODS: dict[str, dict[str, Any]] = {
    "heom": {"label": "exact", "color": "black", "linestyle": "-"},
    "hqme": {"label": "HQME", "color": "#d62020", "linestyle": "--"},
    "ze": {"label": "ZE", "color": "#1f4fd6", "linestyle": "-."},
    "mhqme": {"label": "M-HQME", "color": "#169030", "linestyle": ":"},
    "sle": {"label": "classical", "color": "#8c6d31", "linestyle": (0, (6, 2))},
}


def use_style() -> None:
    """Set the style, whatever the user's matplotlibrc says."""
    mpl.rcdefaults()
    mpl.rcParams.update(RC)
