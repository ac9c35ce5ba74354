"""Configs as people save them, and configs as nothing but data."""

import numpy as np
import pytest

from hqme import HQMEWarning, InputError
from hqme.figures.config import load_config
from hqme.runs.config.keys import read_system
from hqme.runs.config.problem import Problem
from hqme.runs.overrides import override

CLEAN = """title: Dimère
units:
  energy: cm-1
  time: fs
hamiltonian: [[100, -80.5], [-80.5, 10]]
baths:
  - coupling: sites
    lam: 0.035
    correlation_time: 100
    temperature: 300
times: {stop: 100}
method: hqme
"""
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "Windows code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace("  energy: ", "\tenergy:\t").replace("  time:", "\ttime:"),
    "Markdown fence": f"```yaml\n{CLEAN}```\n",
    "empty rows": "\n# a title\n" + CLEAN.replace("\n", "\n\n"),
    "Unicode minus": CLEAN.replace("-80", "−80").replace("cm-1", "cm⁻¹"),
    "Fortran": CLEAN.replace("0.035", "3.5D-2"),
    "complex": CLEAN.replace("100, -80.5", "100+0i, -80.5"),
    "decimal comma": CLEAN.replace("0.035", "0,035"),
    "leading zero": CLEAN.replace("10]]", "010]]"),
    "letter case": CLEAN.replace("cm-1", "CM-1").replace("fs", "FS").replace("hqme", "HQME"),
    "own units": CLEAN.replace("time: 100", "time: 0.1 ps").replace("300", "300K").replace("0.035", "0.035 1/cm"),
    "triangle": CLEAN.replace("[[100, -80.5], [-80.5, 10]]", "{rows: [[100, -80.5], [10]], triangle: upper}"),
}
BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 9)}]\n" for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)
REFUSED = {
    r"c.yaml, line 8: baths.0.lamda is an unknown key: did you mean lam": CLEAN.replace("lam:", "lamda:"),
    r"c.yaml, line 7: baths.0.temperature is missing": CLEAN.replace("    temperature: 300\n", ""),
    r"c.yaml, line 13: the key 'method' is given twice": CLEAN + "method: ze",
    r"c.yaml, line 5: these commas are ambiguous": CLEAN.replace("-80.5", "-80,5"),
    r"c.yaml, line 13: tol must be a finite number, got '.nan'": CLEAN + "tol: .nan",
    r"c.yaml, line 13: depth must be a whole number": CLEAN + "depth: 2.5",
    r"c.yaml, line 6: .*flow": CLEAN.replace("10]]", "10]"),
    r"c.yaml, line 1: .*cannot use the tag": "title: !!python/object/apply:os.getcwd []",
    r"c.yaml, line 1: .*cannot use \$": "title: ${oc.env:HOME}",
    r"hydra is an unknown key": CLEAN + "hydra: {callbacks: {a: {_target_: os.getcwd}}}",
    r"nested deeper than 20": "title: " + "[" * 5000 + "]" * 5000,
    r"aliases expand beyond": BOMB,
    r"aliases expand": "a: &a [*a]",
    r"beyond the limit": "# " + "x" * 10**6,
    r"the config must be a group of keys": "- 1",
    r"baths.0.lam = 1,200 is ambiguous": CLEAN.replace("0.035", "1,200"),
    r"baths.0: lam must be zero or positive, got -1": CLEAN.replace("0.035", "-1"),
    r"baths.0.temperature must be zero or positive, got -5": CLEAN.replace("300", "-5"),
    r"baths.0.lam: unknown unit 'kg'": CLEAN.replace("0.035", "1 kg"),
    r"baths.0 needs gamma or correlation_time": CLEAN.replace("    lam:", "    gamma: 50\n    lam:"),
    r"hamiltonian is triangular": CLEAN.replace("[-80.5, 10]", "[0, 10]"),
    r"hamiltonian must be Hermitian": CLEAN.replace("[-80.5, 10]", "[80.5, 10]"),
    r"absent.csv: no such file": CLEAN.replace("[[100, -80.5], [-80.5, 10]]", "absent.csv"),
    r"initial = 0 is no level": CLEAN + "initial: 0",
    r"labels must be 2 different names": CLEAN + "labels: [a, a]",
    r"so the config needs `units`": CLEAN.replace("  energy: cm-1\n  time: fs\n", "").replace("300", "300 K"),
    r"terms = 2 needs": CLEAN + "terms: 2",
}


def problem(folder, content, *overrides):
    (folder / "c.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Problem(override(read_system(str(folder / "c.yaml")), overrides))


@pytest.mark.parametrize("form", FORMS)
def test_form(form, tmp_path):
    found = problem(tmp_path, FORMS[form])
    bath = found.system.baths[1]
    assert found.system.hamiltonian.tolist() == [[100, -80.5], [-80.5, 10]]
    assert (bath.lam, bath.gamma, bath.temperature) == pytest.approx((0.035, 53.0884, 208.5104), rel=1e-6)
    assert (found.config.title, found.methods) == ("Dimère", ["hqme"])


def test_another_code_page_is_pointed_out(tmp_path):
    with pytest.warns(HQMEWarning, match="line 1: this is not UTF-8"):
        problem(tmp_path, CLEAN.replace("Dimère", "Димер").encode("cp1251"))


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message, tmp_path):
    with pytest.raises(InputError, match=message):
        problem(tmp_path, REFUSED[message])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dept=3", "dept is an unknown key: did you mean depth"),
        ("+dept=3", "dept is an unknown key"),
        ("++baths.0.lamb=3", "baths.0.lamb is an unknown key"),
        ("baths.5.lam=3", "baths.5.lam"),
        ("tol=abc", "tol must be a finite number, got 'abc'"),
        ("tol=1,2", "multirun"),
        ("method=hoem", "unknown method 'hoem'"),
        ("title=${oc.env:HOME}", "plain value"),
        ("+hydra.callbacks.a._target_=os.getcwd", "plain value"),
        ("hydra.launcher._target_=os.getcwd", "plain value"),
    ],
)
def test_overrides_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        problem(tmp_path, CLEAN, text)


def test_overrides_files_labels_and_aliases(tmp_path):
    (tmp_path / "q.txt").write_text("0 1\n1 0")
    np.save(tmp_path / "h.npy", np.diag([1, 2]))
    text = CLEAN.replace("  - coupling: sites", "  - &first\n    coupling: no").replace(
        "times:", "  - {<<: *first, coupling: q.txt}\ntimes:"
    )
    found = problem(tmp_path, text + "labels: [no, 010]", "hamiltonian=h.npy", "baths.1.lam=2meV", "initial=[0.6,0.8i]")
    assert found.labels == ["no", "010"]
    assert [bath.coupling.tolist() for bath in found.system.baths] == [[[1, 0], [0, 0]], [[0, 1], [1, 0]]]
    assert found.system.baths[1].lam == pytest.approx(16.131, rel=1e-4)
    assert found.system.hamiltonian[1, 1] == 2
    assert found.arguments["initial"][1, 0] == pytest.approx(0.48j)


def test_figure_configs_are_typed():
    assert load_config("fig4", ["panels.upper.v=3", "expansion=Pade"]).panels["upper"].v == 3
    for text in (
        "+panels.upper.lambda=3",
        "panels.uper.v=3",
        "expansion=taylor",
        "notebook=x",
        "panels.upper.gamma=-1",
    ):
        with pytest.raises(InputError, match=text.lstrip("+").partition("=")[0].removesuffix(".v")):
            load_config("fig4", [text])
