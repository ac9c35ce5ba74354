"""What the notebooks share: their configs, one style, and the writing of a figure with its numbers."""

from hqme.figures.config import load_config
from hqme.figures.output import describe, save_figure
from hqme.figures.style import COLUMN, METHODS, use_style

__all__ = ["COLUMN", "METHODS", "describe", "load_config", "save_figure", "use_style"]
