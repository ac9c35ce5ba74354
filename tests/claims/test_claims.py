import json

import numpy as np
import pytest

from hqme.claims.claim import Claim
from hqme.claims.report import numbers
from hqme.claims.survey import COLUMNS, analyse, measure, read_survey, survey_config
from hqme.claims.table import recompute, tally
from tests.samples import ROOT, close

COMMITTED = json.loads((ROOT / "paper" / "claims.json").read_text("utf-8"))


@pytest.mark.parametrize(
    ("published", "computed", "options", "verdict"),
    [
        ("0.85", 0.854, {}, "reproduced"),
        ("0.85", 0.856, {}, "differs"),
        ("3e3", 2600, {"relation": "≥"}, "reproduced"),
        ("4.5", 4.6, {"relation": "≤"}, "differs"),
        ("0", 1e-9, {"relation": ">", "tolerance": 1e-6}, "differs"),
        ("1", 1, {"assumed": True}, "undecidable"),
    ],
)
def test_verdicts_follow_the_printed_digits(published, computed, options, verdict):
    assert Claim("id", "I", "text", published, computed, **options).entry()["verdict"] == verdict


def test_no_verdict_has_changed():
    entries = recompute()
    assert [(e["id"], e["verdict"]) for e in entries] == [(e["id"], e["verdict"]) for e in COMMITTED]
    np.testing.assert_allclose([e["computed"] for e in entries], [e["computed"] for e in COMMITTED], 0.02, 1e-5)
    assert len({entry["id"] for entry in entries}) == len(entries) >= 20


def test_the_readme_and_the_docs_quote_the_computed_results():
    quoted = "{reproduced} reproduced, {differs} differ, {undecidable} undecidable".format(**tally(COMMITTED))
    assert quoted in (ROOT / "README.md").read_text("utf-8")
    page = (ROOT / "docs" / "methods.md").read_text("utf-8")
    for band in numbers(COMMITTED)["survey"]["bands"]:
        cells = (f"{middle} ({high})" for _, middle, high in band["quantiles"].values())
        assert f"| {band['band']} | {band['systems']} | {' | '.join(cells)} |" in page


@pytest.mark.parametrize("seed", [0, 1, 2, 399])
def test_survey_points_recompute(seed):
    close(measure(survey_config(), seed), [read_survey()[name][seed] for name in COLUMNS], 3e-3)


def test_the_analysis_finds_a_planted_law_and_reports_what_did_not_converge():
    kappa, v = np.random.default_rng(0).uniform(0.5, 5, (2, 200))
    data = {"seed": np.arange(200), "kappa": kappa, "e0": 0 * v, "v": v, "hqme": v / kappa**2, "mhqme": v / kappa**2}
    found = analyse(data | {"ze": np.append(np.nan, 2 * data["hqme"][1:])}, [1, 2])
    close(found["with_frequency"]["powers"], [-2, 1], 1e-9)
    assert (found["unconverged"], found["all"]["wins"]) == ([0], {"mhqme": 0, "ze": 1})
