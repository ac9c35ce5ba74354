"""A truncated hierarchy as a network of links (`equation.py`): which ADO feeds which, how, and how strongly."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numba.extending import register_jitable

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.engine.hierarchy.equation import (
    ANTICOMMUTATOR,
    COMMUTATOR,
    DIFFUSION,
    IDENTITY,
    KINDS_PER_BATH,
    SHIFT,
    Coupling,
    Links,
    coherent_state,
)
from hqme.engine.hierarchy.index import rows_above
from hqme.engine.hierarchy.oscillators import OscillatorBasis

PACKET_WIDTHS = 3  # how far a wave packet in the tiers moves between two measurements of the ADOs' norms
FEW_TIERS = 20  # up to this depth, a packet is as wide as the whole hierarchy
DAMPED = 10  # e-foldings, after which nothing is left of a packet
OPERATIONS_PER_CALL = 2e8  # of compiled code, between two checks of the limits and of Ctrl-C


class Network:
    """The hierarchy for the modes of `couplings`, on the ADOs of `index`.

    Plain truncation puts zeros for the ADOs that are left out. The terminator lets them follow their kept neighbours
    instantly, which absorbs what plain truncation would reflect.
    """

    def __init__(self, couplings: Sequence[Coupling], index: Array, has_terminator: bool) -> None:
        self.couplings = tuple(couplings)
        self.index = index
        self.has_terminator = has_terminator
        self.above = rows_above(index)
        self.basis = OscillatorBasis(couplings, index)
        self.first_mode = np.cumsum([0, *(len(coupling.modes) for coupling in couplings)])
        # The square of the frequency at which one quantum of each mode couples to the system.
        self.coupling_squared = self.per_mode(
            [coupling.modes.coupling_squared(coupling.span) for coupling in couplings]
        )
        self.turning = self.per_mode([coupling.modes.reach[1] for coupling in couplings])  # each mode's frequency
        # A coherence between two sites feels two baths, however many there are.
        self.pair_share = min(1, 2 / max(len(couplings), 1))
        self.pair_coupling_squared = self.pair_share * self.coupling_squared
        self._built: tuple[Links, Array] | None = None

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def sampling(self) -> float:
        """The ratio of one time to the next at which to measure the ADOs' norms, so that no maximum is missed.

        A dephasing coherence moves through the tiers as a packet, which passes tier n within 1/√n of its travel time.
        """
        deepest = self.index.sum(axis=1).argmax()
        depth = self.index[deepest].sum()
        bath_frequency = np.sqrt(self.index[deepest] @ self.coupling_squared)
        # It gets there after about depth / bath_frequency, unless the bath damps it on the way.
        arrives = depth > FEW_TIERS and self.damping[deepest] * depth < DAMPED * bath_frequency
        return 1 + PACKET_WIDTHS / np.sqrt(depth if arrives else 1)

    @staticmethod
    def per_mode(values: Sequence[Array]) -> Array:
        return np.concatenate([[], *values])

    @cached_property
    def uncoupled(self) -> Array:
        """ρ_n / ρ for baths in equilibrium at Q = 0, as seen from the centre."""
        return self.coherent(-self.per_mode([coupling.displacement for coupling in self.couplings]))

    def coherent(self, means: Array) -> Array:
        """ρ_n / ρ for modes with these real means."""
        return self.basis.coherent(coherent_state(means, self.index))

    @cached_property
    def force_terms(self) -> tuple[Array, Array]:
        """The rows and the factors (bath, row) of Σ u_k ρ_(e_k), which is ρ weighted by each bath's force."""
        factors = np.zeros((len(self.couplings), len(self)))
        for bath, coupling in enumerate(self.couplings):
            for row, readout in zip(self.above[0, self.first_mode[bath] :], coupling.modes.readout, strict=False):
                if row > 0:
                    rows, shares = self.basis.terms_of(row)
                    factors[bath, rows] += readout * shares
        rows = np.flatnonzero(factors.any(axis=0))
        return rows, factors[:, rows]

    @cached_property
    def everywhere(self) -> Array:
        """For each kind of link, the weight with which every ADO acts on itself: f, Δ and μ of each bath."""
        weights = [(c.mean_force, 0.0, c.modes.white_noise, c.modes.shift) for c in self.couplings]
        return np.append(0.0, weights)

    def build(self, pause: Callable[[], None] = lambda: None) -> tuple[Links, Array]:
        """The links and the damping, made once. With many modes that takes long, so `pause` is called on the way."""
        if self._built:
            return self._built
        most = max((len(coupling.modes) for coupling in self.couplings), default=0)
        tables = np.zeros((len(self.couplings), most + 1, most + 2))
        for table, coupling in zip(tables, self.couplings, strict=True):
            count = len(coupling.modes)
            table[: count + 1, : count + 2] = coupling.modes.table
            table[count, count:] = 0
        rates = self.per_mode([np.abs(coupling.modes.damping.diagonal()) for coupling in self.couplings])
        neighbours = np.count_nonzero(self.above >= 0)
        room = (
            neighbours * (2 + most + (1 + most) * bool(self.basis))
            + 2 * len(self) * len(self.couplings) * self.has_terminator
        )
        places = np.empty((3, room), np.int32)
        weights = np.empty(room)
        damping = np.zeros(len(self))
        per_mode = rates, self.turning, self.pair_coupling_squared, self.basis.is_oscillator
        given = self.index, self.above, self.first_mode, tables, *per_mode, self.has_terminator
        count = 0
        batch = int(OPERATIONS_PER_CALL / (tables.size * most + 1)) + 1
        for first in range(0, len(self), batch):
            written = np.empty(tables.shape[1:]), places, weights, damping
            count = _link(*given, *written, count, first, min(first + batch, len(self)))
            pause()
        links = Links(places[0, :count], places[1, :count], places[2, :count], weights[:count])
        self._built = self.basis.with_rho_first(links) if self.basis else links, damping
        return self._built

    @property
    def links(self) -> Links:
        return self.build()[0]

    @property
    def damping(self) -> Array:
        """Σ n_k Γ_kk for each ADO."""
        return self.build()[1]


