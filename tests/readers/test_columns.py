"""Whatever a file says about its columns is either used, or contradicted aloud."""

import math
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import hqme
from hqme.runs.config.keys import read_system
from hqme.runs.config.problem import Problem
from hqme.runs.overrides import override
from tests.runs.project import run
from tests.samples import close

OMEGA = np.linspace(10, 1500, 150)
J = hqme.Ohmic(40, 100)(OMEGA)
LAM = hqme.Tabulated(OMEGA, J).lam
# Each unit in cm⁻¹, and its inverse as a heading would name it.
UNITS = {
    "cm-1": (1, "cm"),
    "meV": (8.065544, "1/meV"),
    "eV": (8065.544, "eV^-1"),
    "THz": (33.356410, "1/THz"),
    "rad/ps": (5.308837, "ps"),
    "hartree": (219474.63, "1/hartree"),
}
FORMS = {
    "J": (0, 1),
    "J(ω)": (0, 1),
    "J(omega)/omega": (1, 1),
    "J/w^2": (2, 1),
    "J(ω)/ω²": (2, 1),
    "J/(pi*omega)": (1, math.pi),
    "J/π": (0, math.pi),
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def problem(density, *overrides, hamiltonian="[[100, 50], [50, 0]]"):
    bath = f"{{coupling: 1, temperature: 300, density: {density}}}"
    Path("c.yaml").write_text(f"units: {{energy: cm-1}}\nhamiltonian: {hamiltonian}\nbaths: [{bath}]\ntimes: [0]")
    return Problem(override(read_system("c.yaml"), overrides) if overrides else read_system("c.yaml"))


def read(text, keys="", kind="table"):
    """λ, and the warnings."""
    Path("j.csv").write_text(text, "utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lam = problem(f"{{kind: {kind}, file: j.csv, {keys}}}").system.baths[0].density.lam
    return lam, " ".join(str(warning.message) for warning in caught)


def lines(*columns, separator=","):
    return "".join(separator.join(f"{number:.10g}" for number in row) + "\n" for row in zip(*columns, strict=True))


@settings(max_examples=150)
@given(
    st.sampled_from(sorted(UNITS)),
    st.sampled_from(sorted(UNITS)),
    st.sampled_from(sorted(FORMS)),
    st.sampled_from(["{} ({})", "{} [{}]", "{} in {}", "keys"]),
    st.sampled_from([("", ","), ("", ";"), ("", "\t"), ("# ", " "), ("# ", "   "), ("% ", ","), ("", " ")]),
    st.sets(st.sampled_from(["descending", "both signs", "index", "swapped", "title"])),
)
def test_one_density_in_every_form_and_unit(omega_unit, own_unit, form, style, punctuation, changes):
    (power, factor), (comment, separator) = FORMS[form], punctuation
    omega, values = OMEGA, J
    if "both signs" in changes:
        omega, values = np.append(-omega[::-1], omega), np.append(-values[::-1], values)
    columns = [omega / UNITS[omega_unit][0], values / factor / omega**power / UNITS[own_unit][0] ** (1 - power)]
    named = [own_unit, "", UNITS[own_unit][1]][power]
    headings = [style.format("omega", omega_unit), style.format(form, named) if named else form]
    keys = f"unit: ['{omega_unit}', '{own_unit}'], form: '{form}', columns: [first, second]" * (style == "keys")
    headings = ["first", "second"] if keys else headings
    if "swapped" in changes:
        columns, headings = columns[::-1], headings[::-1]
    columns = [column[:: -1 if "descending" in changes else 1] for column in columns]
    if "index" in changes:
        columns, headings = [np.arange(len(omega)), *columns], ["index", *headings]
    title = f"{comment}A bath from a simulation\n" * ("title" in changes)
    lam, said = read(f"{title}{comment}{separator.join(headings)}\n{lines(*columns, separator=separator)}", keys)
    assert lam == pytest.approx(LAM, rel=1e-6)
    assert bool(said) == bool(changes & {"descending", "both signs"} or ("index" in changes and "columns" not in keys))


@pytest.mark.parametrize(
    "head", ["omega,J\nTHz,eV", "omega,J\n(THz),(eV)", "omega_THz,J_eV", "ω / THz,J(ω) / eV", "# nu(THz) J(nu)(eV)"]
)
def test_other_ways_to_name_the_units(head):
    assert read(f"{head}\n{lines(OMEGA / 33.356410, J / 8065.544)}") == (pytest.approx(LAM, rel=1e-6), "")


@pytest.mark.parametrize(
    ("head", "keys", "said"),
    [
        ("omega (cm-1),J (eV)", "unit: cm-1", "is eV by its heading, but is read as cm-1"),
        ("omega,J/omega", "form: J", "is J/ω by its heading, but is read as J"),
        ("omega (cm-1),J (arb. units)", "", "'arb. units' is not known as a unit of J"),
        ("omega,omega^2*J", "", "is not understood. It is read as J in cm-1"),
        ("omega,S(omega)", "", "is not understood. It is read as J in cm-1"),
        ("# The bath of the dimer, in meV", "", "mentions meV, but is read in cm-1"),
        ("# The frequencies are in cm-1 and the values in eV", "", "mentions eV, but is read in cm-1"),
        ("x,f(x)", "", "of which 'x' is not understood"),
        ("# J(w)/w^2 as a function of the frequency", "", "of which 'J/w^2' is not used"),
    ],
)
def test_what_is_not_used_is_contradicted(head, keys, said):
    lam, found = read(f"{head}\n{lines(OMEGA, J)}", keys)
    assert lam == pytest.approx(LAM)
    assert said in found


def test_headings_count_beside_a_column_of_notes():
    text = "omega (cm-1),J/omega,remarks\n" + lines(OMEGA, J / OMEGA).replace("\n", ",checked\n")
    assert read(text) == (pytest.approx(LAM), "")


def test_a_config_without_units_takes_the_numbers_as_they_are():
    Path("j.csv").write_text("omega (meV),J (meV)\n" + lines(OMEGA, J))
    with pytest.warns(hqme.HQMEWarning, match="is in meV. The config has no `units`"):
        assert problem("{kind: table, file: j.csv}", "units=null").system.baths[0].density.lam == pytest.approx(LAM)


def test_columns_are_chosen_and_scaled():
    text = "omega,J_site1,J_site2\n" + lines(OMEGA, J, 2 * J)
    assert read(text, "columns: [omega, J_site2]")[0] == pytest.approx(2 * LAM)
    assert read(text, "columns: [1, 2], scale: pi")[0] == pytest.approx(np.pi * LAM)
    with pytest.raises(hqme.InputError, match=r"has 3 \(omega, J_site1, J_site2\). Choose them with `columns`"):
        read(text)
    with pytest.raises(hqme.InputError, match="no single column 'J'"):
        read(text, "columns: [omega, J]")


@pytest.mark.parametrize(
    ("first", "said"), [("0,1e-12", "taken as 0"), ("0,nan", "'0 nan'"), ("0,-0.01", "taken as 0")]
)
def test_noise_at_zero_frequency(first, said):
    lam, found = read(f"omega (meV),J (meV)\n{first}\n{lines(OMEGA / 8.065544, J / 8.065544)}")
    assert lam == pytest.approx(LAM, rel=1e-6)
    assert said in found


MODES = np.array([[100, 0.1, 5], [500, 0.02, 20]])


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("frequency (cm-1),Huang-Rhys factor\n100,0.1\n500,0.02", "damping: 10"),
        ("100 0.1 5\n500 0.02 20", ""),
        ("S,FWHM (cm-1),omega (meV)\n0.1,5,12.39842\n0.02,20,61.9921", ""),
        ("omega (cm-1),lambda (meV)\n100,1.239842\n500,1.239842", "damping: 1 meV"),
    ],
)
def test_a_list_of_modes(text, keys):
    assert read(text, keys, "modes") == (pytest.approx(20, rel=1e-5), "")


