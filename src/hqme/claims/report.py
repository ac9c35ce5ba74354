"""Every number of the replication report, formatted, and the report itself."""

import json
from math import comb
from pathlib import Path
from typing import Any

import numpy as np

from hqme.claims.claim import VISIBLE
from hqme.claims.dynamics import APPROXIMATE, Comparison, comparisons
from hqme.claims.survey import PARAMETERS, analyse, read_survey, survey_config
from hqme.claims.table import tally
from hqme.errors import BuildError
from hqme.figures.config import KINDS, load_config
from hqme.files import whole_file, write_text

NUMBERS = Path("build/paper/numbers.json")


def _text(value: float, digits: int = 4) -> str:
    if not np.isfinite(value):
        return "∞"
    return np.format_float_positional(float(f"{value:.{digits}g}"), trim="-").replace("-", "−")


def _curve(case: Comparison) -> dict[str, Any]:
    panel, exact = case.panel, case.runs["heom"]
    marks: dict[str, str] = dict.fromkeys(panel.inferred, "†")
    marks.update((name, "*") for name in panel.assumed)
    marked = {name: _text(getattr(panel, name)) + marks.get(name, "") for name in PARAMETERS}
    since = case.runs["ze"].unphysical_from
    return {
        "figure": case.figure,
        "panel": case.name,
        **marked,
        "kappa": f"{exact.kappa:.2f}",
        "terms": str(exact.numerics.terms),
        "modes": str(exact.numerics.modes),
        "size": str(exact.numerics.size),
        "error": _text(exact.error, 1),
        "miss": {method: _text(case.miss(method), 2) for method in APPROXIMATE},
        "unphysical": "–" if since is None else _text(since, 2),
    }


def _hardest(cases: list[Comparison]) -> dict[str, str]:
    """The exact curve with the most terms, and what compressing them saves."""
    case = max(cases, key=lambda case: case.runs["heom"].numerics.terms)
    used = case.runs["heom"].numerics
    return {
        "name": f"Fig. {case.figure[3:]} ({case.name})",
        "terms": str(used.terms),
        "modes": str(used.modes),
        "depth": str(used.depth),
        "size": str(used.size),
        "textbook_power": str(int(np.log10(float(comb(used.terms + 1 + used.depth, used.depth))))),
    }


def _band(band: dict[str, Any]) -> dict[str, Any]:
    return {
        "band": band["band"],
        "systems": str(band["systems"]),
        "quantiles": {method: [_text(q, 2) for q in values] for method, values in band["quantiles"].items()},
        **{key: {method: f"{share:.0%}" for method, share in band[key].items()} for key in ("wins", "losses")},
    }


def _survey() -> dict[str, Any]:
    config, found = survey_config(), analyse(read_survey(), load_config("fig9").bands)
    ranges = {name: getattr(config, name) for name in PARAMETERS}
    fits = {
        name: {
            "explained": f"{found[name]['explained']:.0%}",
            "powers": [_text(power, 2) for power in found[name]["powers"]],
            "factor": _text(found[name]["factor"], 2),
        }
        for name in ("kappa_alone", "with_frequency")
    }
    return {
        "systems": str(config.systems),
        "ranges": {k: f"{_text(r.low)} to {_text(r.high)}{' (log scale)' * r.log}" for k, r in ranges.items()},
        **{key: _text(getattr(config, key)) for key in ("relaxation_times", "shortest", "longest", "tol")},
        "bands": [_band(band) for band in found["bands"]],
        "all": _band(found["all"]),
        "unconverged": ", ".join(map(str, found["unconverged"])),
        **fits,
    }


def numbers(claims: list[dict[str, Any]]) -> dict[str, Any]:
    cases, configs = comparisons(), {figure: load_config(figure) for figure in KINDS}
    figures = {case.figure for case in cases}
    return {
        "claims": [c | {key: _text(c[key]) for key in ("published", "computed", "tolerance")} for c in claims],
        "tally": {verdict: str(count) for verdict, count in tally(claims).items()} | {"all": str(len(claims))},
        "visible": f"{VISIBLE:.0%}",
        "notebooks": {figure: config.notebook for figure, config in configs.items()},
        "axes": {k: f"{_text(axis.start)} to {_text(axis.stop)}" for k, axis in configs["fig1"].axes.items()},
        "tol": _text(max(configs[figure].tol for figure in figures)),
        "curves": [_curve(case) for case in cases],
        "hardest": _hardest(cases),
        "survey": _survey(),
    }


def build_report(folder: Path) -> Path:
    """Compile `paper.typ` in `folder`, which sits in the checkout's root, with its `claims.json`."""
    import typst

    claims = json.loads((folder / "claims.json").read_text(encoding="utf-8"))
    write_text(NUMBERS, json.dumps(numbers(claims), indent=1, ensure_ascii=False))
    with whole_file(folder / "paper.pdf") as partial:
        try:
            typst.compile(folder / "paper.typ", partial, root=Path(), format="pdf", ignore_system_fonts=True)
        except typst.TypstError as cause:
            raise BuildError(f"{folder / 'paper.typ'}: {cause.diagnostic}") from None
    return folder / "paper.pdf"
