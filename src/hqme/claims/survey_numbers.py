"""The numbers of the two surveys, formatted for the report."""

from typing import Any

from hqme.claims.claim import number, percent, spelled, tolerance
from hqme.claims.gap import analyse_gap, largest_gap
from hqme.claims.generality import worst_accepted_error
from hqme.claims.sampling import PARAMETERS, Range
from hqme.claims.survey import analyse, read_survey, survey_config
from hqme.claims.wide_survey import read_wide_survey, wide_config
from hqme.figures.config import Gap, Survey

SETTINGS = ("systems", "relaxation_times", "shortest", "longest", "tol")


def _span(span: Range) -> str:
    return f"{number(span.low)} to {number(span.high)}{' (log scale)' * span.log}"


def _law(law: dict[str, Any]) -> dict[str, Any]:
    return {
        "explained": percent(law["explained"]),
        "powers": [number(power, 2) for power in law.get("powers", ())],
        **{key: number(law[key], 2) for key in ("factor", "amplitude", "power") if key in law},
    }


def _band(band: dict[str, Any]) -> dict[str, Any]:
    return {
        "band": band["band"],
        "systems": str(band["systems"]),
        "quantiles": {method: [number(q, 2) for q in values] for method, values in band["quantiles"].items()},
        **{key: {method: percent(share) for method, share in band[key].items()} for key in ("wins", "losses")},
    }


def survey_numbers(figure: Survey) -> dict[str, Any]:
    """Those of Fig. 9."""
    config, found = survey_config(), analyse(read_survey(), figure.bands)
    return {
        "ranges": {name: _span(getattr(config, name)) for name in PARAMETERS},
        **{key: number(getattr(config, key)) for key in SETTINGS},
        "bands": [_band(band) for band in found["bands"]],
        "all": _band(found["all"]),
        "unconverged": ", ".join(map(str, found["unconverged"])),
        "runaways": {method: spelled(count) for method, count in found["runaways"].items()},
        "largest_gap": number(found["frequency"].max(), 2),
        **{name: _law(found[name]) for name in ("kappa_alone", "with_frequency")},
    }


def _errors(summary: dict[str, Any] | None) -> dict[str, str]:
    if summary is None:
        return {"systems": "0"} | dict.fromkeys(("median", "high", "worst", "beyond"), "–")
    sizes = {key: number(summary[key], 2) for key in ("median", "high", "worst")}
    return {"systems": str(summary["systems"]), **sizes, "beyond": percent(summary["beyond"])}


def _region(region: dict[str, Any], limit: str) -> dict[str, Any]:
    side = "<" if region["small_gap"] else ">"
    errors = {kind: _errors(region[kind]) for kind in ("steady", "dynamics")}
    return {"band": region["band"], "gap": f"{side} {limit}", **errors}


def wide_numbers(figure: Gap) -> dict[str, Any]:
    """Those of Fig. 10."""
    config, data = wide_config(), read_wide_survey()
    found = analyse_gap(data, figure.bands, figure.tolerable)
    limit = number(found["limit"], 2)
    fits = ("kappa_alone", "gap_alone", "both", "two_part")
    return {
        "ranges": {name: _span(getattr(config, name)) for name in ("gap", "angle", "lam", "gamma")},
        **{key: number(getattr(config, key)) for key in SETTINGS},
        "steady_tol": tolerance(config.steady_tol),
        "tolerable": number(figure.tolerable),
        "limit": limit,
        "contours": [{"error": number(error), "gap": number(largest_gap(error), 2)} for error in figure.contours],
        "regions": [_region(region, limit) for region in found["regions"]],
        **{kind: {name: _law(found[kind][name]) for name in fits} for kind in ("steady", "dynamics")},
        "formula_ratio": [f"{ratio:.2f}" for ratio in found["formula_ratio"]],
        "followed": str(found["followed"]),
        "unconverged": ", ".join(map(str, found["unconverged"])),
        "passing": str((data["kappa"] > 1).sum()),
        "worst_accepted": number(worst_accepted_error(), 2),
    }
