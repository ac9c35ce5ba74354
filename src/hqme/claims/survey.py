"""Does κ predict the error? Seeded electron-transfer systems, every approximate method against exact HEOM."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

import hqme
from hqme.arrays import Array
from hqme.claims.deviation import Trial, significant
from hqme.claims.dynamics import APPROXIMATE
from hqme.claims.fit import power_law
from hqme.claims.sampling import PARAMETERS, Range, read_table, write_table
from hqme.files import shipped
from hqme.readers.schema import read_config

COLUMNS = ("seed", *PARAMETERS, "kappa", "window", *APPROXIMATE)
QUANTILES = (0.1, 0.5, 0.9)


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
    """One row of the data. An error is NaN if a curve did not converge, and infinite if the method runs away."""
    parameters = config.draw(seed)
    e0, v, lam, gamma = parameters
    trial = Trial(hqme.electron_transfer(e0, v, lam, gamma), config.tol, config.time_limit)
    wanted = config.relaxation_times * trial.relaxation_time()
    window = significant(np.clip(wanted, config.shortest, config.longest), 2)
    errors = trial.dynamics_errors(APPROXIMATE, window)
    return [seed, *parameters, round(trial.system.kappa, 4), window, *map(significant, errors)]


def run_survey(overrides: Sequence[str] = ()) -> None:
    """Write `data/survey.csv`."""
    write_table("survey", survey_config(), measure, COLUMNS, overrides)


def read_survey() -> dict[str, Array]:
    """The committed data by column."""
    return read_table("survey", survey_config())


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

    return {
        "bands": [summary(name, band == k) for k, name in enumerate(names) if (band == k).any()],
        "all": summary("all", band >= 0),
        "unconverged": data["seed"][~usable].astype(int).tolist(),
        "runaways": {method: int(np.isinf(data[method]).sum()) for method in APPROXIMATE},
        "kappa_alone": power_law(kept["hqme"], kept["kappa"]),
        "with_frequency": power_law(kept["hqme"], kept["kappa"], frequency),
        "frequency": frequency,
        "kept": kept,
    }
