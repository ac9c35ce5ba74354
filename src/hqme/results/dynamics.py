"""Results that hold states: runs, limit cycles, steady states, and what is read off their baths."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np

from hqme import validate
from hqme.arrays import Array, Matrix
from hqme.model.system import OpenSystem
from hqme.results.base import MOST_LINES, Result, drawn
from hqme.results.charts import Curves, Elements
from hqme.results.state import HierarchyState

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result):
    """The density matrix ρ(t) from `evolve`. Its `error` is absolute, for every element at every time.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> run = hqme.evolve(system, [1, 0], [0, 5, 10], "heom")
    >>> print(run.states.shape, run.populations[-1].round(2))
    (3, 2, 2) [0.27 0.73]
    """

    times: Array  #: The times, with the shape (times,), in the system's unit of time.
    states: Array  #: ρ(t), complex, with the shape (times, levels, levels). The first is the initial state.
    final: HierarchyState  #: The `HierarchyState` at the last time, which is valid as the `initial` of a later run.

    def chart(self, eigenstates: bool = False) -> Curves:
        names, populations = self.system.names, self.populations
        if eigenstates:
            names, populations = [f"eigenstate {k + 1}" for k in range(len(names))], self.eigenstate_populations
        curves = dict(zip(names, populations.T, strict=True))
        return Curves(self.times, curves, self._label("time", "{time}"), "population", are_populations=True)

    def plot(self, axes: "Axes | None" = None, eigenstates: bool = False) -> "Axes":
        """Draw the populations of the levels, or of the `eigenstates` of H, on these `axes` or on new ones."""
        return drawn(self.chart(eigenstates), axes)

    @property
    def populations(self) -> Array:
        """The diagonal of ρ, with the shape (times, levels)."""
        return np.einsum("tjj->tj", self.states).real.copy()

    @property
    def eigenstate_populations(self) -> Array:
        """The populations of the eigenstates of the undriven H, from the lowest up, with the shape (times, levels)."""
        return self.populations_in(np.linalg.eigh(self.system.hamiltonian)[1])

    def populations_in(self, basis: Matrix) -> Array:
        """The populations of the columns of the unitary matrix `basis`, with the shape (times, levels)."""
        kets = validate.unitary("basis", basis, self.system.levels)
        return np.einsum("jn,tjk,kn->tn", kets.conj(), self.states, kets, optimize=True).real

    @cached_property
    def bath_forces(self) -> Array:
        """Each bath's mean force ⟨F⟩, an energy, with the shape (times, baths). First use calls `hqme.bath_forces`."""
        # The one place where a result calls a solver, which the order of the folders would forbid.
        return import_module("hqme.solvers.forces").bath_forces(self).values

    def expect(self, operator: Matrix) -> Array:
        """The mean tr(A ρ) of any `operator` A, with the shape (times,). It is real if A is Hermitian, else complex."""
        matrix = validate.matrix("operator", operator, self.system.levels)
        values = np.einsum("jk,tkj->t", matrix, self.states)
        return values.real if np.array_equal(matrix, matrix.conj().T) else values

    @property
    def unphysical_from(self) -> float | None:
        """The first of `times` at which ρ has a negative eigenvalue beyond its numerical error, if any."""
        negative = np.flatnonzero(is_unphysical(self.states, self.error))
        return float(self.times[negative[0]]) if negative.size else None

    @property
    def positivity(self) -> str:
        """The text of the `PositivityWarning` if ρ is not positive, or else an empty string."""
        if (since := self.unphysical_from) is None:
            return ""
        lowest = np.linalg.eigvalsh(self.states).min()
        return f"ρ(t) of {self.numerics.method} is not positive from t = {since:g}: an eigenvalue reaches {lowest:.2g}."


@dataclass(frozen=True, eq=False, repr=False)
class PeriodicState(Run):
    """The limit cycle ρ(t) from `periodic_state`. It is a `Run`, and its `error` is absolute.

    >>> pump = hqme.Jump([[0, 0], [1, 0]], 1, envelope=lambda t: np.sin(t) ** 2, period=np.pi)
    >>> cycle = hqme.periodic_state(hqme.OpenSystem(np.diag([0, 1]), jumps=[pump, hqme.Jump([[0, 1], [0, 0]], 1)]))
    >>> print(cycle.average.diagonal().real.round(2))
    [0.68 0.32]
    """

    average: Array  #: The mean of ρ over one period, with the shape (levels, levels).
    period: float  #: The common period of the drives, in the system's unit of time.

    def in_words(self) -> Iterator[str]:
        yield f"period: {self.period:.6g}{f' {self.system.units.time}' if self.system.units else ''}"
        yield from _populations_in_words("mean population", self.system, self.average)


