"""Propagates a state of the hierarchy: by Chebyshev or Krylov steps, and by Runge-Kutta steps while a field varies."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np

from hqme.arrays import Array
from hqme.engine.kernel.generator import Generator
from hqme.engine.numerics import driven
from hqme.engine.numerics.budget import SHARES, SHRUNK, Budget, Scale, Solved, norms_of, relative_norms
from hqme.engine.numerics.chebyshev import OutsideError, Propagator
from hqme.engine.numerics.ellipse import RADIANS, RINGING_RADIANS
from hqme.engine.numerics.krylov import Krylov, room_for
from hqme.engine.numerics.periods import Cycle
from hqme.model.piecewise import Piecewise

STATES = 4  # how many are held at once under a constant Hamiltonian
TOP = np.zeros(1, np.int64)  # the row of ρ itself
EARLIEST = 1 / 16  # the first time at which the ADOs' norms are measured, in units of a step
KRYLOV_FROM = 8  # a Krylov step needs this many steps to be left, and this many vectors to fit the memory
VANISHED = 1e-100  # a norm from which no hierarchy that fits the memory could bring a state back
TIMES_AT_ONCE = 2000


def propagate(
    generator: Generator,
    x: Array,
    times: Array,
    budget: Budget,
    envelopes: Sequence[Piecewise] = (),
    rows: Array = TOP,
    period: float | None = None,
) -> Solved[tuple[Array, Array]]:
    """Propagate the state x from `times[0]`. Returns the ADOs in `rows` at all times, and the last state.

    `period` is one with which all the envelopes repeat.
    """
    trajectory = Trajectory(generator, x, times, budget, envelopes, rows, period)
    if x.any():
        trajectory.follow()
    return Solved((trajectory.seen, trajectory.x), trajectory.error, relative_norms(trajectory.scale.norms))


def carry(generator: Generator, x: Array, duration: float, budget: Budget) -> Solved[Array]:
    """The state after that time, for a caller that measures the ADOs' norms itself."""
    if not (duration and x.any()):
        return Solved(x)
    trajectory = Trajectory(generator, x, np.array([0, duration]), replace(budget, measures_early=False), (), TOP)
    trajectory.follow()
    return Solved(trajectory.x, trajectory.error)


def prelude(generator: Generator) -> Array:
    """The early times, in steps, at which to measure the ADOs' norms until whole steps are frequent enough for that."""
    return _prelude(generator.network.sampling)


@lru_cache(maxsize=16)
def _prelude(ratio: float) -> Array:
    last = max(math.floor(1 / (ratio - 1)), 1)
    return np.array(sorted({*_on_a_log_scale(EARLIEST, last, ratio).tolist(), *range(1, last + 1)}))


def _on_a_log_scale(first: float, last: float, ratio: float) -> Array:
    count = max(round(math.log(last / first, ratio)), 1)
    return last * (first / last) ** (np.arange(count, -1, -1) / count)


