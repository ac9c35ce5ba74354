"""The keys of the files in `conf/figure/`. Energies are in units of k_BT.

A file's `kind` says which keys it has, and `notebook` which notebook draws it: by default, that of its kind.
"""

import keyword
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, make_dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError
from hqme.expansions.methods import Matsubara, Method, Pade
from hqme.files import shipped
from hqme.model.system import OpenSystem, electron_transfer
from hqme.readers.schema import read_config

Parameter = Literal["e0", "v", "lam", "gamma"]
SERIES: dict[str, type[Matsubara | Pade]] = {"matsubara": Matsubara, "pade": Pade}

TRUTH = {"true": True, "false": False}


@dataclass(kw_only=True)
class Titled:
    """What every kind has. A `title` replaces the notebook's own in the figure's executed copy."""

    title: str = ""


@dataclass
class Axis:
    start: float
    stop: float
    points: int
    log: bool = False

    def values(self) -> Array:
        """To twelve digits, since the last ones of a power depend on the processor."""
        spaced = (np.geomspace if self.log else np.linspace)(self.start, self.stop, self.points)
        return np.array([float(f"{value:.12g}") for value in spaced])


@dataclass
class Diagram:
    """A boundary in the plane (x, y) for each of `values` of `vary`. `barrierless` sets E° = −λ."""

    x: Parameter
    y: Parameter
    vary: Parameter
    values: list[float]
    fixed: dict[str, float] = field(default_factory=dict)
    barrierless: bool = False


@dataclass(kw_only=True)
class Positivity(Titled):
    kind: Literal["positivity"] = "positivity"
    notebook: str = "positivity"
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


@dataclass(kw_only=True)
class Populations(Titled):
    kind: Literal["populations"] = "populations"
    notebook: str = "populations"
    methods: list[Literal["heom", "hqme", "ze", "mhqme", "sle"]]
    panels: dict[str, Panel]
    expansion: Literal["matsubara", "pade"] = "matsubara"
    terms: int | None = None
    tol: float = 1e-3
    points: int = 1201

    @property
    def series(self) -> Method:
        """The method of the curve `heom`: the `expansion` with `terms` terms, or with as many as `tol` needs."""
        return SERIES[self.expansion](self.terms)

    def __post_init__(self) -> None:
        Matsubara(self.terms)  # checks their number
        for name, panel in self.panels.items():
            for key in ("lam", "gamma", "t_max"):
                validate.positive(f"panels.{name}.{key}", getattr(panel, key), or_zero=key == "lam")


@dataclass(kw_only=True)
class HalfWidth(Titled):
    kind: Literal["half_width"] = "half_width"
    notebook: str = "half_width"
    gamma: Axis
    omega: Axis
    inset_gammas: list[float]


@dataclass(kw_only=True)
class Validity(Titled):
    kind: Literal["validity"] = "validity"
    notebook: str = "validity"
    gamma: Axis
    lam: Axis
    contours: list[float]


@dataclass(kw_only=True)
class Survey(Titled):
    """How Fig. 9 is drawn. `conf/survey.yaml` says how its systems are."""

    kind: Literal["survey"] = "survey"
    notebook: str = "survey"
    bands: list[float]
    largest: float


@dataclass(kw_only=True)
class Gap(Titled):
    """How Fig. 10 is drawn. `conf/survey_wide.yaml` says how its systems are."""

    kind: Literal["gap"] = "gap"
    notebook: str = "gap"
    tolerable: float
    contours: list[float]
    bands: list[float]
    smallest: float

    def __post_init__(self) -> None:
        validate.positive("smallest", self.smallest)
        if not self.bands or self.bands != sorted(self.bands):
            raise InputError(f"bands must be one or more increasing values of kappa, got {self.bands}")


