"""From a `RunConfig` to what the solvers take."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hqme.config import text
from hqme.config.baths import build_baths, drude_parameters, is_on_each_site
from hqme.config.jumps import build_jumps
from hqme.config.run import Grid, Matrix, RunConfig
from hqme.config.schema import build
from hqme.config.values import Values, projector, under
from hqme.errors import InputError
from hqme.expansions.methods import Method, parse_method
from hqme.model import checks
from hqme.model.checks import Array
from hqme.model.system import OpenSystem, electron_transfer
from hqme.search.limits import MEMORY_LIMIT, check_system_size
from hqme.units import Kind, Units

MOST_POINTS = 1_000_000


class Problem:
    """The system, its level labels, the methods, and the `arguments` of the task's solver. All are checked here."""

    def __init__(self, config: RunConfig) -> None:
        self.config = config
        with under("units"):
            self.units = Units(config.units.energy, config.units.time) if config.units else None
        self._values = Values(self.units, Path(config.system).parent)
        self.methods = self._methods()
        self.labels = config.labels or []
        self.system = self._system()
        if config.jumps:
            self.system = replace(self.system, jumps=build_jumps(config.jumps, self.labels, self._values))
        self.arguments: dict[str, Any] = {}
        self.sign = 1  # of the frequencies that the solver sees: emission lies at negative ones
        if config.task == "rates":
            self.arguments = {"s": text.number("s", config.s)}
        elif config.task == "dynamics":
            times = checks.times("times", self._grid("times", config.times, "time"))
            self.arguments = {"initial": self.initial(), "times": times}
        elif config.task == "spectrum":
            self._spectrum()
            if config.jumps and not self.system.jumps:
                raise InputError("jumps cannot be used with spectrum.dipoles: give spectrum.operator, or jumps=[]")

    def _methods(self) -> list[Method]:
        methods, terms = [parse_method(name) for name in self.config.method], self.config.terms
        if terms is not None:
            if all(isinstance(method, str) for method in methods):
                raise InputError(f"terms = {terms} needs method=matsubara or method=pade")
            methods = [method if isinstance(method, str) else type(method)(terms) for method in methods]
        if not methods:
            raise InputError("method is an empty list")
        return list(dict.fromkeys(methods))

    def _label(self, default: list[str]) -> None:
        self.labels = self.labels or default
        if not len(default) == len(self.labels) == len(set(self.labels)):
            raise InputError(f"labels must be {len(default)} different names, got {self.labels}")

    def _system(self) -> OpenSystem:
        config, key = self.config, "electron_transfer"
        if (transfer := config.electron_transfer) and config.hamiltonian is None and not config.baths:
            self._label(["donor", "acceptor"])
            e0, v = self._values.quantity(f"{key}.e0", transfer.e0), self._values.quantity(f"{key}.v", transfer.v)
            parameters = drude_parameters(key, transfer, self._values)
            with under(key):
                return electron_transfer(e0, v, **parameters, units=self.units)
        if transfer or config.hamiltonian is None:
            raise InputError("a config needs either `hamiltonian` with `baths`, or `electron_transfer`")
        hamiltonian, names = self._values.hamiltonian("hamiltonian", config.hamiltonian)
        self._label(names or [str(k + 1) for k in range(len(hamiltonian))])
        count = sum(len(hamiltonian) if is_on_each_site(entry) else 1 for entry in config.baths)
        check_system_size(len(hamiltonian), count, config.memory_limit or MEMORY_LIMIT)
        baths = build_baths(config.baths, self.labels, self._values)
        return OpenSystem(hamiltonian, baths, units=self.units)

    def _grid(self, key: str, grid: Grid | list[str] | None, kind: Kind) -> Array:
        if grid is None:
            raise InputError(f"{key} is missing: give {{stop: ..., points: ...}} or a list")
        if isinstance(grid, list):
            return np.array([self._values.quantity(key, value, kind) for value in grid])
        if not 2 <= grid.points <= MOST_POINTS:
            raise InputError(f"{key}.points must be from 2 to {MOST_POINTS:,}, got {grid.points}")
        start, stop = (self._values.quantity(f"{key}.{end}", getattr(grid, end), kind) for end in ("start", "stop"))
        return np.linspace(start, stop, grid.points)

    def initial(self) -> Array:
        given = self.labels[0] if self.config.initial is None else self.config.initial
        if isinstance(given, str) and (given in self.labels or "." not in given):
            return projector("initial", given, self.labels)
        if isinstance(given, list) and not any(isinstance(item, list) for item in given):
            state = np.array([text.number("initial", item) for item in given])
        else:
            state = self._values.operator("initial", build(Matrix, given, "initial"))
        return checks.density_matrix("initial", state, len(self.labels))

    def _spectrum(self) -> None:
        given, system = self.config.spectrum, self.system
        if given is None or (given.dipoles is None) == (given.operator is None):
            raise InputError("task=spectrum needs `spectrum`, with `frequencies` and either `dipoles` or `operator`")
        frequencies = self._grid("spectrum.frequencies", given.frequencies, "energy")
        if given.operator is not None:
            operator = self._values.operator("spectrum.operator", given.operator, system.levels)
            self.arguments = {"a": operator, "b": operator, "frequencies": frequencies}
            return
        dipoles = np.array([text.number("spectrum.dipoles", value) for value in given.dipoles or []])
        if len(dipoles) != system.levels or not dipoles.any():
            raise InputError(f"spectrum.dipoles must be {system.levels} numbers, not all zero, got {given.dipoles}")
        # A ground state at zero energy, which no bath touches, becomes level 0.
        baths = [b.acting_through(np.pad(b.coupling, (1, 0))) for b in system.baths]
        self.system = OpenSystem(np.pad(system.hamiltonian, (1, 0)), baths, units=self.units)
        bright, ground = np.append(0, dipoles), np.eye(system.levels + 1)[0]
        up = np.outer(bright, ground)
        if given.kind == "absorption":
            self.arguments = {"a": up.conj().T, "b": up, "frequencies": frequencies, "initial": ground}
        else:
            self.sign, excited = -1, bright / np.linalg.norm(bright)
            self.arguments = {"a": up, "b": up.conj().T, "frequencies": -frequencies, "initial": excited}
