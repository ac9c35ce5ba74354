"""The docstrings: their arguments, and their `>>>` examples, each of which starts with only `hqme` and `np`."""

import doctest
import importlib
import inspect
import re
import subprocess
import sys
from typing import Any

import numpy as np
import pytest

import hqme
from hqme.arguments import SHARED, explained
from tests.samples import ROOT

SOURCES = {
    ".".join(path.relative_to(ROOT / "src").with_suffix("").parts).removesuffix(".__init__"): text
    for path in sorted(ROOT.glob("src/hqme/**/*.py"))
    if ">>> " in (text := path.read_text("utf-8"))
}


PUBLIC = {name: getattr(hqme, name) for name in hqme.__all__ if name not in ("theory", "units")}
PUBLIC |= {f"units.{name}": getattr(hqme.units, name) for name in hqme.units.__all__ if name != "Kind"}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example(name):
    assert ">>> " in (PUBLIC[name].__doc__ or "")


def is_called_by_users(item):
    """Only the solvers make results, errors and warnings."""
    if not inspect.isclass(item):
        return True
    return not (issubclass(item, Exception) or item.__module__.startswith("hqme.results."))


def explanations(item):
    section = re.search(r"^Args:\n((?:    .*\n)+)", inspect.getdoc(item), re.M)
    entries = re.findall(r"^    (\w+): (.*(?:\n        .*)*)", section[1] if section else "", re.M)
    return {name: " ".join(text.split()) for name, text in entries}


def check_arguments(item):
    parameters = dict(inspect.signature(item.__init__ if inspect.isclass(item) else item).parameters)
    parameters.pop("self", None)
    texts = explanations(item)
    assert list(texts) == list(parameters)
    for name, text in texts.items():
        assert not re.search(r"\bas in\b", text, re.I), f"{name} is explained elsewhere"
        assert parameters[name].default is inspect.Parameter.empty or "default" in text.lower(), name


@pytest.mark.parametrize("name", [name for name, item in PUBLIC.items() if is_called_by_users(item)])
def test_every_argument_is_explained_with_its_default(name):
    check_arguments(PUBLIC[name])


@pytest.mark.parametrize(
    "entries",
    [[], ["width: as in `evolve`."], ["width: in cm.", "height: is no argument."]],
    ids=["missing", "elsewhere", "stale"],
)
def test_an_unexplained_argument_is_found(entries):
    def solver(width, depth=None): ...

    solver.__doc__ = "\n    ".join(["Solve.\n\nArgs:", "depth: in tiers.", *entries]) + "\n\n>>> 1"
    with pytest.raises(AssertionError):
        check_arguments(explained(solver))


def test_shared_explanations_complete_a_docstring_in_the_order_of_the_signature():
    def solver(lam, method="ze", *, tol=0.5):
        """Solve.

        Args:
            tol: its own
                text.
            method: a narrower one.

        Returns:
            Nothing.
        """

    assert explained(solver) is solver
    assert list(explanations(solver).items()) == [
        ("lam", SHARED["lam"]),
        ("method", 'a narrower one. Default: `"ze"`.'),
        ("tol", "its own text. Default: `0.5`."),
    ]
    assert solver.__doc__.startswith("Solve.\n\nArgs:\n")
    assert solver.__doc__.endswith("\n\nReturns:\n    Nothing.")


def test_python_without_docstrings_needs_no_explanations():
    script = "from hqme.arguments import explained\n@explained\ndef solver(depth=None): 'Solve.'\nprint(solver.__doc__)"
    assert subprocess.run([sys.executable, "-OO", "-c", script], capture_output=True, text=True).stdout == "None\n"


def test_no_public_signature_takes_or_gives_just_anything():
    functions = {name: item for name, item in PUBLIC.items() if inspect.isfunction(item)}
    for name, item in PUBLIC.items():
        members = inspect.getmembers(item, inspect.isfunction) if inspect.isclass(item) else ()
        functions |= {f"{name}.{key}": member for key, member in members if not re.match("_(?!_init|_call)", key)}
    untyped = {name for name, function in functions.items() if Any in function.__annotations__.values()}
    # `best` is whatever the solver returns, and `at` is for the solvers.
    assert untyped == {"ConvergenceError.__init__", "HierarchyState.at"}


@pytest.mark.parametrize("module", SOURCES)
def test_examples_print_what_they_show(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(verbose=False), []
    for docstring in doctest.DocTestFinder().find(importlib.import_module(module), globs={"hqme": hqme, "np": np}):
        runner.run(docstring, out=report.append)
    assert not runner.failures, "".join(report)
    assert runner.tries == SOURCES[module].count(">>> "), "an example stands where doctest does not look"
