"""Which modes and ADOs to try next.

Each truncation is grown from the ADOs' norms in the last solve, and has a finer fit once the result is close to
settling. Nothing here knows what kind of bath the modes stand for. `hierarchy/index.py` defines shells and cells.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from hqme.arrays import Array
from hqme.engine.convergence.stopping import GROWTH
from hqme.engine.hierarchy.equation import Coupling
from hqme.engine.hierarchy.growth import FAINTEST, NOTHING, Limits, Measured, ModeTraits, grow
from hqme.engine.hierarchy.index import DEEPEST, ados_of, in_shells
from hqme.engine.hierarchy.truncation import Truncation
from hqme.errors import InputError
from hqme.expansions.fit_error import Demand, Fit
from hqme.expansions.methods import Method
from hqme.expansions.selection import demands, fits, identity, mixing_of
from hqme.model.any_bath import AnyBath
from hqme.results.state import Snapshot

DISPENSABLE = 0.2  # the share of a hierarchy's ADOs, the smallest ones, that the next hierarchy may drop
SLACK = 1.3  # the factor by which a hierarchy may exceed its planned size, to take ADOs of equal norm together
FREE = 30  # this many ADOs cost less than setting up a solve
# The first hierarchy counts as free up to this many ADOs × elements × radians of the run, and this many ADOs for each
# mode, since a deeper one is stiff.
FREE_WORK, FREE_DEPTH = 1e4, 7
FIRST_NORM = 0.1  # the largest norm that the first truncation leaves out, relative to its first tier
# A small and a large squared displacement of a bath's modes, in units of their variance.
SLIGHT, DISTANT = 2, 16
OVERSHOOT = 2  # an oscillator swings this far, in units of the displacement at which it comes to rest
MANY_BATHS = 4
STALE = 3  # a stored hierarchy serves until the squared norms that it leaves out have grown by this factor


class Truncations:
    """The truncations for one problem.

    With a `depth` they are the printed hierarchy, Eq. (A6) up to that depth, or if `filtered` ever larger parts of it.
    """

    def __init__(
        self,
        baths: Sequence[AnyBath],
        method: Method,
        demand: Demand,
        depth: int | None,
        filtered: bool,
        highest: float = 1,
    ) -> None:
        if depth is not None and depth > DEEPEST:
            raise InputError(f"depth must be at most {DEEPEST}, got {depth}")
        self.baths, self.demand, self.depth, self.highest = baths, demand, depth, highest
        self.grows = bool(self.baths) and (depth is None or (filtered and depth > 1))
        self.mixing = mixing_of(baths)
        asked = list(zip(baths, demands(baths, self.mixing, demand), strict=True))
        self.kinds = [(identity(bath), own.frequency) for bath, own in asked]
        alike = dict(zip(self.kinds, asked, strict=True))
        textbook = depth is not None
        self._sources = {kind: fits(bath, method, own, textbook) for kind, (bath, own) in alike.items()}
        self._known: dict[object, list[Fit]] = {kind: [] for kind in alike}
        self._bare = cache(self._without_ados)
        self._traits = cache(self._traits_at)

    @cached_property
    def centres(self) -> list[float]:
        return [
            0.0 if self.depth is not None else _centre(bath.eigenvalues, found, len(self.baths), self.demand.duration)
            for bath, (found, _) in zip(self.baths, self._fitted(0), strict=True)
        ]

    def _fitted(self, level: int) -> Iterator[tuple[Fit, bool]]:
        """Each bath's fit at that level, and whether it is an earlier fit because there is no finer one."""
        for kind in self.kinds:
            known = self._known[kind]
            while len(known) <= level and (finer := next(self._sources[kind], None)):
                known.append(finer)
            yield known[min(level, len(known) - 1)], level >= len(known)

    def _without_ados(self, level: int) -> Truncation:
        fitted = list(self._fitted(level))
        parts = zip(self.baths, fitted, self.centres, strict=True)
        couplings = tuple(
            Coupling(found.modes, bath.span, centre, found.oscillators) for bath, (found, _), centre in parts
        )
        terms = max((found.terms for found, _ in fitted), default=0)
        remainder = sum(found.fit_error for found, exhausted in fitted if exhausted)
        fit_error = sum(found.fit_error for found, _ in fitted)
        finest = tuple(found.finest or found.modes for found, _ in fitted)
        bare = Truncation(couplings, self.depth is None, level, terms, fit_error, remainder, finest, self.depth or 0)
        return replace(bare, linewidth=min((found.linewidth for found, _ in fitted), default=np.inf))

    def first(self, room: Callable[[Truncation], float]) -> Truncation:
        bare = self._bare(0)
        if not self.grows:
            return bare
        nothing_measured = Measured(np.full((1, bare.modes - len(bare.oscillator_columns)), -1, np.int32), np.zeros(1))
        highest = math.log(FIRST_NORM) + min(self._traits(0).first_tier.max(), 0)
        radians = 1 + self.demand.frequency * self.demand.duration if self.demand.frequency else np.inf
        free = min(FREE_WORK / (self.baths[0].coupling.size * radians), FREE_DEPTH * bare.modes, FREE)
        limits = self._limits(max(bare.modes + 2, free), 2 * bare.modes + FREE, room(bare))
        return self._grown(bare, nothing_measured, limits._replace(highest=min(highest, limits.highest)))

    def after(
        self,
        last: Truncation,
        norms: Array | None,
        refine: bool,
        growth: float,
        room: Callable[[Truncation], float],
        quanta: Array | None = None,
        highest: float = 1.0,
    ) -> Truncation | None:
        """The next truncation, with no more ADOs than there is `room` for, or None if there is no finer one.

        `norms` are those measured on `last`, or None if its solve left none. `refine` asks for a finer fit, and
        `quanta` for a depth in each of the present modes. A small `growth` is exceeded until no norm above `highest` is
        left out.
        """
        bare = self._bare(last.level + (refine or not last.threshold))
        if not last.threshold and last.remainder >= last.fit_error:
            return None
        if not self.grows:
            return bare
        if self.depth is None and last.index.max() >= DEEPEST and bare.modes == 1:
            return None
        least = growth * last.size + bare.modes - last.modes
        most = max(SLACK * least + FREE, GROWTH * last.size)
        limits = self._limits(least, most, room(bare))._replace(highest=math.log(min(highest, self.highest)))
        if norms is not None:
            # A hierarchy that is to show the effect of a finer fit must not drop any ADOs.
            ranked = np.sort(last.cells.norms(norms / norms[0]))
            smallest = _logarithm(ranked[int(DISPENSABLE * (len(ranked) - 1))])
            limits = limits._replace(kept=NOTHING if bare.key != self._bare(last.level).key else float(smallest))
        wanted = None if quanta is None else _on_new_modes(in_shells(quanta, last.oscillator_columns), last, bare, 0)
        return self._grown(bare, _measured(last, norms, bare), limits, wanted)

    def resumed(self, snapshot: Snapshot) -> Truncation | None:
        """The truncation that an earlier run used, with the modes that this problem needs."""
        bare = self._bare(snapshot.level)
        if not self.grows:
            return bare if not bare.fit_error or snapshot.key == bare.key else None
        if bare.modes != snapshot.index.shape[1] or not snapshot.threshold:
            return None
        stored = replace(bare, grown=snapshot.index, threshold=snapshot.threshold, stored_norms=snapshot.weights)
        if not np.array_equal(ados_of(stored.cells.index, stored.oscillator_columns), stored.index):
            return None  # its modes were no oscillators then
        return replace(stored, expected=_logarithm(stored.cells.norms(snapshot.weights)))

    def has_outgrown(self, truncation: Truncation, norms: Array | None) -> bool:
        """Whether a stored truncation now leaves out far more than it did."""
        if truncation.stored_norms is None or norms is None:
            return False
        arguments = self._traits(truncation.level), self._limits(np.inf, GROWTH * truncation.size)
        then, now = (
            grow(_measured(truncation, found, truncation), *arguments) for found in (truncation.stored_norms, norms)
        )
        return now.gained > STALE * then.gained

    def _limits(self, least: float, most: float, room: float = np.inf) -> Limits:
        most = min(most, room)
        return Limits(int(min(least, most)), int(most), math.log(self.highest), self.depth or DEEPEST, room=float(room))

    def _grown(self, bare: Truncation, measured: Measured, limits: Limits, quanta: Array | None = None) -> Truncation:
        traits = self._traits(bare.level)
        grown = grow(measured, traits if quanta is None else traits._replace(quanta=quanta), limits)
        is_whole = grown.left_out <= NOTHING and self.depth is not None  # it holds every ADO up to that depth
        threshold = 0.0 if is_whole else math.exp(max(grown.left_out, FAINTEST))
        index = ados_of(grown.index, bare.oscillator_columns)
        return replace(bare, grown=index, expected=grown.norms, threshold=threshold)

    def _traits_at(self, level: int) -> ModeTraits:
        guesses, baths, is_oscillator = [], [], []
        rest = self.demand.frequency / 2 + 1 / self.demand.duration
        for bath, coupling in enumerate(self._bare(level).couplings):
            modes = coupling.modes
            ordinary, oscillators = _counts(coupling)
            guess = modes.first_tier(coupling.span * np.hypot(modes.noise, modes.friction), modes.reach[1] + rest)
            guesses += [guess[:ordinary], guess[ordinary:].reshape(-1, 2).mean(axis=1)]
            baths += [bath] * (ordinary + oscillators)
            is_oscillator += [False] * ordinary + [True] * oscillators
        first_tier = _logarithm(np.concatenate(guesses))
        with np.errstate(divide="ignore"):
            mixing = np.log(self.mixing)[np.ix_(baths, baths)]
        return ModeTraits(first_tier, np.array(baths), np.array(is_oscillator), np.zeros(len(first_tier)), mixing)


