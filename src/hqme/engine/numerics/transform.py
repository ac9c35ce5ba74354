"""∫₀^∞ exp(iωt) tr(A ρ(t)) dt at many frequencies, with no window and no added broadening.

There are two routes. The route in time takes a few steps and sums all later ones in their Krylov space. The route in
frequency solves a linear system at each ω. The first is tried until it has cost what the second would.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from hqme.arrays import Array
from hqme.engine.kernel.generator import Generator
from hqme.engine.numerics.budget import Budget, Scale, Solved, from_stages, norms_of, relative_norms
from hqme.engine.numerics.chebyshev import OutsideError, Propagator, Step
from hqme.engine.numerics.ellipse import RADIANS, gauss_panels
from hqme.engine.numerics.fraction import suits
from hqme.engine.numerics.krylov import Krylov, room_for
from hqme.engine.numerics.linear import Pinned
from hqme.engine.numerics.propagation import TIMES_AT_ONCE, TOP, prelude, propagate
from hqme.errors import DivergenceError

# What a solve at one frequency costs, in applications of A: with the continued fraction, and without it.
SOLVE_COST, MATRIX_FREE_SOLVE_COST = 300, 5000
SOLVE_OVERHEAD = 2e-3  # seconds
WATCHED = 500  # frequencies at which the sum is followed until it has settled. Only then is it taken at all others
FEW = 5  # frequencies, below which a trial solve would be too large a share of the work
# A slow motion of small amplitude still makes a tall peak. Where no lifetime bounds it, the residual has to be this
# share of the accuracy.
RESIDUAL_SHARE = 1e-3
STEP_SHARE = 0.1  # of the accuracy, for the errors of the steps within one lifetime

AT_ONCE = 4000  # how many frequencies are handled at once, so that their work fits the cache


class Fourier:
    """Σ_t exp(iωt) y(t) at any number of frequencies.

    Over a short time the sum is smooth in ω. Many frequencies are therefore read off its Chebyshev series.
    """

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
        """The array that `at` needs, from y as an array (time, signal)."""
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
        """The sums of one signal, at all frequencies."""
        prepared = self.prepared(signal[:, None])
        return np.concatenate([self.at(prepared, part)[:, 0] for part in self.parts])


def line_shape(
    generator: Generator,
    x: Array,
    probe: Array,
    omega: Array,
    pins: Array,
    budget: Budget,
    lifetime: float = np.inf,
    peak: float = 0.0,
) -> Solved[Array]:
    """The transform of probe · ρ(t) for a state x that has no conserved part. `omega` is relative to the frame.

    The error is an absolute one, aimed at the line's maximum or at the `peak` of the spectrum that it is added to.
    Every motion is known to fall at least as exp(−t/2 `lifetime`). `pins`: see `Pinned`.
    """

    @cache
    def tried() -> float:
        """The work of the solve at one frequency, which a strong bath makes far more than is usual."""
        work: list[float] = []

        def spend(seconds: float) -> None:
            work.append(seconds)
            budget.spend(seconds)

        _at(omega[len(omega) // 2], generator, x, probe, pins, replace(budget, spend=spend))
        return sum(work)

    usual = generator.cost * (SOLVE_COST if suits(generator.block.places.size) else MATRIX_FREE_SOLVE_COST)
    route = _InTime(generator, x, probe, omega, pins, budget, lifetime, peak)
    for spent in route.follow():
        per_frequency = spent / len(omega) - SOLVE_OVERHEAD
        if per_frequency > usual and (len(omega) < FEW or per_frequency > tried()):
            return _in_frequency(generator, x, probe, omega, pins, budget)
    return Solved(route.values, route.error, relative_norms(route.scale.norms))


def damped_line(
    generator: Generator,
    x: Array,
    probe: Array,
    omega: Array,
    factor: Callable[[Array], Array],
    window: float,
    budget: Budget,
) -> Solved[Array]:
    """The transform of factor(t) probe · ρ(t). The factor ends the signal within `window`, and is no faster than A."""
    _, frequency, bath_frequency = generator.extent()
    times, weights = gauss_panels(window, np.abs(omega).max() + 2 * (frequency + bath_frequency))
    (seen, _), error, norms = propagate(generator, x, np.append(0, times), budget)
    weights = weights * factor(times)
    signal = weights * (seen[1:, 0] @ probe)
    parts = (slice(first, first + TIMES_AT_ONCE) for first in range(0, len(times), TIMES_AT_ONCE))
    values = sum((Fourier(times[part], omega)(signal[part]) for part in parts), np.zeros(len(omega), complex))
    return Solved(values, (error + budget.accuracy) * float(np.abs(weights).sum() * np.linalg.norm(probe)), norms)


def _at(frequency: float, generator: Generator, x: Array, probe: Array, pins: Array, budget: Budget) -> Solved[complex]:
    """The value at one frequency, with an absolute error."""
    shifted = Generator(replace(generator.motion, frame=generator.motion.frame + frequency), generator.network)
    system = Pinned(shifted, 0.0, pins, budget)
    found = system.refine([x], lambda xs: probe @ xs[0][0], lambda a, b: abs(a - b) / (abs(a) or 1))
    return found._replace(error=found.error * abs(found.value))


def _in_frequency(
    generator: Generator, x: Array, probe: Array, omega: Array, pins: Array, budget: Budget
) -> Solved[Array]:
    values = np.zeros(len(omega), complex)
    largest_error = 0.0
    whole = Solved(values)
    for k, frequency in enumerate(omega):
        single = _at(frequency, generator, x, probe, pins, budget)
        values[k] = single.value
        largest_error = max(largest_error, single.error)
        whole = from_stages(values, whole, single)
        budget.report((k + 1) / len(omega))
    return whole._replace(error=largest_error)


class _Sum(NamedTuple):
    values: Array
    residual: float  # relative to the state that the run started from
    rounding: float  # relative to the largest value


class _InTime:
    """The route in time. `values` is the integral up to `now`, where the state is x."""

    def __init__(
        self,
        generator: Generator,
        x: Array,
        probe: Array,
        omega: Array,
        pins: Array,
        budget: Budget,
        lifetime: float,
        peak: float,
    ) -> None:
        self.peak = peak
        self.tallest = 2 * lifetime * float(np.linalg.norm(probe) * np.linalg.norm(x[0]))  # line that x could make
        _, frequency, bath_frequency = generator.extent()
        steps = 1 + 2 * lifetime * (frequency + bath_frequency) / RADIANS if lifetime < np.inf else np.inf
        self.step_accuracy = budget.accuracy * max(STEP_SHARE / steps, RESIDUAL_SHARE)
        self.generator, self.x, self.budget = generator, x, budget
        self.probe, self.omega, self.pins = probe, omega, pins
        self.now, self.spent, self.error = 0.0, 0.0, 0.0
        self.values = np.zeros(len(omega), complex)
        self.scale = Scale(x)

    def follow(self) -> Iterator[float]:
        """Go to infinite time, and yield the work done every now and then."""
        while True:
            self.propagator = Propagator(self.generator, self.budget, self.step_accuracy, affordable=self.step_accuracy)
            try:
                if not self.now:
                    for start, stop in pairwise((0, *prelude(self.generator)[:-1])):
                        self._short_step((stop - start) * self.propagator.length)
                while self.x.any():
                    yield from self._rest()
                return
            except OutsideError as outside:
                self.budget = outside.budget

    def _step(self, x: Array, duration: float | None = None) -> Step:
        step = self.propagator.step(x, TOP, duration, share=float(np.linalg.norm(x)))
        self.spent += len(step.seen) * self.generator.cost
        step.state[0] -= (self.pins @ step.state[0]) @ self.pins  # rounding errors would never decay there
        return step

    def _quadrature(self, duration: float) -> tuple[Fourier, Array]:
        """For a step from now: the Fourier sum over its quadrature times, and each term's weight at each of them."""
        ellipse = self.propagator.ellipse
        times, weights = gauss_panels(duration, np.abs(self.omega).max() + ellipse.imaginary)
        return Fourier(self.now + times, self.omega), weights[:, None] * ellipse.coefficients(
            times, self.propagator.terms
        )

    def _short_step(self, duration: float) -> None:
        step = self._step(self.x, duration)
        fourier, weights = self._quadrature(duration)
        self.values += fourier(weights[:, : len(step.seen)] @ (step.seen[:, 0] @ self.probe))
        self.now = self.now + duration
        self.x = step.state
        self.scale.see(norms_of(self.x))

    def _rest(self) -> Iterator[float]:
        """Sum all later steps, which leaves no state, or else as many as there is room for."""
        length = self.propagator.length
        room = max(room_for(self.budget.spare, self.x.size, self.propagator.terms * self.x.shape[1]), 1)
        krylov = Krylov(self._step, self.x, room)
        fourier, weights = self._quadrature(length)
        watched = slice(None, None, math.ceil(len(self.omega) / WATCHED))

        def summed(parts: list[slice], coordinates_at: Callable[[Array], Array]) -> _Sum:
            """The transform, with Σ_m zᵐ Hᵐ e₁ from `coordinates_at`, where z is the phase factor of one step."""
            seen = krylov.seen[:, :, 0] @ self.probe
            over_one_step = fourier.prepared(krylov.norm * weights[:, : seen.shape[1]] @ seen.T)  # from each vector
            values, last, rounding = [], 0.0, 0.0
            for part in parts:
                coordinates = coordinates_at(np.exp(1j * self.omega[part] * length))
                values.append(self.values[part] + np.einsum("wv,wv->w", fourier.at(over_one_step, part), coordinates))
                sizes = np.abs(coordinates)
                last = max(last, sizes[:, -1].max())
                rounding = max(rounding, (sizes @ krylov.errors).max())
                self.budget.spend(0.0)  # to heed the limits
            return _Sum(np.concatenate(values), krylov.norm * krylov.residual * last / self.scale.norms[0], rounding)

        estimate, done = self.values[watched], False
        for _ in krylov.growing():
            resolvent = krylov.resolvent()
            found = summed([watched], resolvent)
            change = np.abs(found.values - estimate).max()
            estimate = found.values
            closed = krylov.residual <= krylov.errors[-1]
            allowed = self.budget.accuracy * max(np.abs(estimate).max(), self.peak)
            residual = max(allowed / self.tallest, RESIDUAL_SHARE * self.budget.accuracy)
            if closed or (change <= allowed and found.residual <= residual):
                found = found if watched.step == 1 else summed(fourier.parts, resolvent)
                if done := closed or found.residual <= residual:
                    break
            yield self.spent

        steps = np.arange(len(krylov))
        states = krylov.after(steps)
        for state in states[(steps & (steps - 1)) == 0]:  # after 0, 1, 2, 4, … steps
            self.scale.see(norms_of(krylov.state(state)))
        if done:
            if not np.isfinite(found.values).all():
                raise DivergenceError("a line of zero width lies at one of the frequencies")
            self.error += found.rounding * np.abs(found.values).max() + change * (not closed)
            self.values, self.x = found.values, np.zeros(self.x.shape)
        else:
            self.values = summed(fourier.parts, lambda phases: phases[:, None] ** steps @ states).values
            self.now = self.now + len(krylov) * length
            self.x = krylov.state(krylov.all_steps())
