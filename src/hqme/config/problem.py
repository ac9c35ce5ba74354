"""From a `RunConfig` to what the solvers take."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hqme.config import text
from hqme.config.tables.matrix import complete, read_matrix
from hqme.config.run import BathConfig, Drude, Grid, Matrix, MatrixConfig, RunConfig
from hqme.config.schema import build
from hqme.errors import InputError
from hqme.expansions.methods import Method, parse_method
from hqme.model import checks
from hqme.model.bath import DrudeBath
from hqme.model.checks import Array
from hqme.model.system import OpenSystem, electron_transfer
from hqme.units import Units, convert

MOST_POINTS = 1_000_000


@contextmanager
def _under(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as cause:
        raise InputError(f"{key}: {cause}") from None


class Problem:
    """The system, its level labels, the methods, and the `arguments` of the task's solver. All are checked here."""

    def __init__(self, config: RunConfig) -> None:
        self.config = config
        with _under("units"):
            self.units = Units(config.units.energy, config.units.time) if config.units else None
        self.methods = self._methods()
        self.labels = config.labels or []
        self.system = self._system()
        self.arguments: dict[str, Any] = {}
        self.sign = 1  # of the frequencies that the solver sees: emission lies at negative ones
        if config.task == "rates":
            self.arguments = {"s": text.number("s", config.s)}
        elif config.task == "dynamics":
            times = checks.times("times", self._grid("times", config.times, "time"))
            self.arguments = {"initial": self.initial(), "times": times}
        elif config.task == "spectrum":
            self._spectrum()

    def _methods(self) -> list[Method]:
        methods, terms = [parse_method(name) for name in self.config.method], self.config.terms
        if terms is not None:
            if all(isinstance(method, str) for method in methods):
                raise InputError(f"terms = {terms} needs method=matsubara or method=pade")
            methods = [method if isinstance(method, str) else type(method)(terms) for method in methods]
        if not methods:
            raise InputError("method is an empty list")
        return list(dict.fromkeys(methods))

    def _quantity(self, key: str, value: str, kind: str = "energy", bare: str | None = None) -> float:
        """A number in the config's unit of that kind. Without a unit of its own it is in `bare`, if that is given."""
        parts = re.fullmatch(r"(.*?[0-9.]) *(1/cm|[A-Za-z/]\S*)", value.strip())
        if text.parse_number(value) is not None or not parts:
            number, unit = value, bare if self.units else None
        else:
            number, unit = parts.groups()
        return float(self._converted(key, checks.real(key, text.number(key, number)), unit, kind))

    def _converted(self, key: str, value: Any, unit: str | None, kind: str = "energy") -> Any:
        if unit and not self.units:
            raise InputError(f"{key} is in {unit}, so the config needs `units`, such as {{energy: cm-1, time: fs}}")
        with _under(key):
            return convert(value, unit, getattr(self.units, kind)) if unit else value

    def _matrix(self, key: str, given: Matrix, levels: int | None = None) -> Array:
        if not isinstance(given, MatrixConfig):
            given = MatrixConfig(file=given) if isinstance(given, str) else MatrixConfig(rows=given)
        if (given.file is None) == (given.rows is None):
            raise InputError(f"{key} needs either `file` or `rows`")
        if given.file is not None:
            path = Path(self.config.system).parent / given.file
            matrix, key = read_matrix(path, given.triangle), f"{key} ({path})"
        else:
            rows = [[text.number(f"{key}.{k}", cell) for cell in row] for k, row in enumerate(given.rows or [])]
            matrix = complete(key, rows, given.triangle)
        if np.tril(matrix, -1).any() != np.triu(matrix, 1).any():
            raise InputError(f"{key} is triangular. To have it completed, ask for `triangle: upper` or `lower`")
        return checks.hermitian(key, self._converted(key, matrix, given.unit), levels)

    def _drude(self, key: str, bath: Drude) -> dict[str, float]:
        if bath.gamma is not None and bath.correlation_time is None:
            gamma = self._quantity(f"{key}.gamma", bath.gamma)
        elif bath.correlation_time is not None and bath.gamma is None:
            name = f"{key}.correlation_time"
            tau = checks.positive(name, self._quantity(name, bath.correlation_time, "time"))
            gamma = self.units.gamma(tau) if self.units else 1 / tau
        else:
            raise InputError(f"{key} needs gamma or correlation_time, and the other left out or null")
        temperature = self._quantity(f"{key}.temperature", bath.temperature, bare="K")
        if temperature <= 0:
            raise InputError(f"{key}.temperature must be positive, got {bath.temperature}")
        return {"lam": self._quantity(f"{key}.lam", bath.lam), "gamma": gamma, "temperature": temperature}

    def _level(self, key: str, name: str) -> Array:
        """The projector on a level, given by its label or by its number from 1."""
        numbers = [str(k + 1) for k in range(len(self.labels))]
        for names in (self.labels, numbers):
            if name in names:
                return np.diag(np.eye(len(names))[names.index(name)])
        raise InputError(f"{key} = {name} is no level: use a label, or a number from 1 to {len(numbers)}")

    def _label(self, default: list[str]) -> None:
        self.labels = self.labels or default
        if not len(default) == len(self.labels) == len(set(self.labels)):
            raise InputError(f"labels must be {len(default)} different names, got {self.labels}")

    def _baths(self, key: str, bath: BathConfig) -> list[DrudeBath]:
        given, parameters = bath.coupling, self._drude(key, bath)
        if isinstance(given, str) and given.lower() == "sites":
            couplings = [np.diag(row) for row in np.eye(len(self.labels))]
        elif isinstance(given, str) and (given in self.labels or "." not in given):
            couplings = [self._level(f"{key}.coupling", given)]
        else:
            couplings = [self._matrix(f"{key}.coupling", given, len(self.labels))]
        with _under(key):
            return [DrudeBath(coupling, **parameters) for coupling in couplings]

    def _system(self) -> OpenSystem:
        config, key = self.config, "electron_transfer"
        if (transfer := config.electron_transfer) and config.hamiltonian is None and not config.baths:
            self._label(["donor", "acceptor"])
            e0, v = self._quantity(f"{key}.e0", transfer.e0), self._quantity(f"{key}.v", transfer.v)
            parameters = self._drude(key, transfer)
            with _under(key):
                return electron_transfer(e0, v, **parameters, units=self.units)
        if transfer or config.hamiltonian is None:
            raise InputError("a config needs either `hamiltonian` with `baths`, or `electron_transfer`")
        hamiltonian = self._matrix("hamiltonian", config.hamiltonian)
        self._label([str(k + 1) for k in range(len(hamiltonian))])
        baths = [bath for k, given in enumerate(config.baths) for bath in self._baths(f"baths.{k}", given)]
        return OpenSystem(hamiltonian, baths, units=self.units)

    def _grid(self, key: str, grid: Grid | list[str] | None, kind: str) -> Array:
        if grid is None:
            raise InputError(f"{key} is missing: give {{stop: ..., points: ...}} or a list")
        if isinstance(grid, list):
            return np.array([self._quantity(key, value, kind) for value in grid])
        if not 2 <= grid.points <= MOST_POINTS:
            raise InputError(f"{key}.points must be from 2 to {MOST_POINTS:,}, got {grid.points}")
        start, stop = (self._quantity(f"{key}.{end}", getattr(grid, end), kind) for end in ("start", "stop"))
        return np.linspace(start, stop, grid.points)

    def initial(self) -> Array:
        given = self.labels[0] if self.config.initial is None else self.config.initial
        if isinstance(given, str) and (given in self.labels or "." not in given):
            return self._level("initial", given)
        if isinstance(given, list) and not any(isinstance(item, list) for item in given):
            state = np.array([text.number("initial", item) for item in given])
        else:
            state = self._matrix("initial", build(Matrix, given, "initial"))
        return checks.density_matrix("initial", state, len(self.labels))

    def _spectrum(self) -> None:
        given, system = self.config.spectrum, self.system
        if given is None or (given.dipoles is None) == (given.operator is None):
            raise InputError("task=spectrum needs `spectrum`, with `frequencies` and either `dipoles` or `operator`")
        frequencies = self._grid("spectrum.frequencies", given.frequencies, "energy")
        if given.operator is not None:
            operator = self._matrix("spectrum.operator", given.operator, system.levels)
            self.arguments = {"a": operator, "b": operator, "frequencies": frequencies}
            return
        dipoles = np.array([text.number("spectrum.dipoles", value) for value in given.dipoles or []])
        if len(dipoles) != system.levels or not dipoles.any():
            raise InputError(f"spectrum.dipoles must be {system.levels} numbers, not all zero, got {given.dipoles}")
        # A ground state at zero energy, which no bath touches, becomes level 0.
        baths = [DrudeBath(np.pad(b.coupling, (1, 0)), b.lam, b.gamma, b.temperature) for b in system.baths]
        self.system = OpenSystem(np.pad(system.hamiltonian, (1, 0)), baths, units=self.units)
        bright, ground = np.append(0, dipoles), np.eye(system.levels + 1)[0]
        up = np.outer(bright, ground)
        if given.kind == "absorption":
            self.arguments = {"a": up.conj().T, "b": up, "frequencies": frequencies, "initial": ground}
        else:
            self.sign, excited = -1, bright / np.linalg.norm(bright)
            self.arguments = {"a": up, "b": up.conj().T, "frequencies": -frequencies, "initial": excited}
