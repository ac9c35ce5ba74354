"""The compiled inner loop: a sum of Kronecker products, applied without assembling it.

A state is an array (element of ρ, auxiliary matrix), so that the long axis is the contiguous one. Each term is
`action ⊗ links`: `links` says which auxiliary matrices feed which, and `action` is what is done to them.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from hqme.model.checks import Array

WIDTH = 4  # rows of the state that one pass handles; `Tables` pads its lists to a multiple of it


class Tables(NamedTuple):
    """All terms, end to end. Term 0 has no links: it acts on each auxiliary matrix by itself."""

    block: int  # auxiliary matrices handled together, few enough to stay in the cache
    damping: Array  # Σ n_k γ_k
    link_start: Array  # [term, block]: the first link into that block
    link_target: Array  # within its block
    link_source: Array
    link_weight: Array
    read_start: Array  # [term]: the first group of elements that the term reads
    read: Array  # [group, WIDTH]
    action_start: Array  # [term]: the first group of entries of its action, each group in one row
    action_row: Array
    action_column: Array  # [group, WIDTH]: a position in the list of elements read
    action_value: Array


@njit(cache=True, nogil=True, fastmath={"contract", "reassoc"}, error_model="numpy")
def advance(
    tables: Tables,
    first: int,
    last: int,
    x: Array,
    out: Array,
    total: Array,
    scale: float,
    shift: float,
    keep: float,
    weight: float,
) -> float:
    """out ← scale (A − shift) x + keep out, then total += weight out, on some blocks. Returns ‖out‖² there."""
    elements, size = x.shape
    change = np.empty((elements, tables.block))
    gathered = np.empty((elements + WIDTH, tables.block))
    norm = 0.0
    for block in range(first, last):
        lo = block * tables.block
        count = min(tables.block, size - lo)
        damping = tables.damping[lo : lo + count]
        for e in range(elements):
            here = x[e, lo : lo + count]
            for n in range(count):
                gathered[e, n] = here[n]
                change[e, n] = -(damping[n] + shift) * here[n]

        for term in range(len(tables.link_start)):
            begin, end = tables.link_start[term, block], tables.link_start[term, block + 1]
            if term and begin == end:
                continue
            for group in range(tables.read_start[term], tables.read_start[term + 1]):
                a, b, c, d = tables.read[group]
                row = np.uint64(WIDTH * (group - tables.read_start[term]))
                into = gathered[row : row + WIDTH]
                for k in range(WIDTH):
                    for n in range(count):
                        into[k, n] = 0.0
                for link in range(begin, end):
                    target, source, w = tables.link_target[link], tables.link_source[link], tables.link_weight[link]
                    into[0, target] += w * x[a, source]
                    into[1, target] += w * x[b, source]
                    into[2, target] += w * x[c, source]
                    into[3, target] += w * x[d, source]
            for group in range(tables.action_start[term], tables.action_start[term + 1]):
                row = tables.action_row[group]
                a, b, c, d = tables.action_column[group]
                p, q, r, s = tables.action_value[group]
                if q == 0.0:  # a diagonal coupling has one entry a row
                    for n in range(count):
                        change[row, n] += p * gathered[a, n]
                else:
                    for n in range(count):
                        change[row, n] += (
                            p * gathered[a, n] + q * gathered[b, n] + r * gathered[c, n] + s * gathered[d, n]
                        )

        for e in range(elements):
            result, summed = out[e, lo : lo + count], total[e, lo : lo + count]
            for n in range(count):
                value = scale * change[e, n] + keep * result[n]
                result[n] = value
                norm += value * value
            if weight:
                for n in range(count):
                    summed[n] += weight * result[n]
    return norm
