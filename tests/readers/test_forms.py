"""A matrix as other programs write it, read through a config."""

import json
import sys
import warnings

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hqme import HQMEWarning, InputError
from hqme.readers.schema import build
from hqme.runs.config.keys import RunConfig
from hqme.runs.config.problem import Problem

pytestmark = pytest.mark.filterwarnings("error::hqme.errors.HQMEWarning")
MATRIX = np.array([[200, -87.7, 5.5], [-87.7, 320, 0.003], [5.5, 0.003, 0]])


def read(path, content=None, config=None, **keys):
    if content is not None:
        path.write_text(content, "utf-8")
    data = {"units": {}, "hamiltonian": {"file": str(path), **keys}, "task": "rates", **(config or {})}
    return Problem(build(RunConfig, data))


def joined(matrix, cell, between, rows):
    return rows.join(between.join(map(cell, row)) for row in matrix.tolist())


def spelt(unit):
    return lambda x: f"{x.real!r} {'-' if x.imag < 0 else '+'} {abs(x.imag)!r}{unit}" if x.imag else repr(x.real)


def pair(x):
    return f"({x.real!r},{x.imag!r})"


def entries(matrix, first, cell=repr, keep=lambda j, k: j <= k):
    lines = [f"{j + first} {k + first} {cell(x.item())}" for (j, k), x in np.ndenumerate(matrix) if keep(j, k)]
    return "\n".join(lines)


def with_notes(matrix, separator):
    notes = ["near the antenna", "", "trap 2"] * len(matrix)
    rows = [[f"s{k}", *map(repr, row), notes[k]] for k, row in enumerate(matrix.tolist())]
    return "\n".join(map(separator.join, [["site", *(row[0] for row in rows), "note"], *rows]))


def printed(show, matrix):
    with np.printoptions(precision=17, linewidth=60, threshold=sys.maxsize):
        return show(matrix)


