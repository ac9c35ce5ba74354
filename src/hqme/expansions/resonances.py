"""Where a weakly damped system samples its baths: at each Bohr frequency ω_ab, with the linewidth Γ_ab.

A line can be a million times narrower than its frequency. A fit that looks right on a grid of frequencies may then miss
a narrow feature of J at ω_ab, or noise that is slow and faint. So the fit is also compared with the true bath at
s = Γ_ab − iω_ab, and at ever wider distances from there. Widths and shifts follow from the golden rule.
"""

from collections.abc import Callable, Hashable, Iterator
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.expansions.fit_error import Lines
from hqme.model.system import OpenSystem

ZOOM = 2  # the factor from one resolution to the next
OFFSETS = np.array([1, 1 + 2j, 1 - 2j])  # of the points around a line, in units of the resolution
FINEST = 1e-12  # relative to the first resolution. A line that is narrower still counts as having no width
FORBIDDEN = 1e-12  # a squared element of Q below this share of the largest is rounding
MOST_PAIRS = 100  # of states: those that the baths couple most strongly
# On a grid, the fit error overstates what a fit does to a result by about this factor. At a line it does not.
EMPHASIS = 10


class _Zoom(NamedTuple):
    """The system's lines at one resolution. Each array is indexed by the two states of a pair."""

    resolution: float
    is_narrower: Array  # whether the line is narrower than the previous resolution
    frequencies: Array  # with the baths' shifts
    widths: Array
    exchange: Array  # the rates between the two states, both ways together


def _resolved(frequencies: Array, resolution: float) -> tuple[Array, Array]:
    """The frequencies that can be told apart at that resolution, and the place of each given one among them."""
    step = resolution / ZOOM
    distinct, places = np.unique(np.round(frequencies / step), return_inverse=True)
    return step * distinct, places


class Resonances:
    def __init__(self, system: OpenSystem, duration: float, lifetime: float, pause: Callable[[], None]) -> None:
        self.system, self.pause = system, pause
        self.slowest = 1 / duration
        self.is_relaxed = duration == lifetime == np.inf
        self.baths = {bath.key: bath for bath in system.acting_baths}
        self._zooms = cache(lambda coarsest: list(self._zoom_in(coarsest)))

    @cached_property
    def _eigenstates(self) -> tuple[Array, Array]:
        return np.linalg.eigh(self.system.hamiltonian)

    @cached_property
    def _strengths(self) -> dict[Hashable, tuple[Array, Array]]:
        """For each kind of bath, |Q_ab|² and (Q_aa − Q_bb)², summed over the baths of that kind."""
        basis = self._eigenstates[1]
        found = {key: np.zeros((2, len(basis), len(basis))) for key in self.baths}
        for bath in self.system.acting_baths:
            q = basis.conj().T @ bath.coupling @ basis
            found[bath.key] += np.abs([q, np.subtract.outer(q.diagonal(), q.diagonal())]) ** 2
        return {key: tuple(np.where(both > FORBIDDEN * both.max(), both, 0)) for key, both in found.items()}

    def _zoom_in(self, resolution: float) -> Iterator[_Zoom]:
        """Halve the resolution for each pair of states, until its line is no narrower than that."""
        energies, basis = self._eigenstates
        jumps = sum((np.abs(basis.conj().T @ jump @ basis).T ** 2 for jump in self.system.losses), 0 * basis.real)
        coupled = sum((sum(both) for both in self._strengths.values()), 0 * jumps) * (1 - np.eye(len(basis)))
        is_chosen = (coupled > 0) & (coupled >= np.sort(coupled, axis=None)[-2 * MOST_PAIRS :][0])
        is_narrower = np.ones(coupled.shape, bool)
        frequencies = np.subtract.outer(energies, energies)
        # Half the rate from a to b, with the shift of a as its imaginary part. And the rate of pure dephasing.
        half_rates, dephasing = np.zeros(coupled.shape, complex), np.zeros(coupled.shape)
        finest = FINEST * resolution
        while is_narrower.any() and resolution > finest:
            needed = is_narrower | np.diag(is_narrower.any(axis=1))
            half_rates[needed], dephasing[needed] = 0, 0
            distinct, places = _resolved(np.append(frequencies[needed], 0), resolution)
            for key, (transitions, differences) in self._strengths.items():
                self.pause()
                values = self.baths[key].transform(resolution - 1j * distinct)
                half_rates[needed] += transitions[needed] * (values @ [1, 1j])[places[:-1]]
                dephasing[needed] += differences[needed] * abs(values[places[-1], 0])
            rates = 2 * np.abs(half_rates.real) * (1 - np.eye(len(basis))) + jumps
            widths = self.slowest + np.add.outer(rates.sum(axis=1), rates.sum(axis=1)) / 2 + dephasing
            shifted = energies + half_rates.imag.sum(axis=1)
            frequencies = np.where(needed, np.subtract.outer(shifted, shifted), frequencies)
            was_narrower, is_narrower = is_narrower, is_narrower & is_chosen & (widths < resolution)
            yield _Zoom(
                resolution, is_narrower if was_narrower.all() else was_narrower, frequencies, widths, rates + rates.T
            )
            resolution /= ZOOM

    def points(self, key: Hashable, coarsest: float) -> Lines:
        """The points s around the lines that are narrower than `coarsest`, and their horizons (`fit_error.py`).

        A rate counts relative to itself, and pure dephasing relative to the linewidth. What is seen only at a
        resolution that is coarser than the line counts less in proportion.
        """
        if self.slowest > coarsest:
            return Lines()
        zooms = self._zooms(coarsest)
        widths = zooms[-1].widths
        transitions, differences = self._strengths[key]
        with np.errstate(divide="ignore"):
            by_exchange = transitions / (self.slowest + zooms[-1].exchange + FINEST * widths)
            by_dephasing = differences / widths
        narrow = np.tril(zooms[0].is_narrower & (widths >= zooms[-1].resolution), -1)
        points, horizons = [], []
        for zoom in zooms:
            pairs = narrow & zoom.is_narrower
            frequencies = np.append(np.abs(zoom.frequencies[pairs]), np.zeros(pairs.sum()))
            distinct, places = _resolved(frequencies, zoom.resolution)
            for offset in OFFSETS * zoom.resolution:
                share = np.minimum(widths[pairs] / abs(offset), 1)
                of_each_pair = np.append(by_exchange[pairs] * share, by_dephasing[pairs] * share)
                np.maximum.at(largest := np.zeros(len(distinct)), places, of_each_pair)
                points.append(offset - 1j * distinct)
                horizons.append(np.column_stack([largest, largest]))
        if self.is_relaxed:
            # A bath that has relaxed shifts a line by its reorganisation energy, however slow it is. That is in Im C.
            points.append(np.array([FINEST * coarsest + 0j]))
            horizons.append(np.array([[0, by_dephasing[narrow].max(initial=0)]]))
        matters = np.concatenate(horizons).any(axis=1)
        are_all = not np.tril(transitions + differences, -1)[~narrow].any()
        return Lines(np.concatenate(points)[matters], EMPHASIS * np.concatenate(horizons)[matters], are_all)
