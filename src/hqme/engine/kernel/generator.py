"""The truncated hierarchy on one block of ρ as a linear map, dx/dt = A x. A state x is an array (ADO, number).

`loop.py` defines links, masks, sums and crosses.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.engine.hierarchy.equation import DIFFUSION, KINDS_PER_BATH, Links
from hqme.engine.hierarchy.links import Network
from hqme.engine.kernel import loop
from hqme.engine.kernel.motion import Motion
from hqme.engine.kernel.program import NO_ROUTE, ROUTES
from hqme.engine.kernel.sharing import PASSES
from hqme.engine.kernel.tiles import CACHE_LINE

# A model of the kernel's time, fitted to measurements. Each overhead is an equivalent count of numbers.
SECONDS_PER_NUMBER, LOOP_OVERHEAD, PRODUCT_OVERHEAD = 5e-11, 48, 100
# An oscillator's coupling adds this share of what an ordinary mode's would to the highest frequency. Measured
# eigenvalues give 0.2 to 0.35, since its own frequency detunes it.
OSCILLATOR_SHARE = 0.4
SECONDS_FOR_SINGLE = 30e-6  # the time of one A x below which single precision gains nothing
FEW_BATHS = 3  # with up to this many, the terminator's links cost less than separate masks for each ADO do
CROSS, SINGLE_CROSS = loop.cross_record(np.float64), loop.cross_record(np.float32)


def aligned(shape: tuple[int, ...], dtype: type = np.float64) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def aligned_copy(array: Array, dtype: type = np.float64) -> Array:
    copy = aligned(array.shape, dtype)
    copy[...] = array
    return copy


class Extent(NamedTuple):
    """Rough bounds on the eigenvalues of A: the fastest decay rate, and two parts of the highest frequency."""

    decay: float
    frequency: float  # of the system and its oscillators, which hardly decay
    bath_frequency: float  # the frequency that the baths' other modes and their couplings add


class Generator:
    """The linear map A. `pace` multiplies the equation of each ADO, which changes the dynamics but no steady state."""

    def __init__(self, motion: Motion, network: Network, links: Links | None = None, pace: Array | None = None) -> None:
        self.pace = np.ones(len(network)) if pace is None else pace
        self.motion, self.network, self.block = motion, network, motion.block
        self.shape = (len(network), self.block.numbers)
        links = network.links if links is None else links
        self.links = links.reversed() if motion.adjoint else links
        self.strengths = np.zeros(len(motion.field_norms))
        self.centres = tuple(coupling.centre for coupling in network.couplings)
        self.program = motion.program(self.centres)
        self._has_many_self_links = len(network.couplings) > FEW_BATHS and network.has_terminator
        has_own_masks = self._has_many_self_links and not self.block.hermitian
        self.tables = self._with_own_masks(np.float64) if has_own_masks else self._tabulate(self.links)
        self._last_extent: tuple[bytes | None, Extent] = None, Extent(0, 0, 0)
        self.set_fields(self.strengths)

    def _tabulate(self, links: Links, always_shared: bool = False) -> loop.Tables:
        program = self.program
        # Elementwise terms that are the same for all ADOs are added up into one pair of masks, for U and for V.
        everywhere = np.append(self.network.everywhere, np.ones(len(self.strengths)))
        kinds: Array = np.flatnonzero(everywhere)
        shared = sum((everywhere[kind] * program.masks_of(kind) for kind in kinds), program.local_masks)
        used: Array = np.any(shared, axis=2) | always_shared
        mask_tile = np.append(program.mask_tile, used * (len(program.masks) + np.arange(used.size).reshape(2, -1)))
        own = [(program.sums - 2 + part, len(program.mask_tile) + part, 1.0) for part in range(2) if used[part].any()]
        for kind in kinds[program.route_sum[kinds, 2] != NO_ROUTE]:
            own.append((program.route_sum[kind, 2], program.route_mask[kind, 2], everywhere[kind]))

        count = program.routes_of_kind[links.kind].sum() + len(own) * len(self.network)
        starts = np.zeros(self.shape[0] * program.sums + 2, np.uint32)
        sources, masks = np.empty((2, count), np.uint32)
        weights = np.empty(count)
        own_links = np.array(own, float).reshape(-1, 3)
        _sort(links, own_links, program.masked_sum, program.route_mask, program.sums, starts, sources, masks, weights)
        cross_start, crosses = self._crosses(links)
        partner, sign = self.block.times_i
        return loop.Tables(
            form=((0,) * self.block.edge,) * min(self.block.tile),
            hermitian=self.block.hermitian,
            flushed=False,
            sums=program.sums,
            partner=partner,
            partner_sign=sign,
            product_start=program.product_start,
            product_left=program.product_left,
            product_right=program.product_right,
            masks=aligned_copy(np.append(program.masks, shared)),
            mask_tile=mask_tile.astype(np.uint32),
            damping=self.network.damping,
            pace=self.pace,
            link_start=starts,
            link_source=sources,
            link_mask=masks,
            link_weight=weights,
            cross_start=cross_start,
            crosses=crosses,
        )

    def _crosses(self, links: Links) -> tuple[Array, Array]:
        sites, factors = self.program.cross_site, self.program.cross_factor
        starts = np.zeros(self.shape[0] + 2, np.uint32)
        crosses = np.zeros(np.count_nonzero((sites != NO_ROUTE)[links.kind]), CROSS)
        if len(crosses):
            _sort_crosses(links, sites, factors, starts, crosses)
        return starts, crosses[: starts[-1]]

    def field_masks(self, tables: loop.Tables) -> Array:
        """A view of the masks that hold the fields' strengths: one row for each field, filled with its strength."""
        return tables.masks.reshape(-1, self.block.tile_size)[2 : 2 + len(self.strengths)]

    def set_fields(self, strengths: Sequence[float] | Array) -> None:
        self.strengths[:] = strengths
        self.field_masks(self.tables)[:] = self.strengths[:, None]

    def new_bank(self, dtype: type = np.float64) -> Array:
        """The kernel's scratch space, of which each thread needs its own."""
        return aligned_copy(self.program.bank, dtype)

    @property
    def gains_from_single_precision(self) -> bool:
        return self.block.edge == 8 and self.cost > SECONDS_FOR_SINGLE

    @cached_property
    def _single(self) -> loop.Tables:
        tables = self._with_own_masks(np.float32) if self._has_many_self_links else self.tables
        weights = {name: getattr(tables, name).astype(np.float32) for name in ("link_weight", "damping", "pace")}
        masks = tables.masks if tables.masks.dtype == np.float32 else aligned_copy(tables.masks, np.float32)
        crosses = tables.crosses.astype(SINGLE_CROSS)
        return tables._replace(flushed=True, masks=masks, crosses=crosses, **weights)

    def _with_own_masks(self, dtype: type) -> loop.Tables:
        """The tables with one pair of masks for each ADO, in place of the terminator's two self-links for each bath.

        These masks are as large as two states. That is less than single precision saves, and little beside the many
        states that a spectrum holds.
        """
        program, links, size, tiles = self.program, self.links, self.shape[0], self.block.grid.size
        is_own = (links.source == links.target) & (program.route_sum[links.kind, 2] == NO_ROUTE)
        tables = self._tabulate(links.where(~is_own), always_shared=True)
        own = links.where(is_own)
        kinds = len(program.route_sum)
        weights = np.bincount(own.target * np.int64(kinds) + own.kind, own.weight, size * kinds).reshape(size, kinds)
        by_kind: Array = np.array([program.masks_of(kind) for kind in range(kinds)], dtype)
        masks: Array = weights.astype(dtype) @ by_kind.reshape(kinds, -1)
        # The pair that all ADOs share is stored last, and its link comes last in U and in V.
        masks += tables.masks[-masks.shape[1] :]
        last_links = tables.link_start[np.add.outer(np.arange(1, size + 1) * program.sums, [-1, 0])] - 1
        tables.link_mask[last_links.ravel()] = len(tables.mask_tile) // tiles + np.arange(2 * size)
        places = len(tables.masks) // self.block.tile_size + np.arange(2 * size * tiles, dtype=np.uint32)
        masks = aligned_copy(np.append(tables.masks.astype(dtype), masks), dtype)
        return tables._replace(masks=masks, mask_tile=np.append(tables.mask_tile, places))

    def in_single_precision(self) -> loop.Tables:
        """The tables in single precision, with the present strengths of the fields."""
        self._single.masks[: self.program.masks.size] = self.tables.masks[: self.program.masks.size]
        return self._single

    def __call__(self, x: Array, scale: float = 1.0, shift: float = 0.0) -> Array:
        """scale (A − shift) x."""
        out = np.empty(self.shape)
        flat = np.ascontiguousarray(x).reshape(-1), out.reshape(-1), out.reshape(-1)
        loop.sweep(self.tables, self.new_bank(), 0, len(out), *flat, (float(scale), float(shift), 0.0), (0.0, 0.0))
        return out

    @cached_property
    def _bath_extent(self) -> Extent:
        network, links = self.network, self.links
        spans = np.array([coupling.span for coupling in network.couplings])
        diffusion = np.zeros(len(network.everywhere))
        diffusion[DIFFUSION::KINDS_PER_BATH] = spans**2
        noises = np.abs(links.weight * diffusion[links.kind]) * (links.source == links.target)
        terminator_noise = np.bincount(links.target, noises, len(network)) * network.pair_share
        noise = np.linalg.norm(network.everywhere * diffusion)
        spread = network.per_mode([c.modes.reach[0] for c in network.couplings])
        turning = network.turning
        decay = (self.pace * (network.damping + network.index @ spread + terminator_noise)).max() + noise
        ringing = self.pace * (network.index @ (turning * network.basis.is_oscillator))
        coupling_squared = network.coupling_squared * np.where(network.basis.is_oscillator, OSCILLATOR_SHARE**2, 1)
        bath_frequency = (
            self.pace * (2 * np.sqrt(network.index @ coupling_squared) + network.index @ turning)
        ).max() - ringing.max()
        return Extent(float(decay), float(ringing.max()), float(bath_frequency))

    def extent(self) -> Extent:
        """Rough bounds on the eigenvalues of A, with the present strengths of the fields."""
        if (key := self.strengths.tobytes()) != self._last_extent[0]:
            self._last_extent = key, self._extent()
        return self._last_extent[1]

    def _extent(self) -> Extent:
        decay, ringing, bath_frequency = self._bath_extent
        forces = [coupling.mean_force for coupling in self.network.couplings]
        lowest, highest = self.motion.bohr_range(forces, self.strengths.tolist())
        loss = self.motion.loss + self.motion.timed_loss(self.strengths)
        return Extent(decay + loss, max(-lowest, highest) + ringing, bath_frequency)

    @cached_property
    def cost(self) -> float:
        """About how many seconds one core takes for A x. It decides between algorithms, and depends on no clock."""
        tables, edge, tiles = self.tables, self.block.edge, self.block.grid.size
        linked = len(tables.link_weight) * (1 + tiles) / 2  # about half of a mask's tiles are zeros
        linked += len(tables.crosses) * min(self.block.grid.shape[1:])
        moved = (PASSES + tables.sums) * tiles * self.shape[0]
        multiplied = len(tables.product_left) * self.shape[0]
        per_tile = self.block.tile_size + LOOP_OVERHEAD
        per_product = edge * self.block.tile_size / 2 + PRODUCT_OVERHEAD
        return SECONDS_PER_NUMBER * ((linked + moved) * per_tile + multiplied * per_product)


