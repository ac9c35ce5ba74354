"""Linear solves on the hierarchy: everything that is not a function of time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from hqme.errors import DivergenceError
from hqme.hierarchy.generator import Generator
from hqme.model.checks import Array
from hqme.numerics.fraction import ContinuedFraction

RESTART = 60
ROUNDS = 8


class Pinned:
    """Solves (s − A + σ P) x = b, where P x reads the orthonormal `pins` (columns) off ρ.

    P puts what it read back into ρ, or into the product with the bath state `bath`. Conserved quantities make
    s − A singular at s = 0; pinning them does away with that.
    """

    def __init__(
        self, generator: Generator, pins: Array, tick: Callable[[float], None], bath: Array | None = None
    ) -> None:
        self.generator, self.pins, self.tick = generator, pins, tick
        self.bath = np.eye(1, generator.shape[1])[0] if bath is None else bath
        self.between = generator.between_matrices().tocoo()
        self.sigma = min((c.modes.damping[0, 0] for c in generator.couplings), default=generator.extent()[1]) or 1.0

    def at(self, s: complex) -> Callable[[Array], Array]:
        """A function that solves to about six digits."""
        (elements, size), shift = self.generator.shape, s if s.imag else s.real
        local, pull = shift * np.eye(elements) - self.generator.local, self.sigma * self.pins @ self.pins.T
        # The trace of damping keeps the preconditioner regular if ρ has an undamped part that b never excites.
        top = (pull + 1e-13 * self.sigma * np.eye(elements)).astype(local.dtype)
        fraction = ContinuedFraction(local, top, self.between, self.generator.index.sum(axis=1))
        self.shift, self.pull = shift, pull

        def preconditioned(y: Array) -> Array:
            self.tick(0.0)
            return self.apply(fraction(y).reshape(size, elements).T).T.ravel()

        operator = LinearOperator((elements * size,) * 2, preconditioned, dtype=local.dtype)

        def solve(b: Array) -> Array:
            if np.iscomplexobj(b) and not s.imag:
                return solve(b.real) + 1j * solve(b.imag)
            flat = b.T.ravel().astype(local.dtype)
            y = gmres(operator, flat, rtol=1e-6, restart=RESTART, maxiter=8)[0]
            return fraction(y).reshape(size, elements).T

        return solve

    def apply(self, x: Array) -> Array:
        """(s − A + σ P) x, for the latest s."""
        return self.shift * x - self.generator(x) + np.outer(self.pull @ x[:, 0], self.bath)

    def _refinements(self, s: complex, sources: list[Array]) -> Iterator[list[Array]]:
        solve = self.at(s)
        xs = [solve(b) for b in sources]
        for _ in range(ROUNDS):
            yield xs
            xs = [x + solve(b - self.apply(x)) for x, b in zip(xs, sources, strict=True)]

    def refine(
        self,
        s: complex,
        sources: list[Array],
        read: Callable[[list[Array]], Any],
        distance: Callable[[Any, Any], float],
        accuracy: float,
    ) -> tuple[Any, float]:
        """`read` of the solutions and its error: how far it moved when the residual was last solved for."""
        rounds = self._refinements(s, sources)
        value, changes = read(xs := next(rounds)), []
        for xs in rounds:
            value, before = read(xs), value
            changes.append(distance(value, before))
            if changes[-1] <= accuracy:
                break
        # A stalled solve does not move either.
        reach = abs(s) + sum(self.generator.extent())
        for x, b in zip(xs, sources, strict=True):
            scale = np.linalg.norm(b) + reach * np.linalg.norm(x)
            if not np.linalg.norm(b - self.apply(x)) <= 1e-10 * scale:
                raise DivergenceError("the linear equations could not be solved: they may be singular")
        return value, changes[-1] if changes[-1] <= accuracy else max(changes[-3:])


def relax(
    generator: Generator, conserved: Array, rho: Array, accuracy: float, tick: Callable[[float], None]
) -> tuple[Array, float]:
    """The stationary state whose conserved quantities are those of the packed ρ, and its error."""
    system = Pinned(generator, conserved, tick)
    source = np.outer(system.sigma * conserved @ (conserved.T @ rho), system.bath)
    return system.refine(0, [source], lambda xs: xs[0], lambda a, b: np.abs(a - b)[:, 0].max(), accuracy)
