"""The line of text, the table and the plot of an `hqme run`."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hqme.config.problem import Problem
from hqme.figures import style
from hqme.files import whole_file, write_csv
from hqme.solvers.results import Result

Table = tuple[list[str], list[Any]]


def summary(result: Result) -> str:
    used = result.numerics
    left_out = " (without that of the depth you chose)" if used.textbook else ""
    return (
        f"{used.method}: {result.distance_from_exact}; numerical error {result.error:.1e}{left_out}; "
        f"κ = {result.kappa:.3g}, "
        f"{used.terms} terms, depth {used.depth}, {used.size} matrices"
    )


def write(problem: Problem, results: dict[str, Any], folder: Path) -> list[Path]:
    task = problem.config.task
    table, plot = folder / f"{task}.csv", folder / f"{task}.png"
    # Titles and labels are the user's, and a $ in them is no formula.
    with mpl.rc_context(style.RC | {"text.parse_math": False}):
        figure = Figure((5, 3.2 + 0.15 * len(results)))
        axes = figure.subplots()
        draw = {"dynamics": _dynamics, "steady_state": _steady_state, "rates": _rates, "spectrum": _spectrum}[task]
        write_csv(table, *draw(problem, results, axes))
        axes.set_title(problem.config.title or Path(problem.config.system).stem)
        errors = (f"{name}: {r.distance_from_exact}; numerical error {r.error:.0e}" for name, r in results.items())
        figure.supxlabel("\n".join(errors), x=0.01, ha="left", fontsize=8, color="0.3")
        with whole_file(plot) as partial:
            figure.savefig(partial, format="png")
    return [table, plot]


def _unit(problem: Problem, kind: str, prefix: str = "") -> str:
    return f" ({prefix}{getattr(problem.units, kind)})" if problem.units else ""


def _dynamics(problem: Problem, results: dict[str, Any], axes: Any) -> Table:
    times, name = problem.arguments["times"], f"time{_unit(problem, 'time')}"
    handles = [Line2D([], [], color=f"C{k}") for k in range(len(problem.labels))]
    for run, dashes in zip(results.values(), style.dashes(len(results)), strict=True):
        for k, population in enumerate(run.populations.T):
            axes.plot(times, population, color=f"C{k}", linestyle=dashes)
        handles.append(Line2D([], [], color="black", linestyle=dashes))
    axes.set(xlabel=name, ylabel="population")
    axes.legend(
        handles,
        [*problem.labels, *results],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=1 + len(handles) // 18,
    )
    header = [name, *(f"{method}: {label}" for method in results for label in problem.labels)]
    return header, np.column_stack([times, *(run.populations for run in results.values())]).tolist()


def _bars(axes: Any, names: list[str], heights: dict[str, Any]) -> None:
    width = 0.8 / len(heights)
    for k, (method, values) in enumerate(heights.items()):
        axes.bar(np.arange(len(names)) - 0.4 + (k + 0.5) * width, values, width, label=method)
    slanted = {"rotation": 45, "ha": "right"} if sum(map(len, names)) > 50 else {}
    axes.set_xticks(range(len(names)), names, **slanted)
    axes.legend()


def _elements(problem: Problem, matrices: dict[str, Any], columns: list[str]) -> Table:
    rows = [
        [method, problem.labels[j], problem.labels[k], float(value.real), float(value.imag)]
        for method, matrix in matrices.items()
        for (j, k), value in np.ndenumerate(matrix)
    ]
    return ["method", *columns], rows


def _steady_state(problem: Problem, results: dict[str, Any], axes: Any) -> Table:
    _bars(axes, problem.labels, {method: np.diag(result.rho).real for method, result in results.items()})
    axes.set_ylabel("population")
    return _elements(problem, {m: result.rho for m, result in results.items()}, ["row", "column", "real", "imaginary"])


def _rates(problem: Problem, results: dict[str, Any], axes: Any) -> Table:
    matrices, unit = (
        {method: result.matrix for method, result in results.items()},
        _unit(problem, "time", "1/"),
    )
    first = next(iter(matrices.values()))
    pairs = sorted((p for p in np.ndindex(first.shape) if p[0] != p[1]), key=lambda pair: -abs(first[pair]))[:12]
    names = [f"{problem.labels[k]} → {problem.labels[j]}" for j, k in pairs]
    _bars(axes, names, {method: [matrix[pair].real for pair in pairs] for method, matrix in matrices.items()})
    axes.set_ylabel(f"{'largest rates' if len(first) > 4 else 'rate'}{unit}")
    return _elements(problem, matrices, ["to", "from", f"real{unit}", f"imaginary{unit}"])


def _spectrum(problem: Problem, results: dict[str, Any], axes: Any) -> Table:
    frequencies, unit = problem.sign * problem.arguments["frequencies"], _unit(problem, "time")
    for (method, result), dashes in zip(results.items(), style.dashes(len(results)), strict=True):
        axes.plot(frequencies, result.values, linestyle=dashes, label=method)
    axes.set(xlabel=(name := f"frequency{_unit(problem, 'energy')}"), ylabel=f"line shape{unit}")
    axes.legend()
    columns = [frequencies, *(result.values for result in results.values())]
    return [name, *(method + unit for method in results)], np.column_stack(columns).tolist()
