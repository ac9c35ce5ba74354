"""Many equal steps at the cost of a few: Arnoldi's method on the propagator P of one step.

All but a few slow eigencomponents decay within some steps, so the states x, Px, P²x, … soon span all that follow. In
that span P is a small matrix H, and any power of it takes a few squarings. The cost of such a *Krylov step* then grows
as the logarithm of the time that it covers.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg

from hqme.arrays import Array
from hqme.engine.numerics.chebyshev import Step

MOST_VECTORS = 200
EVERY_STEP = 4  # the error is estimated after every step, up to this many times as many steps as there are vectors


def project_out(vector: Array, basis: Array, passes: int = 2) -> tuple[Array, Array]:
    """Gram-Schmidt: the coordinates of a vector along the orthonormal rows of `basis`, and what is left of it.

    Two passes leave a remainder that is orthogonal to rounding.
    """
    coordinates = np.zeros(len(basis), basis.dtype)
    for _ in range(passes):
        overlaps = (basis @ vector.conj()).conj()
        vector = vector - overlaps @ basis
        coordinates += overlaps
    return coordinates, vector


def orthogonalise(new: Array, basis: Array, passes: int = 2) -> Array:
    """Make the last row of `basis` from what `new` adds to the others, and return the coordinates of `new`."""
    coordinates, remainder = project_out(new, basis[:-1], passes)
    length = math.sqrt(remainder @ remainder)
    basis[-1] = remainder / (length or 1)
    return np.append(coordinates, length)


class Krylov:
    """An orthonormal basis v_j with P v_j = Σ H_ij v_i, and the watched rows (`Step.seen`) of each step."""

    def __init__(self, step: Callable[[Array], Step], x: Array, room: int) -> None:
        self.step, self.shape, self.room = step, x.shape, room
        self.norm = math.sqrt(np.vdot(x, x))
        self.basis = np.empty((room + 1, x.size))
        self.basis[0] = x.ravel() / self.norm
        self._hessenberg = np.zeros((room + 1, room))
        self._seen: list[Array] = []
        self.errors: list[float] = []

    def __len__(self) -> int:
        return len(self._seen)

    @property
    def small(self) -> Array:
        return self._hessenberg[: len(self), : len(self)]

    @property
    def residual(self) -> float:
        """The part of P v_last that lies outside the span."""
        return float(self._hessenberg[len(self), len(self) - 1])

    @property
    def seen(self) -> Array:
        """The watched rows of all steps, as an array (vector, term, row, number)."""
        whole = np.zeros((len(self), max(map(len, self._seen)), *self._seen[0].shape[1:]))
        for terms, part in zip(whole, self._seen, strict=True):
            terms[: len(part)] = part
        return whole

    def growing(self) -> Iterator[int]:
        """Add vectors while there is room. Yields their number now and then, for the caller to test the result."""
        while (j := len(self)) < self.room:
            step = self.step(self.basis[j].reshape(self.shape))
            self._hessenberg[: j + 2, j] = orthogonalise(step.state.ravel(), self.basis[: j + 2])
            self._seen.append(step.seen.copy())
            self.errors.append(step.error)
            closed = self.residual <= step.error
            time_to_look = len(self) % (1 + j // 12) == 0  # ever more seldom, since a test costs j³
            if closed or len(self) == self.room or time_to_look:
                yield len(self)
            if closed:
                return

    def state(self, coordinates: Array) -> Array:
        return (self.norm * coordinates @ self.basis[: len(coordinates)]).reshape(self.shape)

    def after(self, steps: Array) -> Array:
        """The coordinates Hᵐ e₁ for each number m of steps, as rows."""
        coordinates = np.zeros((len(steps), len(self)))
        power = self.small.T
        coordinates[:, 0] = 1
        bits = np.arange(int(steps.max(initial=0)).bit_length())
        digits = (steps >> bits[:, None]) & 1  # of each number of steps, in binary
        for bit, is_set in enumerate(digits.astype(bool)):
            power = power @ power if bit else power
            np.copyto(coordinates, coordinates @ power, where=is_set[:, None])
        return coordinates

    def _first_steps(self, count: int) -> Array:
        """The coordinates after 0, 1, …, count − 1 steps, found by doubling."""
        coordinates = np.eye(1, len(self))
        power = self.small.T
        while len(coordinates) < count:
            coordinates = np.concatenate([coordinates, coordinates[: count - len(coordinates)] @ power])
            power = power @ power
        return coordinates

    def all_steps(self) -> Array:
        """The coordinates after as many steps as there are vectors. They are exact, and have one more entry."""
        return self._hessenberg[: len(self) + 1, : len(self)] @ self.after(np.array([len(self) - 1]))[0]

    def reach(self, steps: int, allowed: float) -> tuple[int, float]:
        """How many of `steps` can be taken before the projection's error exceeds `allowed`, and the whole error.

        Each step loses the residual times the last coordinate. A wave packet passes that coordinate within a single
        step, so the coordinates are tested after each of the first steps, and only then at powers of two.
        """
        power, taken, lost, error = self.small, 1, 0.0, self.errors[0]
        # This is the error of the first step beyond the vectors. Most calls end here.
        if self.norm * self._hessenberg.diagonal(-1)[: len(self)].prod() > allowed and len(self) < steps:
            return taken, self.norm * error
        latest = np.abs(power[:, 0])
        errors, residual = np.array(self.errors), self.residual
        with np.errstate(over="ignore", invalid="ignore"):
            early = np.abs(self._first_steps(min(EVERY_STEP * len(self), steps)))
            while taken < steps:
                power = power @ power
                more = min(taken, steps - taken)
                before, latest = latest, np.abs(power[:, 0])
                sizes = np.maximum(before, latest)
                if taken <= len(early):
                    sizes = np.maximum(sizes, early[taken - 1 : taken + more].max(axis=0))
                loss = more * float(sizes[-1]) * residual
                if not self.norm * (lost + loss) <= allowed:
                    break
                taken = taken + more
                lost = lost + loss
                error = error + more * float(sizes @ errors)
        return taken, self.norm * (lost + error)

    def resolvent(self) -> Callable[[Array], Array]:
        """A function that maps an array of z to the rows Σ_m zᵐ Hᵐ e₁."""
        triangle, rotation = linalg.schur(self.small, "complex")

        def at(z: Array) -> Array:
            y = np.outer(rotation[0].conj(), np.ones(len(z)))
            with np.errstate(divide="ignore", invalid="ignore"):
                for row in reversed(range(len(y))):
                    y[row] = (y[row] + z * (triangle[row, row + 1 :] @ y[row + 1 :])) / (1 - z * triangle[row, row])
                return (rotation @ y).T

        return at


def room_for(spare: float, state: int, seen: int) -> int:
    """How many Krylov vectors fit into `spare` bytes, if each has `state` numbers, and `seen` for its watched rows."""
    return int(min(spare / (8 * (state + 2 * seen)), MOST_VECTORS))