@compiled(allocates=False)
def _sort(
    links: Links,
    own: Array,
    route_sum: Array,
    route_mask: Array,
    sums: int,
    starts: Array,
    sources: Array,
    masks: Array,
    weights: Array,
) -> None:
    """Order the links by their target and their sum: count them, and then place them.

    Every ADO also has a link to itself for each row (sum, mask, weight) of `own`.
    """
    for placing in range(2):
        for link in range(len(links.weight)):
            for route in range(ROUTES):
                part = route_sum[links.kind[link], route]
                if part != NO_ROUTE:
                    group = links.target[link] * sums + part + 2 - placing
                    if placing:
                        sources[starts[group]], weights[starts[group]] = links.source[link], links.weight[link]
                        masks[starts[group]] = route_mask[links.kind[link], route]
                    starts[group] += 1
        for n in range((len(starts) - 2) // sums):
            for row in range(len(own)):
                group = n * sums + int(own[row, 0]) + 2 - placing
                if placing:
                    sources[starts[group]], masks[starts[group]], weights[starts[group]] = n, own[row, 1], own[row, 2]
                starts[group] += 1
        for group in range(0 if placing else len(starts) - 1):
            starts[group + 1] += starts[group]


@compiled(allocates=False)
def _sort_crosses(links: Links, sites: Array, factors: Array, starts: Array, crosses: Array) -> None:
    """Order the crosses by their target. Successive links that share their ends and their site become one."""
    for placing in range(2):
        previous = NO_ROUTE, NO_ROUTE, NO_ROUTE
        for link in range(len(links.weight)):
            target, source, kind = int(links.target[link]), int(links.source[link]), links.kind[link]
            if sites[kind] == NO_ROUTE:
                continue
            group = target + 2 - placing
            starts[group] += previous != (target, source, sites[kind])
            previous = target, source, sites[kind]
            if placing:
                cross = crosses[starts[group] - 1]
                cross.source, cross.site = source, sites[kind]
                cross.real += links.weight[link] * factors[kind].real
                cross.imaginary += links.weight[link] * factors[kind].imag
        for group in range(0 if placing else len(starts) - 1):
            starts[group + 1] += starts[group]
