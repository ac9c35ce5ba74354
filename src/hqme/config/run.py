"""The keys of `hqme run`. A quantity is a number in `units`, or a number with its own unit, such as `166 fs`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from hqme.config.schema import read_config
from hqme.errors import InputError
from hqme.files import shipped

Quantity = str


@dataclass
class UnitsConfig:
    energy: str = "cm-1"
    time: str = "fs"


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


@dataclass(kw_only=True)
class Drude:
    lam: Quantity
    temperature: Quantity
    gamma: Quantity | None = None
    correlation_time: Quantity | None = None


@dataclass(kw_only=True)
class BathConfig(Drude):
    coupling: Matrix


@dataclass(kw_only=True)
class TransferConfig(Drude):
    e0: Quantity
    v: Quantity


@dataclass
class Grid:
    stop: Quantity
    start: Quantity = "0"
    points: int = 201


@dataclass
class SpectrumConfig:
    frequencies: Grid
    dipoles: list[str] | None = None
    kind: Literal["absorption", "emission"] = "absorption"
    operator: Matrix | None = None


@dataclass
class RunConfig:
    system: str = ""  # the file that this was read from
    title: str | None = None
    units: UnitsConfig | None = None
    hamiltonian: Matrix | None = None
    baths: list[BathConfig] = field(default_factory=list)
    electron_transfer: TransferConfig | None = None
    labels: list[str] | None = None
    task: Literal["dynamics", "steady_state", "rates", "spectrum"] = "dynamics"
    initial: Any = None
    times: Grid | list[Quantity] | None = None
    s: str = "0"
    spectrum: SpectrumConfig | None = None
    method: list[str] = field(default_factory=lambda: ["hqme"])
    terms: int | None = None
    tol: float | None = None
    depth: int | None = None
    filter: bool | None = None
    memory_limit: float | None = None
    time_limit: float | None = None
    checkpoints: int = 10
    method_error: bool = True


def systems() -> dict[str, Path]:
    """The shipped systems by name."""
    return {path.stem: path for path in sorted((shipped("conf") / "system").glob("*.yaml"))}


def read_system(name: str) -> RunConfig:
    """A shipped system, or the user's file."""
    path = Path(name).expanduser()
    if not path.is_file():
        if name.lower() not in systems():
            raise InputError(f"system = {name} is no file, and none of {', '.join(systems())}")
        path = systems()[name.lower()]
    config = read_config(RunConfig, path)
    config.system = str(path.resolve())
    return config
