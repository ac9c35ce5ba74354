"""The names that the docs lead to."""

import importlib
import re

import pytest

import hqme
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


def test_the_reference_has_every_public_name():
    public = {*hqme.__all__, *(f"units.{name}" for name in hqme.units.__all__)} - {"theory", "units", "units.Kind"}
    assert set(re.findall(r":: hqme\.([\w.]+)", (ROOT / "docs/reference.md").read_text("utf-8"))) == public


def test_the_version_is_stated_alike():
    assert f'version = "{hqme.__version__}"' in (ROOT / "pyproject.toml").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