class Trajectory:
    """The state x during a run. Times count from the first, and `seen` holds the output rows up to `now`."""

    def __init__(
        self,
        generator: Generator,
        x: Array,
        times: Array,
        budget: Budget,
        envelopes: Sequence[Piecewise],
        rows: Array,
        period: float | None = None,
    ) -> None:
        self.generator, self.x, self.budget, self.rows = generator, x, budget, rows
        self.times = times - times[0]
        self.cycle = Cycle.of(times, envelopes, period, generator)
        self._fields = times, envelopes
        self.error = 0.0
        self.seen = np.zeros((len(times), len(rows), x.shape[1]))
        self.seen[0] = x[rows]
        self.scale = Scale(x)
        self.now = 0.0
        self.prelude = prelude(generator) if budget.measures_early else np.zeros(0)
        self.planned_at = 0.0  # the time from which steps of equal length are counted
        if budget.checkpoint:
            self.key = self._identity()
            if noted := budget.checkpoint.recall(self.key):
                self.x, self.scale.norms = noted["x"], noted["norms"]
                self.budget = budget.stretched(*noted["stretch"].tolist())
                self.now, self.error, self.planned_at = noted["progress"].tolist()
                self.seen[: len(noted["seen"])] = noted["seen"]
        self.norm = float(np.linalg.norm(norms_of(self.x)))

    @cached_property
    def schedule(self) -> driven.Schedule:
        """The fields of the whole run. Krylov steps over all its periods never ask for it, and drop no faint field."""
        whole = driven.schedule(*self._fields, self.cycle.ends if self.cycle else ())
        schedule, lost = driven.without_faint_fields(whole, self.generator.motion.field_norms, self.budget.accuracy)
        self.error += lost
        return schedule

    def _identity(self) -> str:
        digest = hashlib.sha256(repr((self.budget.accuracy, self.budget.spectral_bound_factor)).encode())
        self.generator.set_fields(0 * self.generator.strengths)
        for part in (
            self.x,
            self.times,
            self.rows,
            *self.schedule,
            self.generator.program.bank,
            *self.generator.tables,
        ):
            digest.update(np.ascontiguousarray(part).data)
        return digest.hexdigest()[:16]

    def follow(self) -> None:
        """Go to the last time, through stretches of constant and of changing fields."""
        if self.cycle and (not self.now or self.now in self.cycle.ends):  # a checkpoint may lie within a period
            self._whole_periods(self.cycle)
        if self.now == self.times[-1]:
            return
        stops, series = self.schedule.stops, self.schedule.series
        changing = np.count_nonzero(series[:, :, 1:], axis=(1, 2)) > 0
        same_as_before = np.where(changing[1:], changing[:-1], (series[1:] == series[:-1]).all(axis=(1, 2)))
        starts = np.flatnonzero(np.append(len(series) > 0, ~same_as_before))
        for first, last in zip(starts, [*starts[1:], len(series)], strict=False):
            if stops[last] <= self.now:
                continue
            if changing[first]:
                self._driven(int(np.searchsorted(stops, self.now)), last, float(np.diff(stops) @ changing))
            else:
                self.generator.set_fields(series[first, :, 0])
                self.planned_at = max(self.planned_at, stops[first])
                self._steady(stops[last])

    @property
    def _shrinkage(self) -> float:
        """The share of the accuracy that a step from the present state may use up. It is below 1 for a small state."""
        return min(self.norm / SHRUNK, 1.0)

    def _due(self, until: float) -> slice:
        """The output times after now, up to `until`."""
        return slice(*self.times.searchsorted((self.now, until), side="right"))

    def _arrive(self, time: float, x: Array, error: float) -> None:
        self.scale.see(norms := norms_of(x))
        self.norm = math.sqrt(norms @ norms)
        self.now, self.x, self.error = time, x, self.error + error
        self.budget.report(time / self.times[-1])
        if self.budget.checkpoint:
            progress = np.array([self.now, self.error, self.planned_at])
            noted = {"x": x, "norms": self.scale.norms, "stretch": np.array(self.budget.stretch), "progress": progress}
            self.budget.checkpoint.note(self.key, noted | {"seen": self.seen[: self._due(time).stop]})

    def _steady(self, until: float) -> None:
        while self.now < until:
            duration = until - self.planned_at
            allowed = self.budget.error * max(duration / self.times[-1], driven.SMALLEST_SHARE)
            propagator = Propagator(
                self.generator,
                self.budget,
                SHARES.series * allowed,
                duration,
                affordable=SHARES.single_precision * allowed,
                radians=RINGING_RADIANS if self.generator.network.basis else RADIANS,
            )
            room = room_for(self.budget.spare, self.x.size, propagator.terms * self.seen[0].size)
            room *= not propagator.single
            try:
                while self.now < until and self.norm > VANISHED:
                    position = (self.now - self.planned_at) / propagator.length
                    whole = int(position + 1e-3)  # steps done
                    # A stretch that is longer than all the time before it reaches new tiers, so measure early.
                    early = self.prelude[(self.prelude > position + 1e-3) & (duration > self.planned_at)]
                    if len(early):
                        self._step(propagator, early[0], until, is_whole=False)
                    elif position > whole + 1e-3:  # a checkpoint was written with steps of another length
                        self._step(propagator, whole + 1, until, is_whole=False)
                    elif whole and min(propagator.steps - whole, room) >= KRYLOV_FROM:
                        self._krylov_step(propagator, whole, until, room)
                    else:
                        self._step(propagator, whole + 1, until, is_whole=True)
                self.now = until
            except OutsideError as outside:
                self.budget = outside.budget
                self.planned_at = self.now

    def _time_of(self, position: float, propagator: Propagator, until: float) -> float:
        return until if position == propagator.steps else self.planned_at + position * propagator.length

    def _step(self, propagator: Propagator, position: float, until: float, is_whole: bool) -> None:
        end = self._time_of(position, propagator, until)
        step = propagator.step(self.x, self.rows, None if is_whole else end - self.now, self._shrinkage)
        due = self._due(end)
        _interpolate(propagator, step.seen[None], self.times[due] - self.now, None, self.seen[due])
        self._arrive(end, step.state, step.error)

    def _krylov_step(self, propagator: Propagator, done: int, until: float, room: int) -> None:
        """Advance by as many steps as a Krylov space of up to `room` vectors can give."""
        step = partial(propagator.step, rows=self.rows, share=self._shrinkage / float(np.linalg.norm(self.x)))
        krylov = Krylov(step, self.x, min(room, left := propagator.steps - done))
        steps, x, error = self._reach(krylov, left, propagator.length, self.budget.accuracy)
        due = self._due(end := self._time_of(done + steps, propagator, until))
        offsets = self.times[due] - self.now
        whole = np.minimum(offsets // propagator.length, steps - 1).astype(np.int64)
        within = np.maximum(offsets - whole * propagator.length, 0)
        _interpolate(propagator, krylov.seen, within, krylov.norm * krylov.after(whole), self.seen[due])
        self._arrive(end, x, error)

    def _whole_periods(self, cycle: Cycle) -> None:
        """Take Krylov steps with the propagator of one period, for as long as that saves time."""
        step = partial(cycle.step, self.generator, rows=self.rows, budget=self.budget)
        room = room_for(self.budget.spare, self.x.size, len(cycle.schedule.stops) * self.seen[0].size)
        done = int(np.searchsorted(cycle.ends, self.now, side="right"))
        while min(left := len(cycle.ends) - done, room) >= KRYLOV_FROM and self.x.any():
            krylov = Krylov(step, self.x, min(room, left))
            steps, x, error = self._reach(krylov, left, cycle.period, SHARES.driven * self.budget.error)
            due = self._due(end := cycle.ends[done + steps - 1])
            mixtures = krylov.norm * krylov.after(np.clip(cycle.number[due] - done, 0, steps - 1))
            self.seen[due] = np.einsum("tv,vtrn->trn", mixtures, krylov.seen[:, cycle.stop[due]])
            self.planned_at = end
            done = done + steps
            self._arrive(end, x, error)

    def _reach(self, krylov: Krylov, left: int, length: float, accuracy: float) -> tuple[int, Array, float]:
        """Grow the space until it gives the steps that are `left`. Returns the steps, their state and its error."""
        for vectors in krylov.growing():
            steps, error = krylov.reach(left, self._shrinkage * accuracy / 4)
            self.budget.report((self.now + max(steps, vectors) * length) / self.times[-1])
            if steps == left:
                break
        goes_beyond_the_vectors = steps > vectors
        if not goes_beyond_the_vectors:
            steps, error = vectors, krylov.norm * vectors * max(krylov.errors)
        measurements = np.unique(_on_a_log_scale(1, steps, self.generator.network.sampling).astype(int))
        *on_the_way, last = krylov.after(np.append(measurements[measurements < steps], steps))
        for coordinates in on_the_way:
            self.scale.see(norms_of(krylov.state(coordinates)))
        return steps, krylov.state(last if goes_beyond_the_vectors else krylov.all_steps()), error

    def _driven(self, first: int, last: int, window: float) -> None:
        """Advance from the stop `first` to `last`. `window` is the whole time for which this run's fields change."""
        stops, *pieces = self.schedule
        part = driven.Schedule(stops[first : last + 1], *(piece[first:last] for piece in pieces))
        passed = 0
        problem = self.generator, self.x, part, self.rows, window, self.budget
        for stop, x, seen, error in driven.integrate(*problem, self.generator.network.sampling, may_be_single=True):
            due = self._due(part.stops[stop])
            self.seen[due] = seen[np.searchsorted(part.stops, self.times[due]) - passed - 1]
            self._arrive(part.stops[passed := stop], x, error)


def _interpolate(propagator: Propagator, seen: Array, offsets: Array, mixtures: Array | None, out: Array) -> None:
    """Sum the series for times within a step, each from its own mixture of the states that `seen` starts from."""
    vectors, terms = seen.shape[:2]
    for start in range(0, len(offsets), count := max(TIMES_AT_ONCE // vectors, 1)):
        part = slice(start, start + count)
        table = propagator.ellipse.coefficients(offsets[part], propagator.terms)[:, :terms]
        if mixtures is not None:
            table = (mixtures[part, :, None] * table[:, None, :]).reshape(len(table), -1)
        np.matmul(table, seen.reshape(vectors * terms, -1), out=out[part].reshape(len(table), -1))
