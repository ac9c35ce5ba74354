"""The compiled inner loop: the right-hand side of the hierarchy, one ADO after the other.

Every term is a *link*, weight × mask ∘ ρ_source with an elementwise factor, the *mask*, or else a matrix *product*. A
diagonal Q needs links alone. For any other Q, links first add up their source ADOs into a *sum*, which is then
multiplied by Q. All matrices are stored in tiles (`hierarchy/block.py`), which are handled in strips (`tiles.py`).

A bath on one site k changes only row k and column k. In a Hermitian block, its links are therefore *crosses*,
c |k⟩⟨k| ρ_source + h.c., which read no other element. In a vector, a cross is the one element k.

All arithmetic is real. The last two sums, U and V, collect the terms with real and with imaginary coefficients, and
dρ/dt = U + iV. `Block` says what the factor i does to the stored numbers.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.engine.kernel.tiles import (
    add_product,
    load,
    load_column,
    load_row,
    load_transposed,
    prefetch,
    store,
    strips_in_a_tile,
    sum_of,
    zero,
)

# Adding and subtracting this flushes far smaller numbers to zero before they become subnormal, which is slow.
TINY = 1e-22
# The sources of links lie anywhere in a state. If the state is larger than CACHED, each source is prefetched
# LINKS_AHEAD links before its turn. That pays only for tiles of 8 × 8.
CACHED = 2**21  # bytes
LINKS_AHEAD = np.uint64(12)
EDGE_FOR_CROSSES = 4  # the smallest side of a tile for crosses. In a smaller one, a row and a column are nearly all

Form = tuple[tuple[int, ...], ...]  # a tile of zeros, so that the compiler knows its size


class Tables(NamedTuple):
    """A generator, laid out for the kernel. The *bank* holds the tiles of all sums, and then those of H and Q."""

    form: Form
    hermitian: bool
    flushed: bool  # whether TINY is applied: in single precision, where states are scaled to a norm of 1
    sums: int  # how many there are. Sum 0 is the ADO itself
    partner: Array  # [tile]: the tile of V that the factor i moves here
    partner_sign: Array
    product_start: Array  # [sum × tiles + tile]
    product_left: Array  # tiles of the bank
    product_right: Array
    masks: Array
    mask_tile: Array  # [mask × tiles + tile]: its place in `masks`, or 0 where it is all zeros
    damping: Array  # [ADO]: Σ n_k Γ_kk
    pace: Array  # [ADO]: a factor on its whole equation
    link_start: Array  # [ADO × sums + sum]
    link_source: Array
    link_mask: Array
    link_weight: Array
    cross_start: Array  # [ADO]
    crosses: Array  # records of `cross_record`


def cross_record(number: type) -> np.dtype:
    """One cross: its source, its site k, Re c and Im c. A source beyond the last ADO is in the halo (`sharing.py`)."""
    return np.dtype([("source", np.uint32), ("site", np.uint32), ("real", number), ("imaginary", number)], align=True)


@compiled(allocates=False, inlined=True)
def _members(starts: Array, group: int) -> range:
    """The entries of a table that belong to one group. They are unsigned, so that none is checked for a minus sign."""
    return range(np.uint64(starts[np.uint64(group)]), np.uint64(starts[np.uint64(group + 1)]))


@compiled(allocates=False, inlined=True)
def _linked(tables: Tables, x: Array, links: range, tile: int, strip: int, tiles: int, is_uncached: bool) -> Any:
    """One strip of Σ weight × mask ∘ x[source], over those links."""
    form = tables.form
    last_link = np.uint64(len(tables.link_source) - 1)
    value = zero(x, form)
    for link in links:
        # A mask of one tile is never all zeros, so such masks lie in their order after the unused tile 0.
        mask = tables.link_mask[link] + 1 if tiles == 1 else tables.mask_tile[tables.link_mask[link] * tiles + tile]
        if mask or tiles == 1:
            if is_uncached:
                prefetch(x, tables.link_source[min(link + LINKS_AHEAD, last_link)] * tiles + tile, strip, form)
            source = load(x, tables.link_source[link] * tiles + tile, strip, form)
            value = value + tables.link_weight[link] * load(tables.masks, mask, strip, form) * source
    return value


@compiled(allocates=False, inlined=True)
def _fill_sum(tables: Tables, bank: Array, x: Array, n: int, part: int, is_uncached: bool) -> None:
    """Compute one of the sums of ADO n, from its links and from its products of earlier sums."""
    tiles = len(tables.partner)
    links = _members(tables.link_start, n * tables.sums + part)
    for tile in range(tiles):
        place = part * tiles + tile
        for strip in range(strips_in_a_tile(x, tables.form)):
            # Most blocks are one tile. Given that as a constant, the compiler drops the arithmetic on indices.
            if tiles == 1:
                value = _linked(tables, x, links, 0, strip, 1, is_uncached)
            else:
                value = _linked(tables, x, links, tile, strip, tiles, is_uncached)
            for product in _members(tables.product_start, place):
                value = add_product(value, bank, tables.product_left[product], strip, tables.product_right[product])
            store(bank, place, strip, value)


@compiled(allocates=False, inlined=True)
def _band(site: int, form: Form, across: int) -> int:
    """The row of tiles in which a site's row lies."""
    return site // len(form) if across > 1 else 0


@compiled(allocates=False, inlined=True)
def row_and_column(tables: Tables, x: Array, n: int, site: int, along: int, across: int) -> Any:
    """The parts of a site's row and column in tile number `along` of ADO n, which has `across` tiles on a side."""
    form = tables.form
    band, line = _band(site, form, across), site % len(form)
    first = n * across * across
    row = load_row(x, first + band * across + along, line, form)
    column = load_column(x, first + along * across + band, line, form)
    return row, column


