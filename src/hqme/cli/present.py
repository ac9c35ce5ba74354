"""The tables and the plots of an `hqme run`, from the charts that `result.plot()` draws too."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from hqme.arrays import Array
from hqme.files import whole_file, write_csv
from hqme.results import plots
from hqme.results.base import Result
from hqme.results.charts import Curves, Elements
from hqme.results.dynamics import SteadyState
from hqme.results.transient import SHOWN, PumpProbe
from hqme.runs.config.problem import Problem

# Titles and labels are the user's: a $ in them is no formula, and they may need letters that STIX lacks.
RC: dict[Any, Any] = plots.RC | {"text.parse_math": False, "font.family": ["STIXGeneral", "DejaVu Sans"]}
WIDTH, HEIGHT, CAPTION_LINE, MATRIX = 5, 3.2, 0.15, 3.3  # inches
MATRICES_IN_A_ROW = 3


def write(problem: Problem, results: Mapping[str, Any], folder: Path) -> list[Path]:
    task = problem.config.task
    table, charts = folder / f"{task}.csv", {method: _chart(problem, result) for method, result in results.items()}
    if task in ("steady_state", "rates"):
        matrices = {method: result.matrix if task == "rates" else result.rho for method, result in results.items()}
        written = [write_elements(table, problem, matrices), _plot_elements(table, problem, charts, results)]
        heat = write_heat(folder / "heat_currents.csv", problem, results) if task == "steady_state" else []
        return written + heat
    numbers = (
        _write_transients(table, problem, results) if task == "pump_probe" else write_curves(table, problem, charts)
    )
    written = [numbers, _plot_curves(table, problem, charts, results)]
    if task == "periodic_state":
        averages = {method: result.average for method, result in results.items()}
        written.append(write_elements(folder / "average.csv", problem, averages))
    if problem.observables and task in ("dynamics", "periodic_state"):
        table = folder / "observables.csv"
        charts = {method: _observables(problem, run) for method, run in results.items()}
        written += [write_curves(table, problem, charts), _plot_curves(table, problem, charts, results)]
    return written


def _chart(problem: Problem, result: Any) -> Any:
    if problem.config.task == "spectrum" and (given := problem.config.spectrum):
        return result.chart(bool(given.wavelength), bool(given.spectrometer))
    chart = result.chart()
    if problem.config.basis != "eigenstates" or not getattr(chart, "are_populations", False):
        return chart
    # In a rotating frame the result's own H has another order of eigenstates.
    populations = result.populations_in(np.linalg.eigh(problem.hamiltonian)[1]).T
    return replace(chart, curves=dict(zip(result.chart(eigenstates=True).curves, populations, strict=True)))


def _observables(problem: Problem, run: Any) -> Curves:
    curves = {name: run.expect(operator) for name, operator in problem.observables.items()}
    return replace(run.chart(), curves=curves, ylabel="expectation value", are_populations=False)


def _plot_curves(table: Path, problem: Problem, charts: Mapping[str, Curves], results: Mapping[str, Result]) -> Path:
    with saved(path := plot_path(table, problem), (WIDTH, HEIGHT + CAPTION_LINE * len(results))) as figure:
        plots.draw_curves(axes := figure.subplots(), charts)
        axes.set_title(title(problem))
        caption(figure, results)
    return path


def _plot_elements(
    table: Path, problem: Problem, charts: Mapping[str, Elements], results: Mapping[str, Result]
) -> Path:
    """A panel for each method, all on one scale."""
    columns = min(len(charts), MATRICES_IN_A_ROW)
    rows = -(-len(charts) // columns)
    size = MATRIX * columns + 1.3, MATRIX * rows + 0.4 + CAPTION_LINE * len(results)
    with saved(path := plot_path(table, problem), size) as figure:
        everything = np.array([chart.values for chart in charts.values()])
        for place, (method, chart) in enumerate(charts.items(), 1):
            image = plots.draw_elements(axes := figure.add_subplot(rows, columns, place), chart, everything)
            axes.set_title(f"{title(problem)}: {method}")
        figure.colorbar(image, ax=figure.axes, label=chart.quantity, shrink=0.9, format="%g")
        caption(figure, results)
    return path


@contextmanager
def saved(path: Path, size: tuple[float, float], rc: dict[Any, Any] | None = None) -> Iterator[Figure]:
    """A figure in the command line's style, which is then written in the format that its name ends in."""
    with mpl.rc_context(RC | (rc or {})):
        figure = Figure(size)
        yield figure
        with whole_file(path) as partial:
            figure.savefig(partial, format=path.suffix[1:])


