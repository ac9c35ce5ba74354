"""The Python of the manual runs as written, page by page and from top to bottom."""

import re

import pytest

import hqme
from hqme.cli.main import main
from tests.samples import ROOT

BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.filterwarnings("ignore::hqme.HQMEWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_python_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if page.stem == "command-line":  # its Python reads the sweep that its shell lines write
        assert main(["run", "-m", "system=dimer", "baths.0.lam=20,50", "method=hqme,heom", "out=scan"]) == 0
    names = {}
    for block in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(block, page.name, "exec"), names)
    assert names["hqme"] is hqme
