"""The `>>>` examples of the docstrings. Each starts with `hqme` and `np`, and nothing else."""

import doctest
import importlib

import numpy as np
import pytest

import hqme
from tests.samples import ROOT

SOURCES = {
    ".".join(path.relative_to(ROOT / "src").with_suffix("").parts).removesuffix(".__init__"): text
    for path in sorted(ROOT.glob("src/hqme/**/*.py"))
    if ">>> " in (text := path.read_text("utf-8"))
}


@pytest.mark.parametrize("module", SOURCES)
def test_examples_print_what_they_show(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(verbose=False), []
    for docstring in doctest.DocTestFinder().find(importlib.import_module(module), globs={"hqme": hqme, "np": np}):
        runner.run(docstring, out=report.append)
    assert not runner.failures, "".join(report)
    assert runner.tries == SOURCES[module].count(">>> "), "an example stands where doctest does not look"
