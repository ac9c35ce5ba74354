"""Steps under a Hamiltonian that changes: the Runge-Kutta pair DOP853 of Dormand and Prince, around the kernel."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.engine.kernel import loop
from hqme.engine.kernel.generator import Generator, aligned
from hqme.engine.kernel.sharing import Sharing, fill_halo, shared_out
from hqme.engine.kernel.tiles import load, store, strips_in_a_tile, sum_of, zero
from hqme.engine.numerics import threads
from hqme.engine.numerics.budget import SHARES, SHRUNK, Budget
from hqme.engine.numerics.chebyshev import EPSILON, SECONDS_PER_CALL, SINGLE_EPSILON
from hqme.errors import DivergenceError
from hqme.model.piecewise import Piecewise

STAGES = 12
AT_STOP, STATE = STAGES, STAGES + 1  # rows of the work array, after the stages' slopes
STATES = STAGES + 3  # held at once, with the trial state
STABLE_DECAYS = 3  # decay times of the fastest damping that one step can span. An oscillation allows about one radian
SINGLE_STEP = SINGLE_EPSILON / 2  # the rounding error of one step in single precision
FAINT_FIELD = 100  # a field is dropped only if, lasting the whole run, it would do at most this times the allowed error
FIRST_STEPS = 16  # that count as taken at the start, so that the first yields do not come after every step
SMALLEST_SHARE = 1e-4  # the share of the accuracy that any step may use up, however short it is
SAFETY, LEAST_FACTOR, MOST_FACTOR = 0.85, 0.2, 5.0  # in choosing the next step from the last
MEMORY = 0.04  # the exponent of the previous error in that choice, which steadies it where stability limits the step


class Schedule(NamedTuple):
    """Between `stops[k]` and `stops[k + 1]`, field f is the Chebyshev series `series[k, f]` in (t − middle) / half."""

    stops: Array
    series: Array
    middle: Array
    half: Array


def schedule(times: Array, envelopes: Sequence[Piecewise], marks: ArrayLike = ()) -> Schedule:
    """The fields, cut at the ends of their pieces, at `times` and at `marks`. Stops and marks count from times[0]."""
    if not envelopes:
        stops = np.array(sorted({0.0, times[-1] - times[0]}))
        return Schedule(stops, np.zeros((len(stops) - 1, 0, 1)), *np.zeros((2, len(stops) - 1, 0)))
    edges = [envelope.edges - times[0] for envelope in envelopes]
    stops = np.unique(np.clip(np.concatenate([times - times[0], marks, *edges]), 0, times[-1] - times[0]))
    series, middle, half = [], [], []
    for envelope, own in zip(envelopes, edges, strict=True):
        piece = np.clip(np.searchsorted(own, stops[:-1], side="right") - 1, 0, len(own) - 2)
        series.append(envelope.series[piece])
        middle.append((own[piece] + own[piece + 1]) / 2)
        half.append((own[piece + 1] - own[piece]) / 2)
    return Schedule(stops, *(np.stack(part, axis=1) for part in (series, middle, half)))


def without_faint_fields(whole: Schedule, norms: Array, allowed: float) -> tuple[Schedule, float]:
    """The schedule with zeros for the tails of pulses, where steps are then far cheaper, and the error of that.

    A field f(t) changes the state by ∫ |f| dt times the norm of its action at most, relative to the state's norm.
    """
    if not len(norms):
        return whole, 0.0
    effects = np.abs(whole.series).sum(axis=2) @ norms * np.diff(whole.stops)
    order = np.argsort(effects, kind="stable")
    faint = order[np.cumsum(effects[order]) <= allowed]
    # A field that merely passes through zero stays, since each change of method has its cost.
    faint = faint[effects[faint] / np.diff(whole.stops)[faint] * whole.stops[-1] <= FAINT_FIELD * allowed]
    series = whole.series.copy()
    series[faint] = 0
    return whole._replace(series=series), float(effects[faint].sum())


@cache
def _tableau() -> tuple[Array, Array]:
    """The rows that give each stage, the new state and the two estimates of its error; and the stages' times."""
    from scipy.integrate import DOP853

    return np.vstack([DOP853.A, DOP853.B, DOP853.E5[:STAGES], DOP853.E3[:STAGES]]), DOP853.C


