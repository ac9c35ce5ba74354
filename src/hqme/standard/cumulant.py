"""Line shapes from the second-order cumulant in the basis of the excitons a. They are exact for a monomer.

    A(ω) = Re ∫₀^∞ dt exp(iωt) Σ_a strength_a exp[−i E_a t − K_a(t)],
    K_a(t) = Σ_baths Σ_b |Q_ab|² ∫₀^t dt′ ∫₀^t′ dτ C(τ) exp[i (E_a − E_b) τ].

In emission each exciton has its Boltzmann population, and its own term b = a is mirrored about its relaxed energy.
"""

from collections.abc import Callable, Iterator

import numpy as np

from hqme.arrays import Array, real_if_it_is, sectors
from hqme.errors import InputError
from hqme.expansions.dephasing import MOST_PANELS, NODES, NUMBERS_AT_ONCE, SURVEY, integrals
from hqme.expansions.modes import LEAST_QUALITY, Modes
from hqme.model.quadrature import gauss_nodes
from hqme.model.system import OpenSystem
from hqme.standard.baths import by_kind, common_temperature, finer_and_finer

RADIANS, MORE_PANELS = 40, 1 / 4  # in a panel of the first attempt, and the share of panels that each later one adds
NEGLIGIBLE, FAINTER = 1e-6, 10  # a signal or a term of K in the first attempt, and its fall from attempt to attempt
GRADING = 8.0  # towards t = 0, where the fastest modes act, each panel is this many times shorter
LINE_WIDTHS = 3  # standard deviations of a line that the panels resolve
CANCELS = 1e4  # the closed form of a term of K loses too many digits beyond this size
DEGENERATE = 1e-12  # excitons this close, relative to their energy, are populated alike at T = 0


def line_shapes(
    system: OpenSystem, strengths: Array, omega: Array, emits: bool, tol: float, pause: Callable[[], None]
) -> Iterator[tuple[Array, float]]:
    """Ever more accurate Σ strengths[j, k] ⟨j|G|k⟩, each with a relative error that their changes do not show.

    Level 0 of the `system` is the ground state, and the others are the molecules j.
    """
    labels = sectors([operator[1:, 1:] for operator in (system.hamiltonian, *(b.coupling for b in system.baths))])
    energies, excitons = _excitons(system.hamiltonian[1:, 1:], labels)
    heights = np.einsum("ja,jk,ka->a", excitons, strengths, excitons.conj()).real
    weights = {  # Σ |Q_ab|² over the baths of each kind
        kind: (np.abs(excitons.conj().T @ real_if_it_is(np.array(couplings)[:, 1:, 1:]) @ excitons) ** 2).sum(axis=0)
        for kind, couplings in by_kind(system.acting_baths).items()
    }
    reorganisation = sum((kind.reorganisation * each.diagonal() for kind, each in weights.items()), 0 * energies)
    widths = sum(((np.abs(jump[1:, 1:] @ excitons) ** 2).sum(axis=0) / 2 for jump in system.losses), 0 * energies)
    if emits:
        heights = heights * _populations(system, energies - reorganisation, heights, labels)
    centres = energies - 2 * reorganisation * emits
    frequency = np.ptp(energies) + np.abs(omega - energies.mean()).max()

    dephasing = {kind: each.diagonal() for kind, each in weights.items()}
    for attempt, (modes, fit_error) in enumerate(finer_and_finer(dephasing, frequency, tol)):
        cumulants = Cumulants(energies, list(weights.values()), modes, widths, emits)
        yield _transform(cumulants, heights, centres, omega, attempt, pause), fit_error


def _excitons(hamiltonian: Array, labels: Array) -> tuple[Array, Array]:
    """The energies and the eigenstates. Each lies in one sector, and takes the place of one of its levels."""
    energies, excitons = np.zeros(len(labels)), np.zeros_like(hamiltonian := real_if_it_is(hamiltonian))
    for label in range(labels.max() + 1):
        block = np.ix_(labels == label, labels == label)
        energies[labels == label], excitons[block] = np.linalg.eigh(hamiltonian[block])
    return energies, excitons


def _populations(system: OpenSystem, relaxed: Array, heights: Array, sector_of: Array) -> Array:
    """Boltzmann's within each sector. A sector keeps the share that a short pulse gives it."""
    temperature = common_temperature(system.acting_baths)
    if system.losses or (temperature is None and len(set(sector_of)) < len(sector_of)):
        raise InputError("the cumulant's emission needs baths of one temperature, and no jumps. Use method='heom'")
    lowest = np.array([relaxed[sector_of == sector].min() for sector in sector_of])
    factors = np.exp((lowest - relaxed) / (temperature or DEGENERATE * np.abs(relaxed).max() or 1))
    shares = np.bincount(sector_of, heights) / heights.sum()
    return factors * (shares / np.bincount(sector_of, factors))[sector_of]


