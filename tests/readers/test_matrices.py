"""Matrix files as people save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hqme import InputError
from hqme.readers.tables.matrix import read_matrix

MATRIX = np.array([[200, -87.7, 0.001], [-87.7, 320, 30.8], [0.001, 30.8, 0]])
CLEAN = "200,-87.7,0.001\n-87.7,320,30.8\n0.001,30.8,0\n"
LINES = CLEAN.splitlines()


def labelled(header, labels, separator=","):
    return "\n".join([header, *(f"{a},{b}".replace(",", separator) for a, b in zip(labels, LINES, strict=True))])


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": ("Hamiltonian à 25 °C\n" + CLEAN.replace("-", "–")).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "  " + CLEAN.replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": "\n".join(",".join(f'"{c}"'.replace(".", ",") for c in x.split(",")) for x in LINES),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "FMO Hamiltonian, 2009\n" + CLEAN,
    "title with a year, in spaces": "Table 1 from 2009\n" + CLEAN.replace(",", " "),
    "comment": "# 3 3\n" + CLEAN,
    "header": "A,B,C\n" + CLEAN,
    "numbered header": "1,2,3\n" + CLEAN,
    "row labels": labelled("", "ABC"),
    "header and row labels": labelled("site,A,B,C", "ABC"),
    "pandas": labelled(",0,1,2", "012"),
    "numbered with a corner": labelled("site,1,2,3", "123"),
    "labels with numbers, in spaces": labelled("BChl 1 BChl 2 BChl 3", ["BChl 1", "BChl 2", "BChl 3"], " "),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": "\n".join(f",{line},," for line in LINES),
    "an empty column within": "\n".join(line.replace(",", ",,", 1) for line in LINES),
    "Unicode minus": CLEAN.replace("-", "−"),
    "full-width digits": CLEAN.replace("200", "２００"),
    "Fortran": CLEAN.replace("0.001", "1.0D-3"),
}
UNCLEAR = {
    r"line 2: '32O' is not a finite number": CLEAN.replace("320", "32O"),
    r"line 1: '2OO' is not a finite number": CLEAN.replace("200", "2OO"),
    r"line 1: '#N/A' is not a finite number": CLEAN.replace("200", "#N/A"),
    r"line 1: '\(87.7\)' is not a finite number": CLEAN.replace("-87.7", "(87.7)"),
    r"line 2: 'nan' is not a finite number": CLEAN.replace("320", "nan"),
    r"line 2: a value is missing": CLEAN.replace("320", ""),
    r"line 1: a value is missing": CLEAN.replace("200", ""),
    r"line 3: 2 numbers": CLEAN.removesuffix(",0\n"),
    r"line 1: 3 numbers, but the matrix has 2 rows": "\n".join(LINES[:2]),
    r"line 1: '12,400' is ambiguous": "12,400\t50\n50\t12,300",
    r"line 1: '12,4' is ambiguous, and line 2 has '12.300'": "12,4;50\n50;12.300",
    r"line 2: 2 numbers.*ask for `triangle: upper`": "1,2,3\n4,5\n6",
    r"line 1: there are no numbers": "just words",
    r"line 1: this is not a text file": b"PK\x03\x04\x00 a spreadsheet",
}


def read(folder, content, name="h.csv", **options):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_matrix(folder / name, **options)


@pytest.mark.parametrize("form", FORMS)
def test_form(form, tmp_path):
    assert np.array_equal(read(tmp_path, FORMS[form]), MATRIX)


@pytest.mark.parametrize("message", UNCLEAR)
def test_unclear_files_name_the_file_the_line_and_the_cause(message, tmp_path):
    with pytest.raises(InputError, match=f"h.csv, {message}"):
        read(tmp_path, UNCLEAR[message])


@pytest.mark.parametrize("text", ["0,1+2i\n1-2i,3", "0;1 + 2i\n1 − 2I;3", " (0+0j)  (1+2j)\n (1-2j)  (3+-0j)"])
def test_complex_numbers(text, tmp_path):
    assert read(tmp_path, text).tolist() == [[0, 1 + 2j], [1 - 2j, 3]]


def test_a_matrix_that_looks_like_numbering_is_a_matrix(tmp_path):
    assert read(tmp_path, "0,1,2\n1,5,6\n2,6,7").tolist() == [[0, 1, 2], [1, 5, 6], [2, 6, 7]]


def test_numbers_with_points_are_no_indices_of_a_dimer(tmp_path):
    assert read(tmp_path, "0.0,0.0,0.0\n0.0,1.0,1.0\n1.0,1.0,1.0").shape == (3, 3)


@pytest.mark.parametrize(
    ("text", "triangle"),
    [("1,2i\n3", "upper"), ("1,2i\n,3", "upper"), ("1,2i\n0,3", "upper"), ("1\n-2i,3", "lower")],
)
def test_a_triangle_is_completed_on_request(text, triangle, tmp_path):
    assert read(tmp_path, text, triangle=triangle).tolist() == [[1, 2j], [-2j, 3]]
    with pytest.raises(InputError, match=r"line 2: .* is not"):
        read(tmp_path, "1,2\n5,3", triangle="upper")


def test_npy_holds_numbers_and_never_a_pickle(tmp_path):
    np.save(tmp_path / "h.npy", MATRIX)
    assert np.array_equal(read_matrix(tmp_path / "h.npy"), MATRIX)
    np.save(tmp_path / "h.npy", np.array([[{}]]))
    with pytest.raises(InputError, match=r"no \.npy file of numbers"):
        read_matrix(tmp_path / "h.npy")


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "h.csv").open("wb") as file:
        file.truncate(10**8)
    with pytest.raises(InputError, match="beyond the limit"):
        read_matrix(tmp_path / "h.csv")


numbers = st.complex_numbers(allow_nan=False, allow_infinity=False) | st.integers(-3, 3)


@settings(max_examples=300)
@given(
    st.integers(1, 4).flatmap(lambda n: arrays(complex, (n, n), elements=numbers)),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")]),
    st.sampled_from(["", "A title\n", "Run 7\n"]),
    st.sampled_from(["", "site"]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_a_written_matrix_comes_back_or_is_refused(tmp_path_factory, matrix, marks, title, label, encoding):
    separator, point = marks
    cells = [[repr(x if x.imag else x.real).replace(".", point) for x in row] for row in matrix.tolist()]
    text = title + "\r\n".join(separator.join([label] * bool(label) + row) for row in cells)
    try:
        found = read(tmp_path_factory.getbasetemp(), text.encode(encoding))
    except InputError:
        assert len(matrix) == 1 or point == "," or (title and label), text
    else:
        assert np.array_equal(found, matrix)


@settings(max_examples=300)
@given(st.binary(max_size=60) | st.text('0123,;.\t -+ied"\n', max_size=40), st.sampled_from(["h.csv", "h.npy"]))
def test_any_bytes_give_a_finite_square_matrix_or_our_error(tmp_path_factory, content, name):
    try:
        found = read(tmp_path_factory.getbasetemp(), content, name)
    except InputError as refusal:
        assert name in str(refusal)
    else:
        assert found.shape == (len(found), len(found))
        assert np.isfinite(found).all()


def test_a_row_that_fails_to_be_numbers_is_no_remark(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .* is not a row of finite numbers"):
        read(tmp_path, b"Run 7\n(1+1,5e+16j)")