@dataclass(kw_only=True)
class Truncation(Titled):
    """Each of `systems` is a panel of another figure, as in `fig4.lower`. `terms` are the values of K."""

    kind: Literal["truncation"] = "truncation"
    notebook: str = "truncation"
    systems: list[str]
    terms: list[int]
    tol: float = 1e-5
    points: int = 401

    def __post_init__(self) -> None:
        if not self.terms or self.terms != sorted(set(self.terms)) or self.terms[0] < 0:
            raise InputError(f"terms must be one or more increasing numbers from 0 up, got {self.terms}")
        if not self.systems:
            raise InputError("systems must name at least one panel, such as fig4.lower")

    def panels(self) -> dict[str, Panel]:
        found = {}
        for system in self.systems:
            figure, _, name = system.partition(".")
            other = load_config(figure)
            panels = other.panels if isinstance(other, Populations) else {}
            if name not in panels:
                known = ", ".join(f"{figure}.{name}" for name in panels) or "no panel of populations"
                raise InputError(f"systems names {system!r}, but {figure} has {known}")
            found[system] = panels[name]
        return found


# The figures of the report. The claims rest on these alone.
KINDS: dict[str, Any] = {
    "fig1": Positivity,
    **{f"fig{number}": Populations for number in range(2, 7)},
    "fig7": HalfWidth,
    "fig8": Validity,
    "fig9": Survey,
    "fig10": Gap,
    "fig11": Truncation,
}
SCHEMAS = {schema.kind: schema for schema in KINDS.values()}
# The Makefile has a target for each such name.
FIGURE_NAME = re.compile(r"fig(?!ures$)[\w-]+")


def figure_names() -> list[str]:
    """The paper's figures, then those that were added to `conf/figure/`."""
    names = {path.stem for path in (shipped("conf") / "figure").glob("*.yaml")}
    return [*KINDS, *sorted(name for name in names - set(KINDS) if FIGURE_NAME.fullmatch(name))]


def config_path(figure: str) -> Path:
    return shipped("conf") / "figure" / f"{figure}.yaml"


def in_words(figure: str) -> str:
    """Such as "Fig. 4" for `fig4`. A name of the user's own stays as it is."""
    return f"Fig. {figure[3:]}" if figure[3:].isdigit() else figure


def load_config(figure: str, overrides: Sequence[str] = ()) -> Any:
    """The checked config of a figure, with Hydra overrides such as `panels.upper.v=3`."""
    from hqme.runs.overrides import override

    if figure not in figure_names():
        raise InputError(
            f"unknown figure {figure!r}: use {', '.join(figure_names())}, or add a file such as "
            "conf/figure/fig_mine.yaml, whose name is 'fig' and then letters, digits, _ or -"
        )
    path = config_path(figure)
    for word in overrides:
        if (key := word.lstrip("+~").partition("=")[0]) in ("kind", "notebook"):
            raise InputError(f"{key} cannot be overridden: set it in {path}")
    keys = read_config(dict[str, Any], path)
    if "kind" in keys:
        kind = str(keys["kind"]).lower()
        if kind not in SCHEMAS:
            raise InputError(f"{path}: kind must be one of {', '.join(SCHEMAS)}, got {keys['kind']!r}")
    elif "notebook" in keys:
        kind = str(keys["notebook"]).removesuffix(".ipynb")
    else:
        kind = KINDS.get(figure, Populations).kind
    if kind in SCHEMAS:
        return override(read_config(SCHEMAS[kind], path), overrides)
    return with_numbers(override(read_config(free_schema(keys, path), path), overrides))


def paper_systems() -> dict[tuple[str, str], Panel]:
    """The systems of Figs. 2-6, by figure and panel."""
    figures = [figure for figure, kind in KINDS.items() if kind is Populations]
    return {(figure, name): panel for figure in figures for name, panel in load_config(figure).panels.items()}


def free_schema(keys: Iterable[str], path: Path) -> type:
    """A dataclass with just these keys, so that a misspelt override is still refused."""
    for key in keys:
        if not key.isidentifier() or keyword.iskeyword(key) or key.startswith("_"):
            raise InputError(f"{path}: rename the key {key!r}, since a notebook cannot read it as config.{key}")
    return make_dataclass("Config", [(key, Any) for key in keys])


def with_numbers(config: Any) -> Any:
    """The config with numbers and truth values in place of the text that spells them."""
    return replace(config, **{key: _value(text) for key, text in vars(config).items() if key != "notebook"})


def _value(text: Any) -> Any:
    if isinstance(text, dict):
        return {key: _value(item) for key, item in text.items()}
    if isinstance(text, list):
        return [_value(item) for item in text]
    if text is None:
        return None
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return TRUTH.get(text.lower(), text)
