"""The keys that say how a file is to be read. A quantity is a number, with or without a unit."""

from dataclasses import dataclass
from typing import Literal

Quantity = str


@dataclass
class MatrixConfig:
    file: str | None = None
    rows: list[list[str]] | None = None
    triangle: Literal["upper", "lower"] | None = None
    unit: str | None = None
    layout: Literal["matrix", "numbered", "entries"] | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    variable: str | None = None


Matrix = str | list[list[str]] | MatrixConfig


@dataclass
class DensityConfig:
    """One term of J(ω). Each kind takes only its own keys."""

    kind: Literal["drude", "brownian", "ohmic", "table", "modes"]
    lam: Quantity | None = None
    gamma: Quantity | None = None
    correlation_time: Quantity | None = None
    huang_rhys: float | None = None
    frequency: Quantity | None = None
    damping: Quantity | None = None
    cutoff: Quantity | None = None
    power: float | None = None
    file: str | None = None
    rows: list[list[str]] | None = None
    unit: str | list[str] | None = None
    columns: list[str] | None = None
    form: str | None = None
    scale: str | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    variable: str | None = None


@dataclass(kw_only=True)
class SeriesConfig:
    """A file whose first column is the time."""

    file: str | None = None
    columns: list[str] | None = None
    time_unit: str | None = None
    unit: str | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    variable: str | None = None


@dataclass
class Grid:
    stop: Quantity
    start: Quantity = "0"
    points: int = 201
