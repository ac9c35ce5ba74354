"""How threads share out the ADOs of a state.

A cross (`loop.py`) reads one column of its source ADO, which runs through nearly all of that ADO's cache lines. If the
source belongs to another thread, they all have to pass between the cores. So that thread copies the row and the column
into a buffer after the ADOs, the *halo*, and the cross reads them there.
"""

import math
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.engine.kernel import loop
from hqme.engine.kernel.tiles import store

PASSES = 4  # how often the kernel passes over each tile of an ADO, besides once for each sum
NO_COPIES = np.zeros(0, np.uint32)


class Sharing(NamedTuple):
    first_ado: Array  # of each thread, and then the end
    first_copy: Array  # of each thread in the halo, and then the end
    source: Array  # [copy]: the ADO that it is made from
    site: Array
    numbers: int  # in a state with its halo


def shared_out(tables: loop.Tables, threads: int, spare: float) -> tuple[loop.Tables, Sharing]:
    """Tables whose crosses read the halo, and the sharing. No halo is made if it exceeds the state or `spare` bytes."""
    size, tile, tiles = len(tables.damping), len(tables.form) * len(tables.form[0]), len(tables.partner)
    first_ado = _equal_work(tables, threads) if threads > 1 else np.array([0, size])
    plain = Sharing(first_ado, 0 * first_ado, NO_COPIES, NO_COPIES, size * tiles * tile)
    if threads == 1 or not tables.hermitian:  # the cross of a vector reads no column
        return tables, plain

    # A cross is foreign if one thread owns its source and another reads it.
    owner = np.repeat(np.arange(threads), np.diff(first_ado))
    reader = np.repeat(np.arange(threads), np.diff(tables.cross_start[first_ado]))
    foreign = np.flatnonzero(owner[tables.crosses["source"]] != reader)
    numbers_per_copy = 2 * math.isqrt(tiles * tile)  # a row and a column
    halo = tile * math.ceil(len(foreign) * numbers_per_copy / tile)  # in whole tiles
    extra_bytes = halo * tables.masks.itemsize + tables.crosses.nbytes
    if halo > plain.numbers or extra_bytes > spare:
        return tables, plain

    # Copies lie in the order of their sources, so that each thread fills one stretch of the halo.
    crosses = tables.crosses.copy()
    foreign = foreign[np.argsort(crosses["source"][foreign], kind="stable")]
    source, site = crosses["source"][foreign], crosses["site"][foreign]
    crosses["source"][foreign] = size + np.arange(len(foreign))
    sharing = Sharing(first_ado, np.searchsorted(source, first_ado), source, site, plain.numbers + halo)
    return tables._replace(crosses=crosses), sharing


def _equal_work(tables: loop.Tables, threads: int) -> Array:
    size = len(tables.damping)
    links = tables.link_start[:: tables.sums][: size + 1] + tables.cross_start[:-1]
    work = links + (PASSES + len(tables.product_left) / len(tables.partner)) * np.arange(size + 1)
    return np.searchsorted(work, work[-1] * (np.arange(threads + 1) / threads))


@compiled(allocates=False, inlined=True)
def fill_halo(tables: loop.Tables, sharing: Sharing, thread: int, x: Array) -> None:
    """Copy into the halo the rows and columns that other threads will read of this thread's ADOs."""
    across = int(math.sqrt(len(tables.partner)))
    for copy in range(sharing.first_copy[thread], sharing.first_copy[thread + 1]):
        for along in range(across):
            row, column = loop.row_and_column(tables, x, sharing.source[copy], sharing.site[copy], along, across)
            place = loop.place_in_halo(tables, copy, along, across)
            store(x, 0, place, row)
            store(x, 0, place + 1, column)
