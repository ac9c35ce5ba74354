"""The aggregate of a config, and the frequencies and waiting times of its spectra."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hqme import validate
from hqme.arrays import Array, eigenvalues
from hqme.errors import InputError
from hqme.model.aggregate import Aggregate
from hqme.model.any_bath import AnyBath, ExponentialBath
from hqme.model.bath import ThermalBath
from hqme.model.light import Pulse
from hqme.model.system import OpenSystem
from hqme.readers.keys import Grid
from hqme.readers.values import Values, under
from hqme.readers.vectors import read_vectors
from hqme.results.transient import OVERLAP
from hqme.runs.config.keys import SpectrumConfig

WINGS = 4  # line widths beyond the outer lines, where a Gaussian has fallen to 3e-4
LINE_POINTS, MAP_POINTS = 201, 101  # of a line shape, and along each side of a map
WAITING = (0, 0.5, 1, 4)  # periods of the fastest beat: its start, its trough, its crest, and long after


def build_aggregate(
    given: SpectrumConfig, system: OpenSystem, labels: list[str], values: Values, *, chiral: bool
) -> Aggregate:
    """Only a `chiral` signal reads the positions."""
    dipoles = read_vectors("spectrum.dipoles", given.dipoles, labels, values, or_numbers=True)
    if not dipoles.any():
        raise InputError("spectrum.dipoles are all zero")
    if not chiral:
        return Aggregate(system, dipoles)
    if given.positions is None or dipoles.ndim == 1:
        raise InputError("circular dichroism needs spectrum.positions, and vectors as spectrum.dipoles")
    return Aggregate(system, dipoles, read_vectors("spectrum.positions", given.positions, labels, values))


@dataclass(frozen=True)
class Band:
    """Roughly where a system's lines lie, for the grids that a config leaves out."""

    lowest: float
    highest: float
    width: float  # of one line

    @classmethod
    def of(cls, system: OpenSystem, disorder: Array) -> "Band":
        """`system` has no offsets drawn yet, and `disorder` is their standard deviation: all seeds share a band."""
        variances, shifts = disorder**2, np.zeros(system.levels)
        for bath in system.baths:
            weights = np.sum(np.abs(bath.coupling) ** 2, axis=1)
            variances = variances + weights * _variance(bath)
            if isinstance(bath, ThermalBath):
                shifts += weights * 2 * bath.density.lam  # the Stokes shift
        lifetime_width = system.hbar * sum(np.linalg.norm(loss, 2) ** 2 for loss in system.losses)
        width = float(np.sqrt(variances.max()) + lifetime_width)
        if not width:
            raise InputError("a spectrum needs a bath with lam > 0, or a jump: without one, lines have no width")
        energies = eigenvalues(system.hamiltonian)
        return cls(float(energies[0] - shifts.max()), float(energies[-1]), width)

    def frequencies(self, points: int) -> Array:
        step = 10 ** np.floor(np.log10(self.width))  # for round ends
        start, stop = self.lowest - WINGS * self.width, self.highest + WINGS * self.width
        return np.linspace(step * np.floor(start / step), step * np.ceil(stop / step), points)


def _variance(bath: AnyBath) -> float:
    """Of the energy that the bath shifts: 2λk_BT for a slow bath, and λω for one that is fast or cold."""
    if isinstance(bath, ExponentialBath):
        return float(abs(bath.coefficients.sum()) + bath.white_noise**2)
    if not isinstance(bath, ThermalBath):
        return float(abs(bath.correlation(0)))
    density = bath.density
    peak = density.panels[density.at(density.panels).argmax()]
    return float(density.lam * max(2 * bath.temperature, peak))


def line_arguments(given: SpectrumConfig, system: OpenSystem, disorder: Array, values: Values) -> dict[str, Any]:
    if given.frequencies is None:
        return {"frequencies": Band.of(system, disorder).frequencies(LINE_POINTS)}
    return {"frequencies": values.grid("spectrum.frequencies", given.frequencies, "energy")}


def map_arguments(given: SpectrumConfig, system: OpenSystem, disorder: Array, values: Values) -> dict[str, Any]:
    """Those of `spectrum2d`."""
    band = Band.of(system, disorder)

    def axis(name: str, grid: Grid) -> Array:
        found = values.grid(f"spectrum.{name}", grid, "energy")
        if found[0] == found[-1]:
            raise InputError(f"spectrum.{name} starts where it stops, and a map needs a range")
        return found

    if given.excitation:
        excitation = axis("excitation", given.excitation)
    elif line := given.frequencies:
        excitation = axis("frequencies", replace(line, points=min(line.points, MAP_POINTS)))
    else:
        excitation = band.frequencies(MAP_POINTS)
    detection = axis("detection", given.detection) if given.detection else excitation
    if given.waiting is None:
        waiting = _period(system, band.width) * np.array(WAITING)
    else:
        waiting = validate.times(
            "spectrum.waiting", values.grid("spectrum.waiting", given.waiting, "time"), delays=True
        )
    arguments: dict[str, Any] = {"excitation": excitation, "waiting": waiting, "detection": detection}
    if given.polarisations is not None:
        if len(given.polarisations) != 4:
            raise InputError(f"spectrum.polarisations must be four angles in degrees, got {given.polarisations}")
        arguments["polarisations"] = given.polarisations
    return arguments


def pump_probe_arguments(given: SpectrumConfig, system: OpenSystem, disorder: Array, values: Values) -> dict[str, Any]:
    arguments, earliest = line_arguments(given, system, disorder, values), 0.0
    if given.pump:
        centre = values.quantity("spectrum.pump.centre", given.pump.centre)
        fwhm = values.quantity("spectrum.pump.fwhm", given.pump.fwhm, "time")
        with under("spectrum.pump"):
            arguments["pump"], earliest = Pulse(centre, fwhm), OVERLAP * fwhm
    if given.delays is None:
        return arguments | {"delays": earliest + _period(system, Band.of(system, disorder).width) * np.array(WAITING)}
    delays = values.grid("spectrum.delays", given.delays, "time")
    return arguments | {"delays": validate.times("spectrum.delays", delays, delays=not given.pump)}


def _period(system: OpenSystem, width: float) -> float:
    """Of the beat between the outer excitons, to two digits. Lines that overlap take their width for their gap."""
    gap = max(float(np.ptp(eigenvalues(system.hamiltonian))), width)
    return float(f"{2 * np.pi * system.hbar / gap:.2g}")
