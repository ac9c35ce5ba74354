"""What the solvers return."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Literal

import numpy as np

from hqme import validate
from hqme.arrays import Array, Matrix
from hqme.errors import InputError
from hqme.expansions.modes import Modes
from hqme.model.system import OpenSystem
from hqme.results.charts import Chart, Curves, Elements, complex_curves, label
from hqme.results.state import HierarchyState

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

MOST_LINES, MOST_LEVELS = 30, 10  # of values when a result is printed, and the levels whose rates are all printed


@dataclass(frozen=True)
class Numerics:
    """The numerical settings that a solver was given, and those that it reached.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.evolve(system, [1, 0], [0, 1], "hqme", depth=20, filter=False).numerics.size)  # ρ_0 to ρ_20
    21
    """

    method: str
    tol: float
    textbook: bool  # `depth=` was given, so `error` leaves out the truncation
    terms: int  # poles of the Bose function, the most of any bath
    modes: int  # indices n_k, over all baths
    depth: int  # the deepest tier
    size: int  # auxiliary matrices
    active: float  # auxiliary matrices that were propagated. It equals `size`, but for filtered runs of format 1
    threshold: float  # the largest weight that was left out, or 0 for a whole textbook hierarchy
    attempts: int  # truncations that the search tried


# How a `method_error` was found: against a coarse exact solve, or from the bath's spectrum at the system's gaps.
Kind = Literal["exact", "measured", "predicted", "not estimated"]


def distance_in_words(method_error: float, kind: Kind) -> str:
    if kind == "exact":
        return "exact method"
    if kind == "not estimated":
        return "distance from exact not estimated"
    return f"off exact by about {method_error:.2g} ({kind})"


def drawn(chart: Chart, axes: "Axes | None") -> "Axes":
    from hqme.results import plots

    return plots.draw(chart, axes)


class Saved:
    def chart(self) -> Chart:
        """What `plot` shows."""
        raise NotImplementedError

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the result, on new axes unless you give some."""
        return drawn(self.chart(), axes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NetCDF file that `hqme.load` and plain xarray open."""
        from hqme.results import encoding

        encoding.write(self.to_xarray(), path)

    def to_xarray(self) -> "xarray.Dataset":
        """The result with named dimensions and units, as `save` writes it. A complex array is two real variables."""
        from hqme.results import encoding

        return encoding.to_dataset(self)


@dataclass(frozen=True, eq=False)
class Result(Saved):
    """Both errors are in the same sense as `tol`.

    `error` is numerical: the distance from the method's own converged result. `method_error` is the distance of
    that from the exact result. It is 0 for an exact method, and NaN where the estimate was turned off.
    """

    system: OpenSystem
    numerics: Numerics
    error: float
    method_error: float = field(default=np.nan, kw_only=True)
    method_error_kind: Kind = field(default="not estimated", kw_only=True)
    modes: tuple[Modes, ...] = field(default=(), kw_only=True)  # that stood for each bath that acts, with ħ = 1

    @property
    def kappa(self) -> float:
        """The system's κ, Eq. (35)."""
        return self.system.kappa

    @property
    def distance_from_exact(self) -> str:
        """`method_error` in words."""
        return distance_in_words(self.method_error, self.method_error_kind)

    @property
    def error_in_words(self) -> str:
        """Only a result that the solver has accepted has an error within `tol`."""
        if not self.error < np.inf:
            return "unknown"
        return f"{self.error:.1e}" + " (unverified)" * bool(self.error > self.numerics.tol)

    @property
    def kappa_in_words(self) -> str:
        """The methods differ only in how they treat Drude terms, and κ is infinite without any."""
        return f"κ = {self.kappa:.3g}" if self.kappa != np.inf else "no Drude term, so nothing was approximated"

    def in_words(self) -> Iterator[str]:
        """Its values, a line for each, if they are few."""
        yield from ()

    @property
    def _remark(self) -> str:
        return ""

    def _label(self, name: str, form: str) -> str:
        return label(name, self.system.units, form)

    def __repr__(self) -> str:
        used = self.numerics
        heading = (
            f"<{type(self).__name__}: {used.method}, {self.distance_from_exact}, "
            f"numerical error {self.error_in_words}, {self.kappa_in_words}, "
            f"{used.terms} terms, depth {used.depth}, {used.size} matrices{self._remark}>"
        )
        return "\n  ".join([heading, *self.in_words()])


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result):
    """ρ(t). `states[0]` is the initial state, and `final` is valid as the `initial` of a later run.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> run = hqme.evolve(system, [1, 0], [0, 5, 10], "heom")
    >>> print(run.states.shape, run.populations[-1].round(2))
    (3, 2, 2) [0.27 0.73]
    """

    times: Array
    states: Array
    final: HierarchyState

    def chart(self, eigenstates: bool = False) -> Curves:
        names, populations = self.system.names, self.populations
        if eigenstates:
            names, populations = [f"eigenstate {k + 1}" for k in range(len(names))], self.eigenstate_populations
        curves = dict(zip(names, populations.T, strict=True))
        return Curves(self.times, curves, self._label("time", "{time}"), "population", are_populations=True)

    def plot(self, axes: "Axes | None" = None, eigenstates: bool = False) -> "Axes":
        """Draw the populations of the levels, or of the `eigenstates` of H."""
        return drawn(self.chart(eigenstates), axes)

    @property
    def populations(self) -> Array:
        """The diagonal of ρ, with the shape (times, levels)."""
        return np.einsum("tjj->tj", self.states).real.copy()

    @property
    def eigenstate_populations(self) -> Array:
        """The populations of the eigenstates of H without its drives, from the lowest up."""
        return self.populations_in(np.linalg.eigh(self.system.hamiltonian)[1])

    def populations_in(self, basis: Matrix) -> Array:
        """The populations of the columns of a unitary matrix."""
        kets = validate.unitary("basis", basis, self.system.levels)
        return np.einsum("jn,tjk,kn->tn", kets.conj(), self.states, kets, optimize=True).real

    @cached_property
    def bath_forces(self) -> Array:
        """⟨F⟩ in H_int = Q F, with the shape (times, baths). It is solved for on first use, by `hqme.bath_forces`."""
        # The one place where a result calls a solver, which the order of the folders would forbid.
        return import_module("hqme.solvers.forces").bath_forces(self).values

    def expect(self, operator: Matrix) -> Array:
        """tr(operator ρ(t)): real for a Hermitian operator, else complex."""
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
        """The warning that the run deserves if ρ is not positive, or nothing."""
        if (since := self.unphysical_from) is None:
            return ""
        lowest = np.linalg.eigvalsh(self.states).min()
        return f"ρ(t) of {self.numerics.method} is not positive from t = {since:g}: an eigenvalue reaches {lowest:.2g}."


