"""Each folder imports only those above it, no files import each other, and the engine knows no bath."""

import ast
import graphlib
import re
from functools import cache

import pytest

from tests.samples import ROOT
from tests.whole_build.checkout import run_make

LAYERS = [
    "version arrays errors files compiled validate arguments",
    *("theory", "units", "model", "expansions", "standard", "readers", "results"),
    *(f"engine.{part}" for part in ("hierarchy", "kernel", "numerics", "evolution", "convergence", "__init__")),
    *("solvers", "runs", "__init__", "figures", "claims", "cli __main__"),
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


def rank(name):
    _, package, *rest = name.split(".")
    return RANK[f"engine.{rest[0]}" if package == "engine" else package]


def check(source):
    graph = {name: set(imports(text)) for name, text in source.items()}
    for name, others in graph.items():
        for other in others:
            assert rank(other) <= rank(name), f"{name} imports {other}"
            if other.startswith("hqme.engine"):
                assert name.startswith(("hqme.engine", "hqme.solvers")), f"{name} imports the engine"
    graphlib.TopologicalSorter(graph).prepare()
    for name, text in source.items():
        if name.startswith("hqme.engine"):
            read = {node.attr for node in nodes(text) if isinstance(node, ast.Attribute)}
            assert not read & BATH_PARAMETERS, f"{name} reads a bath's parameters"


def test_the_tests_do_not_import_the_benchmarks():
    importing = re.compile(r"^ *(from|import) benchmarks", re.MULTILINE)
    assert [path.name for path in ROOT.glob("tests/**/*.py") if importing.search(path.read_text("utf-8"))] == []


def test_the_shipped_figures_are_rebuilt_with_just_the_code_that_they_can_run():
    def prerequisites(figure):
        database = run_make(ROOT, "--print-data-base", "--dry-run", "help").stdout
        line = re.search(rf"^build/stamps/{figure}:.*", database, re.MULTILINE)[0]
        return {path.removesuffix(".py").replace("/", ".") for path in re.findall(r"src/(\S+\.py)", line)}

    reached, new = set(), {name for name in SOURCE if name.split(".")[1] in ("figures", "claims", "solvers")}
    while new:
        reached |= new
        new = {other for name in new for other in imports(SOURCE[name])} - reached
    assert {name for name in reached if not name.endswith("__init__")} <= prerequisites("fig9")
    assert not {name for name in prerequisites("fig4") if "tables" in name or "runs.config" in name}


def test_the_source_keeps_to_its_layers():
    check(SOURCE)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("hqme.model.bath", "import hqme.cli.main"),
        ("hqme.model.bath", "def f():\n    from hqme import cli"),
        ("hqme.model.bath", "import hqme"),
        ("hqme.model.parameters", "from hqme.model import system"),
        ("hqme.theory.baths", "from hqme.model import densities"),
        ("hqme.runs.job", "from hqme.engine import Request"),
        ("hqme.engine.convergence.truncations", "print(bath.gamma)"),
    ],
)
def test_a_planted_fault_is_found(name, line):
    with pytest.raises((AssertionError, graphlib.CycleError)):
        check(SOURCE | {name: f"{SOURCE[name]}\n{line}\n"})
