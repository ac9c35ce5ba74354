"""Binary files, each read by its library: `.npy`, `.npz`, `.mat` and `.xlsx`."""

import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.readers.tables.cells import Decimal, Row, make_row
from hqme.readers.tables.delimited import GROUPED_BY_POINT, warn_of_thousands
from hqme.readers.text import LARGEST_FILE, checked_file

ARRAYS = (".npy", ".npz", ".mat")
WORKBOOKS = (".xlsx", ".xlsm")
UNREAD_WORKBOOKS = (".xls", ".ods", ".numbers")
LARGEST_UNPACKED = 10 * LARGEST_FILE
_MATLAB_NUMBERS = re.compile(rb"double|single|logical|u?int[0-9]+")
_HEADER = 1024  # bytes, within which each of these formats has a zero


def binary_suffix(path: Path) -> str | None:
    """The suffix of a binary file. A text file is text under any name: MATLAB's `save -ascii` writes `.mat` too."""
    suffix = path.suffix.lower()
    with checked_file(path).open("rb") as file:
        binary = suffix == ".npy" or b"\0" in file.read(_HEADER)
    if binary and suffix in UNREAD_WORKBOOKS:
        raise InputError(f"{path}: save this spreadsheet as .xlsx or .csv")
    return suffix if binary and suffix in ARRAYS + WORKBOOKS else None


def choose(path: Path, key: str, wanted: str | None, names: list[str]) -> str:
    """The sheet or variable that was asked for, or else the only one."""
    if not names:
        raise InputError(f"{path} holds no table of numbers")
    if wanted is None and len(names) > 1:
        raise InputError(f"{path} holds {', '.join(names)}: choose one with `{key}` beside `file`")
    if wanted is not None and wanted not in names:
        raise InputError(f"{path} has no {key} {wanted!r}, only {', '.join(names)}")
    return wanted or names[0]


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                _check_size(path, sum(member.file_size for member in archive.infolist()))
        yield
    except InputError:
        raise
    except Exception as cause:  # a damaged file can fail in any way that its library can
        raise InputError(f"{path} is no {path.suffix.lower()} file of numbers ({cause})") from None


def _check_size(path: Path, size: int) -> None:
    if size > LARGEST_UNPACKED:
        raise InputError(f"{path} unpacks to {size:,} bytes, beyond the limit of {LARGEST_UNPACKED:,}")


def read_array(path: Path, variable: str | None) -> Array:
    """A finite two-dimensional array. A vector is one column."""
    with _opening(path):
        if path.suffix.lower() == ".npy":
            found = np.load(path, mmap_mode="r", allow_pickle=False)
        elif path.suffix.lower() == ".npz":
            with np.load(path, allow_pickle=False) as archive:
                found = _pick(path, _plain_arrays(archive), variable)
        else:
            found = _pick(path, _matlab_variables(path), variable)
        array = np.array(found, complex)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"{path} must hold a table of numbers, but has shape {array.shape}")
    array = array.reshape(len(array), -1)
    for j, k in np.argwhere(~np.isfinite(array))[:1]:
        raise InputError(f"{path}, row {j + 1}, column {k + 1}: {np.real_if_close(array[j, k])} is not a finite number")
    return array


def _plain_arrays(archive: Mapping[str, Array]) -> dict[str, Array]:
    """Without dicts and other objects, which would have to be unpickled."""
    arrays = {}
    for name in archive:
        with suppress(ValueError):
            arrays[name] = archive[name]
    return arrays


def _pick(path: Path, variables: dict[str, Array], wanted: str | None) -> Array:
    """Unless one is named, a matrix goes before the vectors and scalars that were saved with it."""
    numeric = [name for name, array in variables.items() if array.dtype.kind in "biufc"]
    matrices = [name for name in numeric if variables[name].squeeze().ndim == 2]
    return variables[choose(path, "variable", wanted, numeric if wanted else matrices or numeric)]


