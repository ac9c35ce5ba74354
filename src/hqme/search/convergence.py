"""The convergence search: solve on ever finer truncations until the result stops moving."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from time import monotonic as clock
from typing import Any, TypeVar

import numpy as np

from hqme.errors import ConvergenceError, DivergenceError, InputError, SizeError
from hqme.expansions.methods import Method, is_exact, parse_method
from hqme.model import checks
from hqme.model.checks import Array
from hqme.model.system import OpenSystem
from hqme.numerics.propagation import Effort
from hqme.results.types import Numerics, Result
from hqme.search.truncation import MOST_RUNGS, Truncation, ladder, textbook

log = logging.getLogger("hqme")
R = TypeVar("R", bound=Result)

MEMORY_LIMIT = 4.0  # GB
SLOW = 3  # seconds after which a solver shows its progress
ROUNDING = 1e-14  # no result is claimed to be better
FILTER_FROM = 15_000  # auxiliary matrices; below that, the filter's bookkeeping costs more than it saves


class _OutOfTimeError(Exception):
    pass


@dataclass
class Request:
    """The options that every solver takes, checked. `system` is `given` in natural units."""

    given: OpenSystem
    method: Method
    tol: float
    depth: int | None
    memory_limit: float
    time_limit: float | None
    filter: bool | float | None = False
    method_error: bool = True
    enough: Callable[[Any], float] | None = None  # the error at which to accept a result, in place of `tol`
    largest: float = np.inf  # auxiliary matrices
    started: float = field(init=False)
    bar: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.given, OpenSystem):
            raise InputError(f"system must be an OpenSystem, got a {type(self.given).__name__}")
        self.system, self.started = self.given.in_natural_units(), clock()
        self.method = parse_method(self.method)
        self.tol = checks.positive("tol", self.tol)
        self.memory_limit = checks.positive("memory_limit", self.memory_limit)
        self.depth = None if self.depth is None else checks.count("depth", self.depth)
        self.time_limit = None if self.time_limit is None else checks.positive("time_limit", self.time_limit)
        if not isinstance(self.method_error, bool | np.bool_):
            raise InputError(f"method_error must be True or False, got {self.method_error!r}")
        if self.filter is not None and not isinstance(self.filter, bool):
            self.filter = checks.positive("filter", self.filter)

    def refuse_drives(self, solver: str) -> None:
        if self.system.drives:
            raise InputError(f"{solver} needs a constant Hamiltonian, but the system has drives")

    @property
    def searching(self) -> bool:
        return bool(self.system.acting_baths and (self.depth is None or is_exact(self.method) or self.filter))

    @property
    def accuracy(self) -> float:
        """What time steps and solves aim for: their digits are cheap."""
        return min(self.tol, 1e-3) / 300

    def effort(self) -> Effort:
        return Effort(self.accuracy, self.tick)

    def tick(self, fraction: float) -> None:
        """Obey the time limit, and show the progress of long work on a terminal."""
        elapsed = clock() - self.started
        if self.time_limit is not None and elapsed > self.time_limit:
            raise _OutOfTimeError
        if elapsed > SLOW and fraction:
            if self.bar is None:
                from tqdm import tqdm

                layout = "hqme {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
                self.bar = tqdm(total=1.0, leave=False, disable=None, bar_format=layout)
            self.bar.update(min(fraction, 1.0) - self.bar.n)

    def truncations(self, frequency: float, duration: float = np.inf, first: int = 0) -> Iterator[Truncation]:
        """Those to try, from rung `first`. Small ones that cannot reach `tol` are passed over."""
        if self.depth is not None:
            rungs = textbook(self.system, self.method, self.depth)
            if self.searching and not is_exact(self.method):
                rungs = (replace(t, rung=rung) for t in rungs for rung in range(MOST_RUNGS))
        else:
            useful = min(round(-np.log10(self.tol)), 10) - 2
            rungs = ladder(self.system, self.method, frequency, duration)
            if self.searching:
                rungs = (t for t in rungs if t.rung >= useful or t.size > 100)
        return (t for t in self._filtered(rungs) if t.rung >= first or not self.searching)

    def _filtered(self, rungs: Iterator[Truncation]) -> Iterator[Truncation]:
        """The filter loses about a tenth of its threshold, which falls rung by rung so that the search sees that."""
        automatic = self.filter is None and self.depth is None
        threshold = min(10 * self.tol, 0.03) if self.filter else min(2 * self.tol, 0.01)
        if not isinstance(self.filter, bool | None):
            threshold = min(threshold, self.filter)
        for truncation in rungs:
            if self.searching and (self.filter or (automatic and truncation.size > FILTER_FROM)):
                truncation = replace(truncation, threshold=threshold)
                threshold /= 2.5
            yield truncation

    def numerics(self, truncation: Truncation, effort: Effort | None = None) -> Numerics:
        sizes, spans = np.array((effort and effort.sizes) or [(int(truncation.size), 1)], float).T
        return Numerics(
            method=str(self.method),
            tol=self.tol,
            textbook=self.depth is not None,
            terms=truncation.terms,
            modes=truncation.index.shape[1],
            depth=int(truncation.index.sum(axis=1).max()) if self.depth is None else self.depth,
            size=int(sizes.max()),
            active=float(np.average(sizes, weights=spans)),
            threshold=truncation.threshold,
            attempts=1,
        )


def absolute(a: Array, b: Array) -> float:
    return float(np.abs(a - b).max())


def relative(a: Array, b: Array) -> float:
    """The largest difference, relative to the largest value."""
    return absolute(a, b) / (max(np.abs(a).max(), np.abs(b).max()) or 1.0)


def gigabytes(truncation: Truncation, levels: int, states: float) -> float:
    """The memory for `states` whole states of the hierarchy, with the tables of its generator."""
    modes = len(truncation.budget.costs)
    occupied = min(modes, max((len(cost) - 1 for cost in truncation.budget.costs), default=0))
    links = occupied * (3 + max((len(c.modes) - 1 for c in truncation.couplings if c.closed), default=0))
    return (float(truncation.size) * (8 * levels**2 * states + 12 * modes + 32 * links) + 48 * levels**4) / 1e9


def _estimate(changes: list[float]) -> float:
    """The error of the latest result, from how far each of the last ones moved.

    Two truncations can agree by accident, so the change before counts too. Where changes shrink slowly, what is
    still to come is summed as a geometric series.
    """
    if len(changes) < 2 or not np.isfinite(changes[-2:]).all():
        return np.inf
    before, last = changes[-2:]
    ratio = min(last / before, 0.75) if before else 0.75
    return max(last * max(1, ratio / (1 - ratio)), before / 3)


def converge(
    request: Request,
    truncations: Iterator[Truncation],
    solve: Callable[[Truncation], R],
    distance: Callable[[R, R], float],
    states: float,
) -> R:
    """The first result within `tol`. `solve` reports its own error, and holds `states` states at once."""
    best: R | None = None
    last: R | None = None
    changes: list[float] = []
    reason, stale = (
        "there is no finer truncation" if request.searching else "rounding errors are too large",
        0,
    )
    for attempts, truncation in enumerate(truncations, 1):
        if truncation.size > request.largest:
            break
        needed = gigabytes(truncation, request.system.levels, states)
        if needed > request.memory_limit:
            reason = (
                f"a hierarchy of {truncation.size:.4g} auxiliary matrices needs about {needed:.3g} GB, beyond "
                f"memory_limit = {request.memory_limit:g} GB. Try method='hqme', fewer terms, a larger tol "
                "in place of depth, or a higher memory_limit"
            )
            if request.depth is not None and attempts == 1:
                raise SizeError(reason)
            break
        try:
            request.tick(0.0)
            result = solve(truncation)
        except _OutOfTimeError:
            reason = f"time_limit = {request.time_limit:g} s ran out"
            break
        except DivergenceError as failure:
            log.debug("%s, %.0f matrices: %s", request.method, truncation.size, failure)
            last, changes, reason = None, [], str(failure)
            continue
        finally:
            request.bar = request.bar.close() if request.bar is not None else None
        if last is not None:
            changes.append(distance(result, last))
        last, cut = result, _estimate(changes) if request.searching else 0.0
        error = float(np.nan_to_num(result.error + cut + truncation.remainder + ROUNDING, nan=np.inf, posinf=np.inf))
        result = replace(result, error=error, numerics=replace(result.numerics, attempts=attempts))
        slow = clock() - request.started > SLOW
        log.log(
            logging.INFO if slow else logging.DEBUG,
            "%s, %.0f matrices: error %.1e",
            request.method,
            truncation.size,
            error,
        )
        if error <= (request.enough(result) if request.enough else request.tol):
            return result
        best, stale = (result, 0) if best is None or error <= best.error else (best, stale + 1)
        if truncation.remainder > max(request.tol, cut):
            reason = f"it needs more than {truncation.terms} terms (Pade needs far fewer than Matsubara)"
            break
        if (last.error > request.tol and cut < 10 * last.error < 1e-2) or (stale > 4 and best.error < 1e-7):
            reason = "rounding errors are too large"
            break
        if stale > 2 and 1e6 < best.error < np.inf:
            reason = "the hierarchy cancels all its digits, as it does when the bath starts far from rest"
            break
    reached = f"The best result, in `.best`, has an estimated error of {best.error:.2g}" if best else "No result"
    raise ConvergenceError(f"tol = {request.tol:g} was not reached: {reason}. {reached}.", best)
