"""The search: solve on ever finer truncations, and do what `decide` says after each."""

from dataclasses import replace
from typing import Generic

import numpy as np

from hqme.arrays import Array
from hqme.engine.convergence.checks.context import CheckContext, CheckError
from hqme.engine.convergence.problem import Memory, Problem, R
from hqme.engine.convergence.progress import OutOfTimeError
from hqme.engine.convergence.request import Request
from hqme.engine.convergence.stopping import (
    CHECKS_SHARE,
    GROWTH,
    Accept,
    Attempt,
    GiveUp,
    Refine,
    RunChecks,
    Tighten,
    decide,
    errors,
)
from hqme.engine.convergence.truncations import Ladder
from hqme.engine.hierarchy.truncation import Truncation
from hqme.engine.numerics.budget import Budget, Solved
from hqme.engine.numerics.threads import one_blas_thread
from hqme.errors import ConvergenceError, DivergenceError, Reason, SizeError
from hqme.expansions.fit_error import Demand
from hqme.expansions.resonances import Resonances

LOOSEST_FIRST_TOL = 1e-2  # a looser `tol` does not start from a coarser fit
LEAST_GROWTH = 1.7  # of the number of ADOs, where memory is short
MOST_SOLVES = 60
MOST_DIVERGENCES = 6  # a strong bath can make the first four hierarchies unstable
UNPHYSICAL = 10  # a change between two results, of which at least one has then run away
UNSTABLE_IN_A_ROW = 3  # hierarchies, from which on a search that reaches a limit is said to diverge
BEYOND_MEASURE = 1e100  # the distance from a result that is not a number


def converge(request: Request, problem: Problem[R]) -> R:
    """The first result within `tol`."""
    # A truncation may be unstable. Its overflows end in a DivergenceError.
    with one_blas_thread, np.errstate(over="ignore", invalid="ignore"), request.watch.running():
        search = _Search(request, problem)
        try:
            return search.run()
        except OutOfTimeError:
            raise search.failure("time", f"time_limit = {request.time_limit or 0:g} s ran out") from None


