"""The names that the docs lead to."""

import importlib
import re

import pytest

from tests.samples import ROOT

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md")]


def test_the_equation_index_names_real_functions_and_tests():
    rows = re.findall(
        r"^\| \(.*\| `(.+?)` \| `(.+?)::(.+?)` \|$", (ROOT / "docs/equations.md").read_text("utf-8"), re.M
    )
    assert len(rows) == (ROOT / "docs/equations.md").read_text("utf-8").count("\n| (") > 20
    for name, file, test in rows:
        module, _, attributes = name.partition(":")
        found = importlib.import_module(f"hqme.{module}")
        for attribute in attributes.split("."):
            found = getattr(found, attribute)
        assert f"def {test}(" in (ROOT / "tests" / file).read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