@dataclass(frozen=True, eq=False, repr=False)
class BathForces(Result):
    """The mean force of each bath, from `bath_forces`. Its `error` is relative to `scales`.

    >>> run = hqme.evolve(hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1), [1, 0], [0, 5, 10], "heom")
    >>> print(hqme.bath_forces(run).values.shape)
    (3, 1)
    """

    times: Array  #: The times, with the shape (times,), in the system's unit of time.
    values: Array  #: ⟨F⟩, with the shape (times, baths), in the system's unit of energy.
    scales: Array  #: The largest force that each bath can exert, with the shape (baths,), in the same unit.

    def chart(self) -> Curves:
        curves = {f"bath {k + 1}": force for k, force in enumerate(self.values.T)}
        return Curves(self.times, curves, self._label("time", "{time}"), self._label("mean force", "{energy}"))


def _populations_in_words(noun: str, system: OpenSystem, rho: Array) -> Iterator[str]:
    populations = rho.diagonal().real
    for k in np.sort(np.argsort(-populations, kind="stable")[:MOST_LINES]):
        yield f"{noun} of {system.names[k]}: {populations[k]:.4g}"
    if len(rho) > MOST_LINES:
        yield f"the other {len(rho) - MOST_LINES} levels hold less"


def is_unphysical(states: Array, error: float) -> Array:
    """Whether each density matrix is further from the positive cone than an error per element explains."""
    levels = states.shape[-1]
    slack = min(levels * error, 1e100) + validate.STATE_ROUNDING
    try:  # much faster, and it is the usual case
        for part in np.array_split(states, math.ceil(states.size / 100_000)):
            np.linalg.cholesky(part + slack * np.eye(levels))
    except np.linalg.LinAlgError:
        return np.linalg.eigvalsh(states)[:, 0] < -slack
    return np.zeros(len(states), bool)


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState(Result):
    """The long-time state with the drives off, from `steady_state`. Its `error` is absolute, for every element of ρ.

    It is valid as the `initial` of a run, which then keeps its correlation with the baths.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.steady_state(system, "heom").rho.diagonal().real.round(2))
    [0.13 0.87]
    """

    rho: Array  #: The density matrix, with the shape (levels, levels).
    final: HierarchyState  #: The `HierarchyState`, which also has the correlation with the baths.
    drives_off: bool = field(default=False, kw_only=True)  #: Whether the given system had drives, which were ignored.
    #: The heat that flows from each bath into the system, with the shape (baths,), in energy/time.
    heat_currents: Array = field(default_factory=lambda: np.array(np.nan), kw_only=True)
    heat_error: float = field(default=np.nan, kw_only=True)  #: The currents' error, relative to the largest.

    def chart(self) -> Elements:
        return Elements(self.rho.real, "level", "level", "Re ρ", self.system.labels)

    @property
    def has_heat(self) -> bool:
        """Whether any heat flows. A result of the first file format has NaN for its currents."""
        return bool(np.any(np.abs(self.heat_currents) > 0))

    def in_words(self) -> Iterator[str]:
        yield from _populations_in_words("population", self.system, self.rho)
        if self.has_heat:
            unit = f" {units.energy}/{units.time}" if (units := self.system.units) else ""
            for number, current in enumerate(self.heat_currents, 1):
                yield f"heat current from bath {number}: {current:.4g}{unit}"
            yield f"error of the heat currents: {self.heat_error:.1e} of the largest"

    @property
    def positivity(self) -> str:
        """The text of the `PositivityWarning` if ρ is not positive, or else an empty string."""
        if not is_unphysical(self.rho[None], self.error)[0]:
            return ""
        lowest = np.linalg.eigvalsh(self.rho)[0]
        return f"the steady state of {self.numerics.method} is not positive: it has the eigenvalue {lowest:.2g}."

    @property
    def _remark(self) -> str:
        return "; with the drives off, so not the driven system's long-time average" * self.drives_off


@dataclass(frozen=True, eq=False, repr=False)
class Solvation(Result):
    """The state ρ(Ω, t) of Eq. (12), from `solvation`. Its `error` is absolute.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.solvation(hqme.evolve(system, [1, 0], [0, 1]), [-1, 0, 1]).values.shape)
    (2, 3, 2, 2)
    """

    initial: HierarchyState  #: The `HierarchyState` from which the run started.
    times: Array  #: The times, with the shape (times,), in the system's unit of time.
    coordinates: Array  #: The values of Ω, which has no unit, with the shape (coordinates,).
    values: Array  #: ρ(Ω, t), with the shape (times, coordinates, levels, levels). Its integral over Ω is ρ(t).

    def chart(self, time: int = -1) -> Curves:
        curves = {name: self.values[time, :, k, k].real for k, name in enumerate(self.system.names)}
        return Curves(self.coordinates, curves, "Ω", f"density at t = {self.times[time]:g}")

    def plot(self, axes: "Axes | None" = None, time: int = -1) -> "Axes":
        """Draw each level's distribution along Ω at the index `time`, on these `axes` or on new ones."""
        return drawn(self.chart(time), axes)
