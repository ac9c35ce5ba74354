import json

import numpy as np
import pytest

from hqme.claims.claim import Claim, out_of, percent, tolerance
from hqme.claims.survey_numbers import survey_numbers, wide_numbers
from hqme.claims.table import recompute, tally
from hqme.figures.config import Gap, Survey
from tests.samples import ROOT

COMMITTED = json.loads((ROOT / "paper" / "claims.json").read_text("utf-8"))
ADVICE = "If you meant this change, run `make refresh`"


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
    assert [(e["id"], e["verdict"]) for e in entries] == [(e["id"], e["verdict"]) for e in COMMITTED], ADVICE
    np.testing.assert_allclose(
        *([e["computed"] for e in each] for each in (entries, COMMITTED)), 0.02, 1e-5, err_msg=ADVICE
    )
    assert len({entry["id"] for entry in entries}) == len(entries) >= 20


def test_the_readme_and_the_docs_quote_the_computed_results():
    quoted = "{reproduced} reproduced, {differs} differ, {undecidable} undecidable".format(**tally(COMMITTED))
    assert quoted in (ROOT / "README.md").read_text("utf-8"), ADVICE
    page = (ROOT / "docs" / "methods.md").read_text("utf-8")
    # The manual's tables have these bands, however the figures are drawn.
    for band in survey_numbers(Survey(bands=[1, 1.5, 2.5, 4], largest=3))["bands"]:
        cells = (f"{middle} ({high})" for _, middle, high in band["quantiles"].values())
        assert f"| {band['band']} | {band['systems']} | {' | '.join(cells)} |" in page
    wide = wide_numbers(Gap(tolerable=0.05, contours=[], bands=[1, 4], smallest=1e-3))
    for region in wide["regions"]:
        cells = ("{systems} | {median} ({high})".format(**region[kind]) for kind in ("steady", "dynamics"))
        assert f"| {region['band']} | {region['gap']} | {' | '.join(cells)} |" in page
    for name in ("kappa_alone", "two_part"):
        assert wide["steady"][name]["explained"] in page
    for text in (page, (ROOT / "README.md").read_text("utf-8")):
        assert f"{wide['limit']} $k_BT$" in text


def test_numbers_read_as_a_person_would_write_them():
    assert [percent(share) for share in (0.000267, 0, 0.0099, 0.784, 1)] == ["0.03%", "0%", "1%", "78%", "100%"]
    assert [tolerance(value) for value in (0, 0.005, 5e-6, 1e-9)] == ["0", "0.005", "5 × 10⁻⁶", "10⁻⁹"]
    assert [out_of(count, 6) for count in (6, 5, 0)] == ["all six", "five of the six", "none of the six"]