def test_modes_are_brownian_terms_and_no_table():
    (bath,) = problem(f"[{{kind: modes, rows: {MODES.tolist()}}}, {{kind: drude, lam: 3, gamma: 50}}]").system.baths
    assert bath.density.terms == (hqme.Brownian(10, 100, 5), hqme.Brownian(10, 500, 20), hqme.Drude(3, 50))
    with pytest.raises(hqme.InputError, match="use `kind: modes`"):
        read("frequency,Huang-Rhys factor\n100,0.1\n500,0.02")
    with pytest.raises(hqme.InputError, match="either one `damping` for all modes, or a third column"):
        read("100,0.1\n500,0.02", kind="modes")
    with pytest.raises(hqme.InputError, match="row 2: frequency must be positive"):
        read("100,0.1\n-500,0.02", "damping: 5", "modes")
    assert "a full width" in read("omega,S,half width\n100,0.1,3\n500,0.02,3", kind="modes")[1]
    assert "read as the Huang-Rhys factor" in read("omega,displacement\n100,0.1\n500,0.02", "damping: 5", "modes")[1]


def dipoles(text):
    Path("mu.csv").write_text(text, "utf-8")
    overrides = "labels=[Chl a610,Chl b608]", "task=spectrum", "spectrum.dipoles=mu.csv"
    return problem("{kind: drude, lam: 3, gamma: 50}", *overrides).aggregate.dipoles.tolist()


