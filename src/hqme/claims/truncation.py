"""How many terms an exact curve needs, and how a reference with few would change the comparisons of Figs. 2-6."""

import csv
from functools import partial
from typing import Any

import numpy as np

import hqme
from hqme.arrays import Array
from hqme.claims.claim import number, out_of
from hqme.claims.dynamics import Comparison, comparisons
from hqme.figures.config import SERIES
from hqme.files import shipped

FEW_TERMS = 1, 2
ACCURACIES = 1e-2, 1e-3


def _terms_needed(series: str, accuracy: float) -> str:
    """The smallest K of Fig. 11 from which on all its systems are within the accuracy."""
    with (shipped("figures") / "fig11.csv").open(encoding="utf-8") as file:
        errors = [(int(float(row["x"])), float(row["y"])) for row in csv.DictReader(file) if row["curve"] == series]
    too_few = max((terms for terms, error in errors if error > accuracy), default=-1)
    return str(min((terms for terms, _ in errors if terms > too_few), default=f"more than {too_few}"))


def _distances(case: Comparison, methods: tuple[str, str]) -> Array:
    """Of each method from each reference: first the exact curve, then those with few Matsubara terms."""
    exact = case.runs["heom"]
    evolve = partial(hqme.evolve, exact.system, [1, 0], exact.times, tol=exact.numerics.tol, method_error=False)
    few = [evolve(hqme.Matsubara(terms)) for terms in FEW_TERMS]
    return np.array([[abs(case.runs[m].populations - run.populations).max() for run in (exact, *few)] for m in methods])


def truncation_numbers() -> dict[str, Any]:
    cases = comparisons()
    rivals = ["ze" if case.figure in ("fig2", "fig3") else "mhqme" for case in cases]
    distances = np.array([_distances(case, ("hqme", rival)) for case, rival in zip(cases, rivals, strict=True)])
    hqme_is_closer = distances[:, 0] < distances[:, 1]
    return {
        "needed": [
            {"accuracy": number(a)} | {series: _terms_needed(series, a) for series in SERIES} for a in ACCURACIES
        ],
        "systems": [
            {"name": f"{case.figure[3:]} {case.name}", "rival": rival, "errors": [f"{size:.3f}" for size in found.flat]}
            for case, rival, found in zip(cases, rivals, distances, strict=True)
        ],
        "few": [
            {
                "shift": number(np.abs(distances[:, 0, k] - distances[:, 0, 0]).max(), 2),
                "smaller": out_of(int((distances[:, 0, k] < distances[:, 0, 0]).sum()), len(cases)),
                "reversed": out_of(int((hqme_is_closer[:, k] != hqme_is_closer[:, 0]).sum()), len(cases)),
            }
            for k in range(1, len(FEW_TERMS) + 1)
        ],
    }
