"""Does κ predict the error? Seeded electron-transfer systems, every approximate method against exact HEOM."""

import csv
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import hqme
from hqme.claims.dynamics import APPROXIMATE
from hqme.config.overrides import sweep
from hqme.config.schema import read_config
from hqme.errors import ConvergenceError, InputError
from hqme.files import shipped, write_csv
from hqme.model.checks import Array

PARAMETERS = ("e0", "v", "lam", "gamma")
COLUMNS = ("seed", *PARAMETERS, "kappa", "window", *APPROXIMATE)
QUANTILES = (0.1, 0.5, 0.9)


@dataclass
class Range:
    low: float
    high: float
    log: bool = False

    def at(self, share: float) -> float:
        value = self.low * (self.high / self.low) ** share if self.log else self.low + share * (self.high - self.low)
        return round(value, 4)


@dataclass
class SurveyConfig:
    systems: int
    e0: Range
    v: Range
    lam: Range
    gamma: Range
    relaxation_times: float
    shortest: float
    longest: float
    tol: float
    time_limit: float
    seed: int = 0  # what the sweep runs over

    def draw(self, seed: int) -> list[float]:
        shares = np.random.default_rng([214111, seed]).random(4).tolist()
        return [getattr(self, name).at(share) for name, share in zip(PARAMETERS, shares, strict=True)]


def survey_config() -> SurveyConfig:
    return read_config(SurveyConfig, shipped("conf") / "survey.yaml")


def measure(config: SurveyConfig, seed: int) -> list[float]:
    """One row of the data. An error is NaN if a curve did not converge, and infinite if the method diverges."""
    parameters = config.draw(seed)
    system, window, errors = hqme.electron_transfer(*parameters), np.nan, [np.nan] * len(APPROXIMATE)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hqme.HQMEWarning)
        try:
            relaxation = -np.trace(hqme.rates(system, "heom", tol=0.05, time_limit=config.time_limit).matrix)
            window = float(f"{np.clip(config.relaxation_times / abs(relaxation), config.shortest, config.longest):.2g}")
            problem = system, [1, 0], np.linspace(0, window, 2001)
            exact = hqme.evolve(*problem, "heom", tol=config.tol, time_limit=config.time_limit).populations
            errors = [_miss(problem, method, exact, config) for method in APPROXIMATE]
        except ConvergenceError:
            pass
    return [seed, *parameters, round(system.kappa, 4), window, *(float(f"{error:.4g}") for error in errors)]


def _miss(problem: tuple[Any, ...], method: str, exact: Array, config: SurveyConfig) -> float:
    try:
        run = hqme.evolve(*problem, method, tol=config.tol, time_limit=config.time_limit)
    except ConvergenceError as failure:
        # A curve that runs away cannot meet an absolute tolerance, but it is known to be far off.
        if (run := failure.best) is None or np.abs(run.populations).max() > 1e3:
            return np.inf if run or "without bound" in str(failure) else np.nan
        return np.nan
    return float(np.abs(run.populations - exact).max())


def _task(get_config: Callable[[], SurveyConfig], overrides: list[str]) -> list[float]:
    config = get_config()
    if config.seed % 20 == 0:
        print(f"survey: system {config.seed} of {config.systems}", flush=True)
    return measure(config, config.seed)


def run_survey(overrides: Sequence[str] = ()) -> None:
    """Sweep over the seeds, by default with joblib, and write `data/survey.csv`."""
    config = survey_config()
    launcher = [] if any("hydra/launcher" in text for text in overrides) else ["hydra/launcher=joblib"]
    rows = sweep([config], [f"seed=range(0,{config.systems})", *launcher, *overrides], _task, Path("build/survey"))
    write_csv(shipped("data") / "survey.csv", COLUMNS, rows)


def read_survey() -> dict[str, Array]:
    """The committed data by column."""
    with (shipped("data") / "survey.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    data, config = dict(zip(header, np.array(rows, float).T, strict=True)), survey_config()
    drawn = np.array([config.draw(seed) for seed in range(config.systems)]).T
    if not np.array_equal(drawn, [data[name] for name in PARAMETERS]):
        raise InputError("data/survey.csv is not what conf/survey.yaml asks for: run `make survey`")
    return data


def analyse(data: dict[str, Array], edges: Sequence[float]) -> dict[str, Any]:
    """Quantiles and wins by band of κ, and how much of the spread of HQME's error κ and the system explain."""
    usable = ~np.isnan([data[method] for method in APPROXIMATE]).any(axis=0)
    tie = 2 * survey_config().tol  # HQME wins or loses only by more than the numerical errors
    kept = {name: column[usable] for name, column in data.items()}

    def summary(name: str, rows: Array) -> dict[str, Any]:
        errors = {method: kept[method][rows] for method in APPROXIMATE}
        quantiles = {m: np.quantile(e, QUANTILES, method="nearest").tolist() for m, e in errors.items()}
        wins, losses = (
            {m: float(np.mean(sign * (errors[m] - errors["hqme"]) > tie)) for m in APPROXIMATE[1:]} for sign in (1, -1)
        )
        middle = float(np.median(kept["kappa"][rows]))
        return {
            "band": name,
            "systems": int(rows.sum()),
            "kappa": middle,
            "quantiles": quantiles,
            "wins": wins,
            "losses": losses,
        }

    names = [f"< {edges[0]:g}", *(f"{a:g}–{b:g}" for a, b in pairwise(edges)), f"> {edges[-1]:g}"]
    band = np.searchsorted(edges, kept["kappa"])
    frequency = np.hypot(kept["e0"], 2 * kept["v"])

    def fit(*columns: Array) -> dict[str, Any]:
        design, target = np.log([np.full(usable.sum(), np.e), *columns]).T, np.log(kept["hqme"])
        powers = np.linalg.lstsq(design, target)[0]
        scatter = np.std(target - design @ powers)
        return {
            "explained": 1 - (scatter / np.std(target)) ** 2,
            "powers": powers[1:],
            "factor": np.exp(scatter),
        }

    return {
        "bands": [summary(name, band == k) for k, name in enumerate(names) if (band == k).any()],
        "all": summary("all", band >= 0),
        "unconverged": data["seed"][~usable].astype(int).tolist(),
        "kappa_alone": fit(kept["kappa"]),
        "with_frequency": fit(kept["kappa"], frequency),
        "frequency": frequency,
        "kept": kept,
    }
