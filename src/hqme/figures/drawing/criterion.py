"""Figs. 7 and 8."""

import matplotlib.pyplot as plt
import numpy as np

from hqme.arrays import Array
from hqme.figures.config import HalfWidth, Validity
from hqme.figures.drawing import Drawing, rounded
from hqme.figures.style import COLUMN
from hqme.theory.criterion import kappa


def draw_half_width(config: HalfWidth, widths: dict[str, Array], shapes: dict[float, Array]) -> Drawing:
    """From Γ/γ by each formula, and δC/Δ for each γ of the inset."""
    gamma, omega = rounded(config.gamma.values()), rounded(config.omega.values())
    fig, ax = plt.subplots(figsize=(COLUMN, 3))
    for (label, width), line in zip(widths.items(), ("k-", "r--"), strict=True):
        ax.loglog(gamma, rounded(width), line, label=label)
    ax.set(xlabel=r"$\beta\gamma$", ylabel=r"$\Gamma(\gamma)/\gamma$")
    ax.legend(loc="lower left")

    inset = ax.inset_axes((0.5, 0.55, 0.47, 0.42))
    for k, (g, shape) in enumerate(shapes.items()):
        inset.plot(
            omega,
            rounded(shape),
            linewidth=0.9,
            linestyle=":" if k == 1 else "-",
            color="k" if k == 1 else None,
            label=f"{g:g}",
        )
    inset.set_ylim(0, 1.05)
    inset.set_xlabel(r"$\beta\omega$", labelpad=0, fontsize=8)
    inset.set_ylabel(r"$\delta C/\Delta$", labelpad=1, fontsize=8)
    inset.tick_params(labelsize=7)
    inset.legend(
        title=r"$\beta\gamma$",
        title_fontsize=7,
        fontsize=6,
        handlelength=1,
        handletextpad=0.3,
        labelspacing=0.1,
        borderpad=0.1,
    )

    rows = [[label, x, y] for label, width in widths.items() for x, y in zip(gamma, width, strict=True)]
    rows += [[f"inset {g:g}", x, y] for g, shape in shapes.items() for x, y in zip(omega, shape, strict=True)]
    return Drawing(fig, ["curve", "x", "y"], rows)


def draw_validity(
    config: Validity, edge: Array, contours: dict[float, Array], baths: dict[tuple[float, float], dict[str, None]]
) -> Drawing:
    """From λ(γ) at κ = 1 and on each contour, and the figures that use each bath (γ, λ)."""
    gamma, edge = rounded(config.gamma.values()), rounded(edge)
    contours = {level: rounded(lam) for level, lam in contours.items()}
    fig, ax = plt.subplots(figsize=(COLUMN, 2.9))
    ax.fill_between(gamma, config.lam.start, edge, color="#e4eefa", linewidth=0)
    ax.set(xscale="log", yscale="log", xlabel=r"$\beta\gamma$", ylabel=r"$\beta\lambda$")
    ax.set(xlim=(gamma[0], gamma[-1]), ylim=(config.lam.start, config.lam.stop))
    for level, lam in contours.items():
        ax.plot(gamma, lam, color="#1f4fd6", linewidth=1.5 if level == 1 else 0.7)
        k = max(int(np.argmax(lam < config.lam.stop / 2)), 6)
        ax.annotate(
            rf"$\kappa = {level:g}$", (gamma[k], lam[k]), (2, 2), textcoords="offset points", color="#1f4fd6", size=8
        )
    for point, names in baths.items():
        ax.plot(*point, "o", color="#d62020", markersize=3.5)
        side, align = (-4, "right") if kappa(*point[::-1]) > 1 else (4, "left")  # away from the bold line
        ax.annotate(", ".join(names), point, (side, -3), textcoords="offset points", size=8, ha=align)
    ax.plot([], [], "o", color="#d62020", markersize=3.5, label="baths of Figs. 2-6\n(* assumed)")
    ax.legend(loc="upper right", handletextpad=0)

    rows = [[f"kappa {level:g}", g, x] for level, lam in contours.items() for g, x in zip(gamma, lam, strict=True)]
    rows += [[f"Fig. {' '.join(names)}", *point] for point, names in baths.items()]
    return Drawing(fig, ["curve", "gamma", "lam"], rows)