def test_dipoles_are_held_to_their_names():
    assert dipoles("pigment,x,y,z\na610,1,0,0\nB608,0,2,0") == [[1, 0, 0], [0, 2, 0]]
    assert dipoles("# z y x\n1 0 0\n0 2 0") == [[0, 0, 1], [0, 2, 0]]
    assert dipoles("z （D）,y （D）,x （D）,pigment\n1,0,0,a610\n0,2,0,b608") == [[0, 0, 1], [0, 2, 0]]
    for swapped in (
        "1,0,0,b608\n0,2,0,a610",
        "pigment,x,y,z\nb608,1,0,0\na610,0,2,0",
        "CHL_B608,1,0,0\nCHL_A610,2,0,0",
        "b608,a610\n1,2",
    ):
        with pytest.raises(hqme.InputError, match="but the levels are Chl a610, Chl b608"):
            dipoles(swapped)
    with pytest.warns(hqme.HQMEWarning, match="rows are taken in their order"):
        dipoles("first,1,0,0\nsecond,0,2,0")
    for head in ("mu (D),theta (deg),phi (deg)", "# mu theta phi"):
        with pytest.raises(hqme.InputError, match="is an angle"):
            dipoles(f"{head}\n4,30,100\n4,50,130")


def workbook(*sheets):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        page = book.create_sheet(f"s{number}")
        for row in rows:
            page.append(row)
    book.save("b.xlsx")


def hamiltonian(source):
    return problem("{kind: drude, lam: 3, gamma: 50}", hamiltonian=source).system.hamiltonian


def test_a_formula_without_a_saved_value_is_refused():
    workbook([["w", "J"], [1, 2], [2, 3], ["=A3+1", "=B3/2"]])
    with pytest.raises(hqme.InputError, match=r"cell A4: the formula =A3\+1 has no saved value"):
        problem("{kind: table, file: b.xlsx}")


def test_text_that_may_have_its_thousands_set_off():
    workbook([["15.073", -26], [-26, 15115]])
    with pytest.warns(hqme.HQMEWarning, match="may mean 15073"):
        hamiltonian("b.xlsx")
    assert hamiltonian("{file: b.xlsx, decimal: comma}")[0, 0] == 15073


