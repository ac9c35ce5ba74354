"""Each folder imports only those above it, no files import each other, and the core knows no bath."""

import ast
import graphlib
from functools import cache

import pytest

from tests.samples import ROOT

LAYERS = [
    "version arrays errors files units compiled",
    *("model", "expansions", "hierarchy", "numerics", "results", "evolution", "checks", "search", "solvers"),
    *("config", "runs", "__init__", "figures", "claims", "cli __main__"),
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}
BATH_PARAMETERS = {"lam", "gamma", "temperature", "density", "spectral_density"}
SOURCE = {
    ".".join(path.relative_to(ROOT / "src").with_suffix("").parts): path.read_text("utf-8")
    for path in ROOT.glob("src/hqme/**/*.py")
}


@cache
def nodes(text):
    return list(ast.walk(ast.parse(text)))


def imports(text):
    """The files of hqme that a file imports, in any form and at any depth."""
    for node in nodes(text):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            inner = [f"{node.module}.{alias.name}" for alias in node.names]
            names = [name if name in SOURCE or f"{name}.__init__" in SOURCE else node.module for name in inner]
        else:
            continue
        yield from (name if name in SOURCE else f"{name}.__init__" for name in names if name.split(".")[0] == "hqme")


def check(source):
    graph = {name: set(imports(text)) for name, text in source.items()}
    for name, others in graph.items():
        for other in others:
            assert RANK[other.split(".")[1]] <= RANK[name.split(".")[1]], f"{name} imports {other}"
    graphlib.TopologicalSorter(graph).prepare()
    for name, text in source.items():
        if name.split(".")[1] in ("hierarchy", "numerics", "evolution", "checks", "search"):
            read = {node.attr for node in nodes(text) if isinstance(node, ast.Attribute)}
            assert not read & BATH_PARAMETERS, f"{name} reads a bath's parameters"


def test_the_source_keeps_to_its_layers():
    check(SOURCE)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("hqme.model.bath", "import hqme.cli.main"),
        ("hqme.model.bath", "def f():\n    from hqme import cli"),
        ("hqme.model.bath", "import hqme"),
        ("hqme.validate", "from hqme.model import system"),
        ("hqme.engine.convergence.truncations", "print(bath.gamma)"),
    ],
)
def test_a_planted_fault_is_found(name, line):
    with pytest.raises((AssertionError, graphlib.CycleError)):
        check(SOURCE | {name: f"{SOURCE[name]}\n{line}\n"})
