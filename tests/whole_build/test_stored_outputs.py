"""nbval compares the physics in a notebook's outputs, and passes over the solver's counts and estimates."""

import re
import subprocess
import sys

import nbformat
from nbformat.v4 import new_code_cell, new_notebook, new_output

from hqme.figures.notebooks import KERNEL, store
from tests.samples import ROOT

# A notebook, a change to what it prints, and what nbval must say to that.
CHANGES = [
    ("populations", r"\d+ terms", "1234 terms", "PASSED"),
    ("populations", r"\d+ ADOs", "98765 ADOs", "PASSED"),
    ("populations", r"error \S+", "error 9e-12", "PASSED"),
    ("tutorial_fmo", r"± \S+", "± 9e-12", "PASSED"),
    ("tutorial_theory", r"\d+ ADOs", "98765 ADOs", "PASSED"),
    ("tutorial_theory", r"is about \S+", "is about 9.9", "PASSED"),
    ("tutorial_fmo", r"1 ps: 0\.3", "1 ps: 0.4", "FAILED"),
    ("populations", r"at most (\S+)", r"at most 1\1", "FAILED"),
    ("populations", r"κ = (\S+)", r"κ = \g<1>1", "FAILED"),
]


def printed(name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells
    return "".join(output.get("text", "") for cell in cells for output in cell.get("outputs", ()))


def test_a_changed_population_fails_and_a_changed_count_passes(tmp_path):
    cells = []
    for count, (name, old, new, _) in enumerate(CHANGES, 1):
        stored = printed(name)
        changed = re.sub(old, new, stored, count=1)
        assert changed != stored, f"{name} prints no {old}"
        outputs = [new_output("stream", text=stored)]
        cells.append(new_code_cell(f"print({changed!r}, end='')", execution_count=count, outputs=outputs))
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": KERNEL}), path := tmp_path / "changed.ipynb")
    options = ["-c", "pyproject.toml", "-v", "--color=no", "-p", "no:cacheprovider", "--nbval", "--nbval-current-env"]
    command = [sys.executable, "-m", "pytest", *options, str(path)]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert re.findall(r"Cell \d+ .*?(PASSED|FAILED)", report) == [verdict for *_, verdict in CHANGES], report


def test_a_stored_notebook_has_no_timing_and_no_path(tmp_path):
    pieces = ["ipykernel_17/25.py:3: UserWarning: too ", "strong\n"]
    outputs = [new_output("stream", name="stderr", text=text) for text in pieces]
    cell = new_code_cell("", outputs=outputs, metadata={"papermill": {"duration": 1.5}, "tags": ["parameters"]})
    store(new_notebook(cells=[cell], metadata={"papermill": {"duration": 2.5}}), tmp_path / "kept.ipynb")
    (kept,) = nbformat.read(tmp_path / "kept.ipynb", 4).cells
    assert [output.text for output in kept.outputs] == ["UserWarning: too strong\n"]
    assert kept.metadata == {"tags": ["parameters"]}
    assert "duration" not in (tmp_path / "kept.ipynb").read_text()
