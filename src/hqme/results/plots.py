"""The pictures behind `result.plot()`: a first look, on axes that the user can go on with."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.ticker import MaxNLocator

from hqme.errors import InputError
from hqme.model.checks import Array
from hqme.units import Units

# An odd number of bands, so that the white one is centred on zero.
LEVELS = np.linspace(-1, 1, 22)
MOST_IN_LEGEND = 12


def axes_or_new(axes: Axes | None) -> Axes:
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1] if axes is None else axes


def label(name: str, units: Units | None, kind: str, prefix: str = "") -> str:
    return f"{name} ({prefix}{getattr(units, kind)})" if units else name


def draw_curves(axes: Axes | None, x: Array, curves: dict[str, Array], xlabel: str, ylabel: str) -> Axes:
    axes = axes_or_new(axes)
    for name, values in curves.items():
        axes.plot(x, values, label=name, marker="o" if len(x) == 1 else "")
    if len(curves) <= MOST_IN_LEGEND:
        axes.legend()
    axes.set(xlabel=xlabel, ylabel=ylabel)
    return axes


def draw_complex(axes: Axes | None, x: Array, values: Array, xlabel: str, ylabel: str) -> Axes:
    return draw_curves(axes, x, {"real": values.real, "imaginary": values.imag}, xlabel, ylabel)


def draw_matrix(axes: Axes | None, matrix: Array, columns: str, rows: str, name: str) -> Axes:
    axes, largest = axes_or_new(axes), np.abs(matrix).max() or 1.0
    axes.figure.colorbar(axes.imshow(matrix, cmap="RdBu_r", vmin=-largest, vmax=largest), label=name)
    axes.locator_params(integer=True)
    axes.set(xlabel=columns, ylabel=rows)
    return axes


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
    axes.locator_params(nbins=4)
    axes.ticklabel_format(useOffset=False)
    return filled