@dataclass(frozen=True, eq=False, repr=False)
class PeriodicState(Run):
    """ρ(t) on the limit cycle of periodic drives, and its `average` over one `period`.

    >>> pump = hqme.Jump([[0, 0], [1, 0]], 1, envelope=lambda t: np.sin(t) ** 2, period=np.pi)
    >>> cycle = hqme.periodic_state(hqme.OpenSystem(np.diag([0, 1]), jumps=[pump, hqme.Jump([[0, 1], [0, 0]], 1)]))
    >>> print(cycle.average.diagonal().real.round(2))
    [0.68 0.32]
    """

    average: Array
    period: float

    def in_words(self) -> Iterator[str]:
        yield f"period: {self.period:.6g}{f' {self.system.units.time}' if self.system.units else ''}"
        yield from _populations_in_words("mean population", self.system, self.average)


@dataclass(frozen=True, eq=False, repr=False)
class BathForces(Result):
    """⟨F⟩ of each bath, with the shape (times, baths). `error` is relative to `scales`, each bath's largest force.

    >>> run = hqme.evolve(hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1), [1, 0], [0, 5, 10], "heom")
    >>> print(hqme.bath_forces(run).values.shape)
    (3, 1)
    """

    times: Array
    values: Array
    scales: Array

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
    """The long-time state with the drives off. It is valid as `initial`, with its system-bath correlation.

    `heat_currents` has one entry for each bath: the energy a unit of time that flows from it into the system.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.steady_state(system, "heom").rho.diagonal().real.round(2))
    [0.13 0.87]
    """

    rho: Array
    final: HierarchyState
    drives_off: bool = field(default=False, kw_only=True)  # the system that was given has drives
    heat_currents: Array = field(default_factory=lambda: np.array(np.nan), kw_only=True)
    heat_error: float = field(default=np.nan, kw_only=True)  # relative to the largest current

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
        """The warning that the state deserves if it is not positive, or nothing."""
        if not is_unphysical(self.rho[None], self.error)[0]:
            return ""
        lowest = np.linalg.eigvalsh(self.rho)[0]
        return f"the steady state of {self.numerics.method} is not positive: it has the eigenvalue {lowest:.2g}."

    @property
    def _remark(self) -> str:
        return "; with the drives off, so not the driven system's long-time average" * self.drives_off