def _counts(coupling: Coupling) -> tuple[int, int]:
    """The number of ordinary modes, and the number of oscillators."""
    return len(coupling.modes) - 2 * coupling.oscillators, coupling.oscillators


def _on_new_modes(values: Array, last: Truncation, new: Truncation, missing: int) -> Array:
    """Move values, one for each mode or oscillator of `last`, to the same places within each bath of `new`."""
    old_counts, new_counts = ([count for c in each.couplings for count in _counts(c)] for each in (last, new))
    moved = np.full((*values.shape[:-1], sum(new_counts)), missing, values.dtype)
    old_first, new_first = 0, 0
    for old, current in zip(old_counts, new_counts, strict=True):
        shared = min(old, current)
        moved[..., new_first : new_first + shared] = values[..., old_first : old_first + shared]
        old_first = old_first + old
        new_first = new_first + current
    return moved


def _measured(last: Truncation, norms: Array | None, new: Truncation) -> Measured:
    above = _on_new_modes(last.cells.above, last, new, -1)
    if norms is None:
        return Measured(above, np.zeros(len(above)) if last.expected is None else last.expected)
    return Measured(above, _logarithm(last.cells.norms(norms)))


def _logarithm(norms: Array) -> Array:
    return np.log(norms + math.exp(FAINTEST))


