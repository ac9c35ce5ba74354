"""Figs. 2-6 and 11."""

import matplotlib.pyplot as plt
import numpy as np

from hqme.expansions.methods import Matsubara, Pade, parse_method
from hqme.figures.config import Panel, Populations, Truncation, in_words
from hqme.figures.drawing import SYMBOLS, Drawing, rounded
from hqme.figures.style import COLUMN, METHODS
from hqme.results.dynamics import Run

SERIES_STYLES = {
    "matsubara": {"label": "Matsubara", "color": "#169030", "marker": "o"},
    "pade": {"label": "Padé", "color": "#d62020", "marker": "s", "linestyle": "--"},
}


def label(method: str, run: Run) -> str:
    """The name of a curve. With a fixed number of terms, `heom` is not exact."""
    series = parse_method(run.numerics.method)
    if not isinstance(series, Matsubara | Pade) or series.terms is None:
        return METHODS[method]["label"]
    return f"{SERIES_STYLES[type(series).__name__.lower()]['label']}, K = {series.terms}"


def _caption(panel: Panel) -> list[str]:
    values = [f"${s} = {getattr(panel, key):g}${'*' * (key in panel.assumed)}" for key, s in SYMBOLS.items()]
    return [*values, rf"$\kappa = {panel.system().kappa:.2f}$"]


def draw_populations(config: Populations, runs: dict[str, dict[str, Run]]) -> Drawing:
    """The donor's population, from the runs of each panel by method. A panel named "inset" lies within the first."""
    stacked = [name for name in config.panels if name != "inset"]
    height = 3.1 if "inset" in config.panels else 0.5 + 1.5 * len(stacked)
    fig, grid = plt.subplots(len(stacked), figsize=(COLUMN, height), squeeze=False)
    axes = dict(zip(stacked, grid[:, 0], strict=True))
    if "inset" in config.panels:
        axes["inset"] = grid[0, 0].inset_axes([0.42, 0.46, 0.54, 0.37])

    for name, ax in axes.items():
        for method, run in runs[name].items():
            ax.plot(
                rounded(run.times), rounded(run.populations[:, 0]), **METHODS[method] | {"label": label(method, run)}
            )
        if ax.get_ylim()[0] < 0:
            ax.axhline(0, color="0.6", linewidth=0.5)
        ax.set_ylim(max(ax.get_ylim()[0], -0.5), min(ax.get_ylim()[1], 1.6))
        text = _caption(config.panels[name])
        if name == "inset":
            ax.set_title(", ".join(text[:3]) + "\n" + ", ".join(text[3:]), fontsize=7, pad=3)
            ax.tick_params(labelsize=7)
        else:
            ax.set_title(",  ".join(text), fontsize=8, pad=3)
            ax.set_ylabel(r"$\rho_{aa}(t)$")
    grid[-1, 0].set_xlabel(r"$t\,k_BT/\hbar$")
    fig.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)

    rows = [
        [name, *row]
        for name, found in runs.items()
        for row in zip(found[config.methods[0]].times, *(run.populations[:, 0] for run in found.values()), strict=True)
    ]
    return Drawing(fig, ["panel", "t", *config.methods], rows)


def draw_truncation(
    config: Truncation, curves: dict[str, dict[str, Run]], errors: dict[str, dict[str, list[float]]]
) -> Drawing:
    """A row for each system: its `curves` by name, the last being exact, and its `errors` for each series and K."""
    fig, grid = plt.subplots(len(curves), 2, figsize=(2 * COLUMN, 0.6 + 1.5 * len(curves)), squeeze=False)
    colours = plt.get_cmap("viridis_r")(np.linspace(0.1, 0.85, len(config.terms)))
    styles = [*({"color": colour} for colour in colours), {"color": "black", "linestyle": ":"}]
    rows = []
    for (left, right), (system, panel) in zip(grid, config.panels().items(), strict=True):
        for (name, run), style in zip(curves[system].items(), styles, strict=True):
            left.plot(rounded(run.times), rounded(run.populations[:, 0]), label=name, **style)
            rows += [[system, name, *point] for point in zip(run.times, run.populations[:, 0], strict=True)]
        for series, values in errors[system].items():
            resolved = np.where(rounded(values) >= config.tol, rounded(values), np.nan)
            right.plot(config.terms, resolved, markersize=3.5, clip_on=False, **SERIES_STYLES[series])
            rows += [[system, series, *point] for point in zip(config.terms, values, strict=True)]
        figure, _, name = system.partition(".")
        left.set_title(",  ".join(_caption(panel)), fontsize=8, pad=3)
        left.set_ylabel(r"$\rho_{aa}(t)$")
        right.set_title(f"{in_words(figure)}, {name}", fontsize=8, pad=3)
        right.set_xscale("symlog", linthresh=1, base=2, linscale=0.5)
        right.set_xticks(config.terms, map(str, config.terms))
        right.set(yscale="log", ylim=(config.tol, 1), ylabel="largest error", xmargin=0.04)
    grid[-1, 0].set_xlabel(r"$t\,k_BT/\hbar$")
    grid[-1, 1].set_xlabel("terms $K$")
    grid[0, 1].legend(loc="lower left")
    fig.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=7)
    return Drawing(fig, ["panel", "curve", "x", "y"], rows)
