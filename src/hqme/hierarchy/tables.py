"""Lays the terms of a generator out for the kernel."""

from collections.abc import Iterable

import numpy as np

from hqme.hierarchy.kernel import WIDTH, Tables
from hqme.hierarchy.links import Links
from hqme.model.checks import Array

Groups = tuple[Array, Array, Array]


def tabulate(local: Array, damping: Array, terms: Iterable[tuple[Array, Links]]) -> Tables:
    elements, nothing = len(local), np.zeros(0, int)
    # Blocks of a few hundred kilobytes, in an even number for the threads.
    most = 512 if elements <= 100 else 128
    block = most if len(damping) <= most else 8 * -(-len(damping) // (16 * -(-len(damping) // (2 * most))))
    edges = np.arange(-(-len(damping) // block) + 1)
    links = [(nothing.astype(np.uint16), nothing.astype(np.uint32), nothing.astype(float))]
    starts, moves, mixes = [0 * edges], [_moves(nothing, nothing, nothing)], [_mixes(local)]
    for action, (target, source, weight) in terms:
        order = np.argsort(target // block, kind="stable")
        starts.append(starts[-1][-1] + np.searchsorted(target[order] // block, edges))
        links.append(((target[order] % block).astype(np.uint16), source[order].astype(np.uint32), weight[order]))
        rows, columns = np.nonzero(action)
        read = np.unique(columns)
        direct = len(rows) == len(read)
        moves.append(
            _moves(columns, rows, action[rows, columns]) if direct else _moves(read, elements + read, read * 0 + 1)
        )
        mixes.append(_mixes(action[:0] if direct else action))
    link_target, link_source, link_weight = map(np.concatenate, zip(*links, strict=True))
    link_start = np.array(starts, np.uint64)
    return Tables(block, damping, link_start, link_target, link_source, link_weight, *_join(moves), *_join(mixes))


def _moves(sources: Array, targets: Array, factors: Array) -> Groups:
    """Groups of WIDTH, filled up with moves of nothing."""
    groups = np.zeros((3, -(-len(sources) // WIDTH) * WIDTH))
    groups[:, : len(sources)] = sources, targets, factors
    return groups[0].reshape(-1, WIDTH), groups[1].reshape(-1, WIDTH), groups[2].reshape(-1, WIDTH)


def _mixes(action: Array) -> Groups:
    """The nonzero entries as groups of WIDTH in one row: the rows, the gathered rows read, and the factors."""
    rows, columns = np.nonzero(action)
    slot = (np.arange(len(rows)) - np.searchsorted(rows, rows)) % WIDTH
    group = np.cumsum(slot == 0) - 1
    read, factors = np.zeros((2, np.count_nonzero(slot == 0), WIDTH))
    read[group, slot], factors[group, slot] = columns, action[rows, columns]
    return rows[slot == 0], len(action) + read, factors


def _join(terms: list[Groups]) -> tuple[Array, Array, Array, Array]:
    first, second, factors = map(np.concatenate, zip(*terms, strict=True))
    starts = np.cumsum([0, *(len(term[0]) for term in terms)])
    return starts.astype(np.uint64), first.astype(np.uint32), second.astype(np.uint32), factors
