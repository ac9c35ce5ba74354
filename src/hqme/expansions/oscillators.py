"""Finds the vibrations among some bath modes, and makes each an *oscillator*: two modes whose hierarchy is stable."""

from contextlib import suppress

import numpy as np
from scipy import linalg

from hqme.arrays import Array
from hqme.expansions.modes import Modes, balancing, joined

NARROW = 8  # the least ω/γ of an oscillator. A broader peak is stable as ordinary modes, which need fewer ADOs
OVERLAP = 0.7  # two terms of C(t) belong to one peak if their normalised overlap in time is above this
# The largest phase of a peak's part of Re C(0). A true vibration has about γ/ω, and a mere correction has any.
LARGEST_PHASE = np.pi / 3
ACROSS_A_LINE = np.tan(np.linspace(-1.56, 1.56, 200))  # frequencies, in units of its half width
NEGLIGIBLE_ENTRY = 1e-13  # smaller entries of u, v and w are set to zero. Relative to the largest
LEAST_FLOOR = 1e-6  # the least constant that `_passive_basis` adds to a peak's spectrum, relative to its height


def separated(modes: Modes, eta: float = 0.0) -> tuple[Modes, Modes]:
    """The same C(t) in two parts: the ordinary modes, in any basis, and two for each oscillator, strongest peak first.

    Times up to about 1/η count.
    """
    terms = modes.exponentials
    # Each term has its conjugate beside it, hence the 2.
    noise = 2 * terms.readout * terms.noise
    friction = 2 * terms.readout * terms.friction
    narrow = np.flatnonzero((terms.rates.imag > NARROW * np.abs(terms.rates.real)) & (noise != 0))
    peaks = [narrow[members] for members in _peaks(terms.rates[narrow] + eta)]
    peaks = [peak for peak in peaks if abs(np.angle(noise[peak].sum())) < LARGEST_PHASE]
    peaks.sort(key=lambda peak: -abs(noise[peak].sum()) / terms.rates[peak[0]].imag)
    oscillators, chosen = [], []
    for peak in peaks:
        with suppress(np.linalg.LinAlgError):  # terms that have no passive basis are no vibration
            oscillators.append(_oscillators(terms.rates[peak], noise[peak], friction[peak], eta))
            chosen += peak.tolist()
    return modes.without(chosen), joined([Modes.none(), *oscillators])


def _peaks(rates: Array) -> list[Array]:
    """Groups of the terms exp(−rate t) that overlap."""
    if len(rates) < 2:
        return [np.arange(1)] * len(rates)
    from scipy.sparse.csgraph import connected_components

    sizes = np.sqrt(2 * np.maximum(rates.real, 0))
    overlapping = np.outer(sizes, sizes) > OVERLAP * np.abs(np.add.outer(rates, rates.conj()))
    count, peak = connected_components(overlapping, directed=False)
    return [np.flatnonzero(peak == number) for number in range(count)]


def _oscillators(rates: Array, noise: Array, friction: Array, eta: float) -> Modes:
    """The modes of the peak with Re C(t) = Re Σ noise exp(−rates t), and Im C(t) likewise from `friction`.

    A peak that is no Lorentzian has several large terms that cancel. In another basis it is one oscillator that is
    coupled to the system, and a few more that it feeds.
    """
    readout = np.sqrt(np.abs(noise)) + 0j
    damping = np.diag(rates)
    noise = noise / readout
    friction = friction / readout
    if len(rates) > 1:
        basis, dual = _passive_basis(rates + eta, readout, noise)
        damping = dual @ damping @ basis
        readout = readout @ basis
        noise = dual @ noise
        friction = dual @ friction
    # The phase of each mode is free. It makes w imaginary, since every zero saves the hierarchy links.
    phases = np.angle(np.where(friction, 1j * friction, noise))
    damping = damping * np.exp(-1j * np.subtract.outer(phases, phases))
    # Each complex mode is two real ones, z = x₁ + ix₂. So far |u| = |v|, and the hierarchy needs |u| = 2 |v|.
    real_damping = np.kron(damping.real, np.eye(2)) + np.kron(damping.imag, [[0, -1], [1, 0]])
    vectors = np.array([2 * readout.conj(), noise, friction]) * np.exp(-1j * phases) / np.sqrt(2)
    u, v, w = np.where(np.abs(vectors.view(float)) > NEGLIGIBLE_ENTRY * np.abs(vectors).max(), vectors.view(float), 0)
    return Modes(real_damping, u, v, w)


def _passive_basis(rates: Array, readout: Array, noise: Array) -> tuple[Array, Array]:
    """A basis and its dual in which u and v nearly coincide, and Γ damps every combination of modes.

    By the positive-real lemma there is one wherever the spectrum is positive. A fitted peak dips a little below zero,
    so a constant is added. The two Riccati equations of that lemma then take the place of the Gramians.
    """
    frequencies = (rates.imag + np.outer(ACROSS_A_LINE, rates.real)).ravel()
    spectrum = (1 / (rates - 1j * frequencies[:, None]) @ (readout * noise)).real
    floor = max(-2 * spectrum.min(), LEAST_FLOOR * spectrum.max())
    # In the frame of the peak and in units of its width and height, all numbers are about 1.
    detuned = (rates - 1j * rates.imag.mean()) / rates.real.max()
    size = np.sqrt(spectrum.max() * rates.real.max())

    def storage(rates: Array, source: Array, probe: Array) -> Array:
        zero = np.zeros((len(rates),) * 2)
        instant = [[-2 * floor / spectrum.max()]]
        return linalg.solve_continuous_are(-np.diag(rates), source[:, None], zero, instant, s=-probe[:, None])

    u = readout.conj() / size
    v = noise / size
    return balancing(storage(detuned.conj(), u, v), storage(detuned, v, u))
