"""exp(hA) x as a series of Chebyshev polynomials in A, on an ellipse around the spectrum of A.

The series converges for any ellipse and is summed until its terms are small, so a poor ellipse costs time and
never accuracy. It keeps three states, its length grows only as the square root of the fastest damping, and the
same terms give every output time within the step.
"""

import math
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.engine.kernel import loop
from hqme.engine.kernel.generator import Extent, Generator, aligned
from hqme.engine.kernel.sharing import Sharing, fill_halo, shared_out
from hqme.engine.numerics import threads
from hqme.engine.numerics.budget import Budget
from hqme.engine.numerics.ellipse import RADIANS, Ellipse, length, plan
from hqme.errors import DivergenceError

EPSILON, SINGLE_EPSILON = float(np.finfo(np.float64).eps), float(np.finfo(np.float32).eps)
# Terms may grow by a factor exp(growth) before they cancel. The digits to spare set `growth`, within these bounds.
LEAST_GROWTH, MOST_GROWTH, GROWTH_MARGIN = 2, 14, 5
SINGLE_GROWTH = 4  # `growth` in single precision
SINGLE_STEP = 20 * SINGLE_EPSILON  # about the rounding error of one step in single precision
SECONDS_PER_CALL = 0.1  # of compiled code, between two checks of the limits and of Ctrl-C
# An ellipse that was too small is made longer if the eigenvalue outside lies at its far end, and else mostly taller.
FAR_END, LONGER, TALLER, MOST_STRETCH = 0.9, 1.15, (1.03, 1.25), 1e3
THINNEST = 1e-3  # the least extent of an ellipse in any direction, relative to its whole size
TERMS_HELD = 3  # the even term, the odd one, and their sum
RUNNING, CONVERGED, EXPLODED = 0, 1, 2
NO_ROWS = np.zeros(0, np.int64)


class Step(NamedTuple):
    state: Array
    seen: Array  # U_k(A) x in the watched rows, for each term k
    error: float


