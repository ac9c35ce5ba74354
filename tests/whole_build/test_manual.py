"""The code of the manual runs as written, page by page and from top to bottom.

A block of text is what the block before it prints. A block of YAML is a file, which its first line names.
Of the shell's lines, those that would set up or start this very suite are only planned (`make -n`), and a
Slurm sweep ends once a stand-in has taken its jobs.
"""

import re
import shlex
import textwrap
import tomllib
from pathlib import Path

import pytest

import hqme
from hqme.cli.main import main
from tests.runs.project import INTERRUPTED, stand_in_for_slurm
from tests.samples import ROOT
from tests.whole_build.checkout import copy_checkout, make

BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if re.search(r"```(python|sh|yaml)", page.read_text("utf-8"))
]


NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]\d+)?")
NUMERICS = re.compile(r"(?:±|numerical error|by about) [\d.e+-]+|\d+ terms, depth \d+, \d+ ADOs")


def check_output(shown, printed):
    """Numbers may differ in their last digit, or by `tol`. Counts of ADOs and error estimates are passed over."""
    shown, printed = (NUMERICS.sub("", text) for text in (shown, printed))
    assert NUMBER.sub("#", shown).split() == NUMBER.sub("#", printed).split(), printed
    for ours, theirs in zip(NUMBER.findall(shown), NUMBER.findall(printed), strict=True):
        digits, _, exponent = ours.partition("e")
        last_digit = 10.0 ** (int(exponent or 0) - max(len(digits.partition(".")[2]), 1))
        assert float(theirs) == pytest.approx(float(ours), rel=2e-3, abs=1.5 * last_digit), printed


def test_a_wrong_output_is_found():
    check_output("[0.25 0.75] ± 1e-04", "[0.26 0.74] ± 3e-04")
    for printed in ("[0.27 0.73]", "[0.25]", "(0.25 0.75)"):
        with pytest.raises(AssertionError):
            check_output("[0.25 0.75]", printed)


def run_line(words, monkeypatch):
    match words:
        case ["hqme", *arguments] if "hydra/launcher=submitit_slurm" in arguments:
            stand_in_for_slurm(monkeypatch)
            assert main(arguments) == INTERRUPTED
            assert Path("submitted").exists()
        case ["hqme", *arguments]:
            assert main(arguments) == 0
        case ["make", target]:
            assert make(Path.cwd(), "-n", target)
        case _:
            assert words == ["pip", "install", "."]
            assert "hqme" in tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["scripts"]


@pytest.mark.filterwarnings("ignore::hqme.HQMEWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch, capsys):
    copy_checkout(tmp_path, monkeypatch)
    monkeypatch.chdir(tmp_path)
    text, names, printed = page.read_text("utf-8"), {}, ""
    for language, indented in BLOCK.findall(text):
        block = textwrap.dedent(indented)
        assert language == "text" or not printed, f"the page does not show this output: {printed}"
        if language == "text":
            check_output(block, printed or re.sub(r".*wrote .*\n", "", capsys.readouterr().out))
            printed = ""
        elif language == "python":
            capsys.readouterr()
            exec(compile(block, page.name, "exec"), names)
            assert names["hqme"] is hqme
            printed = capsys.readouterr().out
        elif language == "sh":
            for line in block.replace("\\\n", " ").splitlines():
                capsys.readouterr()
                run_line(shlex.split(line, comments=True), monkeypatch)
        else:
            assert language == "yaml"
            (path := Path(block.splitlines()[0].removeprefix("# "))).write_text(block, "utf-8")
            if path.parent.name == "figure":
                assert "wrote" in make(Path.cwd(), path.stem)[0]
            elif f"`hqme run {path}`" in text:
                assert main(["run", str(path)]) == 0
            else:
                assert f"hqme run {path} " in text, "a file that no command reads"
    assert not printed, f"the page does not show this output: {printed}"