class Cumulants:
    """K_a(t) for baths with C(t) = Σ c_k exp(−r_k t). With z = r_k − i (E_a − E_b), each term of it is

    amplitudes[a, b, k] (exp(−zt) − 1 + zt) / z².
    """

    def __init__(self, energies: Array, weights: list[Array], baths: list[Modes], widths: Array, emits: bool) -> None:
        self.energies = energies - energies.mean()
        friction_sign = 1 - 2 * emits * np.eye(len(energies))
        amplitudes, rates, self.slopes = [np.zeros((*friction_sign.shape, 0))], [np.zeros(0)], widths + 0j
        for weight, modes in zip(weights, baths, strict=True):
            terms = modes.exponentials
            coefficients = terms.readout * (terms.noise + 1j * friction_sign[..., None] * terms.friction)
            amplitudes.append(weight[..., None] * coefficients)
            rates.append(terms.rates)
            self.slopes += (weight * (modes.white_noise + 1j * friction_sign * modes.shift)).sum(axis=1)
        self.amplitudes, self.rates = np.concatenate(amplitudes, axis=2), np.concatenate(rates) + 0j
        self.z = self.rates - 1j * np.subtract.outer(energies, energies)[..., None]
        self.is_slow = np.abs(self.amplitudes) > CANCELS * np.abs(self.z) ** 2
        lifetimes = 1 / np.where(self.is_slow | (self.z == 0), np.inf, self.z)
        self.sizes = self.amplitudes * lifetimes**2
        self.slopes += (self.amplitudes * lifetimes).sum(axis=(1, 2))

    def __call__(self, times: Array) -> Array:
        """K as an array (time, exciton). exp(−zt) is a product of three factors, so few exponentials are needed."""
        count, phases = len(self.energies), np.exp(-1j * np.outer(times, self.energies))
        factors = phases[:, :, None] * np.exp(-np.outer(times, self.rates))[:, None, :]
        decaying = factors.reshape(len(times), -1) @ self.sizes.reshape(count, -1).T * phases.conj()
        slow = integrals(self.z[self.is_slow], times)[1] * self.amplitudes[self.is_slow]
        of_exciton = np.eye(count)[np.nonzero(self.is_slow)[0]]
        return decaying - self.sizes.sum(axis=(1, 2)) + np.outer(times, self.slopes) + slow @ of_exciton

    def horizon(self, negligible: float, fastest: float) -> float:
        """The time after which each exciton's signal has vanished for good, or is a plain exponential."""
        times = SURVEY / fastest
        decays = np.exp(-np.outer(times, np.maximum(self.rates.real, 0)))
        rings = np.abs(self.z.imag) > LEAST_QUALITY * np.abs(self.z.real)
        unsettled, revivals = (decays @ np.abs(self.sizes * chosen).sum(axis=1).T for chosen in (True, rings))
        with np.errstate(over="ignore", invalid="ignore"):
            is_gone = np.logical_or.accumulate(2 * revivals - self(times).real < np.log(negligible))
        is_over = (is_gone | ((unsettled < negligible) & ~self.is_slow.any(axis=(1, 2)))).all(axis=1)
        return float(times[is_over].min(initial=times[-1]))

    def bandwidth(self, negligible: float) -> float:
        """About the highest frequency in exp(−K): that of any term, and the width that the large terms give a line."""
        sizes = np.where(self.is_slow, 1, np.minimum(np.abs(self.sizes), 1))
        variances = (np.abs(self.amplitudes) * sizes).sum(axis=(1, 2))
        return float(np.abs(self.z.imag[sizes > negligible]).max(initial=0) + LINE_WIDTHS * np.sqrt(variances.max()))


def _transform(
    cumulants: Cumulants, heights: Array, centres: Array, omega: Array, attempt: int, pause: Callable[[], None]
) -> Array:
    """The spectrum, by Gauss's rule up to the horizon, and from there on as the integral of an exponential."""
    negligible, frame = NEGLIGIBLE / FAINTER**attempt, centres.mean()
    detunings, centres = omega - frame, centres - frame
    frequency = np.abs(detunings).max() + np.abs(centres).max() + cumulants.bandwidth(negligible)
    frequency += np.abs(cumulants.slopes).max()
    fastest = frequency + np.abs(cumulants.rates).max(initial=0)
    panel = RADIANS / frequency / (1 + MORE_PANELS * attempt)
    end = min(cumulants.horizon(negligible, fastest), panel * MOST_PANELS * 2**attempt)
    gradings = np.log(fastest / frequency) / np.log(GRADING)
    at_the_start = min(panel, end) / GRADING ** np.arange(1, gradings + 0.5)
    edges = np.union1d(np.linspace(0, end, int(end / panel) + 2), at_the_start)
    times, weights = (part.ravel() for part in gauss_nodes(edges, len(NODES)))

    values = np.zeros(len(omega), complex)
    count = NUMBERS_AT_ONCE // (len(omega) + cumulants.z[0].size) + 1
    for first in range(0, len(times), count):
        pause()
        t = times[first : first + count]
        signal = np.exp(-1j * np.outer(t, centres) - cumulants(t)) @ heights
        values += np.exp(1j * np.outer(detunings, t)) @ (weights[first : first + count] * signal)
    # Beyond the end, each exciton's signal goes on at the rate that it has there.
    last, later = cumulants(end + np.array([0, 1 / frequency]))
    rates = (later - last) * frequency + 1j * (centres - detunings[:, None])
    beyond = np.exp(-last - 1j * (centres - detunings[:, None]) * end) / np.where(rates, rates, np.inf)
    return np.real(values + beyond @ heights)