class _Search(Generic[R]):
    def __init__(self, request: Request, problem: Problem[R]) -> None:
        self.request, self.problem = request, problem
        self.memory = Memory(problem.footprint, request.system, request.memory_limit, request.largest)
        self.ladder = Ladder(
            request.merged.baths,
            request.method,
            self._demand(),
            request.depth,
            bool(request.filter),
            request.highest_weight,
        )
        self.stored: list[Truncation] = []  # from an earlier run, to be tried first
        self.attempts: list[Attempt] = []
        self.solves = self.divergences = 0
        self.unstable = 0  # hierarchies since the last two that gave physical results
        self.objection = CheckError()  # of the checks, when they last ran
        self.best: R | None = None
        if request.journal and problem.placeholder:
            request.journal.best = replace(problem.placeholder, numerics=request.numerics())

    def _demand(self) -> Demand:
        request, problem = self.request, self.problem
        duration = problem.duration or 1 / (problem.frequency or 1)
        return Demand(
            problem.frequency,
            duration,
            min(request.tol, LOOSEST_FIRST_TOL) / problem.sensitivity,
            problem.turning,
            problem.lifetime,
            pause=request.watch.spend,
            memory=self.memory.for_matrices,
            resonances=Resonances(request.system, duration, problem.lifetime, request.watch.spend).points,
        )

    def run(self) -> R:
        request = self.request
        self.stored = [truncation for truncation in map(self.ladder.resumed, self.problem.snapshots) if truncation]
        truncation = self.stored.pop(0) if self.stored else self.ladder.first(self.memory.room)
        budget = Budget(request.step_budget, request.watch.spend, request.watch.report, journal=request.journal)
        largest_left_out = np.inf if isinstance(request.filter, bool | None) else request.filter
        coarser: tuple[Truncation, R] | None = None
        repeats = False
        while self.solves < MOST_SOLVES:
            budget = replace(budget, free=self.memory.free(truncation))
            try:
                result, _, weights = self._attempt(truncation, budget, coarser, repeats)
            except DivergenceError as divergence:
                # What an unstable hierarchy has needed says nothing of the next.
                budget, coarser, repeats = replace(budget, stretch=np.ones(2)), None, False
                truncation = self._after_a_divergence(truncation, divergence)
                continue

            decision = decide(self.attempts, largest_left_out)
            if isinstance(decision, RunChecks):
                self._keep(result, truncation)
                self.objection = self._check(result, truncation, coarser[0] if coarser else None, budget)
                self.attempts[-1] = replace(self.attempts[-1], checked=self.objection)
                decision = decide(self.attempts, largest_left_out)
            repeats = isinstance(decision, Tighten)
            match decision:
                case Accept():
                    return self._with_its_error(result, truncation, errors(self.attempts))
                case Tighten(step_budget):
                    budget = replace(budget, error=step_budget)
                case GiveUp(reason, cause):
                    self._keep(result, truncation)
                    raise self.failure(reason, cause)
                case Refine():
                    self._keep(result, truncation)
                    coarser, truncation = (truncation, result), self._next(truncation, weights, decision)
        raise self.failure("exhausted", f"the result has not settled in {self.solves} attempts")

    def _attempt(
        self, truncation: Truncation, budget: Budget, coarser: tuple[Truncation, R] | None, repeats: bool
    ) -> Solved[R]:
        """Solve, and take note of the outcome. A solve that `repeats` the last one replaces it."""
        request = self.request
        self._check_size(truncation)
        self.solves += 1
        if request.journal:
            request.journal.room = budget.free
        request.watch.begin(f"{request.method}, {truncation.size:.0f} matrices")
        truncation.network.build(request.watch.spend)
        result, step_error, weights = self.problem.solve(truncation, budget)

        if self.ladder.has_outgrown(truncation, weights):
            coarser, self.stored = None, []
        weights = None if weights is None else truncation.importances(weights)
        is_rounding = bool(self.attempts) and self.attempts[-1].is_rounding
        if repeats:
            is_rounding = step_error > self.attempts.pop().step_error / 2
        attempt = Attempt(
            allowed=request.enough(self.problem.as_asked(result)) if request.enough else request.tol,
            left_out=truncation.left_out(weights),
            fit_error=truncation.fit_error,
            remainder=truncation.remainder,
            change=self._change(result, coarser[1]) if coarser else None,
            step_error=step_error,
            step_budget=budget.error,
            is_rounding=is_rounding,
            has_narrow_modes=truncation.linewidth < np.inf,
        )
        self.attempts.append(attempt)
        if coarser and not repeats:
            self.unstable = self.unstable + 1 if attempt.moved > UNPHYSICAL else 0
        error = errors(self.attempts)[0]
        request.watch.end(f"error {error:.1e}" if error < np.inf else "solved, and yet to be compared")
        return Solved(result, step_error, np.eye(1, len(truncation.index))[0] if weights is None else weights)

    def _after_a_divergence(self, last: Truncation, divergence: DivergenceError) -> Truncation:
        self.request.watch.end(str(divergence))
        self.divergences += 1
        self.unstable += 1
        self.stored = []
        if self.divergences >= MOST_DIVERGENCES:
            raise self.failure("divergence", str(divergence))
        return self._next(last, divergence.norms, Refine(GROWTH, finer_fit=False), str(divergence))

    def _change(self, result: R, before: R) -> Array:
        details = self.problem.details.differences(before, result).ravel() if self.problem.details else np.zeros(0)
        return np.nan_to_num(np.append(self.problem.distance(before, result), details), nan=BEYOND_MEASURE)

    def _check(self, result: R, truncation: Truncation, coarser: Truncation | None, budget: Budget) -> CheckError:
        """The largest error that any check finds. With a `depth`, the aim is that hierarchy, whatever it misses."""
        if self.request.depth is not None or not truncation.couplings:
            return CheckError()

        def distance_on(other: Truncation) -> float:
            try:
                return float(self._change(self.problem.solve(other, budget).value, result)[0])
            except DivergenceError:
                return np.inf

        negligible = CHECKS_SHARE * self.attempts[-1].allowed
        for_the_models = replace(budget, stretch=np.ones(2), journal=None)
        context = CheckContext(truncation, coarser, negligible, for_the_models, distance_on)
        with np.errstate(divide="ignore"):
            found = [check(context) for check in self.problem.checks_of(result)]
        return max(found, key=lambda each: each.error, default=CheckError())

    def _with_its_error(self, result: R, truncation: Truncation, estimates: Array) -> R:
        """The result as the user gets it."""
        request, error = self.request, float(estimates[0])
        modes = tuple(truncation.couplings[place].modes for place in request.merged.places)
        numerics = request.numerics(truncation, self.solves)
        result = replace(self.problem.as_asked(result), error=error, numerics=numerics, modes=modes)
        if details := self.problem.details:
            shape = details.differences(result, result).shape
            of_each = estimates[1:].reshape(shape) if estimates.size > 1 else np.full(shape, error)
            result = details.with_errors(result, of_each)
        return result

    def _keep(self, result: R, truncation: Truncation) -> None:
        """The best result so far is the latest, unless that has an error above both 1 and an earlier one's.

        It has not been accepted, so its error is never given as within `tol`. That marks it as unverified.
        """
        estimates = errors(self.attempts)
        estimates[0] = max(estimates[0], self.objection.error, np.nextafter(self.attempts[-1].allowed, np.inf))
        if self.best is None or estimates[0] <= max(self.best.error, 1):
            self.best = self._with_its_error(result, truncation, estimates)
        if self.request.journal:
            self.request.journal.best = self.best

    def _next(self, last: Truncation, weights: Array | None, step: Refine, divergence: str = "") -> Truncation:
        if self.stored:
            return self.stored.pop(0)
        checked = (None if divergence else self.attempts[-1].checked) or CheckError()
        if checked.weights is not None and weights is not None:
            weights = np.maximum(weights, checked.weights * weights.max())
        finer = self.ladder.after(
            last, weights, step.finer_fit, step.growth, self.memory.room, checked.quanta, step.leaves_out
        )
        if finer is None and divergence:
            raise self.failure("divergence", divergence)
        if finer is None:
            raise self.failure("exhausted", "there is no finer truncation")
        worthwhile = LEAST_GROWTH * last.size
        if finer.threshold and self.memory.room(finer) < worthwhile and finer.size < step.growth * last.size:
            raise self.failure("memory", f"a finer hierarchy {self.memory.needs(finer, worthwhile)}")
        return finer

    def _check_size(self, truncation: Truncation) -> None:
        if (size := truncation.size) > self.memory.room(truncation):
            cause = f"a hierarchy of {size:.4g} auxiliary matrices {self.memory.needs(truncation, size)}"
            if self.request.depth is not None and not self.solves:
                raise SizeError(f"{cause}.{self.request.advice('memory')}")
            raise self.failure("memory", cause)

    def failure(self, reason: Reason, cause: str) -> ConvergenceError:
        if reason in ("time", "memory", "exhausted") and self.unstable >= UNSTABLE_IN_A_ROW:
            reason, cause = (
                "divergence",
                f"the hierarchy diverges: {self.unstable} sizes in a row ran away, until {cause}",
            )
        if reason == "divergence" and self.best and not self.best.error < 1:
            self.best = None
        if reason == "bath" and self.best:
            used = self.best.numerics
            terms = f"{used.terms} terms and " if used.terms else ""
            cause = f"the bath needs more than {terms}{used.modes} modes"
        if self.objection.error > self.request.tol:
            cause += f". The hierarchies so far agree, but they miss {self.objection.feature}"
        message = f"tol = {self.request.tol:g} was not reached: {cause}."
        return ConvergenceError(message, self.best, reason, self.request.advice(reason))
