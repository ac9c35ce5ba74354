"""Steps under a Hamiltonian that changes: the Runge-Kutta pair DOP853 of Dormand and Prince, around the kernel."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hqme.compiled import compiled
from hqme.errors import DivergenceError
from hqme.hierarchy import kernel
from hqme.hierarchy.generator import Generator, aligned
from hqme.model.checks import Array
from hqme.model.piecewise import Piecewise
from hqme.numerics.budget import SHARES, SHRUNK, Budget
from hqme.numerics.chebyshev import EPSILON, SECONDS_PER_CALL

STAGES = 12
STATES = STAGES + 3  # held at once
FAINT_FIELD = 100  # times what is allowed: the most that a field which is dropped would do over the whole run
FIRST_STEPS = 16  # that count as taken at the start, so that the first yields do not come after every step
SMALLEST_SHARE = 1e-4  # of the accuracy that a step may lose, however short it is
SAFETY, LEAST_FACTOR, MOST_FACTOR = 0.85, 0.2, 5.0  # in choosing the next step from the last
MEMORY = 0.04  # the weight of the error before the last in that choice, which calms it where stability limits steps


class Schedule(NamedTuple):
    """Between `stops[k]` and `stops[k + 1]`, field f is the Chebyshev series `series[k, f]` in (t − middle) / half."""

    stops: Array
    series: Array
    middle: Array
    half: Array


def schedule(times: Array, envelopes: Sequence[Piecewise], marks: ArrayLike = ()) -> Schedule:
    """The fields between all their edges, all output times and the `marks`, which like it count from the first time."""
    if not envelopes:
        stops = np.unique(times[[0, -1]]) - times[0]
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


def without_faint_fields(whole: Schedule, fields: Sequence[Array], allowed: float) -> tuple[Schedule, float]:
    """With zeros for the tails of pulses, where steps under a constant H are far cheaper. And what that loses.

    A field f(t) F changes the state by 2 ‖F‖ ∫ |f| dt at most, relative to its norm.
    """
    if not len(fields):
        return whole, 0.0
    effects = (
        2 * np.abs(whole.series).sum(axis=2) @ [np.linalg.norm(field, 2) for field in fields] * np.diff(whole.stops)
    )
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


def integrate(
    generator: Generator,
    x: Array,
    schedule: Schedule,
    rows: Array,
    window: float,
    budget: Budget,
    ratio: float = np.inf,
) -> Iterator[tuple[int, Array, Array, float]]:
    """Yield, every so often: the stop reached, the state there, its `rows` at the new stops, and the new error.

    `window` is the time over which the run's accuracy is shared out. Steps between two yields grow by `ratio`.
    """
    work = aligned((STATES, x.size))
    work[-1] = x.ravel()
    seen = np.empty((len(schedule.stops), len(rows), x.shape[1]))
    floor = max(SMALLEST_SHARE * budget.accuracy, 4 * EPSILON * float(np.linalg.norm(x)))
    tolerances = SHARES.driven * budget.error / window, floor
    # The stop last passed, the time since then, the next step, the last error ratio, and the error so far.
    progress = np.array([0, 0, budget.caution / (sum(generator.extent()) + 1 / np.ptp(schedule.stops)), 1, 0])
    reported, lost, taken = 0, 0.0, FIRST_STEPS
    most = max(1, int(SECONDS_PER_CALL / (STAGES * generator.cost)))
    while reported < len(schedule.stops) - 1:
        arrays = generator.bank, generator.field_masks, work, schedule, rows, seen, progress
        steps = _steps(generator.tables, *arrays, *_tableau(), tolerances, math.ceil(min((ratio - 1) * taken, most)))
        taken += steps
        budget.spend(steps * STAGES * generator.cost)
        if not (np.isfinite(progress).all() and progress[2] > 0):
            raise DivergenceError("the hierarchy grows without bound")
        if (stop := int(progress[0])) > reported:
            yield stop, work[-2].reshape(x.shape).copy(), seen[reported + 1 : stop + 1], progress[4] - lost
            reported, lost = stop, progress[4]


@compiled(allocates=False)
def _steps(
    tables: kernel.Tables,
    bank: Array,
    field_masks: Array,
    work: Array,
    schedule: Schedule,
    rows: Array,
    seen: Array,
    progress: Array,
    tableau: Array,
    nodes: Array,
    tolerances: tuple[float, float],
    most: int,
) -> int:
    """Take up to `most` steps. The last rows of `work` are a trial state, the state at the last stop, and the state."""
    trial, at_stop, x = work[STAGES], work[STAGES + 1], work[STAGES + 2]
    stop, since, proposed, last_ratio = int(progress[0]), progress[1], progress[2], progress[3]
    steps, matrices, numbers = 0, len(tables.damping), seen.shape[2]
    while steps < most and stop < len(schedule.stops) - 1:
        left = schedule.stops[stop + 1] - schedule.stops[stop] - since
        h = left / np.ceil(left / proposed)
        for stage in range(STAGES):
            _combine(trial, x, 1.0, work, tableau[stage], stage, h)
            for field in range(len(field_masks)):
                elapsed = schedule.stops[stop] - schedule.middle[stop, field] + since + nodes[stage] * h
                strength = _clenshaw(schedule.series[stop, field], elapsed / schedule.half[stop, field])
                for number in range(field_masks.shape[1]):
                    field_masks[field, number] = strength
            kernel.sweep(tables, bank, 0, matrices, trial, work[stage], trial, (1.0, 0.0, 0.0), (0.0, 0.0))

        fifth = _combine(trial, x, 0.0, work, tableau[STAGES + 1], STAGES, h)
        third = _combine(trial, x, 0.0, work, tableau[STAGES + 2], STAGES, h)
        error = fifth / np.sqrt(fifth + 0.01 * third) if fifth else 0.0
        shrinkage = min(max(_norm(x) / SHRUNK, 1e-100), 1.0)
        ratio = error / (shrinkage * max(tolerances[0] * h, tolerances[1])) + 1e-10
        factor = min(max(SAFETY * ratio ** (-1 / 8) * last_ratio**MEMORY, LEAST_FACTOR), MOST_FACTOR)
        steps += 1
        if not ratio <= 1:
            proposed = h * (min(factor, SAFETY) if ratio > 1 else LEAST_FACTOR)
            continue
        _combine(x, x, 1.0, work, tableau[STAGES], STAGES, h)
        proposed, last_ratio = max(h * factor, proposed * (factor > 1)), max(ratio, 1e-4)
        since += h
        progress[4] += error
        if h == left:
            stop, since = stop + 1, 0.0
            _combine(at_stop, x, 1.0, work, tableau[0], 0, h)
            for place in range(len(rows)):
                for number in range(numbers):
                    seen[stop, place, number] = x[rows[place] * numbers + number]
    progress[0], progress[1], progress[2], progress[3] = stop, since, proposed, last_ratio
    return steps


@compiled(allocates=False)
def _combine(out: Array, x: Array, share: float, slopes: Array, weights: Array, count: int, h: float) -> float:
    """out ← share × x + h Σ weights[j] slopes[j]. Returns ‖out‖² if that is a difference of states."""
    for number in range(len(out)):
        out[number] = share * x[number]
    for j in range(count):
        if weights[j]:
            factor = h * weights[j]
            for number in range(len(out)):
                out[number] += factor * slopes[j, number]
    square = 0.0
    for number in range(0 if share else len(out)):
        square += out[number] ** 2
    return square


@compiled(allocates=False)
def _norm(x: Array) -> float:
    square = 0.0
    for number in range(len(x)):
        square += x[number] ** 2
    return np.sqrt(square)


@compiled(allocates=False)
def _clenshaw(series: Array, at: float) -> float:
    later, last = 0.0, 0.0
    for k in range(len(series) - 1, 0, -1):
        later, last = series[k] + 2 * at * later - last, later
    return series[0] + at * later - last
