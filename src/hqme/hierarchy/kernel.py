"""The compiled inner loop: a sum of Kronecker products, applied without assembling it.

A state is an array (element of ρ, auxiliary matrix), so that the long axis is the contiguous one. Each term is
`action ⊗ links`: `links` says which auxiliary matrices feed which, and `action` is what is done to them.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from hqme.model.checks import Array

WIDTH = 4  # entries that one pass handles; `Tables` pads its lists to a multiple of it


class Tables(NamedTuple):
    """All terms, end to end. Term 0 has no links: it acts on each auxiliary matrix by itself.

    A block is worked on in a scratch array of two halves: the rates of change, and room to gather in. A term
    first *moves* elements of the state along its links into the scratch array, then *mixes* gathered rows into
    rates of change. An action with one entry a row, as from a diagonal Q, is a move alone.
    """

    block: int  # auxiliary matrices handled together, few enough to stay in the cache
    damping: Array  # Σ n_k γ_k
    link_start: Array  # [term, block]: the first link into that block
    link_target: Array  # within its block
    link_source: Array
    link_weight: Array
    move_start: Array  # [term]: its first group of moves
    move_from: Array  # [group, WIDTH]
    move_to: Array
    move_factor: Array
    mix_start: Array  # [term]: its first group of entries, each group in one row
    mix_row: Array
    mix_from: Array  # [group, WIDTH]
    mix_factor: Array


@njit(inline="always")
def _four(table: Array, row: int) -> tuple:
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3]


# No slices and only unsigned indices below: a slice counts references, which threads would fight over, and a
# signed index is checked for wrapping around, which stops the loop from being vectorised.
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
    (width, damping, link_start, link_target, link_source, link_weight) = tables[:6]
    (move_start, move_from, move_to, move_factor, mix_start, mix_row, mix_from, mix_factor) = tables[6:]
    elements, size = x.shape
    work = np.empty((2 * elements, width + 8))  # rows a power of two apart would collide in the cache
    norm = 0.0
    for block in range(first, last):
        lo, count = np.uint64(block * width), np.uint64(min(width, size - block * width))
        for e in range(elements):
            for n in range(count):
                work[e, n] = -(damping[lo + n] + shift) * x[e, lo + n]
            for n in range(count):
                work[elements + e, n] = x[e, lo + n]

        for term in range(len(link_start)):
            begin, end = link_start[term, block], link_start[term, block + 1]
            if term and begin == end:
                continue
            if term and mix_start[term] < mix_start[term + 1]:
                for e in range(elements):
                    for n in range(count):
                        work[elements + e, n] = 0.0
            for group in range(move_start[term], move_start[term + 1]):
                a, b, c, d = _four(move_from, group)
                i, j, k, m = _four(move_to, group)
                p, q, r, s = _four(move_factor, group)
                for link in range(begin, end):
                    target, source, w = link_target[link], link_source[link], link_weight[link]
                    work[i, target] += w * p * x[a, source]
                    work[j, target] += w * q * x[b, source]
                    work[k, target] += w * r * x[c, source]
                    work[m, target] += w * s * x[d, source]
            for group in range(mix_start[term], mix_start[term + 1]):
                row = mix_row[group]
                a, b, c, d = _four(mix_from, group)
                p, q, r, s = _four(mix_factor, group)
                for n in range(count):
                    work[row, n] += p * work[a, n] + q * work[b, n] + r * work[c, n] + s * work[d, n]

        for e in range(elements):
            for n in range(count):
                value = scale * work[e, n] + keep * out[e, lo + n]
                out[e, lo + n] = value
                norm += value * value
            if weight:
                for n in range(count):
                    total[e, lo + n] += weight * out[e, lo + n]
    return norm
