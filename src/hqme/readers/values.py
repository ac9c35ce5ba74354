"""The quantities, matrices and levels of a config, as numbers in its units."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.readers import text
from hqme.readers.keys import Grid, Matrix, MatrixConfig
from hqme.readers.tables.matrix import complete, read_square
from hqme.readers.tables.table import Options, Table
from hqme.units import Kind, Quantity, Units, convert, parse
from hqme.units.catalogue import UNITS_OF, standard

MOST_POINTS = 1_000_000
_FILE_KEYS = ("layout", "decimal", "sheet", "variable")


@contextmanager
def under(key: str) -> Iterator[None]:
    """Start the message of any refusal with `key`."""
    try:
        yield
    except InputError as cause:
        raise InputError(f"{key}: {cause}") from None


def projector(key: str, name: str, labels: list[str]) -> Array:
    """The projector on a level, given by its label or by its number from 1."""
    numbers = [str(k + 1) for k in range(len(labels))]
    for names in (labels, numbers):
        if name in names:
            return np.diag(np.eye(len(names))[names.index(name)])
    raise InputError(f"{key} = {name} is no level: use a label, or a number from 1 to {len(numbers)}")


def transition(key: str, source: str, target: str, labels: list[str]) -> Array:
    """|target⟩⟨source|."""
    ket, bra = projector(f"{key}.target", target, labels), projector(f"{key}.source", source, labels)
    return np.outer(ket.diagonal(), bra.diagonal())


def is_a_level(given: object, labels: list[str]) -> bool:
    """Whether a value that may also be a matrix is meant as a level. The name of a file has a dot."""
    return isinstance(given, str) and (given in labels or "." not in given)


@dataclass(frozen=True)
class Values:
    """Reads the values of a config that has these `units`, and whose files are in `folder`."""

    units: Units | None
    folder: Path
    is_for_python: bool = False  # so that advice speaks of arguments, and not of keys

    def quantity(self, key: str, given: str, kind: Kind = "energy") -> float:
        """A number in the config's unit of that kind. With `units`, a bare temperature is in kelvin."""
        value = parse(given, kind, key)
        if isinstance(value, Quantity):
            return value.to(self.needed_units(key, value.unit).of(kind))
        return float(self.units.thermal_energy(value)) if self.units and kind == "temperature" else value

    def grid(self, key: str, grid: Grid | list[str] | None, kind: Kind) -> Array:
        if grid is None:
            raise InputError(f"{key} is missing: give {{stop: ..., points: ...}} or a list")
        if isinstance(grid, list):
            return np.array([self.quantity(key, value, kind) for value in grid])
        if not 2 <= grid.points <= MOST_POINTS:
            raise InputError(f"{key}.points must be from 2 to {MOST_POINTS:,}, got {grid.points}")
        start, stop = (self.quantity(f"{key}.{end}", getattr(grid, end), kind) for end in ("start", "stop"))
        return np.linspace(start, stop, grid.points)

    def hamiltonian(self, key: str, given: Matrix) -> tuple[Array, list[str]]:
        """A Hermitian matrix of energies, and the names that its file gives to the levels, if any."""
        source = as_config(key, given)
        table = self._table(key, source)
        matrix = self._hermitian(key, source, table)
        if source.unit is None:
            self.warn_of_other_unit(key, str(source.file), table)
        return matrix, table.row_labels

    def warn_of_other_unit(self, key: str, file: str, table: Table) -> None:
        """For a file without a `unit`, whose text names another than the config's."""
        assumed = self.units.energy if self.units else None
        if table.units and assumed not in table.units:
            stated = table.units[0]
            advice = f"or `unit: {assumed}`" if assumed else "and give the config `units`"
            advice = f"write `{key}: {{file: {file}, unit: {stated}}}`, {advice}"
            warn(
                f"{self.folder / file} mentions {stated}, but is read in {assumed or 'units with ħ = 1'}. "
                f"To settle it, {f'pass unit={stated!r}' if self.is_for_python else advice}"
            )

    def energies(self, key: str, numbers: Array, unit: str | None) -> Array:
        """Numbers that are in `unit`, if that is given, in the config's unit of energy."""
        if not unit:
            return numbers
        energy = self.needed_units(key, unit).energy
        with under(key):
            return convert(numbers, standard(unit, UNITS_OF["energy"], "energy"), energy)

    def matrix(self, key: str, given: Matrix, levels: int | None) -> Array:
        """A matrix of pure numbers, which need not be Hermitian."""
        source = as_config(key, given)
        for name in ("unit", "triangle"):
            if getattr(source, name):
                raise InputError(f"{key}.{name} does not apply: give this matrix in full, as pure numbers")
        return validate.matrix(key, self._table(key, source).values, levels)

    def operator(self, key: str, given: Matrix, levels: int | None = None) -> Array:
        """A Hermitian matrix, with `levels` rows if that is given."""
        source = as_config(key, given)
        return self._hermitian(key, source, self._table(key, source), levels)

    def level_or_matrix(self, key: str, given: Matrix, labels: list[str], *, hermitian: bool = True) -> Array:
        """A level stands for the projector on it."""
        if is_a_level(given, labels):
            return projector(key, str(given), labels)
        return (self.operator if hermitian else self.matrix)(key, given, len(labels))

    def needed_units(self, key: str, unit: str) -> Units:
        if not self.units:
            raise InputError(f"{key} is in {unit}, so the config needs `units`, such as {{energy: cm-1, time: fs}}")
        return self.units

    def _table(self, key: str, source: MatrixConfig) -> Table:
        if source.file is not None:
            options = Options(source.decimal, source.sheet, source.variable)
            return read_square(self.folder / source.file, source.triangle, source.layout, options)
        rows = [
            [text.number(f"{key}, row {j}, column {k}", cell) for k, cell in enumerate(row, 1)]
            for j, row in enumerate(source.rows or [], 1)
        ]
        return Table(complete(key, rows, source.triangle))

    def _hermitian(self, key: str, source: MatrixConfig, table: Table, levels: int | None = None) -> Array:
        name = key if source.file is None else f"{key} ({self.folder / source.file})"
        matrix = table.values
        if np.tril(matrix, -1).any() != np.triu(matrix, 1).any():
            raise InputError(f"{name} is triangular. To have it completed, ask for `triangle: upper` or `lower`")
        return validate.hermitian(name, self.energies(name, matrix, source.unit), levels, from_one=True)


def as_config(key: str, given: Matrix) -> MatrixConfig:
    if not isinstance(given, MatrixConfig):
        return MatrixConfig(file=given) if isinstance(given, str) else MatrixConfig(rows=given)
    if (given.file is None) == (given.rows is None):
        raise InputError(f"{key} needs either `file` or `rows`, as in {{file: h.csv, unit: meV}}")
    for name in _FILE_KEYS:
        if given.file is None and getattr(given, name):
            raise InputError(f"{key}.{name} says how to read a `file`, but this matrix has `rows`")
    return given
