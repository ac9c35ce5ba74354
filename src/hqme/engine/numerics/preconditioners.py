"""Approximate inverses of s − A, each suited to another regime. `linear.py` defines the pins and σP.

Only the continued fraction and the sparse LU hold d² × d² matrices. The fraction is for a few levels, or for strong and
slow baths where nothing else converges.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from hqme.arrays import Array
from hqme.engine.hierarchy.block import Block, Side, in_pieces
from hqme.engine.hierarchy.equation import Links
from hqme.engine.hierarchy.links import Network, terminator_rate
from hqme.engine.kernel.generator import Generator
from hqme.engine.numerics.budget import Budget
from hqme.engine.numerics.chebyshev import OutsideError, Propagator
from hqme.engine.numerics.fraction import ContinuedFraction, local_matrices, suits
from hqme.errors import DivergenceError

ROUGH = 1e-3  # the accuracy of a preconditioner
RADIANS = (30, 90)  # in the step of each `_Integral` that is tried
SLOWED_TO = 0.1  # the fastest damping in an `_Integral`, relative to the highest frequency
ITERATIONS = 3000  # applications of A that a solve with an oscillator takes, if it does not factorise
LOCAL_COST = 10  # of `_Local`, in applications of A

# The LU factors are nearly dense on a cut through the middle of the hierarchy. These constants are fitted to
# measurements, for w unknowns on that cut and n in all.
SECONDS_PER_OPERATION = 1e-9  # times n^½ w^(5/2)
BYTES_PER_ENTRY = 100  # times n^¾ w^(5/4)
LEAST_PIVOT = 1e-4  # a diagonal pivot is taken down to this share of its column. Any other pivot causes fill-in
MOST_SECONDS = 5  # nominal, for a factorisation, since it cannot be interrupted
UNDERESTIMATE = 6  # the largest factor by which a factorisation has taken longer than its nominal time
BRIEF = 1.0  # seconds, by which one may overrun the time limit


def preconditioners(
    generator: Generator, s: float, pins: Array, sigma: float, budget: Budget
) -> Iterator[Callable[[Array], Array]]:
    """The preconditioners in the order in which to try them. Each is built only when it is reached."""
    elements, modes = generator.block.places.size, generator.network.index.shape[1]
    fraction = partial(ContinuedFraction, generator, s, pins, sigma)
    local = partial(_Local, generator, s, sigma)
    integrals = [partial(_Integral, generator, s, radians) for radians in RADIANS]
    order: list[Callable[[Budget], Callable[[Array], Array]]]
    if suits(elements):
        order = [fraction, *integrals, fraction] if modes > 1 else [fraction]
    elif 8 * elements**2 * (generator.shape[0] + 4 * len(generator.network.everywhere)) > budget.free:
        order = [local, *integrals]
    else:
        order = [local, *integrals, fraction] if modes > 1 else [local, fraction]  # for one mode it is exact
    factorisation = partial(Factorisation, generator, s, pins, sigma)
    may_factorise = partial(is_affordable, generator.network, elements, budget)  # asked when its turn has come
    if generator.network.basis:
        is_cheap = seconds_for(generator.network, elements) < ITERATIONS * generator.cost
        order.insert(0 if is_cheap else len(order), factorisation)
    return (make(budget) for make in order if make is not factorisation or may_factorise())


class _Local:
    """Inverts each ADO's own terms, 1 / (s + Σ n_k Γ_kk + width + iω), in the eigenbasis of H. For weak baths."""

    def __init__(self, generator: Generator, s: float, sigma: float, budget: Budget) -> None:
        self.generator, self.budget, motion, network = generator, budget, generator.motion, generator.network
        (left, kets), (right, bras) = (
            np.linalg.eigh(side.restrict(motion.hamiltonian)) for side in (motion.block.rows, motion.block.columns)
        )
        sides = Side(motion.block.rows.levels, kets.conj().T), Side(motion.block.columns.levels, bras.conj().T)
        self.eigenbasis = Block(*sides, motion.block.hermitian)
        self.bohr = (-1j if motion.adjoint else 1j) * (np.subtract.outer(left, right) - motion.frame)
        width = terminator_rate(network.damping + sigma, (network.index + 1.0) @ network.pair_coupling_squared)
        self.decay = s + network.damping + width + motion.loss / 4 + 1e-13 * sigma

    def __call__(self, b: Array) -> Array:
        self.budget.spend(LOCAL_COST * self.generator.cost)

        def inverted(rows: Array) -> Array:
            matrices = self.eigenbasis.unpack(b[rows])
            return self.eigenbasis.pack(matrices / (self.decay[rows, None, None] + self.bohr))

        return in_pieces(inverted, np.arange(len(b)), b.shape[1])


