"""What the surveys share: seeded systems, the sweep over them, and its table in `data/`."""

import csv
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hqme.arrays import Array
from hqme.errors import HQMEWarning, InputError
from hqme.files import shipped, write_csv
from hqme.runs.overrides import sweep

PARAMETERS = ("e0", "v", "lam", "gamma")
PROGRESS_EVERY = 20  # systems

# Takes a survey's config and a seed, and gives that system's row. The config has `systems`, `seed` and `draw(seed)`.
Measure = Callable[[Any, int], list[float]]


@dataclass
class Range:
    low: float
    high: float
    log: bool = False

    def at(self, share: float) -> float:
        value = self.low * (self.high / self.low) ** share if self.log else self.low + share * (self.high - self.low)
        return round(value, 4)


def _task(name: str, measure: Measure, get_config: Callable[[], Any], overrides: list[str]) -> list[float]:
    config = get_config()
    if config.seed % PROGRESS_EVERY == 0:
        print(f"{name}: system {config.seed} of {config.systems}", flush=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HQMEWarning)
        return measure(config, config.seed)


def write_table(name: str, config: Any, measure: Measure, columns: Sequence[str], overrides: Sequence[str]) -> None:
    """Sweep over the seeds, by default with joblib, and write `data/NAME.csv`."""
    launcher = [] if any("hydra/launcher" in text for text in overrides) else ["hydra/launcher=joblib"]
    settings = [f"seed=range(0,{config.systems})", *launcher, *overrides]
    rows = sweep([config], settings, partial(_task, name, measure), Path("build", name))
    write_csv(shipped("data") / f"{name}.csv", columns, rows)


def read_table(name: str, config: Any) -> dict[str, Array]:
    """`data/NAME.csv` by column, if it holds the systems that the config draws."""
    with (shipped("data") / f"{name}.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    data = dict(zip(header, np.array(rows, float).T, strict=True))
    drawn = np.array([config.draw(seed) for seed in range(config.systems)]).T
    if not np.array_equal(drawn, [data[parameter] for parameter in PARAMETERS]):
        raise InputError(f"data/{name}.csv is not what conf/{name}.yaml asks for: run `make survey`")
    return data
