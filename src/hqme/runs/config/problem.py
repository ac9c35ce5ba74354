"""From a `RunConfig` to what the solvers take."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hqme import validate
from hqme.arrays import Array
from hqme.errors import InputError, warn
from hqme.expansions.methods import Matsubara, Method, Pade, parse_method
from hqme.model.aggregate import Aggregate
from hqme.model.limits import MEMORY_LIMIT, check_system_size
from hqme.model.system import OpenSystem, electron_transfer
from hqme.readers import text
from hqme.readers.keys import Matrix
from hqme.readers.schema import build
from hqme.readers.values import Values, is_a_level, level, projector, under
from hqme.runs.config import disorder, optics
from hqme.runs.config.baths import build_baths, drude_parameters, is_on_each_site
from hqme.runs.config.drives import with_drives
from hqme.runs.config.jumps import build_jumps
from hqme.runs.config.keys import RunConfig
from hqme.units import Units

STEADY_STATE = "steady_state"


class Problem:
    """The system, its level labels, the methods, and the `arguments` of the task's solver. All are checked here.

    A spectrum with dipoles also has an `aggregate`, whose one-exciton system is `system`.
    """

    def __init__(self, config: RunConfig) -> None:
        self.config = config
        with under("units"):
            self.units = Units(config.units.energy, config.units.time) if config.units else None
        self.readings: list[str] = []  # what the columns of each table were taken for
        self._values = Values(
            self.units,
            Path(config.system).parent,
            report=self.readings.append,
            memory_limit=config.memory_limit or MEMORY_LIMIT,
            time_limit=config.time_limit,
        )
        self.methods = self._methods()
        if config.filter is not None and config.task != "dynamics":
            warn(f"filter has no effect on task={config.task}, only on dynamics")
        self.labels = config.labels or []
        self.system = replace(self._system(), labels=self.labels)
        self.sigmas = disorder.deviations(config.disorder, self.system.levels, self._values)
        if config.ground_state:
            self.system = Aggregate(self.system, np.ones(self.system.levels)).extended()
            self.labels = list(self.system.labels)
        if config.jumps:
            self.system = replace(self.system, jumps=build_jumps(config.jumps, self.labels, self._values))
        self._ordered = self.system  # which the default grids come from, so that they do not depend on the seed
        if config.disorder and config.disorder.average:
            self.system = replace(self.system, disorder=np.pad(self.sigmas, (self.system.levels - len(self.sigmas), 0)))
        elif config.disorder:
            self.system = disorder.drawn(self.system, self.sigmas, config.disorder.seed)
        self.hamiltonian = self.system.hamiltonian  # in no rotating frame
        if config.drives or config.rotating_wave:
            self.system = with_drives(self.system, config, self._values)
        self.observables = {
            name: self._values.level_or_matrix(f"observables.{name}", given, self.labels)
            for name, given in (config.observables or {}).items()
        }
        self.aggregate: Aggregate | None = None
        self.arguments = self._arguments()

    def _arguments(self) -> dict[str, Any]:
        config = self.config
        if config.task == "steady_state":
            return {}
        if config.task == "rates":
            only = [
                [level(f"only.{k}", name, self.labels) for name in pair] for k, pair in enumerate(config.only or ())
            ]
            return {"s": text.number("s", config.s)} | ({"only": only} if only else {})
        if config.task in ("spectrum", "spectrum2d", "pump_probe"):
            if config.ground_state and config.spectrum and config.spectrum.dipoles is not None:
                raise InputError("a spectrum with dipoles adds the ground state itself: set ground_state=false")
            return self._spectrum() if config.task == "spectrum" else self._third_order()
        if config.task == "periodic_state" and config.times is None:
            return {}
        times = validate.times("times", self._values.grid("times", config.times, "time"))
        if config.task == "dynamical_map" and config.gate is not None:
            return {"times": times, "gate": self._values.operator("gate", config.gate, self.system.levels)}
        if config.task in ("periodic_state", "dynamical_map"):
            return {"times": times}
        if config.task == "correlation":
            return self._correlation() | {"times": times}
        return {"initial": self.initial(), "times": times}

    def _methods(self) -> list[Method]:
        methods, terms = [parse_method(name) for name in self.config.method], self.config.terms
        if terms is not None:
            if not any(isinstance(method, Matsubara | Pade) for method in methods):
                raise InputError(f"terms = {terms} needs method=matsubara or method=pade")
            methods = [type(each)(terms) if isinstance(each, Matsubara | Pade) else each for each in methods]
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

    def initial(self) -> Array | str:
        """A density matrix, or `STEADY_STATE`, which is yet to be solved for."""
        given = self.labels[0] if self.config.initial is None else self.config.initial
        if given == STEADY_STATE and given not in self.labels:
            return STEADY_STATE
        if is_a_level(given, self.labels):
            return projector("initial", given, self.labels)
        if isinstance(given, dict) and list(given) == ["eigenstate"]:
            return self._eigenstate(build(int, given["eigenstate"], "initial.eigenstate"))
        if isinstance(given, list) and not any(isinstance(item, list) for item in given):
            state = np.array([text.number("initial", item) for item in given])
        else:
            state = self._values.operator("initial", build(Matrix, given, "initial"))
        return validate.density_matrix("initial", state, len(self.labels))

    def _eigenstate(self, number: int) -> Array:
        """They count from 1, the lowest."""
        if not 1 <= number <= len(self.labels):
            raise InputError(f"initial.eigenstate must be from 1, the lowest, to {len(self.labels)}, got {number}")
        energies, kets = np.linalg.eigh(self.hamiltonian)
        distances = np.abs(energies - energies[number - 1])
        if np.count_nonzero(distances <= validate.INPUT_ROUNDING * np.abs(energies).max()) > 1:
            raise InputError(f"initial.eigenstate = {number} is degenerate, so it names no single state: give a ket")
        ket = kets[:, number - 1]
        return np.outer(ket, ket.conj())

    def _correlation(self) -> dict[str, Any]:
        if (given := self.config.correlation) is None:
            raise InputError("task=correlation needs `correlation`, with the matrices a and b, and possibly c")
        arguments: dict[str, Any] = {
            name: self._values.level_or_matrix(f"correlation.{name}", matrix, self.labels, hermitian=False)
            for name, matrix in vars(given).items()
            if matrix is not None
        }
        if self.config.initial is not None and not isinstance(initial := self.initial(), str):
            arguments["initial"] = initial
        return arguments

    def _spectrum(self) -> dict[str, Any]:
        given, values = self.config.spectrum, self._values
        if given is None or (given.dipoles is None) == (given.operator is None):
            raise InputError("task=spectrum needs `spectrum`, with either `dipoles`, or `operator` and `frequencies`")
        if given.operator is None:
            chiral = given.kind == "circular_dichroism"
            self.aggregate = optics.build_aggregate(given, self.system, self.labels, values, chiral=chiral)
            return optics.line_arguments(given, self._ordered, self.sigmas, values)
        if given.frequencies is None:
            raise InputError("spectrum.frequencies is missing: with `operator`, give {start: ..., stop: ...}")
        if given.kind == "circular_dichroism":
            raise InputError("circular dichroism needs spectrum.dipoles and .positions, in place of spectrum.operator")
        operator = values.operator("spectrum.operator", given.operator, self.system.levels)
        frequencies = values.grid("spectrum.frequencies", given.frequencies, "energy")
        return {"a": operator, "b": operator, "frequencies": frequencies}

    def _third_order(self) -> dict[str, Any]:
        given, task = self.config.spectrum, self.config.task
        if given is None or given.dipoles is None:
            raise InputError(f"task={task} needs spectrum.dipoles: a number or a vector for each level")
        self.aggregate = optics.build_aggregate(given, self.system, self.labels, self._values, chiral=False)
        arguments = optics.map_arguments if task == "spectrum2d" else optics.pump_probe_arguments
        return arguments(given, self._ordered, self.sigmas, self._values)
