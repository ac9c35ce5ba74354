"""Correlation functions, linear spectra, third-order responses and two-dimensional spectra."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from hqme.arrays import Array
from hqme.results.base import Result, drawn
from hqme.results.charts import Curves, complex_curves
from hqme.results.state import HierarchyState

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


@dataclass(frozen=True, eq=False)
class Pathway:
    """One physical process's share of a signal. Bleaching is positive."""

    rephasing: Array
    nonrephasing: Array

    @property
    def absorptive(self) -> Array:
        """Of a spectrum: Re (rephasing + nonrephasing)."""
        return (self.rephasing + self.nonrephasing).real


@dataclass(frozen=True, eq=False, repr=False)
class ThirdOrder(Result):
    """`signals` has the axes (rephasing or not, process, first, second and third interval).

    `system` has the ground state as level 0. `error` is relative to the largest value.
    """

    dipoles: Array
    polarisations: Array
    signals: Array

    @property
    def rephasing(self) -> Array:
        return self.signals[0].sum(axis=0)

    @property
    def nonrephasing(self) -> Array:
        return self.signals[1].sum(axis=0)

    @property
    def bleach(self) -> Pathway:
        return Pathway(*self.signals[:, 0])

    @property
    def stimulated_emission(self) -> Pathway:
        return Pathway(*self.signals[:, 1])

    @property
    def excited_state_absorption(self) -> Pathway:
        return Pathway(*self.signals[:, 2])


@dataclass(frozen=True, eq=False, repr=False)
class Response(ThirdOrder):
    """The third-order response in time. `rephasing` and `nonrephasing` have the shape (t1, t2, t3).

    >>> monomer = hqme.Aggregate(hqme.OpenSystem([[100]], [hqme.DrudeBath([[1]], 0.3, 0.5, 1)]), [1])
    >>> print(hqme.response(monomer, [0], [0], [0]).bleach.rephasing.real.round(3))
    [[[1.]]]
    """

    t1: Array
    t2: Array
    t3: Array

    def chart(self, t1: int = 0, t2: int = 0) -> Curves:
        curves = {"rephasing": np.abs(self.rephasing[t1, t2]), "nonrephasing": np.abs(self.nonrephasing[t1, t2])}
        return Curves(self.t3, curves, self._label("t₃", "{time}"), "|response|")

    def plot(self, axes: "Axes | None" = None, t1: int = 0, t2: int = 0) -> "Axes":
        """Draw the size of both signals along t₃, at the t₁ and the t₂ with those indices."""
        return drawn(self.chart(t1, t2), axes)


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum2D(ThirdOrder):
    """Two-dimensional spectra, with the shape (excitation, waiting, detection), in the square of the unit of time.

    `pump_probe`, with the shape (waiting, detection), is `absorptive` integrated over all excitation energies.

    >>> monomer = hqme.Aggregate(hqme.OpenSystem([[100]], [hqme.DrudeBath([[1]], 0.3, 0.5, 1)]), [1])
    >>> found = hqme.spectrum2d(monomer, [99, 100, 101], [0, 5], [100])
    >>> print(found.absorptive.shape, found.pump_probe.shape)
    (3, 2, 1) (2, 1)
    """

    excitation: Array
    waiting: Array
    detection: Array
    pump_probe: Array

    def plot(self, axes: "Axes | None" = None, waiting: int = 0) -> "Axes":
        """Draw the absorptive spectrum at the waiting time with that index, on the colour scale of all."""
        from hqme.results import plots

        axes, largest = plots.axes_or_new(axes), np.abs(self.absorptive).max() or 1.0
        filled = plots.draw_map(axes, self.excitation, self.detection, self.absorptive[:, waiting], largest)
        axes.figure.colorbar(filled, ticks=plots.centred_ticks(), label=self.quantity)
        axes.set(xlabel=self._label("excitation", "{energy}"), ylabel=self._label("detection", "{energy}"))
        return axes

    @property
    def quantity(self) -> str:
        """What a map shows."""
        return self._label("absorptive", "{time}²") + ", bleach positive"

    @property
    def absorptive(self) -> Array:
        return np.real(self.rephasing + self.nonrephasing)


class MirroredEmission(Spectrum):
    """An emission as `hqme run` stores it: its `frequencies` are the negatives of its photon energies."""

    @property
    def photon_energies(self) -> Array:
        return -self.frequencies

    def chart(self) -> Curves:
        return Spectrum.chart(replace(self, frequencies=self.photon_energies, kind="emission"))