def expected_steps(generator: Generator, duration: float) -> float:
    extent = generator.extent()
    return duration * (extent.frequency + extent.bath_frequency + extent.decay / STABLE_DECAYS)


class Tolerances(NamedTuple):
    """The error that a step may make is the larger of `per_time` × its length and `least`."""

    per_time: float
    least: float
    rounding: float  # the rounding error of each step, relative to the state


def integrate(
    generator: Generator,
    x: Array,
    schedule: Schedule,
    rows: Array,
    window: float,
    budget: Budget,
    ratio: float = np.inf,
    may_be_single: bool = False,
) -> Iterator[tuple[int, Array, Array, float]]:
    """Yield, every so often: the stop reached, the state there, its `rows` at the new stops, and the new error.

    `window` is the time over which the run's error is shared out. The number of steps taken grows by the factor `ratio`
    from one yield to the next.
    """
    allowed = SHARES.driven * budget.error
    norm = float(np.linalg.norm(x))
    single = may_be_single and generator.gains_from_single_precision and norm > SHRUNK
    single = single and expected_steps(generator, window) * SINGLE_STEP < allowed / 2
    number, tables = (np.float32, generator.in_single_precision()) if single else (np.float64, generator.tables)
    least = max(SMALLEST_SHARE * budget.accuracy, (SINGLE_EPSILON if single else 4 * EPSILON) * norm)
    tolerances = Tolerances(allowed / window, least, single * SINGLE_STEP)

    work = aligned((STATE + 1, x.size), number)
    work[STATE] = x.ravel()
    seen = np.empty((len(schedule.stops), len(rows), x.shape[1]))
    span = schedule.stops[-1] - schedule.stops[0]
    # The stop last passed, the time since then, the next step, the last error ratio, and the error so far.
    progress = np.array([0, 0, budget.spectral_bound_factor / (sum(generator.extent()) + 1 / span), 1, 0])
    banks = [generator.new_bank(number) for _ in range(threads.worth_starting(generator))]
    tables, sharing = shared_out(tables, len(banks), budget.spare)
    trial = aligned((sharing.numbers,), number)
    shared = generator.field_masks(tables), work, trial, schedule, rows, seen, progress, *_tableau(), tolerances
    squares = np.zeros((len(banks), 3))
    reported, lost, taken = 0, 0.0, FIRST_STEPS
    most = max(1, int(SECONDS_PER_CALL / (STAGES * generator.cost)))

    def some_steps(thread: int, barrier: Array) -> int:
        wanted = math.ceil(min((ratio - 1) * taken, most))
        return _steps(tables, banks[thread], *shared, wanted, sharing, squares, thread, barrier)

    while reported < len(schedule.stops) - 1:
        steps = threads.together(some_steps, len(banks))
        taken += steps
        budget.spend(steps * STAGES * generator.cost)
        if not (np.isfinite(progress).all() and progress[2] > 0):
            raise DivergenceError("the hierarchy grows without bound")
        if (stop := int(progress[0])) > reported:
            yield stop, work[AT_STOP].reshape(x.shape).astype(float), seen[reported + 1 : stop + 1], progress[4] - lost
            reported, lost = stop, progress[4]


