"""Linear solves (s − A) x = b on the hierarchy, for steady states, rates and spectra."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from hqme.arrays import Array
from hqme.engine.kernel.generator import Generator
from hqme.engine.numerics.budget import Budget, Solved, from_stages, norms_of, relative_norms
from hqme.engine.numerics.fraction import fraction_states, suits
from hqme.engine.numerics.krylov import orthogonalise
from hqme.engine.numerics.preconditioners import preconditioners
from hqme.errors import DivergenceError

T = TypeVar("T")
BASIS = 40  # vectors before GMRES starts again
LONGEST = 320  # vectors at most, where slow motions make GMRES stall and the memory allows
TRIAL = 16  # vectors in the very first cycle of a large block
CYCLES = 25
ROUNDS = 8
FIRST_RESIDUAL, LATER_RESIDUAL = 1e-13, 3e-2  # relative residuals: the least of a first solve, and of a correction
LEAST_RESIDUAL = 1e-15  # a residual below this is rounding. Relative to the terms that it is the sum of
GOOD_GAIN = 1.2  # if each vector lowers the residual by less, a longer cycle and another preconditioner are tried
GOOD_CYCLE = 100  # a factor on the residual that is enough for a cycle of any length
STALLED = 1.1  # if the longest cycle lowers the residual by less, and no preconditioner is left, the solve ends


def states_held(generator_elements: int, sources: int) -> float:
    """How many states of the hierarchy a solve holds at once, for a block that has that many real elements."""
    return BASIS + 8 + 3 * sources + fraction_states(generator_elements)


class Pinned:
    """Solves (s − A + σ P) x = b for a real s. Conserved quantities make s − A singular at s = 0, and P removes that.

    The `pins` are orthonormal rows that read the conserved quantities off ρ. P puts what they have read back into ρ, or
    into the product of ρ with the bath state `bath`.
    """

    def __init__(self, generator: Generator, s: float, pins: Array, budget: Budget, bath: Array | None = None) -> None:
        self.generator, self.s, self.pins, self.budget = generator, s, pins, budget
        self.bath = np.eye(1, generator.shape[0])[0] if bath is None else bath
        rates = [np.abs(coupling.modes.damping[0]).max() for coupling in generator.network.couplings]
        self.sigma = min(rates, default=sum(generator.extent())) or 1.0
        self.reach, self.reached = abs(s) + sum(generator.extent()), np.flatnonzero(self.bath)
        self._others = preconditioners(generator, s, pins, self.sigma, budget)
        self.precondition = next(self._others)
        self._cycle = BASIS if suits(generator.block.places.size) else TRIAL
        self._room = BASIS + int(budget.spare / (8 * math.prod(generator.shape)))  # vectors
        self._longest = min(self._room, LONGEST)

    def apply(self, x: Array) -> Array:
        """(s − A + σ P) x."""
        self.budget.spend(self.generator.cost)
        result = self.generator(x, -1.0, self.s)
        result[self.reached] += np.outer(self.bath[self.reached], self.sigma * (self.pins @ x[0]) @ self.pins)
        return result

    def solve(self, b: Array, residual: float) -> tuple[Array, float]:
        """By GMRES, preconditioned from the right, to that relative residual. Returns x and the residual reached."""
        x = np.zeros(b.shape)
        rest = b
        start = float(np.linalg.norm(b))
        size = start
        wanted = residual * start
        for _ in range(CYCLES):
            if not size > wanted:
                break
            length = self._cycle
            self._cycle = max(self._cycle, BASIS)
            step = self._correction(rest, wanted, length)
            after = b - self.apply(x + step)
            gain = size / (float(np.linalg.norm(after)) or wanted)
            if gain > 1:
                x = x + step
                rest = after
                size = size / gain
            if size <= wanted or self._is_rounding(size, x, b):
                break
            if gain > min(GOOD_GAIN**length, GOOD_CYCLE):
                continue
            self._cycle = max(min(2 * length, self._longest), BASIS)
            if other := next(self._others, None):
                self.precondition = other
            elif not gain > STALLED and length == self._longest:
                break
        return x, size / (start or 1)

    def _correction(self, rest: Array, wanted: float, length: int) -> Array:
        """One cycle. If there is room, the preconditioned vectors are kept and mixed (Saad's flexible GMRES).

        That saves preconditioning once more, and a preconditioner in single precision then costs the cycle no digits.
        """
        directions = []
        is_flexible = 2 * length <= self._room

        def operator(y: Array) -> Array:
            direction = self.precondition(y)
            if is_flexible:
                directions.append(direction)
            return self.apply(direction)

        mixture, basis = least_residual(operator, rest, wanted, length)
        if is_flexible:
            return sum(map(np.multiply, mixture, directions), np.zeros(rest.shape))
        return self.precondition(np.tensordot(mixture, basis, axes=1))

    def _is_rounding(self, residual: float, x: Array, b: Array) -> bool:
        return bool(residual <= LEAST_RESIDUAL * (np.linalg.norm(b) + self.reach * np.linalg.norm(x)))

    def refine(
        self,
        sources: list[Array],
        read: Callable[[list[Array]], T],
        distance: Callable[[T, T], float],
        thorough: bool = False,
    ) -> Solved[T]:
        """Solve for each source, and return `read` of the solutions. Its error is its change in the last correction.

        An error in a slow motion leaves almost no residual. Where one may be undamped, the solve has to be `thorough`.
        """
        accuracy, changes, xs = self.budget.accuracy, [], []
        _, frequency, bath_frequency = self.generator.extent()
        slowness = (
            bath_frequency / (abs(self.s) + frequency + bath_frequency or 1)
        ) ** 2  # the relaxation rate in weak baths, relative to the system's own frequency
        residual = 0 if thorough or suits(self.generator.block.places.size) else accuracy * slowness
        for b in sources:
            xs.append(self.solve(b, max(residual, FIRST_RESIDUAL))[0])
            self.budget.report(len(xs) / (1.5 * len(sources)))
        value = read(xs)
        for _ in range(ROUNDS):
            for x, b in zip(xs, sources, strict=True):
                correction, left = self.solve(rest := b - self.apply(x), LATER_RESIDUAL)
                # A stalled solve would leave the result unchanged too, and so look converged.
                if not (left < 1 / 2 or self._is_rounding(left * float(np.linalg.norm(rest)) / 1e3, x, b)):
                    raise DivergenceError("the linear equations could not be solved: they may be singular")
                x += correction
            value, before = read(xs), value
            changes.append(distance(value, before))
            if changes[-1] <= accuracy:
                break
        measured = from_stages(value, *(Solved(x, norms=relative_norms(norms_of(x))) for x in xs))
        return measured._replace(error=changes[-1] if changes[-1] <= accuracy else max(changes[-3:]))


def least_residual(operator: Callable[[Array], Array], b: Array, wanted: float, length: int) -> tuple[Array, Array]:
    """One cycle of GMRES: the y in the span of b, operator(b), … that minimises ‖b − operator(y)‖.

    Returns the coordinates of y, and the basis that they refer to.
    """
    size = float(np.linalg.norm(b))
    basis = np.empty((length + 1, b.size))
    hessenberg = np.zeros((length + 1, length))
    basis[0] = b.ravel() / size
    orthogonal = np.ones(1)
    for j in range(length):
        new = operator(basis[j].reshape(b.shape)).ravel()
        hessenberg[: j + 2, j] = orthogonalise(new, basis[: j + 2], passes=1)  # the next cycle corrects the rest
        if not hessenberg[j + 1, j] > 0:
            break
        # The residual lies along the one direction that is orthogonal to all columns.
        orthogonal = np.append(orthogonal, -(orthogonal @ hessenberg[: j + 1, j]) / hessenberg[j + 1, j])
        if size <= wanted * np.linalg.norm(orthogonal):
            break
    if not np.isfinite(hessenberg).all():
        raise DivergenceError("the equations are singular at this s")
    mixture = np.linalg.lstsq(hessenberg[: j + 2, : j + 1], size * np.eye(j + 2)[0], rcond=0)[0]
    return mixture, basis[: j + 1].reshape(-1, *b.shape)


def relax(generator: Generator, pins: Array, rho: Array, budget: Budget) -> Solved[Array]:
    """The stationary state whose conserved quantities, read off by `pins`, are those of the packed ρ."""
    system = Pinned(generator, 0.0, pins, budget)
    source = np.outer(system.bath, system.sigma * (pins @ rho) @ pins)
    return system.refine([source], lambda xs: xs[0], lambda a, b: float(np.abs(a[0] - b[0]).max()), thorough=True)