class OutsideError(ArithmeticError):
    """Part of the spectrum lies too far outside the ellipse. Plan again with `budget`, which has a larger `stretch`."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget


class Propagator:
    """The step exp(length × A), of which `steps` cover `duration`. With no duration, it is as long as is efficient.

    All steps together make an error of about `accuracy`, or up to `affordable` if that allows single precision.
    """

    def __init__(
        self,
        generator: Generator,
        budget: Budget,
        accuracy: float,
        duration: float | None = None,
        *,
        affordable: float = 0.0,
        radians: float = RADIANS,
    ) -> None:
        self.generator, self.budget = generator, budget
        reach = budget.spectral_bound_factor * np.take(budget.stretch, [0, 1, 1]) * generator.extent()
        size = reach.sum() or 1 / (duration or 1)
        window = duration or RADIANS**2 / size
        extent = Extent(*np.maximum(reach, THINNEST * max(size, 1 / window)).tolist())
        expected_steps = 1 + (duration or 0) * size / radians
        self.decay = extent.decay
        self.accuracy = accuracy / expected_steps
        self.single = affordable > SINGLE_STEP and generator.gains_from_single_precision
        if self.single:
            chosen = plan(extent, window, max(self.accuracy, SINGLE_STEP), SINGLE_GROWTH, radians)
            self.single = duration is None or chosen.steps * SINGLE_STEP < affordable
        if self.single:
            self.accuracy = max(self.accuracy, SINGLE_STEP)
        else:
            to_spare = math.log(self.accuracy / EPSILON) - GROWTH_MARGIN
            growth = min(max(to_spare, LEAST_GROWTH), MOST_GROWTH)
            chosen = plan(extent, window, self.accuracy, growth if radians >= RADIANS else SINGLE_GROWTH, radians)
        self.ellipse = chosen.ellipse
        self.steps = chosen.steps
        self.length = window / chosen.steps
        number: type = np.float32 if self.single else np.float64
        self.epsilon = SINGLE_EPSILON if self.single else EPSILON
        tables = generator.in_single_precision() if self.single else generator.tables
        self.banks = [generator.new_bank(number) for _ in range(threads.worth_starting(generator))]
        self.tables, self.sharing = shared_out(tables, len(self.banks), budget.spare / TERMS_HELD)
        self._terms = aligned((TERMS_HELD, self.sharing.numbers), number)
        self._series: dict[float, tuple[Array, Array]] = {}
        self.terms = len(self._coefficients(self.length)[0])

    def _coefficients(self, duration: float) -> tuple[Array, Array]:
        """The coefficients, and a ceiling: for each, the largest from there on.

        They are Bessel functions, which pass through zero, so a term is judged by the ceiling.
        """
        if duration not in self._series:
            most = int(1.5 * length(self.ellipse, duration, self.accuracy * 1e-3)) + 14
            series = self.ellipse.coefficients(np.array([duration]), most)[0]
            self._series[duration] = series, np.maximum.accumulate(np.abs(series)[::-1])[::-1].copy()
        return self._series[duration]

    def step(self, x: Array, rows: Array, duration: float | None = None, share: float = 1.0) -> Step:
        """Advance by `length` or a shorter `duration`, to that `share` of the accuracy."""
        start = math.sqrt(np.vdot(x, x)) or 1.0
        wanted = max(share * self.accuracy / start, self.epsilon)
        return self._sum(*self._coefficients(duration or self.length), x, start, rows, wanted)

    def polynomial(self, series: Array, x: Array) -> Array:
        """Σ series[k] U_k(A) x, with all its terms, so that it is linear in x."""
        largest = np.abs(series).max()
        padded = np.append(series, np.zeros(8))
        ceiling = (np.arange(len(padded)) < len(series)) * 1.0
        return largest * self._sum(padded / largest, ceiling, x, float(np.linalg.norm(x)) or 1.0, NO_ROWS, 0.0).state

    def _sum(self, series: Array, ceiling: Array, x: Array, start: float, rows: Array, wanted: float) -> Step:
        """Σ series[k] U_k(A) x, until the terms are below `wanted` times `start`, the norm of x."""
        generator = self.generator
        even, odd, total = self._terms
        count = len(self.banks)
        np.multiply(x.ravel(), 1 / start, out=even[: x.size], casting="same_kind")
        total[:] = 0
        seen = np.empty((len(series), len(rows), x.shape[1]))
        squares = np.zeros((len(series), count))
        seen[0] = x[rows] / start
        squares[0, 0] = 1
        bounds = wanted, max(wanted / self.epsilon, 1e4)
        problem = even, odd, total, self.ellipse, series, ceiling, bounds, rows, seen, squares, self.sharing
        batch = 2 * max(1, int(SECONDS_PER_CALL / generator.cost / 2))
        done = 0
        status = RUNNING

        def work(thread: int, barrier: Array) -> tuple[int, int]:
            until = min(done + batch, len(series) - 3)
            return _recur(self.tables, self.banks[thread], *problem, done, until, thread, barrier)

        while status == RUNNING and done < len(series) - 4:
            before = done
            done, status = threads.together(work, count)
            self.budget.spend((done - before) * generator.cost)
        if status != CONVERGED:
            raise self._outside(even[: x.size].reshape(x.shape).astype(float))
        terms = ceiling[: done + 1] * np.sqrt(squares[: done + 1].sum(axis=1))
        # Rounding A itself, as single precision does, costs a little phase in each term.
        rounding = self.epsilon * (max(terms.max(), 1) + self.single * done / 10)
        state = np.multiply(total[: x.size], start, dtype=float).reshape(x.shape)
        seen[: done + 1] *= start
        return Step(state, seen[: done + 1], start * float(terms[-1] + terms[-2] + rounding))

    def _outside(self, grown: Array) -> Exception:
        """The exception for a series that failed. The `grown` term shows in which way the ellipse was too small."""
        with np.errstate(invalid="ignore", over="ignore"):
            decay = -np.einsum("ne,ne", grown, self.generator(grown)) / np.einsum("ne,ne", grown, grown)
        factors = (LONGER * max(decay / self.decay, 1), 1) if decay > FAR_END * self.decay else TALLER
        stretch = np.multiply(self.budget.stretch, factors)
        if stretch.max() > MOST_STRETCH:
            return DivergenceError("no time step is stable")
        return OutsideError(self.budget.stretched(*stretch.tolist()))


@compiled(allocates=False)
def _recur(
    tables: loop.Tables,
    bank: Array,
    even: Array,
    odd: Array,
    total: Array,
    ellipse: Ellipse,
    series: Array,
    ceiling: Array,
    bounds: tuple[float, float],
    rows: Array,
    seen: Array,
    squares: Array,
    sharing: Sharing,
    done: int,
    until: int,
    thread: int,
    barrier: Array,
) -> tuple[int, int]:
    """One thread's share of the terms after number `done`, by U_k = 2 (A − centre) U_(k−1) / size − flatness U_(k−2).

    Returns the number of the last term, which is even, and RUNNING, CONVERGED or EXPLODED.
    """
    size = ellipse.real + ellipse.imaginary
    wanted, highest = bounds
    count = squares.shape[1]
    flatness = (ellipse.real - ellipse.imaginary) / size
    first = sharing.first_ado[thread]
    end = sharing.first_ado[thread + 1]
    fill_halo(tables, sharing, thread, even)
    arrivals = threads.meet(barrier, 0, count)
    previous = 0.0
    last = until - until % 2
    for k in range(done + 1, last + 1):
        x, out = (even, odd) if k % 2 else (odd, even)
        recurrence = (2 / size, ellipse.centre, -flatness) if k > 1 else (1 / size, ellipse.centre, 0.0)
        # Two terms are added at a time, which saves a pass over `total`.
        weights = (series[0] * (k == 1), 0.0) if k % 2 else (series[k - 1], series[k])
        squares[k, thread] = loop.sweep(tables, bank, first, end, x, out, total, recurrence, weights)
        for place in range(len(rows)):
            if first <= rows[place] < end:
                for number in range(seen.shape[2]):
                    seen[k, place, number] = out[rows[place] * seen.shape[2] + number]
        fill_halo(tables, sharing, thread, out)
        arrivals = threads.meet(barrier, arrivals, count)
        square = 0.0
        for other in range(count):
            square += squares[k, other]
        term = ceiling[k] * np.sqrt(square)
        if not term <= highest:
            return k, EXPLODED
        if k % 2 == 0 and term + previous <= wanted and ceiling[k + 2] <= 0.8 * ceiling[k]:
            return k, CONVERGED
        previous = term
    return last, RUNNING
