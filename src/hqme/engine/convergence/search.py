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
from hqme.engine.convergence.truncations import Truncations
from hqme.engine.hierarchy.truncation import Truncation
from hqme.engine.numerics.budget import NO_STRETCH, Budget, Solved
from hqme.engine.numerics.threads import one_blas_thread
from hqme.errors import ConvergenceError, DivergenceError, Reason, SizeError
from hqme.expansions.fit_error import Demand
from hqme.expansions.resonances import Resonances

LOOSEST_FIRST_TOL = 1e-2  # a looser `tol` does not start from a coarser fit
LEAST_GROWTH = 1.7  # the least factor on the number of ADOs that is worth a further solve, where memory is short
MOST_SOLVES = 60
MOST_DIVERGENCES = 6  # a strong bath can make the first four hierarchies unstable
UNPHYSICAL = 10  # a larger change between two results means that at least one of them has run away
UNSTABLE_IN_A_ROW = 3  # after this many unstable hierarchies, a search that reaches a limit is said to diverge
BEYOND_MEASURE = 1e100  # the distance from a result that is not a number


def converge(request: Request, problem: Problem[R]) -> R:
    """Search over ever finer truncations, and return the first result within `tol`."""
    # A truncation may be unstable. Its overflows end in a DivergenceError.
    with one_blas_thread, np.errstate(over="ignore", invalid="ignore"), request.progress.running(request.most_work):
        search = _Search(request, problem)
        try:
            return search.run()
        except OutOfTimeError:
            raise search.failure("time", f"time_limit = {request.progress.time_limit or 0:g} s ran out") from None


def converge_if_affordable(
    request: Request, problem: Problem[R], most_ados: float = np.inf, spare_work: float = np.inf
) -> R | ConvergenceError:
    """`converge` for a further result that the call can do without. A failure is returned, and not raised.

    It may take as much work again as the call has so far, and `spare_work` nominal seconds more.
    """
    limited = replace(request, most_ados=most_ados, most_work=2 * request.progress.work + spare_work)
    try:
        return converge(limited, problem)
    except ConvergenceError as failure:
        return failure


