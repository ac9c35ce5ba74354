"""The equation of motion for a few parts of ρ alone, Eq. (22), from which rates and the resolvent follow."""

from collections.abc import Callable

import numpy as np

from hqme.arrays import Array
from hqme.engine import Block, Budget, Layout, Solved, Truncation
from hqme.engine.hierarchy.sectors import pins_of
from hqme.engine.numerics.linear import Pinned, states_held
from hqme.errors import DivergenceError

SINGULAR = 1e14  # a condition number that rounding cannot tell from an infinite one


def block_for(layout: Layout, levels: Array, s: complex) -> Block:
    """The block of ρ between these levels. With a complex s the ADOs are not Hermitian, so it is stored whole."""
    return layout.block(levels, levels if s.imag else None)


def bytes_per_ado(block: Block, parts: int) -> float:
    return 8 * block.numbers * states_held(block.places.size, parts)


def reduced(
    layout: Layout,
    block: Block,
    kept: Array,
    s: complex,
    truncation: Truncation,
    budget: Budget,
    distance: Callable[[Array, Array], float],
) -> Solved[Array]:
    """K(s) in s P(s) − P(0) = K(s) P(s), where P_j = tr(M_j ρ) for the orthonormal Hermitian matrices M_j in `kept`.

    The solutions that start in each kept part are recombined, so that each holds only one of those parts.
    Their rates of change are then K, without the cancellation of s − 1/G.
    """
    generator = layout.generator(block, truncation, frame=-s.imag)
    parts = block.cut(kept)
    bath = truncation.network.uncoupled

    def shares(rows: list[Array]) -> Array:
        found = np.einsum("jab,kba->jk", parts, block.unpack(np.array(rows)))
        return found if s.imag else found.real

    def read(states: list[Array]) -> Array:
        kept_parts = shares([x[0] for x in states])
        change = shares([generator(x)[0] for x in states])
        if s.imag:
            change += 1j * s.imag * kept_parts  # remove the change that is due to the rotating frame
        return recombined(kept_parts, change, s)

    sources = [np.outer(bath, part) for part in block.pack(parts)]
    return Pinned(generator, s.real, pins_of(block, kept), budget, bath).refine(sources, read, distance)


def recombined(kept_parts: Array, change: Array, s: complex) -> Array:
    """K, from the kept parts of some solutions and from their rates of change. Each column is one solution."""
    if not (np.isfinite(kept_parts).all() and np.linalg.cond(kept_parts) < SINGULAR):
        raise DivergenceError(f"s = {s} is a pole: an undamped resonance has no rate")
    return np.linalg.solve(kept_parts.T, change.T).T
