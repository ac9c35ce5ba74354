"""The table and the plot of an `hqme run`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hqme.config.problem import Problem
from hqme.figures import style
from hqme.files import whole_file, write_csv
from hqme.model.checks import Array
from hqme.results import plots
from hqme.results.types import Rates, Result, Run, Spectrum, SteadyState

Table = tuple[list[str], list[Any]]
RUNAWAY = 0.25  # a population this far outside [0, 1] has run away, and does not set the scale of a plot
LEGEND_ROWS = 16
MOST_RATES = 12  # bars that fit in a plot


def write(problem: Problem, results: Mapping[str, Result], folder: Path) -> list[Path]:
    task = problem.config.task
    table, plot = folder / f"{task}.csv", folder / f"{task}.png"
    # Titles and labels are the user's, and a $ in them is no formula.
    with mpl.rc_context(style.RC | {"text.parse_math": False}):
        figure = Figure((5, 3.2 + 0.15 * len(results)))
        axes = figure.subplots()
        draw = DRAW[type(next(iter(results.values())))]
        write_csv(table, *draw(problem, results, axes))
        axes.set_title(title(problem))
        caption(figure, results)
        with whole_file(plot) as partial:
            figure.savefig(partial, format="png")
    return [table, plot, *_write_heat(problem, results, folder)]


def title(problem: Problem) -> str:
    return problem.config.title or Path(problem.config.system).stem


def caption(figure: Figure, results: Mapping[str, Result]) -> None:
    errors = (f"{name}: {r.distance_from_exact}; numerical error {r.error:.0e}" for name, r in results.items())
    figure.supxlabel("\n".join(errors), x=0.01, ha="left", fontsize=8, color="0.3")


def has_heat(result: SteadyState) -> bool:
    """Whether any heat flows. A result of the first file format has NaN for its currents."""
    return bool(np.any(np.abs(result.heat_currents) > 0))


def _write_heat(problem: Problem, results: Mapping[str, Result], folder: Path) -> list[Path]:
    states = {method: result for method, result in results.items() if isinstance(result, SteadyState)}
    path = folder / "heat_currents.csv"
    if not any(map(has_heat, states.values())):
        if states:
            path.unlink(missing_ok=True)  # it would be that of an earlier problem
        return []
    unit = f" ({problem.units.energy}/{problem.units.time})" if problem.units else ""
    rows = [
        [method, number, float(current), state.heat_error]
        for method, state in states.items()
        if np.ndim(state.heat_currents)
        for number, current in enumerate(state.heat_currents, 1)
    ]
    write_csv(path, ["method", "bath", f"current into the system{unit}", "error relative to the largest"], rows)
    return [path]


def unit_of(problem: Problem, kind: str, prefix: str = "") -> str:
    return plots.label("", problem.units, kind, prefix)


def _dynamics(problem: Problem, results: Mapping[str, Run], axes: Axes) -> Table:
    times, name = problem.arguments["times"], f"time{unit_of(problem, 'time')}"
    for (method, run), dashes in zip(results.items(), style.dashes(len(results)), strict=True):
        for k, (label, population) in enumerate(zip(problem.labels, run.populations.T, strict=True)):
            axes.plot(times, population, color=f"C{k}", linestyle=dashes, label=f"{method}: {label}")
    axes.set(xlabel=name, ylabel="population")
    _scale_without_runaways(axes, [run.populations for run in results.values()])
    _legend_of_lines(axes, problem.labels, list(results))
    header = [name, *(f"{method}: {label}" for method in results for label in problem.labels)]
    return header, np.column_stack([times, *(run.populations for run in results.values())]).tolist()


def _scale_without_runaways(axes: Axes, populations: list[Array]) -> None:
    if not all(np.all(np.abs(values - 0.5) <= 0.5 + RUNAWAY) for values in populations):
        axes.set_ylim(-RUNAWAY, 1 + RUNAWAY)


def _legend_of_lines(axes: Axes, labels: list[str], methods: list[str]) -> None:
    """Each entry is a line of the plot: the first method on every level, then the others on the first level."""
    lines = axes.get_lines()
    every = len(lines) <= LEGEND_ROWS
    shown = lines if every else lines[: len(labels)] + lines[len(labels) :: len(labels)]
    names = labels if len(methods) == 1 else [str(line.get_label()) for line in shown]
    axes.legend(shown, names, loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + (len(shown) - 1) // LEGEND_ROWS)


def _bars(axes: Axes, names: list[str], heights: Mapping[str, Array | list[float]]) -> None:
    width = 0.8 / len(heights)
    for k, (method, values) in enumerate(heights.items()):
        axes.bar(np.arange(len(names)) - 0.4 + (k + 0.5) * width, values, width, label=method)
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right"} if sum(map(len, names)) > 50 else {}
    axes.set_xticks(range(len(names)), names, **slanted)
    axes.legend()


def _elements(problem: Problem, matrices: dict[str, Array], columns: list[str]) -> Table:
    rows = [
        [method, problem.labels[j], problem.labels[k], float(value.real), float(value.imag)]
        for method, matrix in matrices.items()
        for (j, k), value in np.ndenumerate(matrix)
    ]
    return ["method", *columns], rows


def _steady_state(problem: Problem, results: Mapping[str, SteadyState], axes: Axes) -> Table:
    _bars(axes, problem.labels, {method: np.diag(result.rho).real for method, result in results.items()})
    axes.set_ylabel("population")
    return _elements(problem, {m: result.rho for m, result in results.items()}, ["row", "column", "real", "imaginary"])


def largest_rates(matrix: Array) -> list[tuple[int, int]]:
    """The places (to, from) of the largest rates."""
    pairs = [(j, k) for j, k in np.ndindex(matrix.shape) if j != k]
    return sorted(pairs, key=lambda pair: -abs(matrix[pair]))[:MOST_RATES]


def _rates(problem: Problem, results: Mapping[str, Rates], axes: Axes) -> Table:
    matrices, unit = (
        {method: result.matrix for method, result in results.items()},
        unit_of(problem, "time", "1/"),
    )
    first = next(iter(matrices.values()))
    pairs = largest_rates(first)
    names = [f"{problem.labels[k]} → {problem.labels[j]}" for j, k in pairs]
    _bars(axes, names, {method: [matrix[pair].real for pair in pairs] for method, matrix in matrices.items()})
    axes.set_ylabel(f"{'largest rates' if len(first) > 4 else 'rate'}{unit}")
    return _elements(problem, matrices, ["to", "from", f"real{unit}", f"imaginary{unit}"])


def _spectrum(problem: Problem, results: Mapping[str, Spectrum], axes: Axes) -> Table:
    frequencies, unit = problem.arguments["frequencies"], unit_of(problem, "time")
    shape = "line shape"
    if problem.aggregate and problem.aggregate.positions is not None:
        shape, unit = "circular dichroism", unit_of(problem, "time", "length × ")
    for (method, result), dashes in zip(results.items(), style.dashes(len(results)), strict=True):
        axes.plot(frequencies, result.values, linestyle=dashes, label=method)
    axes.set(xlabel=(name := f"frequency{unit_of(problem, 'energy')}"), ylabel=shape + unit)
    axes.legend()
    columns = [frequencies, *(result.values for result in results.values())]
    return [name, *(method + unit for method in results)], np.column_stack(columns).tolist()


# For each type of result: draws it, and returns its table.
DRAW: dict[type[Result], Callable[[Problem, Any, Axes], Table]] = {
    Run: _dynamics,
    SteadyState: _steady_state,
    Rates: _rates,
    Spectrum: _spectrum,
}
