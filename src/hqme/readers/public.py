"""The files that a config names, opened from Python."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hqme.arrays import Array, real_if_it_is
from hqme.files import user_path
from hqme.model.densities import Density
from hqme.readers import vectors
from hqme.readers.densities import build_density
from hqme.readers.keys import DensityConfig, MatrixConfig
from hqme.readers.schema import build
from hqme.readers.values import Values
from hqme.units import Units

Key = str | float | Sequence[str | int] | None  # the value of one of a config's keys


class LabelledMatrix(np.ndarray):
    """An array with the `labels` of its rows. Any array that is made from it has none."""

    labels: tuple[str, ...] = ()


def read_matrix(
    path: str | os.PathLike[str], *, units: Units | None = None, hermitian: bool = True, **keys: Key
) -> LabelledMatrix:
    """A matrix from text, a workbook, or a NumPy or MATLAB file, as a config's `hamiltonian` is read.

    Args:
        path: the file's name.
        units: your system's `hqme.units.Units`, to which energies are converted. The default, None, converts nothing.
        hermitian: True, the default, reads a Hamiltonian. False reads any matrix of pure numbers, such as a jump's.
        keys: what the file does not say itself. `unit` is the unit of its numbers, by default that of your system.
            `triangle` is `"upper"` or `"lower"` if it holds only that. `layout` is `"matrix"`, `"numbered"` (the first
            row and column are site numbers) or `"entries"` (lines of row, column and value). `decimal` is `"point"` or
            `"comma"`. `sheet` and `variable` choose one of several matrices in a workbook or an archive.

    Returns:
        An array. If the file names the levels, it has those as `labels`, and an `OpenSystem` takes them over.

    >>> _ = open("h.csv", "w").write(",B800,B850\\nB800,20,5\\nB850,5,0")
    >>> matrix = hqme.read_matrix("h.csv", unit="meV", units=hqme.units.Units("cm-1", "fs"))
    >>> print(matrix[0, 0].round(1), hqme.OpenSystem(matrix).labels)
    161.3 ('B800', 'B850')
    """
    source, values = build(MatrixConfig, _with_file(path, keys)), _values(units, keys)
    matrix, names = values.hamiltonian("matrix", source) if hermitian else (values.matrix("matrix", source, None), [])
    labelled = _real_if_it_is(matrix).view(LabelledMatrix)
    labelled.labels = tuple(names)
    return labelled


def read_density(path: str | os.PathLike[str], *, units: Units | None = None, **keys: Key) -> Density:
    """A spectral density from a table of J(ω), or with `kind="modes"` from a list of vibrations.

    Args:
        path: the file's name. Units in its headings are used.
        units: your system's `hqme.units.Units`. The default, None, keeps the unit of the file's frequencies.
        keys: what the file does not say itself. `kind` is `"table"`, the default, or `"modes"` for rows of a frequency
            and a Huang-Rhys factor, which need a `damping` or a third column. `unit` is the unit of all columns, or a
            list. `columns` chooses them, by heading or by number from 1. A table's `form` is `"J"`, `"J/omega"` or
            `"J/omega^2"`, and `scale` is a factor on it, such as `"pi"`. `decimal` is `"point"` or `"comma"`. `sheet`
            and `variable` choose one of several tables in a workbook or an archive.

    >>> _ = open("modes.csv", "w").write("frequency (cm-1),Huang-Rhys factor\\n200,0.1\\n1000,0.05")
    >>> print(hqme.read_density("modes.csv", kind="modes", damping="10 cm-1", units=hqme.units.Units("cm-1", "fs")).lam)
    70.0
    """
    source = build(DensityConfig, {"kind": "table"} | _with_file(path, keys))
    return build_density("density", source, _values(units, keys))


def read_vectors(path: str | os.PathLike[str], labels: Sequence[str] | None = None, **keys: Key) -> Array:
    """Dipoles or positions: a row x, y, z for each level, or one number for each.

    Args:
        path: the file's name. Its numbers keep their unit.
        labels: the names of your levels, against which names in the file are checked. By default there are none.
        keys: `decimal` is `"point"` or `"comma"`. `sheet` and `variable` choose one of several tables in a file.

    >>> _ = open("dipoles.csv", "w").write("site,z,y,x\\nB800,0,0,1\\nB850,0.8,0.6,0")
    >>> print(hqme.read_vectors("dipoles.csv", ["B800", "B850"])[0])
    [1. 0. 0.]
    """
    names = list(labels) if labels else None
    found = vectors.read_vectors("vectors", _with_file(path, keys), names, _values(None, {}), or_numbers=True)
    return _real_if_it_is(found)


def _with_file(path: str | os.PathLike[str], keys: dict[str, Key]) -> dict[str, Any]:
    lists = {name: list(value) for name, value in keys.items() if isinstance(value, tuple)}
    return {**keys, **lists, "file": str(user_path(path))}


def _values(units: Units | None, keys: dict[str, Key]) -> Values:
    """Without the system's units, the file's own are kept."""
    if units is None and (unit := keys.get("unit")):
        units = Units(str(unit[0] if isinstance(unit, list | tuple) else unit))
    return Values(units, Path(), is_for_python=True)


def _real_if_it_is(numbers: Array) -> Array:
    return np.array(real_if_it_is(numbers))
