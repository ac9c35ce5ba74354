"""What the solvers return."""

import math
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from hqme.errors import InputError
from hqme.expansions.modes import Modes
from hqme.model import checks
from hqme.model.checks import Array, Matrix
from hqme.model.system import OpenSystem
from hqme.results.state import HierarchyState

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes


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
    active: float  # auxiliary matrices propagated, on average over the run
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


class Saved:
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

    def __repr__(self) -> str:
        used, error = self.numerics, f"{self.error:.1e}" if self.error < np.inf else "unknown"
        return (
            f"<{type(self).__name__}: {used.method}, {self.distance_from_exact}, numerical error {error}, "
            f"κ = {self.kappa:.3g}, "
            f"{used.terms} terms, depth {used.depth}, {used.size} matrices>"
        )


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

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the populations, on new axes unless you give some."""
        from hqme.results import plots

        curves = {f"level {k}": population for k, population in enumerate(self.populations.T)}
        return plots.draw_curves(axes, self.times, curves, plots.label("time", self.system.units, "time"), "population")

    @property
    def populations(self) -> Array:
        return np.einsum("tjj->tj", self.states).real.copy()

    def expect(self, operator: Matrix) -> Array:
        """tr(operator ρ(t)): real for a Hermitian operator, else complex."""
        matrix = checks.matrix("operator", operator, self.system.levels)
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


def is_unphysical(states: Array, error: float) -> Array:
    """Whether each density matrix is further from the positive cone than an error per element explains."""
    levels = states.shape[-1]
    slack = min(levels * error, 1e100) + checks.STATE_ROUNDING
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

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the real part of ρ."""
        from hqme.results import plots

        return plots.draw_matrix(axes, self.rho.real, "level", "level", "Re ρ")

    @property
    def positivity(self) -> str:
        """The warning that the state deserves if it is not positive, or nothing."""
        if not is_unphysical(self.rho[None], self.error)[0]:
            return ""
        lowest = np.linalg.eigvalsh(self.rho)[0]
        return f"the steady state of {self.numerics.method} is not positive: it has the eigenvalue {lowest:.2g}."

    def __repr__(self) -> str:
        note = "; with the drives off, so not the driven system's long-time average>"
        return super().__repr__()[:-1] + note if self.drives_off else super().__repr__()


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

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the real part of the matrix."""
        from hqme.results import plots

        name = plots.label("rate", self.system.units, "time", "1/")
        return plots.draw_matrix(axes, self.matrix.real, "from level", "to level", name)

    def __repr__(self) -> str:
        note = "; the numerical error is relative to the total rates>"
        return super().__repr__()[:-1] + note if self.of_total else super().__repr__()


@dataclass(frozen=True, eq=False, repr=False)
class Correlation(Result):
    """⟨A(t) B(0)⟩ from the state `initial`. `error` is relative to ‖A‖ ‖B‖.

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

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the real and the imaginary part."""
        from hqme.results import plots

        xlabel = plots.label("time", self.system.units, "time")
        return plots.draw_complex(axes, self.times, self.values, xlabel, "correlation")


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

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the line shape."""
        from hqme.results import plots

        xlabel = plots.label("frequency", self.system.units, "energy")
        return plots.draw_curves(axes, self.frequencies, {self.kind: self.values}, xlabel, "line shape")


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

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the real part of Π(s)."""
        from hqme.results import plots

        name = plots.label("Re Π", self.system.units, "time", "1/")
        return plots.draw_matrix(axes, self.kernel.real, "from element of ρ", "to element of ρ", name)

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

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the element of the kernel that gets the largest."""
        from hqme.results import plots

        row, column = np.unravel_index(np.abs(self.values).max(axis=0).argmax(), self.values.shape[1:])
        largest, xlabel = self.values[:, row, column], plots.label("time", self.system.units, "time")
        return plots.draw_complex(axes, self.times, largest, xlabel, f"Π[{row}, {column}]")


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

    def plot(self, axes: "Axes | None" = None, time: int = -1) -> "Axes":
        """Draw each level's distribution along Ω, at the time with that index."""
        from hqme.results import plots

        curves = {f"level {k}": self.values[time, :, k, k].real for k in range(self.system.levels)}
        return plots.draw_curves(axes, self.coordinates, curves, "Ω", f"density at t = {self.times[time]:g}")
