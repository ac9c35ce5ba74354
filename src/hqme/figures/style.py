"""One style for all plots, sized for a journal column."""

from typing import Any

import matplotlib as mpl

COLUMN = 3.375  # inches

RC: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.labelspacing": 0.25,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "axes.linewidth": 0.6,
    "axes.xmargin": 0,
    "lines.linewidth": 1.1,
    "figure.constrained_layout.use": True,
    "figure.dpi": 130,
    "savefig.dpi": 250,
    "pdf.fonttype": 42,
}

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
