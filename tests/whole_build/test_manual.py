"""The Python of the manual runs as written, page by page and from top to bottom."""

import re

import pytest

import hqme
from hqme.cli.main import main
from tests.samples import ROOT

BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
# Small stand-ins for the sweeps that a page's shell lines write and its Python reads.
SWEEPS = {
    "command-line": "baths.0.lam=20,50 method=hqme,heom out=scan",
    "spectra": "task=spectrum method=heom disorder.sigma=40 disorder.seed=0,1 out=ensemble",
}
PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.filterwarnings("ignore::hqme.HQMEWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_python_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if sweep := SWEEPS.get(page.stem):
        assert main(["run", "-m", "system=dimer", *sweep.split()]) == 0
    names = {}
    for block in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(block, page.name, "exec"), names)
    assert names["hqme"] is hqme