def _matlab_variables(path: Path) -> dict[str, Array]:
    import h5py
    from scipy import io, sparse

    if not h5py.is_hdf5(path):
        with suppress(TypeError):  # a MATLAB string has no shape to `whosmat`
            _check_size(path, sum(8 * int(np.prod(shape)) for _, shape, _ in io.whosmat(path)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", io.matlab.MatReadWarning)  # all strings have the name "None"
            saved = {name: value for name, value in io.loadmat(path).items() if not name.startswith("__")}
        return {name: value.toarray() if sparse.issparse(value) else np.asarray(value) for name, value in saved.items()}
    with h5py.File(path, "r") as file:
        items = {name: item for name, item in file.items() if _holds_numbers(item)}
        _check_size(path, sum(8 * math.prod(_shape(item)) for item in items.values()))
        return {name: _version_7_3_array(item) for name, item in items.items()}


def _holds_numbers(item: Any) -> bool:
    """Version 7.3 is HDF5. It stores text and objects as integers too, and a sparse matrix as a group."""
    kind = item.attrs.get("MATLAB_class", b"double")
    is_numeric = _MATLAB_NUMBERS.fullmatch(kind if isinstance(kind, bytes) else kind.encode())
    return (
        bool(is_numeric)
        and "MATLAB_empty" not in item.attrs
        and (hasattr(item, "shape") or "MATLAB_sparse" in item.attrs)
    )


def _shape(item: Any) -> tuple[int, ...]:
    return (
        (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1) if "MATLAB_sparse" in item.attrs else item.shape[::-1]
    )


def _version_7_3_array(item: Any) -> Array:
    """Columns come first, and complex numbers are records."""
    from scipy import sparse

    is_sparse = "MATLAB_sparse" in item.attrs
    numbers = np.array(item.get("data", ()) if is_sparse else item).T
    numbers = numbers["real"] + 1j * numbers["imag"] if numbers.dtype.names else numbers
    if not is_sparse:
        return numbers
    rows, starts = (np.array(item.get(name, ()), int) for name in ("ir", "jc"))
    matrix = sparse.csc_array((numbers, rows, starts), _shape(item))
    matrix.check_format()
    return matrix.toarray()


def workbook_rows(path: Path, sheet: str | None, decimal: Decimal | None) -> list[Row]:
    """The rows of a sheet. A formula counts as the value that the spreadsheet saved with it."""

    def as_row(line: int, cells: tuple[object, ...]) -> Row:
        texts = ["" if cell is None else str(cell) for cell in cells]
        if decimal == "comma":
            texts = [
                text.replace(".", ",") if isinstance(cell, float) else text
                for cell, text in zip(cells, texts, strict=True)
            ]
        return make_row(line, texts, decimal)

    with _workbook(path, formulas=False) as book:
        candidates = [sheet] if sheet and sheet in book.sheetnames else [page.title for page in book.worksheets]
        with_numbers = [name for name in candidates if any(as_row(*line).cells for line in _lines(book[name]))]
        name = choose(path, "sheet", sheet, with_numbers or candidates[: len(candidates) == 1])
        lines = list(_lines(book[name]))
    with zipfile.ZipFile(path) as archive, suppress(KeyError):
        # A program that cannot calculate, such as XlsxWriter, saves zeros and leaves the rest to the spreadsheet.
        is_uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
        if is_uncalculated or any(None in cells for _, cells in lines):
            _refuse_unsaved_formulas(path, name, dict(lines), is_uncalculated)
    # A number that was typed as text may have its thousands set off.
    typed = [(line, cell.strip()) for line, cells in lines for cell in cells if isinstance(cell, str)]
    for line, cell in [(line, cell) for line, cell in typed if not decimal and GROUPED_BY_POINT.fullmatch(cell)][:1]:
        warn_of_thousands(path, line, cell)
    return [as_row(*line) for line in lines]


@contextmanager
def _workbook(path: Path, formulas: bool) -> Iterator[Any]:
    import openpyxl

    with _opening(path), closing(openpyxl.load_workbook(path, read_only=True, data_only=not formulas)) as book:
        yield book


def _lines(page: Any) -> Iterator[tuple[int, tuple[object, ...]]]:
    page.reset_dimensions()  # some programs state them wrongly
    return enumerate(page.iter_rows(values_only=True), 1)


def _refuse_unsaved_formulas(
    path: Path, sheet: str, saved: dict[int, tuple[object, ...]], is_uncalculated: bool
) -> None:
    with _workbook(path, formulas=True) as book:
        book[sheet].reset_dimensions()
        formulas = [cell for row in book[sheet].iter_rows() for cell in row if cell.data_type == "f"]
    values = [saved[cell.row][cell.column - 1] for cell in formulas]
    for cell, value in zip(formulas, values, strict=True):
        fault = f"{path}, cell {cell.coordinate}: the formula {cell.value} has no saved value"
        advice = "Open the workbook in a spreadsheet program, and save it again"
        is_missing = value is None and '""' not in str(cell.value)  # one whose value is an empty text has been saved
        if is_missing or (is_uncalculated and value == 0 and not any(values)):
            raise InputError(f"{fault}. {advice}")
        if is_uncalculated and value == 0:
            warn(f"{fault} but 0, which may only stand in for one. {advice}")
