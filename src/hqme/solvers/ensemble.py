"""The average over static disorder by members, for the results that disorder as a bath (`model/disorder.py`) misses.

Those are the states that each member relaxes to, and the standard theories. A few levels get a Gauss-Hermite rule, and
more get a scrambled Sobol sequence with a fixed seed, so the same call gives the same result.
"""

import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from hqme.arrays import Array
from hqme.engine import Request, relative
from hqme.engine.convergence.driver import with_warnings
from hqme.engine.convergence.problem import R
from hqme.errors import ApplicabilityWarning, ConvergenceError, InputError, PositivityWarning
from hqme.model.aggregate import Aggregate
from hqme.model.any_bath import AnyBath
from hqme.model.system import OpenSystem
from hqme.results.dynamics import Run, SteadyState
from hqme.results.optical import Spectrum
from hqme.results.state import HierarchyState, Leg
from hqme.solvers.standard import converged

# The arrays of a result that are averaged. `tol` refers to the first that it has.
AVERAGED = "states", "rho", "matrix", "values", "average", "heat_currents", "plateau"
MEMBERS_SHARE = 1 / 2  # of `tol`, for the errors of the members themselves
FEW_DIMENSIONS, NODES = 3, (3, 5, 8, 12, 18, 27, 40, 60, 90, 135, 200)  # of the Gauss-Hermite rules
SCRAMBLES, STANDARD_ERRORS = 8, 3.5  # independent Sobol sequences, and how many of their standard errors count
MOST_MEMBERS = 2**17
LEFT_OUT = 1e-3  # the total weight of the outer Gauss nodes that are left out, at most. As a share of `tol`
NO_VARIANCE = 1e-12  # a direction with a smaller variance needs no members. Relative to the largest
HALF_A_STEP = 2.0**-31  # of a Sobol sequence's grid, which moves its points off zero
REACH = 5.5  # standard deviations of the shift that all levels share, beyond which a Gaussian is negligible
FIRST_SPACING, CLOSER = 0.5, 1.4  # of the frequencies over which that shift is averaged, in its standard deviations


def is_needed(request: Request, state: HierarchyState | None = None) -> bool:
    """Whether the disorder has to be averaged by members. `state` is the start, and None stands for a relaxed one."""
    return request.given.disorder is not None and (bool(request.theory) or state is None or state.relaxed)


def average(request: Request, solve: Callable[..., R], scale: Callable[[Array], Any] = lambda _: 1.0) -> R:
    """The mean of `solve(member, **options)`. `scale` gives what `tol` is relative to, from the values."""
    return _Ensemble(request, request.given, scale).mean(lambda member, _, **options: (solve(member, **options), 0.0))


def start_of(request: Request, member: OpenSystem, state: HierarchyState) -> HierarchyState | Array:
    """A member's start, from that of the ensemble. Its own history is computed again."""
    if not (state.relaxed or state.legs):
        return state.rho
    if request.theory:
        raise InputError(f"with disorder, {request.method} has to start from a density matrix, and not from a result")
    offsets = (member.hamiltonian - request.given.hamiltonian) / member.hbar
    return _shifted(state, offsets, member.in_natural_units().baths)


def _shifted(state: HierarchyState, offsets: Array, baths: Sequence[AnyBath]) -> HierarchyState:
    """The same history, with these baths and with the offsets added to each of its Hamiltonians."""

    def moved(system: OpenSystem) -> OpenSystem:
        return replace(system, hamiltonian=system.hamiltonian + offsets, baths=baths)

    legs = tuple(replace(leg, system=moved(leg.system)) if isinstance(leg, Leg) else leg for leg in state.legs)
    return replace(state, system=moved(state.system), legs=legs, rung=0, snapshots=(), exact=None)


def largest(values: Array) -> float:
    return float(np.abs(values).max()) or 1.0