def plot_path(table: Path, problem: Problem) -> Path:
    return table.with_suffix(f".{problem.config.plot_format or 'png'}")


def title(problem: Problem) -> str:
    return problem.config.title or Path(problem.config.system).stem


def caption(figure: Figure, results: Mapping[str, Result]) -> None:
    errors = (f"{name}: {r.distance_from_exact}; numerical error {r.error:.0e}" for name, r in results.items())
    figure.supxlabel("\n".join(errors), x=0.01, ha="left", fontsize=8, color="0.3")


def unit_of(problem: Problem, form: str) -> str:
    """For a heading, in plain letters. `form` is such as "1/{time}"."""
    return f" ({form.format(**vars(problem.units))})" if problem.units else ""


def write_curves(path: Path, problem: Problem, charts: Mapping[str, Curves]) -> Path:
    """A column for each curve of each method."""
    task = problem.config.task
    axis, unit = "time" + unit_of(problem, "{time}"), unit_of(problem, "{energy}") * (task == "bath_forces")
    names = [f"{method}: {name}{unit}" for method, chart in charts.items() for name in chart.curves]
    if task == "spectrum":
        is_chiral = problem.aggregate and problem.aggregate.positions is not None
        axis, unit = (
            "frequency" + unit_of(problem, "{energy}"),
            unit_of(problem, "length × " * bool(is_chiral) + "{time}"),
        )
        names = [method + unit for method in charts]
        axis = "wavelength (nm)" if problem.config.spectrum and problem.config.spectrum.wavelength else axis
    columns = [
        next(iter(charts.values())).x,
        *(values for chart in charts.values() for values in chart.curves.values()),
    ]
    write_csv(path, [axis, *names], np.column_stack(columns).tolist())
    return path


def _write_transients(path: Path, problem: Problem, results: Mapping[str, PumpProbe]) -> Path:
    """A row for each delay and frequency, and a column for each signal of each method."""
    first, unit = next(iter(results.values())), unit_of(problem, "{energy} {time}²")
    delays, frequencies = np.meshgrid(first.delays, first.frequencies, indexing="ij")
    columns = {"delay" + unit_of(problem, "{time}"): delays, "frequency" + unit_of(problem, "{energy}"): frequencies}
    columns["pulses overlap"] = np.broadcast_to(first.overlapping[:, None], delays.shape)
    for (method, result), name in itertools.product(results.items(), SHOWN):
        columns[f"{method}: {name}{unit * (name != 'anisotropy')}"] = getattr(result, name)
    write_csv(path, list(columns), np.column_stack([column.ravel() for column in columns.values()]).tolist())
    return path


def write_elements(path: Path, problem: Problem, matrices: Mapping[str, Array]) -> Path:
    """A row for each element of each method's matrix."""
    header = ["row", "column", "real", "imaginary"]
    if problem.config.task == "rates":
        header = ["to", "from", *(part + unit_of(problem, "1/{time}") for part in header[2:])]
    rows = [
        [method, problem.labels[j], problem.labels[k], float(value.real), float(value.imag)]
        for method, matrix in matrices.items()
        for (j, k), value in np.ndenumerate(matrix)
    ]
    write_csv(path, ["method", *header], rows)
    return path


def write_heat(path: Path, problem: Problem, states: Mapping[str, SteadyState]) -> list[Path]:
    if not any(state.has_heat for state in states.values()):
        path.unlink(missing_ok=True)  # it would be that of an earlier problem
        return []
    rows: list[list[Any]] = [
        [method, number, float(current), state.heat_error]
        for method, state in states.items()
        if np.ndim(state.heat_currents)
        for number, current in enumerate(state.heat_currents, 1)
    ]
    current = "current into the system" + unit_of(problem, "{energy}/{time}")
    write_csv(path, ["method", "bath", current, "error relative to the largest"], rows)
    return [path]
