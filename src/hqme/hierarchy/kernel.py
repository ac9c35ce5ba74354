"""The compiled inner loop: the right-hand side of the hierarchy, one auxiliary matrix after the other.

Every term is a *link*, weight × mask ∘ ρ_source with an elementwise mask, or a matrix *product*. A diagonal Q needs
links alone. For any other, links first gather the sources into a sum, which products with Q then read.

All arithmetic is real. The last two sums, U and V, collect the terms with real and with imaginary coefficients, and
dρ/dt = U + iV. `Block` says what the factor i does to the stored numbers.
"""

from typing import Any, NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.hierarchy.tiles import add_product, load, store, sum_of, transposed, zero

# Adding this and taking it away drops what is far smaller, before it turns into subnormal numbers, which are slow.
TINY = 1e-22


class Tables(NamedTuple):
    """A generator, laid out for the kernel. The *bank* holds the tiles of all sums, and then those of H and Q."""

    edge: tuple[int, ...]  # as long as a tile's side
    hermitian: bool
    flushed: bool  # for single precision, in which states are scaled to a norm of 1
    sums: int  # sum 0 is the auxiliary matrix itself
    partner: Array  # [tile]: the tile of V that the factor i moves here
    partner_sign: Array
    product_start: Array  # [sum × tiles + tile]
    product_left: Array  # tiles of the bank
    product_right: Array
    masks: Array
    mask_tile: Array  # [mask × tiles + tile]: its place in `masks`, or 0 where it is all zeros
    damping: Array  # [matrix]: Σ n_k Γ_kk
    pace: Array  # [matrix]: a factor on its whole equation
    link_start: Array  # [matrix × sums + sum]
    link_source: Array
    link_mask: Array
    link_weight: Array


@compiled(allocates=False, inlined=True)
def _linked(tables: Tables, x: Array, links: tuple[int, int], tile: int, tiles: int) -> Any:
    """One tile of Σ weight × mask ∘ x[source], from the first of the `links` up to their end."""
    value = zero(x, tables.edge)
    for link in range(np.uint64(links[0]), np.uint64(links[1])):  # unsigned, so that none is checked for a minus sign
        mask = tables.mask_tile[tables.link_mask[link] * tiles + tile]
        if mask or tiles == 1:  # no link has a mask that is all zeros
            source = load(x, tables.link_source[link] * tiles + tile, tables.edge)
            value = value + tables.link_weight[link] * load(tables.masks, mask, tables.edge) * source
    return value


@compiled(allocates=False)
def sweep(
    tables: Tables,
    bank: Array,
    first: int,
    last: int,
    x: Array,
    out: Array,
    total: Array,
    recurrence: tuple[float, float, float],
    weights: tuple[float, float],
) -> float:
    """out ← scale (A − shift) x + keep out, on the matrices from `first` to `last`. Returns ‖out‖² there.

    `total` gains x and the new `out`, by `weights`.
    """
    (scale, shift, keep), (of_x, of_out) = recurrence, weights
    edge = tables.edge
    tiles = len(tables.partner)
    sums = tables.sums
    real_part = (sums - 2) * tiles
    imaginary_part = (sums - 1) * tiles
    norm = 0.0
    for n in range(first, last):
        for tile in range(tiles):
            store(bank, tile, load(x, n * tiles + tile, edge))

        for part in range(1, sums):
            links = tables.link_start[n * sums + part], tables.link_start[n * sums + part + 1]
            for tile in range(tiles):
                place = part * tiles + tile
                # Most blocks are one tile. Given that as a constant, the compiler drops the arithmetic on indices.
                value = _linked(tables, x, links, 0, 1) if tiles == 1 else _linked(tables, x, links, tile, tiles)
                for product in range(tables.product_start[place], tables.product_start[place + 1]):
                    value = add_product(value, bank, tables.product_left[product], tables.product_right[product])
                store(bank, place, value)

        squares = zero(x, edge)
        for tile in range(tiles):
            own = load(bank, tile, edge)
            place = n * tiles + tile
            turned = load(bank, imaginary_part + tables.partner[tile], edge)
            if tables.hermitian:
                turned = transposed(turned)
            slope = load(bank, real_part + tile, edge) + tables.partner_sign[tile] * turned
            value = scale * (tables.pace[n] * slope + -(tables.pace[n] * tables.damping[n] + shift) * own)
            if keep:
                value = value + keep * load(out, place, edge)
            if tables.flushed:
                value = -TINY + (TINY + value)
            store(out, place, value)
            squares = squares + value * value
            if of_x or of_out:
                store(total, place, load(total, place, edge) + of_x * own + of_out * value)
        norm += sum_of(squares)
    return norm