@register_jitable
def terminator_rate(decay: Any, coupling_squared: Any) -> Any:
    """What all deeper tiers add to the decay rate of an ADO, if they are alike.

    Eq. (19) then reads Π = coupling² / (decay + Π), and this is its positive root.
    """
    return np.sqrt(decay**2 / 4 + coupling_squared) - decay / 2


@compiled(allocates=False)
def _link(
    index: Array,
    above: Array,
    first_mode: Array,
    tables: Array,
    rates: Array,
    turning: Array,
    coupling_squared: Array,
    is_oscillator: Array,
    has_terminator: bool,
    table: Array,
    places: Array,
    weights: Array,
    damping: Array,
    count: int,
    start: int,
    stop: int,
) -> int:
    """Write the links around each ADO n, from each bath's table [[Γ, v, w], [u, −Δ, −μ]] with the terminator of n.

    `count` links have been written for the ADOs before `start`. Returns their number up to `stop`.
    """
    for n in range(start, stop):
        own_damping, own_coupling_squared = 0.0, 0.0
        for mode in range(index.shape[1]):
            own_damping += index[n, mode] * rates[mode]
            own_coupling_squared += (index[n, mode] + 1) * coupling_squared[mode]

        for bath in range(len(tables)):
            first = first_mode[bath]
            kinds = KINDS_PER_BATH * bath
            last = first_mode[bath + 1] - first  # the row of u, and the column of v
            for k in range(last + 1):
                for j in range(last + 2):
                    table[k, j] = tables[bath, k, j]

            for k in range(last if has_terminator else 0):
                if above[n, first + k] < 0 and not is_oscillator[first + k]:
                    from_further_tiers = terminator_rate(own_damping + rates[first + k], own_coupling_squared)
                    # An oscillating mode gets a damping as large as its frequency, so that it absorbs and cannot ring.
                    decay = abs(table[k, k]) + from_further_tiers / (index[n, first + k] + 1) + turning[first + k]
                    _eliminate(table, last, k, decay, above[n, first:])
            count = _add(places, weights, count, n, n, kinds + DIFFUSION, -table[last, last])
            count = _add(places, weights, count, n, n, kinds + SHIFT, -table[last, last + 1])

            for k in range(last):
                upper = above[n, first + k]
                root = np.sqrt(index[n, first + k] + 1.0)
                if upper < 0:
                    continue
                damping[upper] += root**2 * table[k, k]
                readout = table[last, k]
                if is_oscillator[first + k]:  # b† − b stands for b†
                    readout -= table[k, last]
                    count = _add(places, weights, count, n, upper, kinds + ANTICOMMUTATOR, -root * table[k, last + 1])
                    for j in range(k, last):
                        if above[upper, first + j] >= 0:
                            rate = table[k, k] if j == k else table[k, j] + table[j, k]
                            twice = root * np.sqrt(index[upper, first + j] + 1.0) * rate
                            count = _add(places, weights, count, n, above[upper, first + j], IDENTITY, twice)
                count = _add(places, weights, count, n, upper, kinds + COMMUTATOR, root * readout)
                count = _add(places, weights, count, upper, n, kinds + COMMUTATOR, root * table[k, last])
                count = _add(places, weights, count, upper, n, kinds + ANTICOMMUTATOR, root * table[k, last + 1])
                for j in range(last):
                    if j != k and above[n, first + j] >= 0:
                        hop = -root * np.sqrt(index[n, first + j] + 1.0) * table[k, j]
                        count = _add(places, weights, count, upper, above[n, first + j], IDENTITY, hop)
    return count


@compiled(allocates=False)
def _eliminate(table: Array, last: int, mode: int, decay: float, above: Array) -> None:
    """One step of Gaussian elimination: the mode follows whatever drives it, and leaves the table."""
    for k in range(last + 1):
        if k > mode or (k < mode and above[k] >= 0):  # the other rows have left already
            share = table[k, mode] / decay
            for j in range(last + 2):
                table[k, j] -= share * table[mode, j]


@compiled(allocates=False)
def _add(places: Array, weights: Array, count: int, target: int, source: int, kind: int, weight: float) -> int:
    if weight == 0:
        return count
    places[0, count], places[1, count], places[2, count], weights[count] = target, source, kind, weight
    return count + 1
