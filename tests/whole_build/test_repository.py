"""The layers, and the names that the docs lead to."""

import ast
import importlib
import re

import pytest

from tests.samples import ROOT

LAYERS = [
    "errors files units",
    "model",
    "expansions",
    "hierarchy",
    "solvers",
    "config",
    "runs",
    "figures",
    "claims",
    "cli __main__",
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md")]


def test_no_import_goes_against_the_layers():
    for path in ROOT.glob("src/hqme/**/*.py"):
        layer = path.relative_to(ROOT / "src/hqme").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("hqme."):
                assert RANK[node.module.split(".")[1]] <= RANK[layer], f"{path} imports {node.module}"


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
