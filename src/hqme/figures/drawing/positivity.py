"""Fig. 1."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.patheffects import withTickedStroke

from hqme.arrays import Array
from hqme.figures.config import Positivity
from hqme.figures.drawing import SYMBOLS, Drawing
from hqme.figures.style import COLUMN

COLOURS = ["black", "#d62020", "#1f4fd6", "#169030", "#c07800", "#8030b0"]


def draw_positivity(config: Positivity, boundaries: dict[tuple[str, float], list[Array]]) -> Drawing:
    """From the pieces of the boundary for each panel and value."""
    ticks = [withTickedStroke(angle=90, spacing=5, length=0.45, linewidth=0.5)]

    lines = -(-len(config.panels) // 2)
    fig, grid = plt.subplots(lines, 2, figsize=(COLUMN, 2.1 * lines), squeeze=False)
    rows: list[list[Any]] = []
    for ax, (name, panel) in zip(grid.flat, config.panels.items(), strict=False):
        for k, value in enumerate(panel.values):
            colour = COLOURS[k % len(COLOURS)]
            ax.plot([], [], color=colour, label=f"{value:g}")
            for piece, line in enumerate(boundaries[name, value]):
                ax.plot(*line.round(4).T, color=colour, linewidth=0.9, path_effects=ticks)
                rows += [[name, value, piece, x, y] for x, y in line.round(4)]
        for side, key in (("x", panel.x), ("y", panel.y)):
            axis = config.axes[key]
            scale = "log" if axis.log else "linear"
            limits = axis.start if axis.log else round(axis.start, 1), axis.stop
            ax.set(**{f"{side}scale": scale, f"{side}lim": limits})
            getattr(ax, f"set_{side}label")(f"${SYMBOLS[key]}$", labelpad=0)
        held = [r"$E^\circ = -\lambda$"] * panel.barrierless + [
            f"${SYMBOLS[k]} = {v:g}$" for k, v in panel.fixed.items()
        ]
        varied = r"|E^\circ|" if panel.vary == "e0" else SYMBOLS[panel.vary]
        title = f"({name.replace('_', ', ')})  {', '.join(held)};  ${varied}$:"
        layout: dict[str, Any] = {
            "ncols": 4,
            "handlelength": 0.9,
            "handletextpad": 0.3,
            "columnspacing": 0.7,
            "borderaxespad": 0,
        }
        ax.legend(title=title, title_fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 1), **layout)

    return Drawing(fig, ["panel", "value", "piece", "x", "y"], rows)
