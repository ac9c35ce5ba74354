"""The convergence search: solve on ever finer truncations until the result stops moving."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from hqme.errors import ConvergenceError, DivergenceError, Reason, SizeError
from hqme.expansions.gauge import Demand
from hqme.expansions.methods import Matsubara, is_exact
from hqme.hierarchy.truncation import Truncation
from hqme.model.checks import Array
from hqme.numerics.budget import Effort
from hqme.numerics.threads import without_blas_threads
from hqme.results.state import Snapshot
from hqme.results.types import Numerics, Result
from hqme.search.estimate import CLOSE, Estimate, Parts
from hqme.search.ladder import LEAST_GROWTH, Ladder
from hqme.search.limits import GIGABYTE, needs, system_bytes
from hqme.search.memory import Footprint
from hqme.search.request import Request
from hqme.search.watch import OutOfTimeError

R = TypeVar("R", bound=Result)

ROUNDING = 1e-14  # no result is claimed to be better
FIRST_MISFIT = 10  # of the baths' first description, in units of tol
SENSITIVITY = 10  # a small rate or current hangs on the baths' modes this much more than ρ(t) does
STALE = 3  # a stored truncation serves until it leaves out this many times what it did
MOST_ATTEMPTS, MOST_FAILURES = 60, 6
PATIENCE = 4  # attempts without a better result, once its error is below NEAR_ROUNDING
NEAR_ROUNDING, ABSURD = 1e-7, 1e6  # errors
STEP_SHARE = 1 / 3  # of tol: if time steps and solves lose more, they are made to lose a hundredth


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


def absolute(a: Array, b: Array) -> float:
    count = max(100_000 * len(a) // a.size, 1)  # rows at a time, to need no copy of a large result
    return max(float(np.abs(a[k : k + count] - b[k : k + count]).max()) for k in range(0, len(a), count))


def relative(a: Array, b: Array) -> float:
    """The largest difference, relative to the largest value."""
    return absolute(a, b) / (max(np.abs(a).max(), np.abs(b).max()) or 1.0)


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
        self.attempts, self.since_best, self.allowed = 0, 0, request.tol
        self.accuracy = request.accuracy
        self.estimate = Estimate(request.depth is not None, task.sensitivity == 1, task.duration == np.inf)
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
                self._forget()
                effort.weights, stored, stretch = divergence.norms, [], np.ones(2)
                failures, obstacle = failures + 1, self.failure("divergence", str(divergence))
            else:
                if self._tightened(result):
                    continue
                if ladder.has_outgrown(truncation, effort.weights, STALE):
                    self._forget()
                    stored = []
                if accepted := self._judge(result, truncation):
                    return accepted
                obstacle = self.failure("exhausted", "there is no finer truncation")
                effort.weights = np.eye(1, len(truncation.index))[0] if effort.weights is None else effort.weights

            refine, growth = self.estimate.next_step(truncation, self.allowed)
            finer = stored.pop(0) if stored else ladder.after(truncation, effort.weights, refine, growth, self._room)
            if finer is None or failures == MOST_FAILURES or self.attempts == MOST_ATTEMPTS:
                raise obstacle
            if finer.size + 1 > self._room(finer) and finer.size < LEAST_GROWTH * truncation.size:
                wanted = self.fixed + LEAST_GROWTH * truncation.size * self.task.footprint.per_matrix(finer)
                raise self.failure("memory", f"a finer hierarchy {self._needs(wanted)}")
            truncation = finer

    def _forget(self) -> None:
        """The next result is compared with none before it."""
        self.last, self.estimate.changes = None, []

    def _tightened(self, result: R) -> bool:
        """Whether steps and solves are to aim higher, since a motion that grows has magnified their errors."""
        moved = 0 if self.last is None else self.task.distance(result, self.last)
        settling = not self.ladder.grows or 0 < moved < CLOSE * max(self.allowed, result.error)
        wanted = self.accuracy * self.allowed / (100 * result.error or 1)
        within_reach = self.accuracy > ROUNDING and wanted > ROUNDING / 1e4
        if not (settling and within_reach and result.error > STEP_SHARE * self.allowed):
            return False
        self.accuracy = wanted
        return True

    def _check_size(self, truncation: Truncation) -> None:
        if truncation.size > self._room(truncation):
            cause = f"a hierarchy of {truncation.size:.4g} auxiliary matrices {self._needs(self._bytes(truncation))}"
            if self.request.depth is not None and not self.attempts:
                raise SizeError(f"{cause}.{self._advice('memory')}")
            raise self.failure("memory", cause)

    def _judge(self, result: R, truncation: Truncation) -> R | None:
        """The result with its whole error if that is small enough. Raises if no later one can be."""
        request, of_the_steps = self.request, result.error
        change = None if self.last is None else float(np.nan_to_num(self.task.distance(result, self.last), nan=1e100))
        parts = self.estimate.update(truncation, change, self.allowed)
        total = of_the_steps + parts.hierarchy + parts.modes + truncation.remainder + ROUNDING
        error = np.inf if np.isnan(total) else float(total)
        used, modes = replace(result.numerics, attempts=self.attempts), tuple(c.modes for c in truncation.couplings)
        self.last = result = replace(result, error=error, numerics=used, modes=modes)
        request.watch.end(f"error {error:.1e}" if error < np.inf else "solved, and yet to be compared")
        self.allowed = request.enough(result) if request.enough else request.tol
        if error <= self.allowed and parts.compared and truncation.threshold <= request.highest_weight:
            return result

        # Finer modes that move the result by more than the best one's estimate have refuted it.
        if self.best is None or error <= self.best.error or parts.moved_by_modes > self.best.error:
            self.best, self.since_best = result, 0
        else:
            self.since_best += 1
        if request.journal:
            request.journal.best = self.best
        self._give_up_if_hopeless(truncation, parts, of_the_steps, self.best.error)
        return None

    def _give_up_if_hopeless(self, truncation: Truncation, parts: Parts, of_the_steps: float, least: float) -> None:
        """`least` is the error of the best result so far."""
        for_good = truncation.remainder + (parts.modes if truncation.has_finest_modes else 0)
        if for_good > max(self.allowed, parts.hierarchy):
            cause = f"the bath needs more than {truncation.terms} terms and {truncation.modes} modes"
            raise self.failure("bath", cause)
        # Larger errors of the steps come from an unstable truncation, which a finer one may cure.
        steps_dominate = not parts.hierarchy or parts.hierarchy < 10 * of_the_steps < 1e-2
        stuck_at_rounding = self.since_best > PATIENCE and least < NEAR_ROUNDING
        if (of_the_steps > self.allowed and steps_dominate) or stuck_at_rounding:
            raise self.failure("rounding", "rounding errors are too large")
        if self.since_best > 1 and not truncation.misfit and truncation.threshold < ROUNDING:
            # The result still moves though nothing that is left out could move it.
            raise self.failure("rounding", "the motion grows so much that it magnifies rounding errors")
        if self.since_best > 2 and ABSURD < least < np.inf:
            cause = "the hierarchy cancels all its digits, as it does when the bath starts far from rest"
            raise self.failure("rounding", cause)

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
