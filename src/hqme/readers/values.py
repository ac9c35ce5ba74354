"""The quantities, matrices and levels of a config, as numbers in its units."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError, SizeError
from hqme.model.limits import check_table_size
from hqme.readers import headings, text
from hqme.readers.headings import Role, mind_comment, plain, unit_of, without_parameters
from hqme.readers.keys import Grid, Matrix, MatrixConfig
from hqme.readers.tables.containers import binary_suffix
from hqme.readers.tables.matrix import complete, read_square
from hqme.readers.tables.table import Options, Table, read_table
from hqme.units import Kind, Quantity, Units, convert, parse
from hqme.units.catalogue import JOULES, UNITS_OF, standard, units_in

MOST_POINTS = 1_000_000
_FILE_KEYS = ("layout", "decimal", "sheet", "variable")


@contextmanager
def under(key: str) -> Iterator[None]:
    """Start the message of any refusal with `key`."""
    try:
        yield
    except InputError as cause:
        raise (SizeError if isinstance(cause, SizeError) else InputError)(f"{key}: {cause}") from None


def level(key: str, name: str, labels: list[str]) -> int:
    """The place from 0 of a level that is given by its label, or by its number from 1."""
    numbers = [str(k + 1) for k in range(len(labels))]
    for names in (labels, numbers):
        if name in names:
            return names.index(name)
    raise InputError(f"{key} = {name} is no level: use a label, or a number from 1 to {len(numbers)}")


def projector(key: str, name: str, labels: list[str]) -> Array:
    return np.diag(np.eye(len(labels))[level(key, name, labels)])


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
    report: Callable[[str], None] = lambda _: None  # is told what the columns of each table were taken for
    memory_limit: float = np.inf
    time_limit: float | None = None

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
        for line in table.lines if source.unit is None else ():
            self._mind_comment(key, str(source.file), without_parameters(line.text))
        return matrix, table.row_labels

    def _mind_comment(self, key: str, file: str, comment: str) -> None:
        """Of a matrix that is read in the config's unit. A title such as "H (cm-1), from eV" may confirm that."""
        own = self.own_unit("energy")
        is_confirmed = unit_of(headings.parse(comment, ()).unit, "energy") == own
        stated = next((unit for unit in units_in(plain(comment)) if unit in JOULES and unit != own), "…")
        otherwise = f"or `unit: {own}`" if self.units else "and give the config `units`"
        advice = f"pass unit={stated!r}" if self.is_for_python else f"write `{key}: {{file: {file}, unit: {stated}}}`"
        advice += f", {otherwise}" * (not self.is_for_python) + ". A factor has to be applied in the file"
        mind_comment(str(self.folder / file), comment, {} if is_confirmed else {"energy": [own]}, advice, True)

    def own_unit(self, kind: Kind) -> str:
        return self.units.of(kind) if self.units else "units with ħ = 1"

    def in_words(self, role: Role, unit: str | None) -> str:
        """What a column is taken for, with the config's unit if it has no other."""
        unit = unit or (self.units.of("time" if role.dimension == "time" else "energy") if self.units else "")
        forms = {"energy": " in {}", "time": " in {}", "1/energy": " in 1/({})", "energy²": " in ({})²"}
        return role.title + (forms.get(role.dimension, "").format(unit) if unit else "")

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

    def table(self, key: str, file: str | None, options: Options) -> tuple[str, Table]:
        """How messages name a file of columns, and its table."""
        if file is None:
            raise InputError(f"{key}.file is missing")
        with under(f"{key}.file"):
            path = text.checked_file(self.folder / file)
            lines = 0 if binary_suffix(path) else path.read_bytes().count(b"\n")
            check_table_size(str(path), lines, self.memory_limit, self.time_limit)
            return f"{key} ({path})", read_table(path, options)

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
            advice = "To have it completed, ask for `triangle: upper` or `lower`"
            raise validate.NotHermitianError(f"{name} is triangular. {advice}")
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
