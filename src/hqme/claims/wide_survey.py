"""The systems behind Fig. 10: HQME against exact HEOM, out to weak coupling and large gaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import hqme
from hqme.arrays import Array
from hqme.claims.deviation import Trial, significant
from hqme.claims.sampling import PARAMETERS, Range, read_table, write_table
from hqme.files import shipped
from hqme.readers.schema import read_config

NAME = "survey_wide"
COLUMNS = ("seed", *PARAMETERS, "kappa", "gap", "steady", "window", "dynamics")
STREAM = 9093702  # of random numbers: the paper's arXiv number


@dataclass
class WideConfig:
    systems: int
    gap: Range
    angle: Range
    lam: Range
    gamma: Range
    steady_tol: float
    relaxation_times: float
    shortest: float
    longest: float
    tol: float
    time_limit: float
    seed: int = 0  # what the sweep runs over

    def draw(self, seed: int) -> list[float]:
        """E°, V, λ and γ."""
        shares = np.random.default_rng([STREAM, seed]).random(4).tolist()
        ranges = self.gap, self.angle, self.lam, self.gamma
        gap, degrees, lam, gamma = (span.at(share) for span, share in zip(ranges, shares, strict=True))
        e0, v = -gap * np.cos(np.radians(degrees)), gap * np.sin(np.radians(degrees)) / 2
        return [round(float(e0), 4), round(float(v), 4), lam, gamma]


def wide_config() -> WideConfig:
    return read_config(WideConfig, shipped("conf") / f"{NAME}.yaml")


def measure_wide(config: WideConfig, seed: int) -> list[float]:
    """One row of the data. An error is NaN if it did not converge, or if its window is too long to be followed."""
    e0, v, lam, gamma = config.draw(seed)
    system = hqme.electron_transfer(e0, v, lam, gamma)
    steady = Trial(system, config.steady_tol, config.time_limit).steady_error("hqme")
    trial = Trial(system, config.tol, config.time_limit)
    window = significant(np.maximum(config.relaxation_times * trial.relaxation_time(), config.shortest), 2)
    dynamics = trial.dynamics_errors(["hqme"], window)[0] if window <= config.longest else np.nan
    kappa, gap = round(system.kappa, 4), round(float(np.hypot(e0, 2 * v)), 4)
    return [seed, e0, v, lam, gamma, kappa, gap, significant(steady), window, significant(dynamics)]


def run_wide_survey(overrides: Sequence[str] = ()) -> None:
    """Write `data/survey_wide.csv`."""
    write_table(NAME, wide_config(), measure_wide, COLUMNS, overrides)


def read_wide_survey() -> dict[str, Array]:
    """The committed data by column."""
    return read_table(NAME, wide_config())