def workbook(path, sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([str(x) if isinstance(x, complex) else x for x in row])
    book.save(path)


def matlab_hdf5(path, matrix):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["H"] = np.rec.fromarrays([matrix.T.real, matrix.T.imag], names="real,imag")


TEXTS = {
    "python": lambda m: str(m.tolist()),
    "json": lambda m: json.dumps({"sites": len(m), "H": m.tolist()}, indent=1, default=repr),
    "numpy print": lambda m: printed(str, m),
    "numpy repr": lambda m: "H = np." + printed(repr, m),
    "a list on each line": lambda m: "\n".join(map(str, m.tolist())),
    "matlab": lambda m: f"% from Ref. [12]\nH = [{joined(m, spelt('i'), ' ', '; ')}];",
    "matlab in lines": lambda m: "mu = [1 2];\nH = [ ...\n" + joined(m, spelt("i"), ", ", " % a row\n") + "\n];",
    "julia": lambda m: f"ComplexF64[{joined(m, spelt('im'), ' ', '; ')}]",
    "mathematica": lambda m: "{{" + joined(m, spelt("*I"), ", ", "},\n {").replace("e", "*^") + "}}",
    "tabular": lambda m: (
        "\\begin{tabular}{c|p{2cm}c}\\hline\n$" + joined(m, spelt("i"), "$ & $", "$ \\\\\n$") + "$\n\\end{tabular}"
    ),
    "pmatrix": lambda m: "H = \\begin{pmatrix}" + joined(m, spelt("i"), "&", "\\\\") + "\\end{pmatrix}",
    "size first": lambda m: f"   {len(m)}\n" + joined(m, repr, "  ", "\n").replace("e", "D"),
    "both sizes first": lambda m: f"{len(m)} {len(m)}\n" + joined(m, repr, " ", "\n"),
    "pairs": lambda m: joined(m, pair, " ", "\n"),
    "pairs between commas": lambda m: joined(m, pair, ",", "\n"),
    "entries from 1": lambda m: entries(m, 1),
    "entries from 0": lambda m: "i j value\n" + entries(m, 0, keep=lambda j, k: j >= k),
    "all entries, in four columns": lambda m: entries(m, 1, lambda x: f"{x.real} {x.imag}", lambda j, k: True),
    "entries after a size": lambda m: f"{len(m)}\n" + entries(m, 1, pair),
    "notes": lambda m: with_notes(m, ","),
    "notes between spaces": lambda m: with_notes(m, " "),
}
BINARY = {
    "h.npy": np.save,
    "h.npz": lambda path, m: np.savez_compressed(path, H=m, dipoles=np.ones(len(m))),
    "h.mat": lambda path, m: scipy.io.savemat(path, {"H": m, "T": 300, "name": "FMO"}),
    "sparse.mat": lambda path, m: scipy.io.savemat(path, {"H": scipy.sparse.csc_matrix(m)}),
    "hdf5.mat": matlab_hdf5,
    "h.xlsx": lambda path, m: workbook(path, {"H": [["Table 1"], [], *([None, *row] for row in m.tolist())]}),
}


def random_matrix(seed, levels, is_complex):
    random = np.random.default_rng(seed)
    parts = random.normal(size=(2, levels, levels)) * 10.0 ** random.integers(-6, 5, (levels, levels))
    half = parts[0] + 1j * parts[1] if is_complex else parts[0]
    return half + half.conj().T


@pytest.mark.parametrize("form", TEXTS | BINARY)
@settings(max_examples=12)
@given(matrix=st.builds(random_matrix, st.integers(0, 10**6), st.integers(2, 6), st.booleans()))
@example(matrix=MATRIX)
def test_a_random_matrix_reads_back_the_same(tmp_path_factory, form, matrix):
    path = tmp_path_factory.getbasetemp() / (form if form in BINARY else "h.txt")
    found = read(path, TEXTS[form](matrix) if form in TEXTS else BINARY[form](path, matrix))
    np.testing.assert_allclose(found.system.hamiltonian, matrix, rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("site,a,b,note\na,1,5,trap\nb,5,2,", ["a", "b"]),
        ("donor;acceptor\n1;5\n5;2", ["donor", "acceptor"]),
        ("BChl 3,1,5\nBChl 4,5,2", ["BChl 3", "BChl 4"]),
        ("BChl 1 1 5\nBChl 2 5 2", ["BChl 1", "BChl 2"]),
        ("\\textbf{D} & 1 & 5 \\\\\n\\textbf{A} & 5 & $20\\times10^{-1}$ \\\\", ["D", "A"]),
        (",I,II\nI,1,5\nII,5,2", ["I", "II"]),
        ("My dimer\n1 5\n5 2", ["1", "2"]),
        (",0,1\n0,1,5\n1,5,2", ["1", "2"]),
    ],
)
def test_site_names_become_labels_unless_the_config_has_its_own(text, labels, tmp_path):
    found = read(tmp_path / "h.csv", text, {"task": "dynamics", "times": [0, 1], "initial": labels[1]})
    assert (found.labels, found.system.hamiltonian.tolist()) == (labels, [[1, 5], [5, 2]])
    assert found.arguments["initial"][1, 1] == 1
    assert read(tmp_path / "h.csv", config={"labels": ["x", "y"]}).labels == ["x", "y"]


AMBIGUOUS = [
    ("12.400;-87\n-87;12.520", "read as 12.4, but may mean 12400", "decimal", {"point": 12.4, "comma": 12400}),
    ("12.400\t-87\n-87\t12.520", "read as 12.4, but may mean 12400", "decimal", {"point": 12.4, "comma": 12400}),
    ("0,1,2\n1,100,-80\n2,-80,0", "3 levels, but .* 2 levels", "layout", {"matrix": 0, "numbered": 100}),
    ("1 1 2\n1 2 2\n2 2 5", "3 levels, but .* 2 levels", "layout", {"matrix": 1, "entries": 2}),
    ("Hamiltonian (meV)\n1,5\n5,2", "mentions meV, but is read in cm-1", "unit", {"cm-1": 1, "meV": 8.065544}),
    ("H (meV), from cm-1\n1,5\n5,2", "mentions meV, but is read in cm-1", "unit", {"cm-1": 1, "meV": 8.065544}),
    ("H = [1 5; 5 2]; % THz", "mentions THz, but is read in cm-1", "unit", {"cm-1": 1, "THz": 33.35641}),
]


