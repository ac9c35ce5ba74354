"""Whole states of the hierarchy at many times or frequencies (an *orbit*), as linear *mixtures* of a few states.

The states exp(tA) x lie close to a small subspace, which a few time steps span. Within it A is a small matrix, so the
resolvent at any frequency is cheap, and there is no window or grid to choose.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hqme.arrays import Array
from hqme.engine.kernel.generator import Generator
from hqme.engine.numerics import threads
from hqme.engine.numerics.budget import Budget, norms_of
from hqme.engine.numerics.chebyshev import NO_ROWS, OutsideError, Propagator
from hqme.engine.numerics.krylov import project_out
from hqme.engine.numerics.propagation import carry
from hqme.errors import DivergenceError

RADIANS = 3  # of the highest frequency in one step. Beyond π, the steps could not tell two frequencies apart
SHORT_STEPS = 4  # how many short steps come first, for the fast transient. Each is half as long as the next
MOST_VECTORS = 600
USUAL_VECTORS = 50  # counted for the memory limit. More are taken from the memory that is left free
STEP_ACCURACY = 1e-9
FIRST_STOP = 6  # the ADOs' norms are first measured after about this many radians of the baths' highest frequency
NEW = 0.1  # a state within this share of the accuracy of the earlier ones' span adds nothing to that span
STALE = 1e-5  # once a state is this close to the span of the earlier ones, the steps go on from what is new in it

# Maps the eigenvalues of the small matrix to the values of a function of A, as an array (frequency, eigenvalue).
Function = Callable[[Array], Array]


def to_complex(x: Array) -> Array:
    """A state on a block that is not Hermitian, as one complex vector."""
    planes = x.reshape(len(x), 2, -1)
    return (planes[:, 0] + 1j * planes[:, 1]).ravel()


def to_real(z: Array, shape: tuple[int, int]) -> Array:
    matrices = z.reshape(shape[0], -1)
    return np.hstack([matrices.real, matrices.imag])


@dataclass(frozen=True, eq=False)
class Mixtures:
    """The state for the source a at the point p is Σ_r shares[a, p, r] states[r]. The largest state has the norm 1."""

    states: Array
    shares: Array
    error: float  # relative to the largest state of the orbit
    norms: Array  # the largest norm of each ADO, in any unit


# Finds the orbit of one state, given as a complex vector, under a generator.
Orbit = Callable[[Generator, Array, Budget], Mixtures]


def orbits(generator: Generator, sources: list[Array], orbit: Orbit, budget: Budget) -> Mixtures:
    """The orbit of each of the `sources`, to the budget's accuracy."""
    at_once = budget.free / (2 * MOST_VECTORS * 8 * math.prod(generator.shape))
    found = list(
        threads.side_by_side(lambda x: orbit(generator, to_complex(x), budget), sources, generator, 1 + at_once)
    )
    if len(found) == 1:
        return found[0]
    states = np.concatenate([part.states for part in found])
    shares = np.zeros((len(found), found[0].shares.shape[1], len(states)), complex)
    for source, part in enumerate(found):
        first = sum(len(earlier.states) for earlier in found[:source])
        shares[source, :, first : first + len(part.states)] = part.shares[0]
    # The sources' states overlap, so fewer serve them all.
    sizes, directions = np.linalg.eigh(states.conj() @ states.T)
    kept = sizes > 1e-14 * sizes[-1]
    orthonormal = directions[:, kept].T / np.sqrt(sizes[kept, None])
    coordinates = shares @ (directions[:, kept].conj() * np.sqrt(sizes[kept]))
    mixing, shares, dropped = _fewest(coordinates.reshape(-1, kept.sum()), budget.accuracy)
    error = max(part.error for part in found) + dropped
    norms = np.max([part.norms / part.norms[0] for part in found], axis=0)
    return Mixtures(mixing @ orthonormal @ states, shares.reshape(len(found), -1, len(mixing)), error, norms)


def _fewest(coordinates: Array, accuracy: float) -> tuple[Array, Array, float]:
    """Factorise coordinates ≈ shares @ mixing, with the fewest rows of `mixing`.

    Returns `mixing`, `shares` and the relative error. Each row has the largest length with which it is ever needed.
    """
    left, sizes, right = np.linalg.svd(coordinates, full_matrices=False)
    parts = left * sizes
    largest = np.linalg.norm(parts, axis=1).max() or 1.0
    tails = np.sqrt(np.cumsum(np.abs(parts[:, ::-1]) ** 2, axis=1)).max(axis=0)[::-1] / largest
    count = max(int(np.count_nonzero(tails > accuracy)), 1)
    lengths = np.abs(parts[:, :count]).max(axis=0) / largest + 1e-300
    return lengths[:, None] * right[:count], parts[:, :count] / lengths, float(np.append(tails, 0)[count])