class _Integral:
    """∫ exp((A − s) t) dt over one time step: nearly 1/(s − A) for all that decays within it. For strong baths.

    The integrand is tapered, so that the integral vanishes at no undamped frequency. Strongly damped ADOs would make
    the series long, so their equations are slowed down by a factor S: 1/A is 1/(SA) times S.
    """

    def __init__(self, generator: Generator, s: float, radians: float, budget: Budget) -> None:
        self.s = max(s, 0.0)
        self.radians = radians
        self.budget = budget
        extent = generator.extent()
        fastest = SLOWED_TO * (extent.frequency + extent.bath_frequency) + 10 * self.s or extent.decay or 1.0
        pace = 1 / (1 + np.abs(generator.network.damping) / fastest)
        self.generator = Generator(generator.motion, generator.network, pace=pace)
        self._plan()

    def _plan(self) -> None:
        self.propagator = propagator = Propagator(
            self.generator, self.budget, ROUGH, affordable=ROUGH, radians=self.radians
        )
        length = min(propagator.length, -math.log(ROUGH) / (self.s or 1e-300))
        series = propagator.ellipse.integrals(length, np.array([-self.s]), propagator.terms, taper=True)[0]
        self.series = series[: np.flatnonzero(np.abs(series) > ROUGH * length)[-1] + 1]

    def __call__(self, b: Array) -> Array:
        while True:
            try:
                return self.propagator.polynomial(self.series, self.generator.pace[:, None] * b)
            except OutsideError as outside:
                self.budget = outside.budget
                self._plan()


def seconds_for(network: Network, elements: int) -> float:
    """The nominal time of a factorisation, if each ADO has that many real elements."""
    return SECONDS_PER_OPERATION * (len(network) * elements) ** 0.5 * (_cut(network) * elements) ** 2.5


def is_affordable(network: Network, elements: int, budget: Budget) -> bool:
    entries = (len(network) * elements) ** 0.75 * (_cut(network) * elements) ** 1.25
    seconds = min(MOST_SECONDS, max(budget.time_left(), BRIEF) / UNDERESTIMATE)
    return seconds_for(network, elements) < seconds and BYTES_PER_ENTRY * entries < budget.free


def _cut(network: Network) -> int:
    """The number of ADOs that share the median quantum number of the deepest mode."""
    quanta = network.index[:, network.index.sum(axis=0).argmax()]
    return int(np.count_nonzero(quanta == int(np.median(quanta))))


def solver_of(network: Network, links: Links, local: Array, top: Array, actions: Array) -> Callable[[Array], Array]:
    """The map b → x that solves (s − A + σP) x = b by sparse LU. The small matrices are those of `local_matrices`."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    elements, every = len(local), np.arange(len(network))
    # What acts on each ADO by itself is written as three more kinds of link.
    small = np.concatenate([-actions, [np.eye(elements), local, top]])
    for kind, weights in enumerate((network.damping, np.ones(len(every)), every == 0), len(actions)):
        links = Links.joined(links, Links(every, every, np.full(len(every), kind), weights))
    entries = sparse.csr_array(small.reshape(len(small), -1))[links.kind].tocoo()
    target, source, _, weight = links.where(entries.row)
    read, written = np.divmod(entries.col, elements)
    matrix = sparse.csc_array((weight * entries.data, (elements * target + written, elements * source + read)))
    matrix.eliminate_zeros()
    try:
        return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=LEAST_PIVOT, options={"SymmetricMode": True}).solve
    except RuntimeError:
        raise DivergenceError("the equations are singular at this s") from None


class Factorisation:
    """Inverts s − A + σP by a sparse LU factorisation, where P projects ρ on the `pins`.

    A barely damped oscillator has many eigenvalues close to any s, so iterations converge slowly. But its hierarchy has
    few dimensions, and the factors stay sparse.
    """

    def __init__(self, generator: Generator, s: float, pins: Array, sigma: float, budget: Budget) -> None:
        self.places = generator.block.places.ravel()
        self.shape = generator.shape
        self.budget = budget
        self.solve = solver_of(generator.network, generator.links, *local_matrices(generator, s, pins, sigma))
        self.seconds = seconds_for(generator.network, len(self.places))
        budget.spend(self.seconds)

    def __call__(self, b: Array) -> Array:
        self.budget.spend(self.seconds / self.shape[0] ** 0.5)
        x = np.zeros(self.shape)
        x[:, self.places] = self.solve(b[:, self.places].ravel()).reshape(len(b), -1)
        return x