def line(request: Request, aggregate: Aggregate, frequencies: Array, solver: Callable[..., Spectrum]) -> Spectrum:
    """The mean of an aggregate's line. A shift of all its levels only moves the line, so it needs no members."""
    ensemble = _Ensemble(request, aggregate.system, largest)

    def solve(member: OpenSystem, attempt: int, **options: Any) -> tuple[Spectrum, float]:
        molecules = Aggregate(member, aggregate.dipoles, aggregate.positions)
        if not ensemble.common:
            return solver(molecules, frequencies, **options), 0.0
        spacing = FIRST_SPACING / CLOSER**attempt
        steps = np.arange(-int(REACH / spacing), int(REACH / spacing) + 1)
        places = np.round(frequencies / (spacing * ensemble.common))[:, None] + steps
        grid, of_each = np.unique(places, return_inverse=True)
        found = solver(molecules, spacing * ensemble.common * grid, **options)
        distances = spacing * places - frequencies[:, None] / ensemble.common
        terms = spacing * np.exp(-(distances**2) / 2) / np.sqrt(2 * np.pi) * found.values[of_each].reshape(places.shape)
        # The rule on every second frequency alone shows its error. The member's own error is relative to its peak.
        coarseness = np.abs(terms @ (-1.0) ** steps).max()
        error = found.error * largest(found.values) / largest(values := terms.sum(axis=1))
        return replace(found, frequencies=frequencies, values=values, error=error), coarseness

    return ensemble.mean(solve)


