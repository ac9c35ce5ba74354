"""Where κ fails: HQME's error as a function of κ and of the system's gap, which κ does not contain."""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np
from scipy.optimize import brentq, least_squares
from scipy.special import expit

from hqme.arrays import Array
from hqme.claims.fit import agreement, power_law
from hqme.claims.wide_survey import wide_config
from hqme.errors import InputError

GAP_BRACKET = (1e-2, 1e6)  # in k_BT: the closed formula runs from nothing to nearly ½ between these


def weak_coupling_error(gap: Any) -> Array:
    """The excess population of the upper level in HQME's steady state, as λ → 0. `gap` is x = βω.

    Detailed balance gives the upper level [1 − 1/coth(x/2)] / 2 = 1 / (1 + eˣ), and HQME has 2/x + x/6 for the coth.
    """
    x = np.asarray(gap, float)
    truncated_coth = 2 / x + x / 6
    approximate, boltzmann = (1 - 1 / truncated_coth) / 2, expit(-x)
    return approximate - boltzmann


def largest_gap(error: float) -> float:
    """The gap at which `weak_coupling_error` reaches `error`."""
    least, most = weak_coupling_error(GAP_BRACKET)
    if not least < error < most:
        raise InputError(f"the closed formula gives errors between 0 and 0.5, so never {error:g}")
    return float(brentq(lambda gap: weak_coupling_error(gap) - error, *GAP_BRACKET))


def two_part_law(errors: Array, kappa: Array, gap: Array) -> dict[str, Any]:
    """The fit of error = closed formula(gap) + amplitude × κ^power. Only the second part has free parameters."""

    def predict(log_amplitude: float, power: float) -> Array:
        return weak_coupling_error(gap) + np.exp(log_amplitude) * kappa**power

    start = np.log(np.median(errors)), -1.0
    log_amplitude, power = least_squares(lambda guess: np.log(errors / predict(*guess)), start).x
    return agreement(errors, predict(log_amplitude, power)) | {"amplitude": np.exp(log_amplitude), "power": power}


def laws(errors: Array, kappa: Array, gap: Array, resolution: float) -> dict[str, Any]:
    """What κ, the gap and both explain of the finite errors. Those below `resolution` are taken to equal it."""
    known = np.isfinite(errors)
    errors, kappa, gap = np.maximum(errors[known], resolution), kappa[known], gap[known]
    return {
        "systems": int(known.sum()),
        "kappa_alone": power_law(errors, kappa),
        "gap_alone": power_law(errors, gap),
        "both": power_law(errors, kappa, gap),
        "two_part": two_part_law(errors, kappa, gap),
    }


def _summary(errors: Array, tolerable: float) -> dict[str, Any] | None:
    errors = errors[~np.isnan(errors)]
    if not errors.size:
        return None
    median, high, worst = np.quantile(errors, [0.5, 0.9, 1], method="nearest")
    beyond = float(np.mean(errors > tolerable))
    return {"systems": errors.size, "median": median, "high": high, "worst": worst, "beyond": beyond}


def _regions(data: dict[str, Array], edges: Sequence[float], limit: float, tolerable: float) -> list[dict[str, Any]]:
    """The errors in each band of κ, on either side of the gap `limit`."""
    names = [f"< {edges[0]:g}", *(f"{a:g}–{b:g}" for a, b in pairwise(edges)), f"> {edges[-1]:g}"]
    band, is_small = np.searchsorted(edges, data["kappa"]), data["gap"] < limit
    regions = []
    for (k, name), small_gap in product(enumerate(names), (True, False)):
        if (rows := (band == k) & (is_small == small_gap)).any():
            errors = {kind: _summary(data[kind][rows], tolerable) for kind in ("steady", "dynamics")}
            regions.append({"band": name, "small_gap": small_gap, **errors})
    return regions


def analyse_gap(data: dict[str, Array], edges: Sequence[float], tolerable: float) -> dict[str, Any]:
    """The condition on the gap, the errors on either side of it, and the share of their spread that is explained."""
    config, limit = wide_config(), largest_gap(tolerable)
    kappa, gap, steady = data["kappa"], data["gap"], data["steady"]
    followed = data["window"] <= config.longest
    too_slow = data["window"] > config.longest
    # Where the bath's part of the error is smallest and the gap's is not, the formula should stand alone.
    formula_alone = (kappa > edges[-1]) & (gap >= limit) & np.isfinite(steady)
    ratios = steady[formula_alone] / weak_coupling_error(gap[formula_alone])
    return {
        "limit": limit,
        "regions": _regions(data, edges, limit, tolerable),
        "steady": laws(steady, kappa, gap, config.steady_tol),
        "dynamics": laws(data["dynamics"], kappa, gap, config.tol),
        "formula_ratio": np.quantile(ratios, [0.1, 0.5, 0.9]) if ratios.size else np.full(3, np.nan),
        "followed": int(followed.sum()),
        "unconverged": data["seed"][np.isnan(steady) | (np.isnan(data["dynamics"]) & ~too_slow)].astype(int).tolist(),
    }
