"""Figs. 9 and 10."""

from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

from hqme.arrays import Array
from hqme.figures.config import Gap, Survey
from hqme.figures.drawing import Drawing, rounded
from hqme.figures.style import COLUMN, METHODS


def draw_survey(config: Survey, found: dict[str, Any], methods: list[str]) -> Drawing:
    """From the analysis of the survey."""
    data = found["kept"]
    fig, axes = plt.subplots(3, figsize=(COLUMN, 5), sharex=True, sharey=True)
    for ax, method in zip(axes, methods, strict=True):
        errors = np.minimum(data[method], config.largest)
        points = ax.scatter(data["kappa"], errors, 6, found["frequency"], linewidths=0)
        low, middle, high = np.minimum([band["quantiles"][method] for band in found["bands"]], config.largest).T
        centres = [band["kappa"] for band in found["bands"]]
        ax.errorbar(centres, middle, [middle - low, high - middle], color="#d62020", linewidth=1, capsize=2)
        ax.axvline(1, ymin=0.18, color="0.5", linewidth=0.6, linestyle=":")
        ax.text(0.02, 0.06, METHODS[method]["label"], transform=ax.transAxes)
        ax.set(xscale="log", yscale="log", xmargin=0.03)
    axes[-1].set_xlabel(r"$\kappa$")
    axes[-1].set_xticks([0.5, 1, 2, 5, 10], ["0.5", "1", "2", "5", "10"])
    axes[-1].xaxis.set_minor_formatter("")
    axes[1].set_ylabel(f"largest error of the population (beyond {config.largest:g}: drawn at it)")
    fig.colorbar(points, ax=axes, location="top", label=r"$\beta\Omega$", aspect=35, shrink=0.8, pad=0.01)

    columns = [data["kappa"], found["frequency"], *(data[method] for method in methods)]
    return Drawing(fig, ["kappa", "frequency", *methods], list(zip(*columns, strict=True)))


def draw_gap(
    config: Gap, data: Any, weak_coupling_error: Callable[[Array], Array], largest_gap: Callable[[float], float]
) -> Drawing:
    """From the wide survey, the closed formula ε(x), and its inverse."""
    fig, (steady_ax, dynamics_ax, gap_ax) = plt.subplots(3, figsize=(COLUMN, 5.8))
    kappa, gap = data["kappa"], data["gap"]
    gaps = rounded(np.geomspace(gap.min() / 1.2, gap.max() * 1.2, 200))
    kappas = [kappa.min() / 1.2, kappa.max() * 2.2]  # with room for the labels
    shade: dict[str, Any] = {"norm": LogNorm(config.smallest, 0.5), "cmap": "YlOrRd"}

    formula = weak_coupling_error(np.sqrt(gaps[1:] * gaps[:-1]))
    steady_ax.pcolormesh(kappas, gaps, formula[:, None], rasterized=True, **shade)
    for ax, kind, title in ((steady_ax, "steady", "(a) steady state"), (dynamics_ax, "dynamics", "(b) dynamics")):
        points = ax.scatter(kappa, gap, 11, data[kind], edgecolors="0.15", linewidths=0.3, **shade)
        ax.axvline(1, color="black", linewidth=0.6, linestyle=":")
        ax.set(xscale="log", yscale="log", xlim=kappas, ylim=gaps[[0, -1]], xlabel=r"$\kappa$", ylabel="gap $x$")
        ax.set_title(title, loc="left", pad=3)
    label = {"facecolor": "white", "linewidth": 0, "pad": 0.8}
    for error in config.contours:
        steady_ax.axhline(largest_gap(error), color="black", linewidth=0.6, linestyle="--")
        steady_ax.text(kappas[1] / 1.2, largest_gap(error), f"{error:g}", ha="right", va="center", size=7, bbox=label)
    fig.colorbar(points, ax=[steady_ax, dynamics_ax], label="error of HQME", extend="min", aspect=40, pad=0.02)

    points = gap_ax.scatter(gap, data["steady"], 7, kappa, norm=LogNorm(), linewidths=0)
    gap_ax.plot(gaps, weak_coupling_error(gaps), color="black", linewidth=0.9, label=r"$\epsilon(x)$")
    gap_ax.set(xscale="log", yscale="log", ylim=(np.nanmin(data["steady"]) / 2, 1), xlabel="gap $x$", ylabel="error")
    gap_ax.set_title("(c) steady state", loc="left", pad=3)
    gap_ax.legend(loc="lower right")
    fig.colorbar(points, ax=gap_ax, label=r"$\kappa$", aspect=17, pad=0.02, format="%g")
    for ax in (steady_ax, dynamics_ax, gap_ax):
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.labelpad = 0
    for ax in (steady_ax, dynamics_ax):
        ax.yaxis.set_major_formatter("{x:g}")

    columns = [kappa, gap, data["steady"], data["dynamics"], weak_coupling_error(gap)]
    return Drawing(fig, ["kappa", "gap", "steady", "dynamics", "formula"], list(zip(*columns, strict=True)))