def _centre(values: Sequence[float] | Array, found: Fit, baths: int, duration: float) -> float:
    """The centre q: the middle of Q's range, or the value that most levels share, which makes Q − q sparser.

    The shared value also displaces many baths less. The bath starts at Q = 0. If that is far away, the centre goes only
    as far as the bath can move within the duration.
    """
    modes = found.modes

    def displacement(rate: float) -> float:
        """The modes' squared displacement after a change of Q by 1 that lasts about 1/rate."""
        return float(np.sum(modes.displacement(rate) ** 2))

    at_rest = modes.displacement()
    unbalanced = modes.damping @ at_rest - 2 * modes.friction
    if np.linalg.norm(unbalanced) > 1e-3 * np.linalg.norm(modes.friction):
        return 0.0  # friction on a mode that has no damping: the bath never comes to rest
    span = values[-1] - values[0]
    common = values[len(values) // 2]
    settled = float(np.sum(at_rest**2))
    swing = np.where(np.arange(len(modes)) < len(modes) - 2 * found.oscillators, 1, OVERSHOOT)
    furthest = np.sum((swing * at_rest) ** 2)
    shared = np.count_nonzero(np.abs(np.subtract(values, common)) <= 1e-12 * span)
    if 2 * shared > len(values) and (furthest * span**2 < SLIGHT or baths >= MANY_BATHS):
        centre = float(common)
    else:
        centre = float(values[0] + values[-1]) / 2
    if settled * centre**2 > DISTANT:
        share = math.sqrt(displacement(1 / duration) / settled)
        return centre * 2 ** round(math.log2(share + 1e-9))  # to a power of 2, so that a later run finds it again
    return centre
