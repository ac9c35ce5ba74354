"""Rough inverses of s − A, each cheap where another is not. Only the continued fraction holds d² × d² matrices.

It is for a few levels, or for strong and slow baths where nothing else converges.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from hqme.arrays import Array
from hqme.engine.hierarchy.block import Block, Side, in_pieces
from hqme.engine.kernel.generator import Generator
from hqme.engine.numerics import factorisation
from hqme.engine.numerics.budget import Budget
from hqme.engine.numerics.chebyshev import OutsideError, Propagator
from hqme.engine.numerics.fraction import ContinuedFraction, suits

ROUGH = 1e-3  # the accuracy of a preconditioner
RADIANS = (30, 90)  # in the step of each `_Integral` that is tried
SLOWED_TO = 0.1  # the fastest damping in an `_Integral`, against the highest frequency
ITERATIONS = 3000  # applications of A that a solve with an oscillator takes, if it does not factorise
LOCAL_COST = 10  # of `_Local`, in applications of A


def preconditioners(
    generator: Generator, s: float, pins: Array, sigma: float, budget: Budget
) -> Iterator[Callable[[Array], Array]]:
    """In the order in which to try them."""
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
    if generator.network.basis and factorisation.is_affordable(generator.network, elements, budget):
        is_cheap = factorisation.seconds_for(generator.network, elements) < ITERATIONS * generator.cost
        order.insert(0 if is_cheap else len(order), partial(factorisation.Factorisation, generator, s, pins, sigma))
    return (make(budget) for make in order)


class _Local:
    """Each auxiliary matrix by itself, 1 / (s + Σ n_k Γ_kk + width + iω) in the eigenbasis of H. For weak baths."""

    def __init__(self, generator: Generator, s: float, sigma: float, budget: Budget) -> None:
        self.generator, self.budget, motion, network = generator, budget, generator.motion, generator.network
        (left, kets), (right, bras) = (
            np.linalg.eigh(side.restrict(motion.hamiltonian)) for side in (motion.block.rows, motion.block.columns)
        )
        sides = Side(motion.block.rows.levels, kets.conj().T), Side(motion.block.columns.levels, bras.conj().T)
        self.eigenbasis = Block(*sides, motion.block.hermitian)
        self.bohr = (-1j if motion.adjoint else 1j) * (np.subtract.outer(left, right) - motion.frame)
        bare = network.damping + sigma
        coupling_squared = (network.index + 1.0) @ network.pair_coupling_squared
        width = coupling_squared / (bare / 2 + np.sqrt(bare**2 / 4 + coupling_squared))
        self.decay = s + network.damping + width + motion.loss / 4 + 1e-13 * sigma

    def __call__(self, b: Array) -> Array:
        self.budget.spend(LOCAL_COST * self.generator.cost)

        def inverted(rows: Array) -> Array:
            matrices = self.eigenbasis.unpack(b[rows])
            return self.eigenbasis.pack(matrices / (self.decay[rows, None, None] + self.bohr))

        return in_pieces(inverted, np.arange(len(b)), b.shape[1])


class _Integral:
    """∫ exp((A − s) t) dt over one time step: nearly 1/(s − A) for all that decays within it. For strong baths.

    Its end is tapered, so that it is zero for no undamped frequency. Strongly damped matrices would make the series
    long, so their equations are slowed down by a factor S: 1/A is 1/(SA) times S.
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
            except OutsideError:
                self._plan()