@compiled(allocates=False)
def _steps(
    tables: loop.Tables,
    bank: Array,
    field_masks: Array,
    work: Array,
    trial: Array,
    schedule: Schedule,
    rows: Array,
    seen: Array,
    progress: Array,
    tableau: Array,
    nodes: Array,
    tolerances: Tolerances,
    most: int,
    sharing: Sharing,
    squares: Array,
    thread: int,
    barrier: Array,
) -> int:
    """Take up to `most` steps, on one thread's share of the ADOs. All threads come to the same decisions."""
    stop = int(progress[0])
    since = progress[1]
    proposed = progress[2]
    last_ratio = progress[3]
    lost = progress[4]
    first = sharing.first_ado[thread]
    end = sharing.first_ado[thread + 1]
    count = len(squares)
    numbers = seen.shape[2]
    own = tables.form, first * len(tables.partner), end * len(tables.partner)
    x = work[STATE]
    steps, arrivals = 0, 0
    while steps < most and stop < len(schedule.stops) - 1:
        left = schedule.stops[stop + 1] - schedule.stops[stop] - since
        h = left / np.ceil(left / proposed)
        for stage in range(STAGES):
            _combine(trial, x, 1.0, work, tableau[stage], stage, h, own)
            fill_halo(tables, sharing, thread, trial)
            for field in range(len(field_masks) if thread == 0 else 0):
                elapsed = schedule.stops[stop] - schedule.middle[stop, field] + since + nodes[stage] * h
                strength = _clenshaw(schedule.series[stop, field], elapsed / schedule.half[stop, field])
                for number in range(field_masks.shape[1]):
                    field_masks[field, number] = strength
            arrivals = threads.meet(barrier, arrivals, count)
            loop.sweep(tables, bank, first, end, trial, work[stage], trial, (1.0, 0.0, 0.0), (0.0, 0.0))
            arrivals = threads.meet(barrier, arrivals, count)

        # The two estimates of the error, and then the new state, which stays in `trial`.
        squares[thread, 0] = _combine(trial, x, 0.0, work, tableau[STAGES + 1], STAGES, h, own)
        squares[thread, 1] = _combine(trial, x, 0.0, work, tableau[STAGES + 2], STAGES, h, own)
        squares[thread, 2] = _combine(trial, x, 1.0, work, tableau[STAGES], STAGES, h, own)
        arrivals = threads.meet(barrier, arrivals, count)
        fifth, third, state = 0.0, 0.0, 0.0
        for other in range(count):
            fifth += squares[other, 0]
            third += squares[other, 1]
            state += squares[other, 2]
        error = fifth / np.sqrt(fifth + 0.01 * third) if fifth else 0.0
        shrinkage = min(max(np.sqrt(state) / SHRUNK, 1e-100), 1.0)
        ratio = error / (shrinkage * max(tolerances.per_time * h, tolerances.least)) + 1e-10
        factor = min(max(SAFETY * ratio ** (-1 / 8) * last_ratio**MEMORY, LEAST_FACTOR), MOST_FACTOR)
        steps += 1
        if not ratio <= 1:
            proposed = h * (min(factor, SAFETY) if ratio > 1 else LEAST_FACTOR)
            continue
        _combine(x, trial, 1.0, work, tableau[0], 0, h, own)
        proposed = max(h * factor, proposed * (factor > 1))
        last_ratio = max(ratio, 1e-4)
        since += h
        lost += error + tolerances.rounding * np.sqrt(state)
        if h == left:
            stop = stop + 1
            since = 0.0
            _combine(work[AT_STOP], x, 1.0, work, tableau[0], 0, h, own)
            for place in range(len(rows)):
                for number in range(numbers if first <= rows[place] < end else 0):
                    seen[stop, place, number] = x[rows[place] * numbers + number]
    progress[0], progress[1], progress[2], progress[3], progress[4] = stop, since, proposed, last_ratio, lost
    return steps


@compiled(allocates=False)
def _combine(
    out: Array,
    x: Array,
    share: float,
    slopes: Array,
    weights: Array,
    count: int,
    h: float,
    own: tuple[loop.Form, int, int],
) -> float:
    """out ← share × x + h Σ weights[j] slopes[j], on a thread's `own` part of the state. Returns ‖out‖² there."""
    form, first, end = own
    tiles = slopes.shape[1] // (len(form) * len(form[0]))
    squares = zero(x, form)
    for tile in range(first, end):
        for strip in range(strips_in_a_tile(x, form)):
            value = zero(x, form)
            for j in range(count):
                if weights[j]:
                    value = value + h * weights[j] * load(slopes, j * tiles + tile, strip, form)
            value = value + share * load(x, tile, strip, form)
            store(out, tile, strip, value)
            squares = squares + value * value
    return np.float64(sum_of(squares))


@compiled(allocates=False)
def _clenshaw(series: Array, at: float) -> float:
    later, last = 0.0, 0.0
    for k in range(len(series) - 1, 0, -1):
        later, last = series[k] + 2 * at * later - last, later
    return series[0] + at * later - last