class _Search(Generic[R]):
    def __init__(self, request: Request, problem: Problem[R]) -> None:
        self.request, self.problem = request, problem
        self.memory = Memory(problem.footprint, request.system, request.memory_limit, request.most_ados)
        self.truncations = Truncations(
            request.merged.baths,
            request.method,
            self._demand(),
            request.depth,
            bool(request.filter),
            min(request.largest_left_out, 1.0),
        )
        self.stored: list[Truncation] = []  # from an earlier run, to be tried first
        self.attempts: list[Attempt] = []
        self.solves = self.divergences = 0
        self.unstable = 0  # hierarchies since the last two that gave physical results
        self.check_error = CheckError()  # what the checks found when they last ran
        self.best: R | None = None
        self.stretches = [NO_STRETCH]  # each `Budget.stretch` that a solve has needed
        if request.checkpoint and problem.placeholder:
            request.checkpoint.best = replace(problem.placeholder, numerics=request.numerics())

    def _demand(self) -> Demand:
        request, problem = self.request, self.problem
        duration = problem.duration or 1 / (problem.frequency or 1)
        return Demand(
            problem.frequency,
            duration,
            min(request.tol, LOOSEST_FIRST_TOL) / problem.sensitivity,
            problem.turning,
            problem.lifetime,
            pause=request.progress.spend,
            memory=self.memory.for_ados,
            resonances=Resonances(request.system, duration, problem.lifetime, request.progress.spend).points,
        )

    def run(self) -> R:
        request = self.request
        self.stored = [truncation for truncation in map(self.truncations.resumed, self.problem.snapshots) if truncation]
        truncation = self.stored.pop(0) if self.stored else self.truncations.first(self.memory.room)
        step_budget, largest_left_out = request.step_budget, request.largest_left_out
        coarser: tuple[Truncation, R] | None = None
        repeats = False
        while self.solves < MOST_SOLVES:
            try:
                result, _, norms = self._attempt(truncation, self._budget(truncation, step_budget), coarser, repeats)
            except DivergenceError as divergence:
                coarser, repeats = None, False
                truncation = self._after_a_divergence(truncation, divergence)
                continue

            decision = decide(self.attempts, largest_left_out)
            if isinstance(decision, RunChecks):
                self._keep(result, truncation)
                budget = self._budget(truncation, step_budget)
                self.check_error = self._check(result, truncation, coarser[0] if coarser else None, budget)
                self.attempts[-1] = replace(self.attempts[-1], checked=self.check_error)
                decision = decide(self.attempts, largest_left_out)
            repeats = isinstance(decision, Tighten)
            match decision:
                case Accept():
                    return self._with_its_error(result, truncation, errors(self.attempts))
                case Tighten():
                    step_budget = decision.step_budget
                case GiveUp(reason, cause):
                    self._keep(result, truncation)
                    raise self.failure(reason, cause)
                case Refine():
                    self._keep(result, truncation)
                    coarser, truncation = (truncation, result), self._next(truncation, norms, decision)
        raise self.failure("exhausted", f"the result has not settled in {self.solves} attempts")

    def _budget(self, truncation: Truncation, error: float) -> Budget:
        return Budget(
            error,
            spend=self.request.progress.spend,
            report=self.request.progress.report,
            time_left=self.request.progress.time_left,
            free=self.memory.free(truncation),
            checkpoint=self.request.checkpoint,
            stretch=tuple(np.max(self.stretches, axis=0).tolist()),
            report_stretch=self.stretches.append,
        )

    def _attempt(
        self, truncation: Truncation, budget: Budget, coarser: tuple[Truncation, R] | None, repeats: bool
    ) -> Solved[R]:
        """Solve, and take note of the outcome. A solve that `repeats` the last one replaces it."""
        request = self.request
        self._check_size(truncation)
        self.solves += 1
        if request.checkpoint:
            request.checkpoint.room = budget.free
        request.progress.begin(f"{request.method}, {truncation.size:.0f} ADOs")
        truncation.network.build(request.progress.spend)
        result, step_error, norms = self.problem.solve(truncation, budget)

        if self.truncations.has_outgrown(truncation, norms):
            coarser, self.stored = None, []
        norms = None if norms is None else truncation.importances(norms)
        is_rounding = bool(self.attempts) and self.attempts[-1].is_rounding
        if repeats:
            is_rounding = step_error > self.attempts.pop().step_error / 2
        attempt = Attempt(
            allowed=request.enough(self.problem.as_asked(result)) if request.enough else request.tol,
            left_out=truncation.left_out(norms),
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
        request.progress.end(f"error {error:.1e}" if error < np.inf else "solved, and yet to be compared")
        return Solved(result, step_error, np.eye(1, len(truncation.index))[0] if norms is None else norms)

    def _after_a_divergence(self, last: Truncation, divergence: DivergenceError) -> Truncation:
        self.request.progress.end(str(divergence))
        self.divergences += 1
        self.unstable += 1
        self.stored, self.stretches = [], [NO_STRETCH]  # what an unstable hierarchy has needed says nothing of the next
        if self.divergences >= MOST_DIVERGENCES:
            raise self.failure("divergence", str(divergence))
        return self._next(last, divergence.norms, Refine(GROWTH, finer_fit=False), str(divergence))

    def _change(self, result: R, before: R) -> Array:
        details = self.problem.details.differences(before, result).ravel() if self.problem.details else np.zeros(0)
        return np.nan_to_num(np.append(self.problem.distance(before, result), details), nan=BEYOND_MEASURE)

    def _check(self, result: R, truncation: Truncation, coarser: Truncation | None, budget: Budget) -> CheckError:
        """The largest error that any check finds. None run with a `depth`, where the aim is that very hierarchy."""
        if self.request.depth is not None or not truncation.couplings:
            return CheckError()

        def distance_on(other: Truncation) -> float:
            try:
                return float(self._change(self.problem.solve(other, budget).value, result)[0])
            except DivergenceError:
                return np.inf

        negligible = CHECKS_SHARE * self.attempts[-1].allowed
        for_the_models = replace(budget, stretch=NO_STRETCH, report_stretch=lambda _: None, checkpoint=None)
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
        """Keep the result as the best so far, unless it has an error above both 1 and an earlier one's.

        It has not been accepted, so its error is never given as within `tol`. That marks it as unverified.
        """
        estimates = errors(self.attempts)
        estimates[0] = max(estimates[0], self.check_error.error, np.nextafter(self.attempts[-1].allowed, np.inf))
        if self.best is None or estimates[0] <= max(self.best.error, 1):
            self.best = self._with_its_error(result, truncation, estimates)
        if self.request.checkpoint:
            self.request.checkpoint.best = self.best

    def _next(self, last: Truncation, norms: Array | None, step: Refine, divergence: str = "") -> Truncation:
        if self.stored:
            return self.stored.pop(0)
        checked = (None if divergence else self.attempts[-1].checked) or CheckError()
        if checked.norms is not None and norms is not None:
            norms = np.maximum(norms, checked.norms * norms.max())
        finer = self.truncations.after(
            last, norms, step.finer_fit, step.growth, self.memory.room, checked.quanta, step.leaves_out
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
            cause = f"a hierarchy of {size:.4g} ADOs {self.memory.needs(truncation, size)}"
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
        if self.check_error.error > self.request.tol:
            cause += f". The hierarchies so far agree, but they miss {self.check_error.feature}"
        message = f"tol = {self.request.tol:g} was not reached: {cause}."
        return ConvergenceError(message, self.best, reason, self.request.advice(reason))