def at_times(times: Array, generator: Generator, z: Array, budget: Budget) -> Mixtures:
    """exp(tA) z. Each state adds to an orthonormal basis only what is new in it."""
    basis = np.zeros((0, z.size), complex)
    coordinates = np.zeros((len(times), len(times)), complex)
    x = to_real(z, generator.shape)
    size = 1.0
    error = 0.0
    norms = norms_of(x)
    for_one_step = replace(budget, error=budget.accuracy / len(times), checkpoint=None)
    # Further stops on a log scale measure the norms of the ADOs that the state passes through.
    ratio = generator.network.sampling
    radians = times[-1] * generator.extent().bath_frequency
    on_the_way = times[-1] / ratio ** np.arange(1, np.log(1 + radians / FIRST_STOP) / np.log(ratio))
    for start, stop in pairwise((0, *np.union1d(times, on_the_way))):
        if length := float(np.linalg.norm(x)):  # so that a state that decays keeps its relative accuracy
            x, lost, _ = carry(generator, x / length, stop - start, for_one_step)
            size = size * length
            error = error + lost
        norms = np.maximum(norms, size * norms_of(x))
        if stop not in times:
            continue
        state = size * to_complex(x)
        row = coordinates[np.searchsorted(times, stop)]
        row[: len(basis)], new = project_out(state, basis)
        if not len(basis) or np.linalg.norm(new) > NEW * budget.accuracy * np.linalg.norm(state):
            row[len(basis)] = np.linalg.norm(new)
            basis = np.vstack([basis, new / (row[len(basis)] or 1)])
    mixing, shares, dropped = _fewest(coordinates[:, : len(basis)], budget.accuracy)
    return Mixtures(mixing @ basis, shares[None], error + dropped, norms)


def at_frequencies(function: Function, generator: Generator, z: Array, budget: Budget) -> Mixtures:
    """function(A) z at each frequency, in a subspace that grows by time steps until the result has settled."""
    shape = generator.shape
    norm = float(np.linalg.norm(z))
    backward = Generator(generator.motion.reversed, generator.network)
    room = min(MOST_VECTORS, USUAL_VECTORS + int(budget.free / (2 * z.nbytes)), z.size)
    basis = np.empty((room, z.size), complex)
    small = np.zeros((room, room), complex)
    basis[0] = z / norm
    stepper = _Stepper(generator, budget)
    coordinates = np.zeros((len(function(np.array([-1.0]))), 0))
    changes = [np.inf]
    ahead = basis[0]  # the state that the next step starts from
    for j in range(room):
        # One pass over the basis gives the new row and column of the small matrix, and the next state's overlaps.
        x = to_real(basis[j], shape)
        images = np.array([to_complex(y) for y in (generator(x), backward(x), stepper(to_real(ahead, shape), j))])
        overlaps = (images.conj() @ basis[: j + 1].T).conj()
        small[j, : j + 1] = overlaps[1].conj()
        small[: j + 1, j] = overlaps[0]
        _, new = project_out(images[2] - overlaps[2] @ basis[: j + 1], basis[: j + 1], passes=1)
        length = float(np.linalg.norm(new))
        novelty = length / (float(np.linalg.norm(images[2])) or 1.0)
        invariant = novelty <= 10 * STEP_ACCURACY or j + 1 == z.size
        time_to_look = (j + 1) % (3 + j // 16) == 0  # ever more seldom, since a test costs j³
        if invariant or j + 1 == room or time_to_look:
            before = coordinates
            coordinates = _of_the_first(function, small[: j + 1, : j + 1])
            changes.append(0.0 if invariant else _change(before, coordinates))
            if invariant or (changes[-1] <= budget.accuracy and changes[-2] <= 10 * budget.accuracy):
                break
        if j + 1 < room:
            basis[j + 1] = new / length
            ahead = images[2] / np.linalg.norm(images[2]) if novelty > STALE else basis[j + 1]
    if not (np.isfinite(coordinates).all() and changes[-1] < 1):
        raise DivergenceError("the optical coherence does not decay, or a line of zero width lies at a frequency")
    mixing, shares, dropped = _fewest(norm * coordinates, budget.accuracy)
    states = mixing @ basis[: coordinates.shape[1]]
    norms = np.linalg.norm(states.reshape(len(states), shape[0], -1), axis=2).max(axis=0)
    return Mixtures(states, shares[None], changes[-1] + dropped, norms)


def _of_the_first(function: Function, small: Array) -> Array:
    """function(small) e₁, with a row for each frequency."""
    rates, vectors = np.linalg.eig(small)
    amplitudes = np.linalg.solve(vectors, np.eye(len(small))[0])
    return (function(rates) * amplitudes) @ vectors.T


def _change(before: Array, after: Array) -> float:
    """The largest change of a row, relative to the largest row. `after` has more columns."""
    moved = after - np.pad(before, [(0, 0), (0, after.shape[1] - before.shape[1])])
    change = np.linalg.norm(moved, axis=1).max() / (np.linalg.norm(after, axis=1).max() or 1)
    return float(np.nan_to_num(change, nan=np.inf))


class _Stepper:
    def __init__(self, generator: Generator, budget: Budget) -> None:
        self.generator = generator
        self.budget = budget
        extent = generator.extent()
        self.duration = RADIANS / (
            extent.frequency + extent.bath_frequency + generator.motion.loss or extent.decay or 1
        )
        self._plan()

    def _plan(self) -> None:
        self.propagator = Propagator(
            self.generator, self.budget, STEP_ACCURACY, self.duration, affordable=NEW * self.budget.accuracy
        )

    def __call__(self, x: Array, number: int) -> Array:
        duration = self.duration * 0.5 ** max(SHORT_STEPS - number, 0)
        while True:
            try:
                count = math.ceil(duration / self.propagator.length - 1e-9)
                for _ in range(count):
                    x = self.propagator.step(x, NO_ROWS, duration / count).state
                return x
            except OutsideError as outside:
                self.budget = outside.budget
                self._plan()
