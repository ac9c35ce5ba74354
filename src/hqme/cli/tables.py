"""The CSV files of an `hqme run`, with all its methods side by side."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hqme.arrays import Array
from hqme.files import write_csv
from hqme.results.charts import Curves
from hqme.results.types import SteadyState
from hqme.runs.config.problem import Problem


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
    columns = [
        next(iter(charts.values())).x,
        *(values for chart in charts.values() for values in chart.curves.values()),
    ]
    write_csv(path, [axis, *names], np.column_stack(columns).tolist())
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
