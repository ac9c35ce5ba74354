"""The keys of `conf/figure/figN.yaml`. Energies are in units of k_BT."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from hqme.config.schema import read_config
from hqme.errors import InputError
from hqme.files import shipped
from hqme.model import checks
from hqme.model.checks import Array
from hqme.model.system import OpenSystem, electron_transfer

Parameter = Literal["e0", "v", "lam", "gamma"]


@dataclass
class Axis:
    start: float
    stop: float
    points: int
    log: bool = False

    def values(self) -> Array:
        return (np.geomspace if self.log else np.linspace)(self.start, self.stop, self.points)


@dataclass
class Diagram:
    """A boundary in the plane (x, y) for each of `values` of `vary`. `barrierless` sets E° = −λ."""

    x: Parameter
    y: Parameter
    vary: Parameter
    values: list[float]
    fixed: dict[str, float] = field(default_factory=dict)
    barrierless: bool = False


@dataclass
class Positivity:
    notebook: ClassVar[str] = "positivity"
    method: Literal["ze", "hqme", "mhqme", "sle"]
    axes: dict[str, Axis]
    panels: dict[str, Diagram]


@dataclass
class Panel:
    """One electron-transfer system. Parameters that are neither assumed nor inferred are stated in the paper."""

    e0: float
    v: float
    lam: float
    gamma: float
    t_max: float
    assumed: list[Parameter] = field(default_factory=list)
    inferred: list[Parameter] = field(default_factory=list)

    def system(self) -> OpenSystem:
        return electron_transfer(self.e0, self.v, self.lam, self.gamma)


@dataclass
class Populations:
    notebook: ClassVar[str] = "populations"
    methods: list[Literal["heom", "hqme", "ze", "mhqme", "sle"]]
    panels: dict[str, Panel]
    expansion: Literal["matsubara", "pade"] = "matsubara"
    tol: float = 1e-3
    points: int = 1201

    def __post_init__(self) -> None:
        for name, panel in self.panels.items():
            for key in ("lam", "gamma", "t_max"):
                checks.positive(f"panels.{name}.{key}", getattr(panel, key), or_zero=key == "lam")


@dataclass
class HalfWidth:
    notebook: ClassVar[str] = "half_width"
    gamma: Axis
    omega: Axis
    inset_gammas: list[float]


@dataclass
class Validity:
    notebook: ClassVar[str] = "validity"
    gamma: Axis
    lam: Axis
    contours: list[float]


@dataclass
class Survey:
    """How Fig. 9 is drawn. `conf/survey.yaml` says how its systems are."""

    notebook: ClassVar[str] = "survey"
    bands: list[float]
    largest: float


@dataclass
class Gap:
    """How Fig. 10 is drawn. `conf/survey_wide.yaml` says how its systems are."""

    notebook: ClassVar[str] = "gap"
    tolerable: float
    contours: list[float]
    bands: list[float]
    smallest: float

    def __post_init__(self) -> None:
        checks.positive("smallest", self.smallest)
        if not self.bands or self.bands != sorted(self.bands):
            raise InputError(f"bands must be one or more increasing values of kappa, got {self.bands}")


KINDS: dict[str, Any] = {
    "fig1": Positivity,
    **{f"fig{number}": Populations for number in range(2, 7)},
    "fig7": HalfWidth,
    "fig8": Validity,
    "fig9": Survey,
    "fig10": Gap,
}


def load_config(figure: str, overrides: Sequence[str] = ()) -> Any:
    """The checked config of a figure, with Hydra overrides such as `panels.upper.v=3`."""
    from hqme.config.overrides import override

    if figure not in KINDS:
        raise InputError(f"unknown figure {figure!r}: use {', '.join(KINDS)}")
    return override(read_config(KINDS[figure], shipped("conf") / "figure" / f"{figure}.yaml"), overrides)


def paper_systems() -> dict[tuple[str, str], Panel]:
    """The systems of Figs. 2-6, by figure and panel."""
    figures = [figure for figure, kind in KINDS.items() if kind is Populations]
    return {(figure, name): panel for figure in figures for name, panel in load_config(figure).panels.items()}
