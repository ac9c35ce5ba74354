"""Binary files, each read by its library: `.npy`, `.npz`, `.mat` and `.xlsx`."""

import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from hqme.config.tables.cells import Decimal, Row, make_row
from hqme.config.text import LARGEST_FILE, checked_file
from hqme.errors import InputError
from hqme.model.checks import Array

ARRAYS = (".npy", ".npz", ".mat")
WORKBOOKS = (".xlsx", ".xlsm")
UNREAD_WORKBOOKS = (".xls", ".ods", ".numbers")
LARGEST_UNPACKED = 10 * LARGEST_FILE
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
                found = _pick(path, dict(archive), variable)
        else:
            found = _pick(path, _matlab_variables(path), variable)
        array = np.array(found, complex)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"{path} must hold a table of numbers, but has shape {array.shape}")
    array = array.reshape(len(array), -1)
    for j, k in np.argwhere(~np.isfinite(array))[:1]:
        raise InputError(f"{path}, row {j + 1}, column {k + 1}: {np.real_if_close(array[j, k])} is not a finite number")
    return array


def _pick(path: Path, variables: dict[str, Array], wanted: str | None) -> Array:
    """Unless one is named, a matrix goes before the vectors and scalars that were saved with it."""
    numeric = [name for name, array in variables.items() if array.dtype.kind in "biufc"]
    matrices = [name for name in numeric if variables[name].squeeze().ndim == 2]
    return variables[choose(path, "variable", wanted, numeric if wanted else matrices or numeric)]


def _matlab_variables(path: Path) -> dict[str, Array]:
    import h5py
    from scipy import io, sparse

    if not h5py.is_hdf5(path):
        _check_size(path, sum(8 * int(np.prod(shape)) for _, shape, _ in io.whosmat(path)))
        saved = {name: value for name, value in io.loadmat(path).items() if not name.startswith("__")}
        return {name: value.toarray() if sparse.issparse(value) else np.asarray(value) for name, value in saved.items()}
    # Version 7.3 is HDF5, with columns first and complex numbers as records.
    with h5py.File(path, "r") as file:
        datasets = {name: item for name, item in file.items() if isinstance(item, h5py.Dataset)}
        _check_size(path, sum(item.nbytes for item in datasets.values()))
        arrays = {name: np.array(item).T for name, item in datasets.items()}
    return {name: array["real"] + 1j * array["imag"] if array.dtype.names else array for name, array in arrays.items()}


def workbook_rows(path: Path, sheet: str | None, decimal: Decimal | None) -> list[Row]:
    """The rows of a sheet. A formula counts as the value that the spreadsheet saved with it."""
    import openpyxl

    def text(cell: object) -> str:
        if isinstance(cell, float) and decimal == "comma":
            return str(cell).replace(".", ",")
        return "" if cell is None else str(cell)

    with _opening(path), closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
        sheets = {}
        for page in book.worksheets:
            page.reset_dimensions()  # some programs state them wrongly
            lines = enumerate(page.iter_rows(values_only=True), 1)
            sheets[page.title] = [make_row(k, [text(cell) for cell in cells], decimal) for k, cells in lines]
    with_numbers = [name for name, rows in sheets.items() if any(row.cells for row in rows)]
    return sheets[choose(path, "sheet", sheet, with_numbers)]