@dataclass(frozen=True, eq=False, repr=False)
class Rates(Result):
    """K(s) of Eq. (24): `matrix[j, k]` is the rate from k to j, and `errors[j, k]` its error in the same unit.

    `error` is relative to each rate, or if `of_total` is set, to the total rate out of its level. If a level
    decays too slowly for that, it is relative to the largest total rate.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.rates(system, "heom").matrix[1, 0].round(2))  # from the donor to the acceptor
    0.2
    """

    s: complex
    matrix: Array
    errors: Array = field(default_factory=lambda: np.array(np.nan), kw_only=True)
    of_total: bool = field(default=False, kw_only=True)

    def chart(self) -> Elements:
        rate = self._label("rate", "{time}⁻¹")
        return Elements(self.matrix.real, "from level", "to level", rate, self.system.labels, spans_decades=True)

    def in_words(self) -> Iterator[str]:
        names, unit = self.system.names, f" 1/{self.system.units.time}" if self.system.units else ""
        pairs = [(to, source) for source, to in np.ndindex(self.matrix.shape) if to != source]
        is_negative = self.matrix.real < -np.nan_to_num(self.errors)
        negative = sum(is_negative[pair] for pair in pairs) * (not np.imag(self.s))
        if len(names) > MOST_LEVELS:
            yield f"the {MOST_LINES} largest of {len(pairs)} rates:"
            pairs = sorted(pairs, key=lambda pair: -abs(self.matrix[pair]))[:MOST_LINES]
        for to, source in pairs:
            rate = self.matrix[to, source]
            yield f"{names[source]} → {names[to]}: {rate if np.imag(self.s) else rate.real:.4g}{unit}"
        if negative:
            yield f"negative rates ({negative}): {self._why_negative}"

    @property
    def _why_negative(self) -> str:
        if self.system.levels == 2 and self.method_error:
            return "an approximate method can give those. Use method='heom'"
        return (
            "each rate is the integral of a memory kernel, in which the paths between coherently coupled levels "
            "interfere. Together they give the right steady state and mean transfer times"
        )

    @property
    def _remark(self) -> str:
        return "; the numerical error is relative to the total rates" * self.of_total