@compiled(allocates=False, inlined=True)
def place_in_halo(tables: Tables, copy: int, along: int, across: int) -> int:
    """Where a part of a row in the halo lies, in rows of a tile from the start of the state. Its column follows it."""
    after_the_matrices = len(tables.damping) * across * across * len(tables.form)
    return after_the_matrices + 2 * (copy * across + along)


@compiled(allocates=False, inlined=True)
def _add_crosses(tables: Tables, bank: Array, x: Array, n: int, across: int, is_uncached: bool) -> None:
    """Add the crosses of ADO n to U and V, which have `across` tiles along each side.

    The factor i transposes V, so what belongs in column k of one sum is added to row k of the other.
    """
    form, crosses = tables.form, tables.crosses
    tiles = across * across
    size = len(tables.damping)
    last_cross = np.uint64(len(crosses) - 1)
    for number in _members(tables.cross_start, n):
        cross = crosses[number]
        real, imaginary = cross.real, cross.imaginary
        band, line = _band(cross.site, form, across), cross.site % len(form)
        for along in range(across):
            ahead = crosses[min(number + LINKS_AHEAD, last_cross)]
            if is_uncached and ahead.source < size:  # a column runs through nearly all of its tiles' cache lines
                for strip in range(strips_in_a_tile(x, form)):
                    prefetch(x, ahead.source * tiles + along * across + _band(ahead.site, form, across), strip, form)
            if cross.source < size:
                row, column = row_and_column(tables, x, cross.source, cross.site, along, across)
            else:
                place = place_in_halo(tables, cross.source - size, along, across)
                row, column = load_row(x, 0, place, form), load_row(x, 0, place + 1, form)
            tile = band * across + along
            u, v = (tables.sums - 2) * tiles + tile, (tables.sums - 1) * tiles + tile
            store(bank, u, line, load_row(bank, u, line, form) + real * row + imaginary * column)
            store(bank, v, line, load_row(bank, v, line, form) + imaginary * row - real * column)


@compiled(allocates=False, inlined=True)
def _add_elements(tables: Tables, bank: Array, x: Array, n: int) -> None:
    """Add the crosses of ADO n to U, in a vector. Its plane of real parts is followed by that of imaginary parts."""
    numbers = np.uint64(len(tables.partner) * len(tables.form[0]))
    plane = numbers // np.uint64(2)
    for number in _members(tables.cross_start, n):
        cross = tables.crosses[number]
        source, target = cross.source * numbers + cross.site, np.uint64(tables.sums - 2) * numbers + cross.site
        real, imaginary = x[source], x[source + plane]
        bank[target] += cross.real * real - cross.imaginary * imaginary
        bank[target + plane] += cross.real * imaginary + cross.imaginary * real


@compiled(allocates=False, inlined=True)
def _write_out(
    tables: Tables,
    bank: Array,
    n: int,
    out: Array,
    total: Array,
    recurrence: tuple[float, float, float],
    weights: tuple[float, float],
) -> float:
    """Combine U and V into ADO n of `out` and of `total`, as `sweep` says. Returns its squared norm in `out`."""
    (scale, shift, keep), (of_x, of_out) = recurrence, weights
    form = tables.form
    tiles = len(tables.partner)
    real_part = (tables.sums - 2) * tiles
    imaginary_part = (tables.sums - 1) * tiles
    pace = tables.pace[np.uint64(n)]
    decay = pace * tables.damping[np.uint64(n)] + shift
    squares = zero(out, form)
    for tile in range(tiles):
        place = n * tiles + tile
        partner = imaginary_part + tables.partner[tile]
        for strip in range(strips_in_a_tile(out, form)):
            own = load(bank, tile, strip, form)
            if tables.hermitian:
                turned = load_transposed(bank, partner, strip, form)
            else:
                turned = load(bank, partner, strip, form)
            slope = load(bank, real_part + tile, strip, form) + tables.partner_sign[tile] * turned
            value = scale * (pace * slope + -decay * own)
            if keep:
                value = value + keep * load(out, place, strip, form)
            if tables.flushed:
                value = -TINY + (TINY + value)
            store(out, place, strip, value)
            squares = squares + value * value
            if of_x or of_out:
                store(total, place, strip, load(total, place, strip, form) + of_x * own + of_out * value)
    return sum_of(squares)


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
    """out ← scale (A − shift) x + keep out, on the ADOs from `first` to `last`. Returns ‖out‖² there.

    `recurrence` is (scale, shift, keep). `total` gains weights[0] × x + weights[1] × the new `out`.
    """
    form = tables.form
    tiles = len(tables.partner)
    across = int(math.sqrt(tiles))
    is_uncached = len(form) == 8 and x.nbytes > CACHED
    norm = 0.0
    for n in range(first, last):
        for tile in range(tiles):
            for strip in range(strips_in_a_tile(x, form)):
                store(bank, tile, strip, load(x, n * tiles + tile, strip, form))
        for part in range(1, tables.sums):
            _fill_sum(tables, bank, x, n, part, is_uncached)
        if len(form) == 1:
            _add_elements(tables, bank, x, n)
        elif len(form) >= EDGE_FOR_CROSSES:
            if tiles == 1:
                _add_crosses(tables, bank, x, n, 1, is_uncached)
            else:
                _add_crosses(tables, bank, x, n, across, is_uncached)
        norm += _write_out(tables, bank, n, out, total, recurrence, weights)
    return norm
