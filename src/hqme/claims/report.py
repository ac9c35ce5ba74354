"""Every number of the replication report, formatted, and the report itself."""

import json
from math import comb
from pathlib import Path
from typing import Any

import numpy as np

from hqme.claims.claim import VISIBLE, number, out_of, percent, spelled, tolerance
from hqme.claims.dynamics import APPROXIMATE, Comparison, comparisons
from hqme.claims.sampling import PARAMETERS
from hqme.claims.survey_numbers import survey_numbers, wide_numbers
from hqme.claims.table import tally
from hqme.claims.truncation import truncation_numbers
from hqme.errors import BuildError
from hqme.figures.config import KINDS, load_config
from hqme.files import whole_file, write_text

NUMBERS = Path("build/paper/numbers.json")


def _curve(case: Comparison) -> dict[str, Any]:
    panel, exact = case.panel, case.runs["heom"]
    marks: dict[str, str] = dict.fromkeys(panel.inferred, "†")
    marks.update((name, "*") for name in panel.assumed)
    marked = {name: number(getattr(panel, name)) + marks.get(name, "") for name in PARAMETERS}
    since = case.runs["ze"].unphysical_from
    return {
        "figure": case.figure,
        "panel": case.name,
        **marked,
        "kappa": f"{exact.kappa:.2f}",
        "terms": str(exact.numerics.terms),
        "modes": str(exact.numerics.modes),
        "size": str(exact.numerics.size),
        "error": number(exact.error, 1),
        "miss": {method: number(case.miss(method), 2) for method in APPROXIMATE},
        "unphysical": "–" if since is None else number(since, 2),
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


def _claim(entry: dict[str, Any]) -> dict[str, Any]:
    """An entry of `claims.json` as text, with the forms in which a sentence may quote it."""
    computed, published = entry["computed"], entry["published"]
    forms = {
        "published": number(published),
        "computed": number(computed, 2 if abs(computed) < 0.1 else 3),
        "tolerance": tolerance(entry["tolerance"]),
        "percent": percent(computed),
    }
    if computed.is_integer() and computed >= 0:
        forms |= {"spelled": spelled(int(computed)), "out_of": out_of(int(computed), int(published))}
    return entry | forms


def numbers(claims: list[dict[str, Any]]) -> dict[str, Any]:
    cases, configs = comparisons(), {figure: load_config(figure) for figure in KINDS}
    figures = {case.figure for case in cases}
    return {
        "claims": [_claim(entry) for entry in claims],
        "tally": {verdict: str(count) for verdict, count in tally(claims).items()} | {"all": str(len(claims))},
        "visible": f"{VISIBLE:.0%}",
        "notebooks": {figure: config.notebook for figure, config in configs.items()},
        "axes": {k: f"{number(axis.start)} to {number(axis.stop)}" for k, axis in configs["fig1"].axes.items()},
        "tol": number(max(configs[figure].tol for figure in figures)),
        "curves": [_curve(case) for case in cases],
        "hardest": _hardest(cases),
        "survey": survey_numbers(configs["fig9"]),
        "wide": wide_numbers(configs["fig10"]),
        "truncation": truncation_numbers(),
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