def test_only_the_sheet_that_is_asked_for_is_read(monkeypatch):
    workbook([[1, 2], [2, 1]], [["=1/0", 7]] * 50)
    seen, rows = [], openpyxl.worksheet._read_only.ReadOnlyWorksheet.iter_rows
    spy = lambda page, **options: seen.append(page.title) or rows(page, **options)  # noqa: E731
    monkeypatch.setattr(openpyxl.worksheet._read_only.ReadOnlyWorksheet, "iter_rows", spy)
    assert hamiltonian("{file: b.xlsx, sheet: s0}")[0, 1] == 2
    assert set(seen) == {"s0"}


def test_an_npz_with_a_dict_beside_the_matrix():
    np.savez("h.npz", H=[[1, 2], [2, 1]], about={"unit": "cm-1"})
    assert hamiltonian("h.npz")[0, 1] == hamiltonian("{file: h.npz, variable: H}")[0, 1] == 2


def test_version_7_3_has_sparse_matrices_and_text():
    import h5py

    with h5py.File("h.mat", "w", userblock_size=512) as file:
        sparse = file.create_group("H")
        sparse.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=2)
        sparse.update(data=[7.0, 3, 3], ir=[0, 1, 0], jc=[0, 2, 3])
        for name, kind in (("names", "char"), ("table", "string")):
            file.create_dataset(name, data=np.full((2, 2), 97, np.uint16)).attrs["MATLAB_class"] = np.bytes_(kind)
    close(hamiltonian("h.mat"), [[7, 3], [3, 0]], 0)
    with h5py.File("h.mat", "a") as file:
        file.create_dataset("Q", data=np.eye(2)).attrs["MATLAB_class"] = np.bytes_("double")
    with pytest.raises(hqme.InputError, match="holds H, Q: choose one"):
        hamiltonian("h.mat")


def test_a_filter_on_a_task_without_one_is_reported():
    with pytest.warns(hqme.HQMEWarning, match="filter has no effect on task=rates"):
        problem("{kind: drude, lam: 3, gamma: 50}", "task=rates", "filter=true")


def test_formulas_that_were_never_calculated_are_refused():
    """XlsxWriter saves 0 as the value of each formula, and asks Excel to calculate them on loading."""
    workbook([[100, 5], [5, "=A1+50"]])
    with zipfile.ZipFile("b.xlsx") as book, zipfile.ZipFile("h.xlsx", "w") as saved:
        for name in book.namelist():
            saved.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>0</v>", book.read(name)))
        assert b'fullCalcOnLoad="1"' in book.read("xl/workbook.xml")
    assert openpyxl.load_workbook("h.xlsx", data_only=True)["s0"]["B2"].value == 0
    with pytest.raises(hqme.InputError, match=r"cell B2: the formula =A1\+50"):
        hamiltonian("h.xlsx")


def test_a_mat_file_whose_variables_cannot_be_listed(monkeypatch):
    """`whosmat` raises on a MATLAB string, which SciPy cannot write."""
    scipy.io.savemat("h.mat", {"H": [[1, 2], [2, 1]], "about": "a dimer"})
    monkeypatch.setattr(scipy.io, "whosmat", lambda *_, **__: len(None))
    assert hamiltonian("h.mat")[0, 1] == 2


@pytest.mark.parametrize("limit", ["memory_limit=0.1", "time_limit=1"])
def test_a_long_table_that_would_exceed_a_limit_is_refused_unread(limit):
    Path("j.csv").write_text("no numbers\n" * 200_000)
    with pytest.raises(hqme.InputError, match=f"200,000 rows.*a higher {limit.partition('=')[0]}"):
        problem("{kind: table, file: j.csv}", limit)


def test_a_run_says_what_each_column_was_taken_for(capsys):
    Path("j.csv").write_text("omega (meV),J (10^3 cm-1)\n" + lines(OMEGA / 8.065544, J / 1000))
    problem("{kind: table, file: j.csv}")
    assert run("c.yaml depth=0 initial=1") == 0
    assert "column 1 is ω in meV; column 2 is J in cm-1, times 1000" in capsys.readouterr().out
