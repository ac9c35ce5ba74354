"""Figs. 2-6."""

import matplotlib.pyplot as plt

from hqme.figures.config import Panel, Populations
from hqme.figures.drawing import SYMBOLS, Drawing, rounded
from hqme.figures.style import COLUMN, METHODS
from hqme.results.types import Run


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
            ax.plot(rounded(run.times), rounded(run.populations[:, 0]), **METHODS[method])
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
