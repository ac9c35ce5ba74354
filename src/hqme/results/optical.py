"""Correlation functions, linear spectra, third-order responses and two-dimensional spectra."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError
from hqme.results.base import Result, drawn
from hqme.results.charts import Curves, complex_curves
from hqme.results.state import HierarchyState
from hqme.units import convert

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NANOMETRES_IN_A_CM = 1e7


@dataclass(frozen=True, eq=False, repr=False)
class Correlation(Result):
    """⟨A(t) B(0)⟩ or ⟨C(0) A(t) B(0)⟩, from `correlation`. Its `error` is relative, as that function's `tol` is.

    >>> dye = hqme.OpenSystem(np.diag([0, 30]), [hqme.DrudeBath(np.diag([0, 1]), lam=2, gamma=1, temperature=1)])
    >>> up = np.array([[0, 0], [1, 0]])
    >>> print(abs(hqme.correlation(dye, up.T, up, [0, 1], [1, 0], "heom").values).round(2))
    [1.   0.19]
    """

    a: Array  #: The operator A, with the shape (levels, levels).
    b: Array  #: The operator B, with the same shape.
    initial: HierarchyState  #: The `HierarchyState` at t = 0, before B acts.
    times: Array  #: The times, with the shape (times,), in the system's unit of time.
    values: Array  #: The complex correlation function, with the shape (times,), in the unit of the operators' product.
    c: Array | None = field(default=None, kw_only=True)  #: The operator C, with the shape of A, or None.

    def chart(self) -> Curves:
        return complex_curves(self.times, self.values, self._label("time", "{time}"), "correlation")


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Result):
    """A line shape from `spectrum`, `absorption`, `emission` or `circular_dichroism`.

    Its `error` is relative to the largest value. For an aggregate, `system` has the ground state as level 0. An
    emission has photon energies as its `frequencies`, so the ω of its ⟨A(t) B(0)⟩ is their negative.

    >>> dye = hqme.OpenSystem(np.diag([0, 30]), [hqme.DrudeBath(np.diag([0, 1]), lam=2, gamma=1, temperature=1)])
    >>> up = np.array([[0, 0], [1, 0]])
    >>> line = hqme.spectrum(dye, up.T, up, np.arange(25, 35), [1, 0], "heom")
    >>> print(line.frequencies[line.values.argmax()])
    29.0
    """

    a: Array  #: The operator A, with the shape (levels, levels). An aggregate may have a stack of them.
    b: Array  #: The operator B, with the shape of A. The spectra of a stack's pairs are summed.
    initial: HierarchyState  #: The `HierarchyState` at t = 0, before B acts.
    frequencies: Array  #: The energies ħω, with the shape (frequencies,), in the system's unit of energy.
    values: Array  #: The real line shape, with the shape (frequencies,), in the unit of A B × time.
    plateau: complex  #: ⟨A(∞) B(0)⟩. Its line π Re(plateau) δ(ω) has no width, and is not in `values`.
    #: `"absorption"`, `"emission"` or `"circular dichroism"`, or `"correlation"` for a result of `spectrum`.
    kind: Literal["correlation", "absorption", "emission", "circular dichroism"] = field(
        default="correlation", kw_only=True
    )

    def chart(self, wavelength: bool = False, spectrometer: bool = False) -> Curves:
        axis, name = ("frequency", "line shape") if self.kind == "correlation" else ("photon energy", self.kind)
        x, xlabel, values = self.frequencies, self._label(axis, "{energy}"), self.values
        quantity = self._label(name, "length × {time}" if self.kind == "circular dichroism" else "{time}")
        if (wavelength or spectrometer) and x.min() <= 0:
            raise InputError("a wavelength and a spectrometer's factor need photon energies above zero")
        if spectrometer:
            power = (5 if wavelength else 3) if self.kind == "emission" else 1
            values = values * (2 * x / (x.min() + x.max())) ** power
            quantity += " × (ω/ω₀)" + {1: "", 3: "³", 5: "⁵"}[power]
        if wavelength:
            if not self.system.units:
                raise InputError("a wavelength needs a system with units")
            x, xlabel = NANOMETRES_IN_A_CM / convert(x, self.system.units.energy, "cm-1"), "wavelength (nm)"
        return Curves(x, {self.kind: values}, xlabel, quantity)

    def plot(self, axes: "Axes | None" = None, wavelength: bool = False, spectrometer: bool = False) -> "Axes":
        """Draw the line on `axes` or new ones, against the photon energy or the ``wavelength`` in nm.

        ``spectrometer`` multiplies it by ω, as an extinction is. An emission gets ω³, for photons per unit of energy,
        or ω⁵ for photons per nm. It is 1 at ω₀, the middle energy. `chart` gives the numbers.
        """
        return drawn(self.chart(wavelength, spectrometer), axes)


@dataclass(frozen=True, eq=False)
class Pathway:
    """One physical process's share of a signal. Bleaching is positive."""

    rephasing: Array
    nonrephasing: Array
    pump_probe: Array | None = None  # of a `Spectrum2D` from format 4 on

    @property
    def absorptive(self) -> Array:
        """Re (rephasing + nonrephasing), which is the absorptive part of a spectrum."""
        return (self.rephasing + self.nonrephasing).real