@dataclass(frozen=True, eq=False, repr=False)
class Correlation(Result):
    """⟨A(t) B(0)⟩, or ⟨C(0) A(t) B(0)⟩, from the state `initial`. `error` is in the sense of `correlation`'s `tol`.

    >>> dye = hqme.OpenSystem(np.diag([0, 30]), [hqme.DrudeBath(np.diag([0, 1]), lam=2, gamma=1, temperature=1)])
    >>> up = np.array([[0, 0], [1, 0]])
    >>> print(abs(hqme.correlation(dye, up.T, up, [0, 1], [1, 0], "heom").values).round(2))
    [1.   0.19]
    """

    a: Array
    b: Array
    initial: HierarchyState
    times: Array
    values: Array
    c: Array | None = field(default=None, kw_only=True)

    def chart(self) -> Curves:
        return complex_curves(self.times, self.values, self._label("time", "{time}"), "correlation")


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Result):
    """Re ∫₀^∞ exp(iωt) ⟨A(t) B(0)⟩ dt. `error` is relative to the largest value.

    `plateau` is ⟨A(∞) B(0)⟩. Its line π Re(plateau) δ(ω) has no width and is not in `values`.

    For an aggregate, `system` has the ground state as level 0, and `a` and `b` may be stacks whose spectra are summed.
    An emission has photon energies as its `frequencies`, so its ω is their negative.

    >>> dye = hqme.OpenSystem(np.diag([0, 30]), [hqme.DrudeBath(np.diag([0, 1]), lam=2, gamma=1, temperature=1)])
    >>> up = np.array([[0, 0], [1, 0]])
    >>> line = hqme.spectrum(dye, up.T, up, np.arange(25, 35), [1, 0], "heom")
    >>> print(line.frequencies[line.values.argmax()])
    29.0
    """

    a: Array
    b: Array
    initial: HierarchyState
    frequencies: Array
    values: Array
    plateau: complex
    kind: Literal["correlation", "absorption", "emission", "circular dichroism"] = field(
        default="correlation", kw_only=True
    )

    def chart(self) -> Curves:
        axis, name = ("frequency", "line shape") if self.kind == "correlation" else ("photon energy", self.kind)
        quantity = self._label(name, "length × {time}" if self.kind == "circular dichroism" else "{time}")
        return Curves(self.frequencies, {self.kind: self.values}, self._label(axis, "{energy}"), quantity)


@dataclass(frozen=True, eq=False, repr=False)
class Resolvent(Result):
    """Π(s) and iL′ of Eq. (19), as d² × d² matrices on `rho.ravel()`. `error` is relative.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> transform = hqme.resolvent(system, 2, "heom").green @ [1, 0, 0, 0]
    >>> print(transform.reshape(2, 2).trace().real.round(2))  # tr ρ(t) = 1, whose transform is 1/s
    0.5
    """

    s: complex
    kernel: Array
    local: Array

    def chart(self) -> Elements:
        return Elements(self.kernel.real, "from element of ρ", "to element of ρ", self._label("Re Π", "{time}⁻¹"))

    @property
    def green(self) -> Array:
        """G(s), Eq. (19a)."""
        if not self.s:
            raise InputError("G(s) has a pole at s = 0: use kernel, or steady_state")
        return np.linalg.inv(self.s * np.eye(len(self.local)) + self.local + self.kernel)


@dataclass(frozen=True, eq=False, repr=False)
class MemoryKernel(Result):
    """Eq. (21): dρ/dt = −local ρ − ∫ values(t − τ) ρ(τ) dτ, on `rho.ravel()`. `error` is relative.

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.memory_kernel(system, [0, 0.5, 1]).values.shape)
    (3, 4, 4)
    """

    times: Array
    values: Array
    local: Array

    def chart(self) -> Curves:
        """The element of the kernel that gets the largest."""
        row, column = np.unravel_index(np.abs(self.values).max(axis=0).argmax(), self.values.shape[1:])
        quantity = self._label(f"Π[{row}, {column}]", "{time}⁻²")
        return complex_curves(self.times, self.values[:, row, column], self._label("time", "{time}"), quantity)


@dataclass(frozen=True, eq=False, repr=False)
class Solvation(Result):
    """ρ(Ω, t) of Eq. (12), with shape (times, coordinates, d, d).

    >>> system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
    >>> print(hqme.solvation(hqme.evolve(system, [1, 0], [0, 1]), [-1, 0, 1]).values.shape)
    (2, 3, 2, 2)
    """

    initial: HierarchyState
    times: Array
    coordinates: Array
    values: Array

    def chart(self, time: int = -1) -> Curves:
        curves = {name: self.values[time, :, k, k].real for k, name in enumerate(self.system.names)}
        return Curves(self.coordinates, curves, "Ω", f"density at t = {self.times[time]:g}")

    def plot(self, axes: "Axes | None" = None, time: int = -1) -> "Axes":
        """Draw each level's distribution along Ω, at the time with that index."""
        return drawn(self.chart(time), axes)
