"""The convergence search: solve on ever finer truncations until the result stops moving."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from hqme.errors import ConvergenceError, DivergenceError, Reason, SizeError
from hqme.expansions.gauge import Demand
from hqme.expansions.methods import Matsubara, is_exact
from hqme.model.checks import Array
from hqme.numerics.effort import Effort
from hqme.numerics.threads import without_blas_threads
from hqme.results.state import Snapshot
from hqme.results.types import Numerics, Result
from hqme.search.limits import GIGABYTE, needs, system_bytes
from hqme.search.memory import Footprint
from hqme.search.request import Request
from hqme.search.truncation import GROWTH, LEAST_GROWTH, TOKEN_GROWTH, Ladder, Truncation
from hqme.search.watch import OutOfTimeError

R = TypeVar("R", bound=Result)

ROUNDING = 1e-14  # no result is claimed to be better
FIRST_MISFIT = 10  # of the baths' first description, in units of tol
CLOSE = 4  # in units of tol: once a result moves by less, the baths get finer modes too
BATH_SHARE = 0.25  # of tol, below which their error is left as it is
SLOWEST_FALL = 0.75  # that is assumed of the changes still to come
ACCIDENT = 100  # how many times the largest weight that is left out could hide behind two results that agree
TEXTBOOK_MARGIN = 1.5  # at a fixed depth, the error falls a little more slowly than the modes' misfit
NEGLIGIBLE = 1e-3  # of tol: a weight that is left out
AMPLE = 0.05  # of tol: the error expected of a set that need not grow
STALE = 3  # a stored truncation serves until it leaves out this many times what it did
MOST_ATTEMPTS, MOST_FAILURES = 60, 6


@dataclass(frozen=True)
class Task(Generic[R]):
    """What a solver hands to the search."""

    solve: Callable[[Truncation, Effort], R]
    distance: Callable[[R, R], float]  # in the sense of tol
    frequency: float  # the highest at which the system probes its baths
    duration: float
    footprint: Footprint
    snapshots: Sequence[Snapshot] = ()  # whose truncations are tried first
    sensitivity: float = 1  # to the baths' modes, against that of ρ(t)


class Deepening(NamedTuple):
    """The last change in which the modes had no part, and the largest weight left out before it and after it."""

    change: float = np.inf
    before: float = 0.0
    after: float = 0.0

    def expected(self, left_out: float) -> float:
        """The likely error of a set that leaves that weight out: the change was the error of the coarser set."""
        return self.change * left_out / self.before if self.before else np.inf

    def unrefuted(self, left_out: float) -> float:
        """The error that a later set must still be given. One that spent its growth on new modes is no deeper."""
        return self.change * min(left_out / self.after, 1) if self.after else 0.0


def absolute(a: Array, b: Array) -> float:
    count = max(100_000 * len(a) // a.size, 1)  # rows at a time, to need no copy of a large result
    return max(float(np.abs(a[k : k + count] - b[k : k + count]).max()) for k in range(0, len(a), count))


def relative(a: Array, b: Array) -> float:
    """The largest difference, relative to the largest value."""
    return absolute(a, b) / (max(np.abs(a).max(), np.abs(b).max()) or 1.0)


def still_to_come(before: Array | float, last: Array | float) -> Array:
    """The error of the latest result, from how far it and the one before it moved.

    Two truncations can agree by accident, so the change before counts too. Where changes shrink slowly, what is
    still to come is summed as a geometric series.
    """
    fall = np.minimum(last / np.maximum(before, np.finfo(float).tiny ** 0.5), SLOWEST_FALL)
    return np.maximum(last * np.maximum(1, fall / (1 - fall)), np.divide(before, 3))


def numerics(request: Request, truncation: Truncation) -> Numerics:
    return Numerics(
        method=str(request.method),
        tol=request.tol,
        textbook=request.depth is not None,
        terms=truncation.terms,
        modes=truncation.modes,
        depth=int(truncation.index.sum(axis=1).max()) if request.depth is None else request.depth,
        size=len(truncation.index),
        active=float(len(truncation.index)),
        threshold=truncation.threshold,
        attempts=1,
    )


def unsolved(request: Request) -> Numerics:
    """For what a checkpoint holds before the first attempt has ended."""
    return Numerics(str(request.method), request.tol, request.depth is not None, 0, 0, 0, 0, 0.0, 0.0, 0)


def converge(request: Request, task: Task[R]) -> R:
    """The first result within `tol`."""
    # A truncation may be unstable. Its overflows end in a DivergenceError.
    with without_blas_threads(), np.errstate(over="ignore", invalid="ignore"):
        search = _Search(request, task)
        try:
            return search.run()
        except OutOfTimeError:
            raise search.failure("time", f"time_limit = {request.time_limit or 0:g} s ran out") from None
        finally:
            request.watch.end()


class _Search(Generic[R]):
    def __init__(self, request: Request, task: Task[R]) -> None:
        self.request, self.task = request, task
        self.best: R | None = None
        self.last: R | None = None
        self.changes: list[float] = []
        self.attempts, self.since_best, self.allowed = 0, 0, request.tol
        self.misfit, self.bath_error = np.inf, np.inf  # of the last result's modes
        self.accuracy = request.accuracy
        self.deepening = Deepening()
        system = request.system
        self.fixed = task.footprint.output + system_bytes(system.levels, len(system.baths))
        if self.fixed > request.memory_limit * GIGABYTE:
            raise SizeError(f"the output alone {self._needs(self.fixed)}. Try fewer points, or a higher memory_limit")
        demand = Demand(
            task.frequency,
            task.duration or 1 / (task.frequency or 1),
            FIRST_MISFIT * min(request.tol, 1e-2) / task.sensitivity,
        )
        self.ladder = Ladder(
            system, request.method, demand, request.depth, bool(request.filter), request.highest_weight
        )

    def _needs(self, size: float) -> str:
        return needs(size, self.request.memory_limit)

    def _room(self, truncation: Truncation) -> float:
        """How many matrices like those of the truncation fit the limits."""
        free = self.request.memory_limit * GIGABYTE - self.fixed
        return min(free / self.task.footprint.per_matrix(truncation), self.request.largest)

    def _bytes(self, truncation: Truncation) -> float:
        return self.fixed + truncation.size * self.task.footprint.per_matrix(truncation)

    def run(self) -> R:
        request, ladder, stretch, failures = self.request, self.ladder, np.ones(2), 0
        stored = [truncation for truncation in map(ladder.resumed, self.task.snapshots) if truncation]
        truncation = stored.pop(0) if stored else ladder.first(self._room)
        while True:
            self._check_size(truncation)
            request.watch.begin(f"{request.method}, {truncation.size:.0f} matrices")
            truncation.network.build(request.watch.spend)
            free = request.memory_limit * GIGABYTE - self._bytes(truncation)
            effort = Effort(self.accuracy, request.watch.spend, request.watch.report, free, request.journal)
            effort.stretch, self.attempts = stretch, self.attempts + 1
            try:
                result = self.task.solve(truncation, effort)
            except DivergenceError as divergence:
                request.watch.end(str(divergence))
                self.last, self.changes, effort.weights, stored, stretch = None, [], None, [], np.ones(2)
                failures, obstacle = failures + 1, self.failure("divergence", str(divergence))
            else:
                if self._tightened(result):
                    continue
                if ladder.has_outgrown(truncation, effort.weights, STALE):
                    self.last, self.changes, stored = None, [], []
                if accepted := self._judge(result, truncation):
                    return accepted
                obstacle = self.failure("exhausted", "there is no finer truncation")
                effort.weights = np.eye(1, len(truncation.index))[0] if effort.weights is None else effort.weights

            finer = (
                stored.pop(0)
                if stored
                else ladder.after(truncation, effort.weights, *self._next_step(truncation), self._room)
            )
            if finer is None or failures == MOST_FAILURES or self.attempts == MOST_ATTEMPTS:
                raise obstacle
            if finer.size + 1 > self._room(finer) and finer.size < LEAST_GROWTH * truncation.size:
                wanted = self.fixed + LEAST_GROWTH * truncation.size * self.task.footprint.per_matrix(finer)
                raise self.failure("memory", f"a finer hierarchy {self._needs(wanted)}")
            truncation = finer

    def _tightened(self, result: R) -> bool:
        """Whether steps and solves are to aim higher, since a motion that grows has magnified their errors."""
        moved = 0 if self.last is None else self.task.distance(result, self.last)
        settling = not self.ladder.grows or 0 < moved < CLOSE * max(self.allowed, result.error)
        wanted = self.accuracy * self.allowed / (100 * result.error or 1)
        if not (settling and result.error > self.allowed / 3 and self.accuracy > ROUNDING and wanted > ROUNDING / 1e4):
            return False
        self.accuracy = wanted
        return True

    def _last_change(self, truncation: Truncation) -> float:
        """On a hierarchy that is far from converged, finer modes can seem to change little: the two may cancel."""
        doubt = self.deepening.unrefuted(truncation.threshold)
        return max(min(self.changes[-1:], default=np.inf), doubt if doubt > CLOSE * self.allowed else 0)

    def _next_step(self, last: Truncation) -> tuple[bool, float]:
        """Whether the baths get finer modes, and by how much the hierarchy grows."""
        moved, share = self._last_change(last), BATH_SHARE * self.allowed
        # Over infinite times a result hangs on the modes more than their misfit says, so they are tried out earlier.
        expected = last.misfit if self.bath_error == np.inf else self.bath_error
        close = CLOSE * max(self.allowed, expected if self.task.duration == np.inf else 0)
        refine = min(moved, self.deepening.change) <= close and self.bath_error > share
        next_to_nothing_left_out = last.threshold < NEGLIGIBLE * self.allowed
        beyond_doubt = moved > self.allowed or next_to_nothing_left_out
        only_the_baths = refine and self.deepening.change < share and beyond_doubt
        ample = next_to_nothing_left_out and self.deepening.expected(last.threshold) < AMPLE * self.allowed
        return refine, TOKEN_GROWTH if only_the_baths or ample else GROWTH

    def _check_size(self, truncation: Truncation) -> None:
        if truncation.size > self._room(truncation):
            cause = f"a hierarchy of {truncation.size:.4g} auxiliary matrices {self._needs(self._bytes(truncation))}"
            if self.request.depth is not None and not self.attempts:
                raise SizeError(f"{cause}.{self._advice('memory')}")
            raise self.failure("memory", cause)

    def _of_the_truncation(self, truncation: Truncation) -> float:
        if self.ladder.is_all(truncation):
            return 0.0
        if len(self.changes) < 2:
            return np.inf
        before, last = self.changes[-2:]
        if truncation.threshold and self.task.sensitivity == 1:
            # Agreement is no accident if what the set leaves out is far too light to matter.
            before = min(before, max(ACCIDENT * truncation.threshold, 2 * last))
        if truncation.misfit < self.misfit:  # finer modes are no sign that changes have stopped falling
            return max(last, before / 3, self.deepening.unrefuted(truncation.threshold))
        return float(still_to_come(before, last))

    def _judge(self, result: R, truncation: Truncation) -> R | None:
        """The result with its whole error if that is small enough. Raises if no later one can be."""
        request, own = self.request, result.error
        if self.last is not None:
            self.changes.append(float(np.nan_to_num(self.task.distance(result, self.last), nan=1e100)))
        cut = self._of_the_truncation(truncation)
        # Finer modes may have caused all of the last change. What is left then falls with their misfit.
        if refined := truncation.misfit < self.misfit:
            ratio = truncation.misfit / self.misfit
            self.bath_error = self._last_change(truncation) * ratio / (1 - ratio) if ratio else np.inf
        elif self.last is not None:
            self.deepening = Deepening(self.changes[-1], self.last.numerics.threshold, truncation.threshold)
        self.misfit = truncation.misfit
        finest = truncation.misfit <= truncation.remainder  # the baths have no finer modes
        if finest and (not truncation.misfit or self.bath_error == np.inf):
            self.bath_error = 0.0
        compared = self.bath_error < np.inf
        of_the_bath = self.bath_error if compared else truncation.misfit
        of_the_bath *= 1 if request.depth is None else TEXTBOOK_MARGIN
        error = float(
            np.nan_to_num(own + cut + of_the_bath + truncation.remainder + ROUNDING, nan=np.inf, posinf=np.inf)
        )
        used, modes = replace(result.numerics, attempts=self.attempts), tuple(c.modes for c in truncation.couplings)
        self.last = result = replace(result, error=error, numerics=used, modes=modes)
        request.watch.end(f"error {error:.1e}" if error < np.inf else "solved, and yet to be compared")
        self.allowed = allowed = request.enough(result) if request.enough else request.tol
        if error <= allowed and compared and truncation.threshold <= request.highest_weight:
            return result

        # Finer modes that move the result by more than the best one's estimate have refuted it.
        moved_by_modes = self.changes[-1] if refined and self.changes else 0.0
        improved = self.best is None or error <= self.best.error or moved_by_modes > self.best.error
        self.best, self.since_best = (result, 0) if improved or not self.best else (self.best, self.since_best + 1)
        if request.journal:
            request.journal.best = self.best
        if truncation.remainder + (of_the_bath if finest else 0) > max(allowed, cut):
            raise self.failure(
                "bath", f"the bath needs more than {truncation.terms} terms and {truncation.modes} modes"
            )
        if (own > allowed and (cut < 10 * own < 1e-2 or not cut)) or (self.since_best > 4 and self.best.error < 1e-7):
            raise self.failure("rounding", "rounding errors are too large")
        if self.since_best > 1 and not truncation.misfit and truncation.threshold < ROUNDING:
            # The result still moves though nothing that is left out could move it.
            raise self.failure("rounding", "the motion grows so much that it magnifies rounding errors")
        if self.since_best > 2 and 1e6 < self.best.error < np.inf:
            cause = "the hierarchy cancels all its digits, as it does when the bath starts far from rest"
            raise self.failure("rounding", cause)
        return None

    def _advice(self, reason: Reason) -> str:
        request, limited = self.request, reason in ("time", "memory")
        remedies = {
            f"a higher {reason}_limit": limited,
            "a larger tol": reason != "divergence" and (request.depth is None or not limited),
            "leaving depth to the search": request.depth is not None,
            "fewer terms": limited and bool(getattr(request.method, "terms", None)),
            "method='hqme', which is approximate": limited and is_exact(request.method) and request.can_approximate,
            "method='heom', which needs far fewer terms": reason == "bath" and isinstance(request.method, Matsubara),
            "the exact method='heom'": reason == "divergence" and not is_exact(request.method),
        }
        chosen = [remedy for remedy, applies in remedies.items() if applies]
        return f" Try {', or '.join(chosen)}." if chosen else ""

    def failure(self, reason: Reason, cause: str) -> ConvergenceError:
        return ConvergenceError(
            f"tol = {self.request.tol:g} was not reached: {cause}.", self.best, reason, self._advice(reason)
        )
