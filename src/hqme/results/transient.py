"""Pump-probe signals."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from hqme.arrays import Array
from hqme.errors import InputError
from hqme.results.base import Result, drawn
from hqme.results.charts import Curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OVERLAP = 1.5  # the delay up to which the pulses overlap, in units of the pump's fwhm. Its field is then at 0.2%
MOST_CURVES = 8
LEAST_SIGNAL = 10  # errors, which the isotropic signal has to exceed for an anisotropy
Shown = Literal["isotropic", "parallel", "perpendicular", "anisotropy"]
SHOWN = get_args(Shown)


class Polarised:
    """A pump-probe signal, or one process's share of it."""

    signals: Array  # by polarisation, process, delay and frequency
    error: float

    @property
    def parallel(self) -> Array:
        """The signal with the probe polarised along the pump."""
        return self.signals[0].sum(axis=0)

    @property
    def perpendicular(self) -> Array:
        """The signal with the probe polarised across the pump."""
        return self.signals[1].sum(axis=0)

    @property
    def isotropic(self) -> Array:
        """(parallel + 2 perpendicular) / 3, which is the signal at the magic angle."""
        return (self.parallel + 2 * self.perpendicular) / 3

    @property
    def anisotropy(self) -> Array:
        """(parallel − perpendicular) / (3 isotropic). It is NaN where the isotropic signal is below ten errors."""
        is_known = np.abs(self.isotropic) > LEAST_SIGNAL * self.error * np.abs(self.parallel).max()
        return (self.parallel - self.perpendicular) / np.where(is_known, 3 * self.isotropic, np.nan)


@dataclass(frozen=True, eq=False)
class Share(Polarised):
    signals: Array
    error: float


@dataclass(frozen=True, eq=False, repr=False)
class PumpProbe(Result, Polarised):
    """The transient absorption from `pump_probe`. Bleaching is positive, so it is −ΔA up to a factor.

    Each signal has the shape (delays, frequencies), and is in dipole⁴ × time² × energy. Its `error` is relative to the
    largest value, and `system` has the ground state as level 0.

    >>> monomer = hqme.Aggregate(hqme.OpenSystem([[100]], [hqme.DrudeBath([[1]], 0.3, 0.5, 1)]), [[0, 0, 1]])
    >>> print(hqme.pump_probe(monomer, [0, 5], [100], "heom").bleach.anisotropy.round(3).ravel())
    [0.4 0.4]
    """

    dipoles: Array  #: The aggregate's transition dipoles, with the shape (sites,) or (sites, 3).
    delays: Array  #: The times from the centre of the pump to the probe, in the system's unit of time.
    frequencies: Array  #: The photon energies of the probe, in the system's unit of energy.
    #: All signals, with two more axes in front. The first is (parallel, perpendicular), and the second is (bleach,
    #: stimulated emission, excited-state absorption).
    signals: Array
    pump_centre: float | None  #: The pump's photon energy, or None for an instantaneous pump.
    pump_fwhm: float  #: The duration of the pump's field, or 0.

    @property
    def bleach(self) -> Polarised:
        """The share of ground-state bleaching, with its own ``parallel``, ``anisotropy`` and so on."""
        return Share(self.signals[:, :1], self.error)

    @property
    def stimulated_emission(self) -> Polarised:
        """The share of stimulated emission, with its own ``parallel``, ``anisotropy`` and so on."""
        return Share(self.signals[:, 1:2], self.error)

    @property
    def excited_state_absorption(self) -> Polarised:
        """The share of excited-state absorption, with its own ``parallel``, ``anisotropy`` and so on."""
        return Share(self.signals[:, 2:], self.error)

    @property
    def overlapping(self) -> Array:
        """Whether the probe comes before the pump has ended at each delay. More terms are measured there."""
        return self.delays < OVERLAP * self.pump_fwhm

    def chart(self, signal: Shown = "isotropic") -> Curves:
        if signal not in SHOWN:
            raise InputError(f"signal must be one of {', '.join(SHOWN)}, got {signal!r}")
        values, unit = getattr(self, signal), f" {self.system.units.time}" if self.system.units else ""
        quantity = signal if signal == "anisotropy" else self._label(f"{signal}, bleach positive", "{energy} {time}²")
        if len(self.frequencies) <= min(MOST_CURVES, len(self.delays)):
            curves = {f"at {frequency:g}": trace for frequency, trace in zip(self.frequencies, values.T, strict=True)}
            overlap = f"; the pulses overlap until {OVERLAP * self.pump_fwhm:g}" * bool(self.overlapping.any())
            return Curves(self.delays, curves, self._label("delay", "{time}") + overlap, quantity)
        shown = np.unique(np.linspace(0, len(self.delays) - 1, MOST_CURVES).round().astype(int))
        curves = {
            f"{self.delays[k]:.4g}{unit}{', pulses overlap' * bool(self.overlapping[k])}": values[k] for k in shown
        }
        return Curves(self.frequencies, curves, self._label("photon energy", "{energy}"), quantity)

    def plot(self, axes: "Axes | None" = None, signal: Shown = "isotropic") -> "Axes":
        """Draw the ``signal`` at up to eight delays, or a few frequencies against the delay, on these `axes`."""
        return drawn(self.chart(signal), axes)
