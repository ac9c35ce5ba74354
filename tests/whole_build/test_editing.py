"""A user edits a config or a notebook, in a copy of the checkout, and runs make."""

import shutil
import subprocess
import sys
import time
from math import inf

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import hqme
from hqme.cli.main import main
from hqme.figures import build, load_config
from hqme.figures.notebooks import KERNEL, own_overrides, set_parameters, set_title
from tests.samples import ROOT, close, table
from tests.whole_build.checkout import copy_checkout, make, run_make
from tests.whole_build.deviation import largest_deviation

CONFIG = """
methods: [heom, hqme]
points: 9
panels:
  upper: {e0: -2, v: 4, lam: 3, gamma: 4, t_max: 2}
  lower: {e0: -1, v: 0.5, lam: 0.2, gamma: 1, t_max: 2}
"""


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    place = copy_checkout(tmp_path, monkeypatch)
    (place / "conf/figure/fig4.yaml").write_text(CONFIG)
    return place


def test_a_changed_parameter_fails_the_check_with_advice_until_a_refresh(checkout):
    shutil.copytree(ROOT / "tests", checkout / "tests", ignore=shutil.ignore_patterns("data", "__pycache__"))
    for name in ("conftest.py", "pyproject.toml"):
        shutil.copy(ROOT / name, checkout)
    make(checkout, "fig4")
    (checkout / "conf/figure/fig4.yaml").write_text(CONFIG.replace("v: 0.5", "v: 1"))

    before = {path: path.read_bytes() for path in checkout.glob("[fn]*/*.*")}
    failed = run_make(checkout, "check", "ONLY=fig4", "JOBS=1")
    summary = failed.stdout.partition(" reproduction ")[2]
    assert failed.returncode != 0
    assert "fig4:  CHANGED. In panel lower, h" in summary
    assert " moved by 0." in summary
    assert "notebooks/populations.ipynb: CHANGED" in summary
    assert "run `make refresh`" in summary
    assert before == {path: path.read_bytes() for path in checkout.glob("[fn]*/*.*")}

    make(checkout, "refresh", "ONLY=fig4")
    assert "fig4:  ok. Largest deviation 0 (allowed: 0.001)" in make(checkout, "check", "ONLY=fig4", "JOBS=1")


def rows(*values):
    return [{"panel": "a", "t": str(t), "heom": value} for t, value in enumerate(values)]


@pytest.mark.parametrize(
    ("new", "size", "words"),
    [
        (rows("1", "nan"), 0, ""),
        (rows("0.75", "nan"), 0.25, "In panel a, heom moved by 0.25 at t = 0, from 1 to 0.75"),
        (rows("1", "0"), inf, "from nan to 0"),
        (rows("1"), inf, "now 1 points, and there were 2"),
        ([{"panel": "b", "t": "0", "heom": "1"}], inf, "In panel b"),
        ([{"panel": "a", "t": "0", "ze": "1"}], inf, "The columns are now panel, t, ze"),
    ],
)
def test_the_check_says_what_has_changed(new, size, words):
    found, where = largest_deviation(new, rows("1", "nan"))
    assert found == size
    assert words in where


def test_overrides_in_a_notebook_get_a_warning_and_are_not_shown_as_used(checkout, capsys):
    notebook = nbformat.read(path := checkout / "notebooks/populations.ipynb", 4)
    set_parameters(notebook, figure="fig2", overrides=["panels.upper.v=1"])
    nbformat.write(notebook, path)
    assert main(["figures", "fig4", "tol=0.01", "--out", str(checkout)]) == 0
    (warning,) = capsys.readouterr().err.splitlines()
    assert all(words in warning for words in ("fig4: warning", "panels.upper.v=1", "conf/figure/fig4.yaml", "SET="))

    cells = nbformat.read(checkout / "fig4.ipynb", 4).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    exec(code[0].source, shown := {})
    assert [shown[name] for name in ("figure", "overrides", "out")] == ["fig4", ["tol=0.01"], None]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert "out =" not in code[1].source
    assert cells[0].source.startswith("# Fig. 4: electron transfer in time\n")


def test_a_parameters_cell_keeps_what_else_it_has():
    source = '%matplotlib inline\nκ = 2; overrides = [\n    "a=1",\n]  # mine\nfigure = "fig2"'
    notebook = new_notebook(cells=[new_code_cell(source, metadata={"tags": ["parameters"]})])
    assert own_overrides(notebook) == "['a=1']"
    set_parameters(notebook, figure="fig3", overrides=[], out=None)
    assert notebook.cells[0].source == '%matplotlib inline\nκ = 2; overrides = []  # mine\nfigure = "fig3"\nout = None'
    assert not own_overrides(notebook)


