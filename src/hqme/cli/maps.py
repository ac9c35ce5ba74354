"""The tables and the contour maps of `task=spectrum2d`."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hqme.arrays import Array
from hqme.cli.present import caption, plot_path, saved, title, unit_of
from hqme.files import write_csv
from hqme.results.charts import label
from hqme.results.optical import Spectrum2D
from hqme.results.plots import centred_ticks, draw_map
from hqme.runs.config.problem import Problem

COLUMNS, MOST_PANELS = 4, 24  # for each method
PANEL, MARGIN = 2.3, 1.0  # inches
DPI = 170


def write(problem: Problem, results: Mapping[str, Spectrum2D], folder: Path) -> list[Path]:
    table, pump_probe = folder / "spectrum2d.csv", folder / "pump_probe.csv"
    maps = {method: result.absorptive for method, result in results.items()}
    _write_table(table, problem, ["excitation", "waiting", "detection"], maps, unit_of(problem, "{time}²"))
    pumped = {method: result.pump_probe for method, result in results.items()}
    _write_table(pump_probe, problem, ["waiting", "detection"], pumped, unit_of(problem, "{energy} {time}²"))
    return [table, pump_probe, _plot(plot_path(table, problem), problem, results)]


def _write_table(path: Path, problem: Problem, axes: list[str], values: dict[str, Array], unit: str) -> None:
    """One row for each point of the grid, and one column for each method."""
    header = [name + unit_of(problem, "{time}" if name == "waiting" else "{energy}") for name in axes]
    grids = np.meshgrid(*(problem.arguments[name] for name in axes), indexing="ij")
    columns = [array.ravel() for array in (*grids, *values.values())]
    write_csv(path, header + [method + unit for method in values], np.column_stack(columns).tolist())


def _plot(path: Path, problem: Problem, results: Mapping[str, Spectrum2D]) -> Path:
    count = len(problem.arguments["waiting"])
    shown = np.arange(0, count, math.ceil(count / MOST_PANELS))
    rows = math.ceil(len(shown) / COLUMNS)
    columns = math.ceil(len(shown) / rows)
    size = PANEL * columns + 1.5 * MARGIN, PANEL * rows * len(results) + MARGIN
    with saved(path, size, {"savefig.dpi": DPI}) as figure:
        _draw(figure, problem, results, shown, rows, columns)
        caption(figure, results)
    return path


def _draw(
    figure: Figure, problem: Problem, results: Mapping[str, Spectrum2D], shown: Array, rows: int, columns: int
) -> None:
    """Each method starts a row. All panels share one scale, so that decay and differences show."""
    maps = {method: result.absorptive for method, result in results.items()}
    waiting, energy = problem.arguments["waiting"], label("", problem.units, "{energy}")
    time = f" {problem.units.time}" if problem.units else ""
    grid = figure.subplots(rows * len(maps), columns, sharex=True, sharey=True, squeeze=False)
    frequencies = problem.arguments["excitation"], problem.arguments["detection"]
    largest = max(np.abs(values).max() for values in maps.values()) or 1.0

    for (method, values), panels in zip(maps.items(), grid.reshape(len(maps), -1), strict=True):
        for axes, k in zip(panels, shown, strict=False):
            filled = draw_map(axes, *frequencies, values[:, k], largest)
            axes.set_title(f"{method}, waiting time {waiting[k]:.4g}{time}")
        for axes in panels[len(shown) :]:
            axes.set_axis_off()
    for axes in grid[:, 0]:
        axes.set_ylabel(f"detection{energy}")
    for axes in grid[-1] if len(shown) == rows * columns else grid[-2:].flat:
        axes.set_xlabel(f"excitation{energy}")
        axes.tick_params(labelbottom=True)
    ticks = centred_ticks()
    figure.colorbar(filled, ax=grid, ticks=ticks, aspect=15 * len(grid), label=next(iter(results.values())).quantity)
    left_out = f": {len(shown)} of {len(waiting)} waiting times" if len(shown) < len(waiting) else ""
    figure.suptitle(title(problem) + left_out)
