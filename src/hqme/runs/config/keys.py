"""The keys of `hqme run`. A quantity is a number in `units`, or a number with its own unit, such as `166 fs`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from hqme.errors import InputError
from hqme.files import shipped
from hqme.readers.keys import DensityConfig, Grid, Matrix, Quantity, SeriesConfig
from hqme.readers.schema import read_config


@dataclass
class UnitsConfig:
    energy: str = "cm-1"
    time: str = "fs"


@dataclass
class ExponentialsConfig:
    """C(t) = Σ c exp(−g t) + 2Δ δ(t), as plain numbers in the config's unit of energy."""

    coefficients: list[str]
    rates: list[str]
    white_noise: Quantity = "0"


@dataclass(kw_only=True)
class EnvelopeConfig(SeriesConfig):
    """Each kind takes only its own keys."""

    kind: Literal["gaussian", "square", "continuous", "table"]
    centre: Quantity | None = None
    fwhm: Quantity | None = None
    sigma: Quantity | None = None
    start: Quantity | None = None
    stop: Quantity | None = None
    period: Quantity | None = None


@dataclass(kw_only=True)
class DriveConfig:
    """amplitude × envelope(t) × cos(carrier t/ħ + phase) × an operator, which is given in one of three ways."""

    amplitude: Quantity
    operator: Matrix | None = None
    source: str | None = None
    target: str | None = None
    dipoles: Any = None
    polarisation: list[float] | None = None
    envelope: EnvelopeConfig | None = None
    carrier: Quantity | None = None
    phase: float | None = None  # in degrees


@dataclass
class CorrelationConfig:
    a: Matrix
    b: Matrix
    c: Matrix | None = None


@dataclass(kw_only=True)
class BathConfig:
    """`lam` with `gamma` or `correlation_time` is short for a `density` of one Drude term."""

    lam: Quantity | None = None
    temperature: Quantity | None = None
    gamma: Quantity | None = None
    correlation_time: Quantity | None = None
    coupling: Matrix
    density: DensityConfig | list[DensityConfig] | None = None
    exponentials: ExponentialsConfig | None = None
    correlation_function: str | SeriesConfig | None = None
    correlation: Matrix | None = None  # between the sites

    def __post_init__(self) -> None:
        if self.exponentials is not None or self.correlation_function is not None:
            return
        if self.temperature is None:
            raise InputError("temperature is missing")
        if self.density is None and self.lam is None:
            raise InputError("lam is missing: give it for a Drude bath, or else `density`")


@dataclass
class JumpConfig:
    source: str | None = None
    target: str | None = None
    operator: Matrix | None = None
    rate: Quantity | None = None
    lifetime: Quantity | None = None
    envelope: EnvelopeConfig | None = None


@dataclass(kw_only=True)
class TransferConfig:
    lam: Quantity
    temperature: Quantity
    gamma: Quantity | None = None
    correlation_time: Quantity | None = None
    e0: Quantity
    v: Quantity


@dataclass
class PumpConfig:
    centre: Quantity
    fwhm: Quantity


@dataclass
class SpectrumConfig:
    """`dipoles` and `positions` are lists of numbers or of rows, or are given as a `Matrix` is."""

    frequencies: Grid | None = None
    dipoles: Any = None
    kind: Literal["absorption", "emission", "circular_dichroism"] = "absorption"
    operator: Matrix | None = None
    positions: Any = None
    excitation: Grid | None = None
    detection: Grid | None = None
    waiting: Grid | list[Quantity] | None = None
    polarisations: list[float] | None = None
    delays: Grid | list[Quantity] | None = None
    pump: PumpConfig | None = None
    wavelength: bool | None = None
    spectrometer: bool | None = None


@dataclass
class DisorderConfig:
    sigma: list[Quantity]
    seed: int = 0
    average: bool | None = None


@dataclass
class RunConfig:
    system: str = ""  # the file that this was read from
    title: str | None = None
    units: UnitsConfig | None = None
    hamiltonian: Matrix | None = None
    baths: list[BathConfig] = field(default_factory=list)
    jumps: list[JumpConfig] = field(default_factory=list)
    electron_transfer: TransferConfig | None = None
    disorder: DisorderConfig | None = None
    labels: list[str] | None = None
    task: Literal[
        "dynamics",
        "steady_state",
        "rates",
        "spectrum",
        "spectrum2d",
        "periodic_state",
        "correlation",
        "bath_forces",
        "pump_probe",
        "dynamical_map",
    ] = "dynamics"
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
    # A key that is added has to default to None or to an empty list, so that earlier sweeps keep their identity.
    ground_state: bool | None = None
    drives: list[DriveConfig] = field(default_factory=list)
    rotating_wave: bool | None = None
    correlation: CorrelationConfig | None = None
    basis: Literal["levels", "eigenstates"] | None = None
    observables: dict[str, Matrix] | None = None
    plot_format: Literal["png", "pdf"] | None = None
    only: list[list[str]] | None = None
    gate: Matrix | None = None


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