@pytest.mark.parametrize(
    ("heading", "title", "wanted"),
    [("# Figs. 2-6: old", r"$\lambda$", r"# fig_mine: $\lambda$"), ("# My heading", "new", "# My heading")],
)
def test_a_title_replaces_only_a_shipped_heading(heading, title, wanted):
    set_title(notebook := new_notebook(cells=[new_markdown_cell(f"{heading}\n\ntext")]), "fig_mine", title)
    assert notebook.cells[0].source == f"{wanted}\n\ntext"


def test_the_executed_notebooks_have_titles_of_their_own():
    headings = [nbformat.read(path, 4).cells[0].source.split("\n")[0] for path in ROOT.glob("figures/fig[0-9]*.ipynb")]
    assert len(set(headings)) == len(headings) >= 11


def test_the_warnings_of_an_own_figure_reach_the_log_and_terms_fix_the_series(checkout):
    (checkout / "conf/figure/fig_mine.yaml").write_text(CONFIG + "terms: 1\n")
    done = run_make(checkout, "fig_mine")
    assert "fig_mine: warning: hqme is about 0.1" in done.stderr
    assert "Matsubara, K = 1" in (checkout / "figures/fig_mine.ipynb").read_text("utf-8")
    drawn = [row for row in table(checkout / "figures/fig_mine.csv") if row["panel"] == "upper"]
    times = [float(row["t"]) for row in drawn]
    textbook = hqme.evolve(hqme.electron_transfer(-2, 4, 3, 4), [1, 0], times, hqme.Matsubara(1), depth=12)
    close([float(row["heom"]) for row in drawn], textbook.populations[:, 0], 1e-3)


def test_a_figure_is_rebuilt_with_the_config_that_it_takes_a_panel_from(checkout):
    (checkout / "conf/figure/fig_mine.yaml").write_text("kind: truncation\nsystems: [fig4.lower]\nterms: [0]\n")
    make(checkout, "fig_mine")
    time.sleep(0.1)  # a file's time has a resolution of some milliseconds
    (checkout / "conf/figure/fig4.yaml").touch()
    assert make(checkout, "fig_mine")[0].endswith("(changed: conf/figure/fig4.yaml)")


@pytest.mark.parametrize(
    ("figure", "word", "message"),
    [
        ("fig11", "systems=[fig4.middle]", "fig4 has fig4.upper, fig4.lower"),
        ("fig11", "systems=[fig7.upper]", "fig7 has no panel"),
        ("fig11", "terms=[2,1]", "increasing"),
        ("fig4", "terms=-1", "terms"),
    ],
)
def test_bad_terms_and_systems_are_refused(figure, word, message, checkout):
    with pytest.raises(hqme.InputError, match=message):
        load_config(figure, [word]).panels()


def test_an_unknown_environment_is_refused(checkout):
    assert 'no environment "absent"' in run_make(checkout, "ENVIRONMENT=absent", "fig7").stderr


WITH_A_BAR = """
from unittest.mock import patch
import numba
import hqme
from hqme.engine.convergence import progress

def begin(self, task, begin=progress.Progress.begin):
    begin(self, task)
    if progress.SLOW == 0:
        numba.njit(lambda: 1)()

progress.SLOW = {slow}
print("before")
with patch.object(progress.Progress, "begin", begin), patch.object(progress.html, "escape", wraps=str) as shown:
    print(hqme.evolve(hqme.OpenSystem([[0, 1], [1, 0]], []), [1, 0], [0, 1]).populations[-1].round(2))
assert progress.SLOW or ("hqme, 1" in str(shown.mock_calls) and "compiling" in str(shown.mock_calls))
"""


def test_nbval_passes_a_notebook_that_was_saved_after_a_progress_bar(tmp_path, monkeypatch):
    """The bar also says when numba compiles, which it is made to do here."""
    monkeypatch.delenv("HQME_PROGRESS", raising=False)
    notebook = new_notebook(cells=[new_code_cell(WITH_A_BAR.format(slow=0))], metadata={"kernelspec": KERNEL})
    saved = build.execute(tmp_path, notebook)
    assert [output.data for output in saved.cells[0].outputs if output.output_type == "display_data"] == [{}]
    saved.cells.append(new_code_cell(WITH_A_BAR.format(slow=1e9), execution_count=2, outputs=saved.cells[0].outputs))
    nbformat.write(saved, tmp_path / "saved.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "saved.ipynb"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "2 passed" in done.stdout, done.stdout


@pytest.mark.filterwarnings("ignore")
def test_the_hints_of_the_sliders_show_what_they_say(capsys):
    cells = [
        cell.source for cell in nbformat.read(ROOT / "notebooks/explore.ipynb", 4).cells if cell.cell_type == "code"
    ]
    exec("\n".join(cells), names := {})
    strong, barrierless, weak = (names["curves"](**example)[1] for example in names["EXAMPLES"])
    assert abs(strong["hqme"] - strong["heom"]).max() > 0.1
    assert barrierless["ze"].min() < -0.02 < 0 < barrierless["hqme"].min()
    assert weak["hqme"][-1] - weak["heom"][-1] > 0.1