@pytest.mark.parametrize(("text", "readings", "key", "corners"), AMBIGUOUS)
def test_an_ambiguous_file_warns_until_a_key_settles_it(text, readings, key, corners, tmp_path):
    with pytest.warns(HQMEWarning, match=readings) as caught:
        default = read(tmp_path / "h.csv", text)
    assert default.system.hamiltonian[0, 0] == next(iter(corners.values()))
    for choice, corner in corners.items():
        assert f"{key}: {choice}" in str(caught[0].message)
        assert read(tmp_path / "h.csv", **{key: choice}).system.hamiltonian[0, 0] == pytest.approx(corner)


@pytest.mark.parametrize(
    "text",
    [
        "200.000 -87.700\n-87.700 320.000",
        "12.400,-87\n-87,12.520",
        "H (cm⁻¹), from eV\n1,5\n5,2",
        "# every level, with lambda = 4 meV\n1,5\n5,2",
        "0,0,1\n0,0,0\n1,0,0",
        "Refs [1;2]\n0,1\n1,0",
        "FMO, 2009, 77, K\nA 200 2\nB 2 200",
        "From Refs. [10, 11, 12]\n0,1\n1,0",
    ],
)
def test_a_clear_file_does_not_warn(text, tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(tmp_path / "h.csv", text)
    assert not caught


REFUSED = {
    r"line 2: 'NaN' is not a finite number \(row 1, column 1\)$": "site,a,b,c\na,NaN,1,5\nb,1,3,4\nc,5,4,0",
    r"line 2: 'oops' is not a finite number \(row 2, column 1\)$": "a,2,1,5\nb,oops,3,4\nc,5,4,0",
    r"line 2: 'x' is not a finite number \(row 2, column 3\)$": "2,1,5\n1,3,x\n5,4,0",
    r"line 2: '\.\.\.' is not a finite number": "[[1 2 3]\n [2 ... 4]\n [3 4 5]]",
    r"line 1: 3 numbers, but the matrix has 2 rows$": "100,50,0\n50,200,30",
    r"the size is given as 3, but 2 rows follow": "3\n1 5\n5 2",
    r"line 4: row 1, column 2 is given twice": "1 1 5\n1 2 7\n2 2 0\n1 2 8",
    r"row 1, column 2 = 5 and row 2, column 1 = 6": "1,5\n6,2",
    r"part of a formula": "H = 0.001 * [1 5; 5 2]",
    r"holds H, Q: choose one with `variable`": "H = [1 5; 5 2];\nQ = [1 0; 0 0];",
    r"'12,400' is ambiguous.*`decimal: point`": "12,400\t50\n50\t12,300",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "h.txt", REFUSED[message])


@pytest.mark.parametrize(
    ("name", "key", "write"),
    [
        ("h.npz", "variable", lambda path, both: np.savez(path, **both)),
        ("h.mat", "variable", scipy.io.savemat),
        ("h.xlsx", "sheet", workbook),
    ],
)
def test_one_of_several_matrices_is_chosen_by_name(name, key, write, tmp_path):
    write(path := tmp_path / name, {"wild": MATRIX.tolist(), "mutant": (2 * MATRIX).tolist()})
    assert read(path, **{key: "mutant"}).system.hamiltonian[0, 0] == 400
    with pytest.raises(InputError, match=f"holds wild, mutant: choose one with `{key}`"):
        read(path)
    with pytest.raises(InputError, match=f"has no {key} 'H', only wild, mutant"):
        read(path, **{key: "H"})
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(InputError, match=f"is no {path.suffix} file"):
        read(path)
