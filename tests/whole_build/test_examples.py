"""The `>>>` examples of the docstrings. Each starts with `hqme` and `np`, and nothing else."""

import doctest
import importlib
import inspect
import re
from typing import Any

import numpy as np
import pytest

import hqme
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