@dataclass(frozen=True, eq=False, repr=False)
class ThirdOrder(Result):
    """What a response in time and a two-dimensional spectrum share."""

    dipoles: Array  #: The aggregate's transition dipoles, with the shape (sites,) or (sites, 3).
    polarisations: Array  #: The unit vectors of the three pulses and of the detection, with the shape (4, 3).
    #: All signals, with two more axes in front. The first is (rephasing, nonrephasing), and the second is (bleach,
    #: stimulated emission, excited-state absorption).
    signals: Array

    @property
    def rephasing(self) -> Array:
        """The complex rephasing signal, summed over the three processes."""
        return self.signals[0].sum(axis=0)

    @property
    def nonrephasing(self) -> Array:
        """The complex nonrephasing signal, summed over the three processes."""
        return self.signals[1].sum(axis=0)

    def _share(self, process: int) -> Pathway:
        parts = getattr(self, "pump_probe_parts", None)
        return Pathway(self.signals[0, process], self.signals[1, process], None if parts is None else parts[process])

    @property
    def bleach(self) -> Pathway:
        """The share of ground-state bleaching, with its own ``rephasing`` and ``nonrephasing``."""
        return self._share(0)

    @property
    def stimulated_emission(self) -> Pathway:
        """The share of stimulated emission, with its own ``rephasing`` and ``nonrephasing``."""
        return self._share(1)

    @property
    def excited_state_absorption(self) -> Pathway:
        """The share of excited-state absorption, with its own ``rephasing`` and ``nonrephasing``."""
        return self._share(2)


@dataclass(frozen=True, eq=False, repr=False)
class Response(ThirdOrder):
    """The third-order response in time, from `response`. Each signal has the shape (t1, t2, t3), and is in dipole⁴.

    Its `error` is relative to the largest value, and `system` has the ground state as level 0.

    >>> monomer = hqme.Aggregate(hqme.OpenSystem([[100]], [hqme.DrudeBath([[1]], 0.3, 0.5, 1)]), [1])
    >>> print(hqme.response(monomer, [0], [0], [0]).bleach.rephasing.real.round(3))
    [[[1.]]]
    """

    t1: Array  #: The times between the first two pulses, in the system's unit of time.
    t2: Array  #: The waiting times, in the same unit.
    t3: Array  #: The times from the third pulse to the detection, in the same unit.

    def chart(self, t1: int = 0, t2: int = 0) -> Curves:
        curves = {"rephasing": np.abs(self.rephasing[t1, t2]), "nonrephasing": np.abs(self.nonrephasing[t1, t2])}
        return Curves(self.t3, curves, self._label("t₃", "{time}"), "|response|")

    def plot(self, axes: "Axes | None" = None, t1: int = 0, t2: int = 0) -> "Axes":
        """Draw the magnitude of both signals along t₃ at the indices ``t1`` and ``t2``, on `axes` or new ones."""
        return drawn(self.chart(t1, t2), axes)


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum2D(ThirdOrder):
    """Spectra from `spectrum2d`. Each signal has the shape (excitation, waiting, detection), and is in dipole⁴ × time².

    Its `error` is relative to the largest value, and `system` has the ground state as level 0.

    >>> monomer = hqme.Aggregate(hqme.OpenSystem([[100]], [hqme.DrudeBath([[1]], 0.3, 0.5, 1)]), [1])
    >>> found = hqme.spectrum2d(monomer, [99, 100, 101], [0, 5], [100])
    >>> print(found.absorptive.shape, found.pump_probe.shape)
    (3, 2, 1) (2, 1)
    """

    excitation: Array  #: The photon energies ħω₁, in the system's unit of energy.
    waiting: Array  #: The waiting times t₂, in the system's unit of time.
    detection: Array  #: The photon energies ħω₃, in the system's unit of energy.
    #: `absorptive` integrated over all ħω₁, with the shape (waiting, detection), in dipole⁴ × time² × energy.
    pump_probe: Array
    #: The same for each process, which `bleach.pump_probe` and so on give. It is None in files before format 4.
    pump_probe_parts: Array | None = None

    def plot(self, axes: "Axes | None" = None, waiting: int = 0) -> "Axes":
        """Draw `absorptive` at the index ``waiting``, on `axes` or new ones. All times share one colour scale."""
        from hqme.results import plots

        axes, largest = plots.axes_or_new(axes), np.abs(self.absorptive).max() or 1.0
        filled = plots.draw_map(axes, self.excitation, self.detection, self.absorptive[:, waiting], largest)
        axes.figure.colorbar(filled, ticks=plots.centred_ticks(), label=self.quantity)
        axes.set(xlabel=self._label("excitation", "{energy}"), ylabel=self._label("detection", "{energy}"))
        return axes

    @property
    def quantity(self) -> str:
        """The label of a map's colour bar."""
        return self._label("absorptive", "{time}²") + ", bleach positive"

    @property
    def absorptive(self) -> Array:
        """Re (rephasing + nonrephasing), where bleaching is positive. Each process's share has one too."""
        return np.real(self.rephasing + self.nonrephasing)


class MirroredEmission(Spectrum):
    """An emission as `hqme run` stores it: its `frequencies` are the negatives of its photon energies."""

    @property
    def photon_energies(self) -> Array:
        return -self.frequencies

    def chart(self, wavelength: bool = False, spectrometer: bool = False) -> Curves:
        emission = replace(self, frequencies=self.photon_energies, kind="emission")
        return Spectrum.chart(emission, wavelength, spectrometer)