class _Ensemble:
    """The members of `system`. The shift that all its levels share, of the deviation `common`, is left out of them."""

    def __init__(self, request: Request, system: OpenSystem, scale: Callable[[Array], Any]) -> None:
        assert system.disorder is not None
        self.request, self.system, self.scale, sigmas = request, system, scale, system.disorder
        # common² is the most that can be taken off every element of the covariance matrix, and leave it positive.
        self.common = float(np.sum(sigmas**-2.0) ** -0.5) if sigmas.all() else 0.0
        variances, axes = np.linalg.eigh(np.diag(sigmas**2) - self.common**2)
        kept = variances > NO_VARIANCE * sigmas.max() ** 2
        self.axes = (axes[:, kept] * np.sqrt(variances[kept])).T
        self.is_sampled = len(self.axes) > FEW_DIMENSIONS
        self.member_tol = MEMBERS_SHARE * request.tol
        self.method_errors: list[float] = []  # of the members of the first attempt

    def _rules(self) -> Iterator[tuple[Array, Array]]:
        """Ever finer rules: the new members' offsets, and their weights in each of the independent estimates."""
        dimensions = len(self.axes)
        if self.is_sampled:
            from scipy.stats import qmc

            sequences = [qmc.Sobol(dimensions, seed=seed) for seed in range(SCRAMBLES)]
            # 1, 1, 2, 4, … new points, so that each attempt doubles a sequence's length.
            for count in 2 ** np.arange(-1, int(np.log2(MOST_MEMBERS / SCRAMBLES))).clip(0):
                points = np.concatenate([sequence.random(count) for sequence in sequences])
                yield special.ndtri(points + HALF_A_STEP) @ self.axes, np.repeat(np.eye(SCRAMBLES), count, axis=0)
            return
        for count in (count for count in NODES if count**dimensions <= MOST_MEMBERS):
            nodes, weights = special.roots_hermitenorm(count)
            chosen = np.array(list(itertools.product(range(count), repeat=dimensions)), int)
            products = np.prod(weights[chosen] / weights.sum(), axis=1)
            matters = products > LEFT_OUT * self.request.tol / len(products)
            yield nodes[chosen[matters]] @ self.axes, products[matters, None]

    def _member(self, solve: Callable[..., tuple[R, float]], offsets: Array, attempt: int) -> tuple[R, float]:
        request = self.request
        request.progress.spend()
        measures = request.method_error and not attempt and not np.isnan(self.method_errors).any()
        options = {"method": request.method, "tol": self.member_tol, "depth": request.depth, "method_error": measures}
        left = request.progress.time_left()
        options |= {"memory_limit": request.memory_limit, "time_limit": max(left, 1e-3) if left < np.inf else None}
        member = replace(self.system, hamiltonian=self.system.hamiltonian + np.diag(offsets), disorder=None)
        with warnings.catch_warnings():
            for category in (ApplicabilityWarning, PositivityWarning):  # the mean gets its own
                warnings.simplefilter("ignore", category)
            try:
                found, error = solve(member, attempt, **options)
            except ConvergenceError as failure:
                request.progress.spend()  # out of time, the mean so far is the best result
                message = f"for a member of the ensemble, {failure.args[0]}"
                raise ConvergenceError(message, None, failure.reason, failure.advice) from None
        self.method_errors += [found.method_error] * measures
        return found, error

    def _attempts(self, solve: Callable[..., tuple[R, float]]) -> Iterator[tuple[R, float]]:
        """Ever better means, each with the error of its members and of its sampling."""
        sums: dict[str, Any] = {}
        currents: Array | None = None  # of the attempt before
        for attempt, (offsets, weights) in enumerate(self._rules()):
            sums = sums if self.is_sampled else {}  # a Sobol sequence goes on, while a Gauss rule starts again
            for number, (own, weight) in enumerate(zip(offsets, weights, strict=True)):
                found, further = self._member(solve, own, attempt)
                parts = {name: getattr(found, name) for name in AVERAGED if hasattr(found, name)}
                first = next(iter(parts))
                size = np.nan_to_num(self.scale(parts[first]), posinf=0)
                for name, part in (parts | {"count": 1, "own": found.error * size, "further": further}).items():
                    sums[name] = sums.get(name, 0) + np.multiply.outer(weight, part)
                self.request.progress.report((number + 1) / len(offsets))
            estimates = {name: (total.T / sums["count"]).T for name, total in sums.items()}
            mean = {name: estimate.mean(axis=0)[()] for name, estimate in estimates.items()}
            size = self.scale(mean[first])
            sampling = STANDARD_ERRORS * estimates[first].std(axis=0) / np.sqrt(SCRAMBLES - 1)
            if (own_error := np.max(mean["own"] / size)) > MEMBERS_SHARE * self.request.tol:
                self.member_tol *= MEMBERS_SHARE * self.request.tol / own_error
            result = self._whole(replace(found, **{name: mean[name] for name in parts}), own)
            if isinstance(result, SteadyState) and result.has_heat:
                moved = np.inf if currents is None else relative(currents, result.heat_currents)
                currents, result = result.heat_currents, replace(result, heat_error=result.heat_error + moved)
            yield result, float(own_error + np.max((sampling + mean["further"]) / size))

    def _whole(self, found: R, offsets: Array) -> R:
        """The ensemble's result, from that of the member with these offsets, into which the means have been put."""
        given = self.request.given
        changes: dict[str, Any] = {}
        back = -np.diag(np.pad(offsets, (given.levels - len(offsets), 0))) / given.hbar
        for name in ("final", "initial"):
            if state := getattr(found, name, None):
                rho = found.states[-1] if isinstance(found, Run) else getattr(found, "rho", state.rho)
                changes[name] = _shifted(state, back, self.request.system.baths).at(rho)
        system = replace(found.system, hamiltonian=given.hamiltonian, disorder=given.disorder)
        return replace(found, system=system, **changes)

    def mean(self, solve: Callable[..., tuple[R, float]]) -> R:
        def change(a: R, b: R) -> float:
            before, after = (next(getattr(each, name) for name in AVERAGED if hasattr(each, name)) for each in (a, b))
            return 0.0 if self.is_sampled else float(np.max(np.abs(before - after) / self.scale(after)))

        found = converged(self.request, self._attempts(solve), change, "the average over the disorder")
        if not self.request.exact:
            error = float(np.mean(self.method_errors or np.nan))
            found = replace(found, method_error=error, method_error_kind="predicted" if error >= 0 else "not estimated")
        return with_warnings(found)
