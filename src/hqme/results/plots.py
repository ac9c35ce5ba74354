"""Draws charts: one, or those of several methods in comparison."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.contour import QuadContourSet
from matplotlib.image import AxesImage
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import MaxNLocator

from hqme.arrays import Array
from hqme.errors import InputError
from hqme.results.charts import Chart, Curves, Elements

# An odd number of bands, so that the white one is centred on zero.
LEVELS = np.linspace(-1, 1, 22)
LEGEND_ROWS, MOST_INSIDE, MOST_IN_LEGEND = 16, 4, 64
RUNAWAY = 0.25  # a population this far outside [0, 1] has run away, and does not set the scale
MOST_PRINTED, MOST_NAMED = 8, 30  # rows of a matrix whose values are written into it, and that get their names
WIDE, DECADES = 30, 8  # the ratio of values from which a scale is logarithmic, and the decades that it covers at most
FEW_POINTS = 12  # which are marked
DASHES = ["-", "--", "-.", ":", (0, (6, 2))]

# The style of the figures and of the command line's plots.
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


def axes_or_new(axes: Axes | None) -> Axes:
    if axes is not None:
        return axes
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def dashes(count: int) -> list[Any]:
    """That many line styles, all different."""
    return [*DASHES, *((0, (k, 1, 1, 1, 1, 1)) for k in range(3, count))][:count]


def draw(chart: Chart, axes: Axes | None) -> Axes:
    axes = axes_or_new(axes)
    if isinstance(chart, Curves):
        draw_curves(axes, {"": chart})
    else:
        axes.figure.colorbar(draw_elements(axes, chart, chart.values), label=chart.quantity, format="%g")
    return axes


def draw_curves(axes: Axes, charts: Mapping[str, Curves], legend: bool = True) -> None:
    """Draw the charts of several methods, told apart by their dashes."""
    first, in_legend = next(iter(charts.values())), []
    if not first.curves:
        raise InputError(f"there is nothing to draw: this result has no curve of the {first.ylabel}")
    has_one_curve = len(first.curves) == 1
    lists_all = len(charts) * len(first.curves) <= LEGEND_ROWS
    for place, ((method, chart), style) in enumerate(zip(charts.items(), dashes(len(charts)), strict=True)):
        for k, (name, values) in enumerate(chart.curves.items()):
            parts = [method] * (len(charts) > 1) + [name] * (len(charts) == 1 or not has_one_curve)
            marker = "o" if len(chart.x) <= FEW_POINTS else ""
            colour = f"C{place if has_one_curve else k}" if len(charts) > 1 else None
            label = _drawable(": ".join(parts))
            (line,) = axes.plot(chart.x, values, color=colour, ls=style, marker=marker, ms=3, label=label)
            band = chart.bands.get(name)
            if not chart.xlabel:  # the points are different quantities
                line.set_linestyle("none")
                axes.errorbar(chart.x, values, band, color=line.get_color(), ls="none", capsize=3)
            elif band is not None:
                axes.fill_between(chart.x, values - band, values + band, color=line.get_color(), alpha=0.25, lw=0)
            if lists_all or not place or not k:  # else the first method on every curve, and the others on the first
                in_legend.append(line)
    axes.set(xlabel=first.xlabel, ylabel=first.ylabel)

    everything = np.concatenate([values for chart in charts.values() for values in chart.curves.values()])
    if first.are_populations and np.any(np.abs(everything - 0.5) > 0.5 + RUNAWAY):
        axes.set_ylim(-RUNAWAY, 1 + RUNAWAY)
    sizes = np.abs(everything[np.isfinite(everything) & (everything != 0)])
    if first.spans_decades and sizes.size and sizes.max() > WIDE * sizes.min():
        if np.any(everything <= 0):
            axes.set_yscale("symlog", linthresh=_smallest(everything))
        else:
            axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
    if legend and len(in_legend) <= MOST_IN_LEGEND:
        beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(in_legend) > MOST_INSIDE else {}
        names = [str(line.get_label()) for line in in_legend]
        axes.legend(in_legend, names, ncols=math.ceil(len(in_legend) / LEGEND_ROWS), **beside)


def _drawable(name: str) -> str:
    """A level's name. If Matplotlib cannot typeset it as mathematics, it is shown as it was typed."""
    try:
        if "$" in name and rcParams["text.parse_math"]:
            MathTextParser("path").parse(name)
    except ValueError:
        return name.replace("$", r"\$")
    return name


def _smallest(values: Array) -> float:
    """The power of ten at which a logarithmic scale for these values turns linear."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(10 ** np.floor(np.log10(max(sizes.min(), sizes.max() / 10**DECADES)))) if sizes.size else 1.0


def draw_elements(axes: Axes, chart: Elements, in_range: Array) -> AxesImage:
    """Draw a matrix on a colour scale that is centred on zero, and holds the values `in_range`."""
    largest, size = float(np.abs(in_range).max()) or 1.0, len(chart.values)
    scale = Normalize(-largest, largest)
    if chart.spans_decades:
        scale = SymLogNorm(_smallest(in_range), vmin=-largest, vmax=largest)
    image = axes.imshow(chart.values, cmap="RdBu_r", norm=scale)
    if 0 < len(chart.names) <= MOST_NAMED:
        slanted: dict[str, Any] = {"rotation": 45, "ha": "right"} if sum(map(len, chart.names)) > 30 else {}
        names = [*map(_drawable, chart.names)]
        axes.set_xticks(range(size), names, **slanted)
        axes.set_yticks(range(size), names)
    else:
        axes.locator_params(integer=True)
    axes.tick_params(length=0)
    for (row, column), value in np.ndenumerate(chart.values) if size <= MOST_PRINTED else ():
        colour = "white" if abs(scale(value) - 0.5) > 0.3 else "black"
        text = f"{value:.1e}".replace("e-0", "e-") if chart.spans_decades or largest < 0.1 else f"{value:z.3f}"
        axes.text(column, row, text, ha="center", va="center", color=colour, size=9 if size <= 4 else 6)
    axes.set(xlabel=chart.xlabel, ylabel=chart.ylabel)
    return image


def centred_ticks() -> MaxNLocator:
    return MaxNLocator(6, symmetric=True)


def draw_map(axes: Axes, excitation: Array, detection: Array, values: Array, largest: float) -> QuadContourSet:
    """Contours of a 2D spectrum on a scale from −`largest` to `largest`, with the diagonal."""
    if min(values.shape) < 2:
        raise InputError("a map needs at least two excitation and two detection frequencies")
    filled = axes.contourf(excitation, detection, values.T, largest * LEVELS, cmap="RdBu_r")
    axes.contour(filled, colors="black", linewidths=0.25)
    axes.axline((excitation[0], excitation[0]), slope=1, color="0.25", linewidth=0.6)
    axes.set(xlim=np.sort(excitation[[0, -1]]), ylim=np.sort(detection[[0, -1]]))
    axes.set_box_aspect(1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 3, 4, 5, 10], min_n_ticks=4))
    axes.minorticks_on()
    axes.ticklabel_format(useOffset=False)
    return filled
