"""The plot of a run's baths: J(ω), and C(t) against the modes that stood for it."""

from collections.abc import Hashable, Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hqme.arrays import Array
from hqme.cli.present import plot_path, saved
from hqme.expansions.modes import Modes
from hqme.model.any_bath import AnyBath, CorrelationBath, ExponentialBath
from hqme.model.bath import ThermalBath
from hqme.model.densities import Density
from hqme.model.tabulated import Tabulated
from hqme.results import plots
from hqme.results.base import Result
from hqme.results.charts import label, typeset
from hqme.runs.config.problem import Problem

MOST_BATHS = 12  # rows of the plot
WIDTH, ROW, TITLE = 7.0, 2.4, 0.3  # inches
DPI = 130
DOTS, LINE = 60, 300  # points of the exact C(t), each of which is an integral, and of a curve
BEYOND_PEAK = 4  # how far J is drawn, in units of the frequency of its last peak
PROBES = np.geomspace(0.3, 50, 16)  # times at which C(t) is tried, in radians of the bath's main frequency
FADED = 0.02  # the share of C(t) at which its plot may end


def write(problem: Problem, results: Mapping[str, Result], folder: Path) -> list[Path]:
    """One row for each distinct bath that acts, and no file if there is none."""
    # A bath that shifts all excitons alike acts only once there is a ground state.
    system = problem.aggregate.extended() if problem.aggregate else problem.system
    acting = system.acting_baths
    places: dict[Hashable, list[int]] = {}
    for k, bath in enumerate(acting):
        places.setdefault(bath.key, []).append(k)
    if not places:
        return []
    shown = list(places.values())[:MOST_BATHS]
    path, size = plot_path(folder / "baths", problem), (WIDTH, ROW * len(shown) + TITLE)
    with saved(path, size, {"figure.constrained_layout.use": False, "savefig.dpi": DPI}) as figure:
        _add_panels(figure, len(shown), len(places))
        for row, alike in enumerate(shown):
            bath, left, right = acting[alike[0]], *figure.axes[2 * row : 2 * row + 2]
            modes = {method: result.modes[alike[0]] for method, result in results.items() if result.modes}
            numbers = ", ".join(str(system.baths.index(acting[k]) + 1) for k in alike[:MOST_BATHS])
            name = f"bath{'s' * (len(alike) > 1)} {numbers}{', …' * (len(alike) > MOST_BATHS)}"
            left.set_title(
                f"{name}: {bath.describe(problem.units).replace('cm-1', typeset('cm-1'))}",
                loc="left",
                fontsize=8,
                wrap=True,
            )
            _draw_density(left, problem, bath)
            _draw_correlation(right, problem, bath, modes)
    return [path]


def _add_panels(figure: Figure, rows: int, distinct: int) -> None:
    """With fixed margins, since an automatic layout takes longer than all the rest."""
    height = figure.get_figheight()
    margins = {"left": 0.09, "right": 0.98, "bottom": 0.45 / height, "top": 1 - 1.6 * TITLE / height}
    figure.subplots(rows, 2, gridspec_kw=margins | {"wspace": 0.28, "hspace": 0.55})
    if distinct > rows:
        figure.suptitle(f"the first {rows} of {distinct} distinct baths", y=1, fontsize=9)


def _peak(density: Density) -> float:
    return float(density.panels[density.at(density.panels).argmax()])


def _draw_density(axes: Axes, problem: Problem, bath: AnyBath) -> None:
    if not isinstance(bath, ThermalBath):
        axes.text(0.5, 0.5, "given by C(t), with no J(ω)", ha="center")
        axes.set_axis_off()
        return
    density, unit = bath.density, label("", problem.units, "{energy}")
    ends = (term.panels[-1] if isinstance(term, Tabulated) else BEYOND_PEAK * _peak(term) for term in density.terms)
    highest = max(ends)
    omega = np.union1d(np.linspace(0, highest, LINE), density.panels[density.panels < highest])
    axes.plot(omega, density(omega), color="black")
    axes.set(xlabel=f"ω{unit}", ylabel=f"J(ω){unit}", ylim=(0, None))


def _memory(bath: AnyBath) -> float:
    """How long C(t) is worth drawing, with ħ = 1."""
    if isinstance(bath, ExponentialBath):
        frequency = min(np.abs(bath.rates[bath.rates != 0]), default=1.0)
    elif isinstance(bath, CorrelationBath):
        return bath.sampled.end
    else:
        assert isinstance(bath, ThermalBath)
        frequency = min(_peak(term) for term in bath.density.terms if term.lam)
    times = PROBES / frequency
    sizes = np.abs(bath.correlation(times))
    last = np.flatnonzero(sizes >= FADED * sizes.max())[-1]
    return float(times[min(last + 1, len(times) - 1)])


def _draw_correlation(axes: Axes, problem: Problem, bath: AnyBath, modes: Mapping[str, Modes]) -> None:
    hbar, units = problem.system.hbar, problem.units
    end = hbar * _memory(bath)
    if "times" in problem.arguments:  # the modes stand for the bath only as long as the run lasts
        end = min(end, float(np.ptp(problem.arguments["times"])) or end)
    # Neither grid has t = 0, where C(t) of a Drude term is infinite.
    dots, line = np.linspace(0, end, DOTS + 1)[1:], np.linspace(end / DOTS, end, LINE)
    exact = bath.correlation(dots / hbar)
    axes.plot(dots, exact.real, "o", color="black", markersize=2, label="Re C(t)")
    axes.plot(dots, exact.imag, "o", color="black", markersize=2.5, fillstyle="none", mew=0.5, label="Im C(t)")
    for k, ((method, own), dashes) in enumerate(zip(modes.items(), plots.dashes(len(modes)), strict=True)):
        curve: Array = hbar**2 * own.correlation(line)
        axes.plot(line, curve.real, color=f"C{k}", linestyle=dashes, label=f"modes of {method}")
        axes.plot(line, curve.imag, color=f"C{k}", linestyle=dashes)
    axes.set(
        xlabel=label("t", units, "{time}"), ylabel=label("C(t)", units, "{energy}") + "²" * bool(units), xlim=(0, end)
    )
    axes.margins(y=0.15)
    axes.legend(loc="upper right", ncols=2, fontsize=7, columnspacing=1)
