"""Σ_t exp(iωt) y(t) at any number of frequencies."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from hqme.arrays import Array

AT_ONCE = 4000  # frequencies, whose work fits the cache


class Fourier:
    """Over a short time the sum is smooth in ω. Many frequencies are therefore read off its Chebyshev series."""

    def __init__(self, times: Array, omega: Array) -> None:
        self.omega = omega
        self.middle = (times.min() + times.max()) / 2
        self.centre = (omega.min() + omega.max()) / 2
        self.half = np.ptp(omega) / 2 or 1.0
        radians = self.half * np.ptp(times) / 2
        count = math.ceil(radians + 12 * radians ** (1 / 3)) + 8  # of terms, beyond which they are rounding
        self.is_a_series = len(omega) > count
        # Chebyshev's nodes, in the order of a cosine transform.
        sampled = self.centre - self.half * chebyshev.chebpts1(count) if self.is_a_series else omega
        self.table = np.exp(1j * np.outer(sampled, times - self.middle))

    @property
    def parts(self) -> list[slice]:
        return [slice(first, first + AT_ONCE) for first in range(0, len(self.omega), AT_ONCE)]

    def prepared(self, signals: Array) -> Array:
        """From y as an array (time, signal), what `at` needs."""
        from scipy.fft import dct

        sums = self.table @ signals
        if not self.is_a_series:
            return sums
        series = dct(sums, axis=0) / len(sums)
        series[0] /= 2
        return series

    def at(self, prepared: Array, part: slice) -> Array:
        """The sums at that part of the frequencies, as an array (ω, signal)."""
        omega = self.omega[part]
        if self.is_a_series:
            polynomials = chebyshev.chebvander((omega - self.centre) / self.half, len(prepared) - 1)
            sums = (polynomials @ prepared.view(float)).view(complex)
        else:
            sums = prepared[part]
        return sums * np.exp(1j * omega * self.middle)[:, None]

    def __call__(self, signal: Array) -> Array:
        """For one signal, at all frequencies."""
        prepared = self.prepared(signal[:, None])
        return np.concatenate([self.at(prepared, part)[:, 0] for part in self.parts])
