"""Which modes and auxiliary matrices to keep: the textbook cut, or a ladder of ever finer truncations.

Rung r of the ladder keeps what is expected to change ρ by more than 10^−(r+1). The expectation only has to be
roughly right, since the search compares the results of the rungs.
"""

import hashlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hqme.errors import InputError
from hqme.expansions.methods import MOST_TERMS, Matsubara, Method, expand, is_exact
from hqme.expansions.modes import Modes, balanced, exponential_modes
from hqme.hierarchy.equation import Coupling
from hqme.hierarchy.index import DEEPEST, Budget
from hqme.model.bath import DrudeBath
from hqme.model.checks import Array
from hqme.model.system import OpenSystem, span

UNITS = 1000  # of a budget
GROWTH = 3  # of the size from rung to rung, where the expectation alone would ask for more
MOST_RUNGS = 24


@dataclass(frozen=True, eq=False)
class Truncation:
    couplings: tuple[Coupling, ...]
    budget: Budget
    size: float
    terms: int
    rung: int = 0
    remainder: float = 0.0  # an error that no later rung removes
    threshold: float = 0.0  # of the filter

    @cached_property
    def index(self) -> Array:
        return self.budget.indices()

    @property
    def key(self) -> str:
        """Equal for two truncations if a state of one is a state of the other."""
        numbers = [self.threshold, self.size, *(n for cost in self.budget.costs for n in cost[:3])]
        for coupling in self.couplings:
            modes = coupling.modes
            numbers += [
                coupling.centre,
                modes.white_noise,
                *modes.readout,
                *modes.noise,
                *np.diag(modes.damping),
            ]
        return hashlib.sha256(" ".join(f"{number:.9e}" for number in numbers).encode()).hexdigest()[:16]


def textbook(system: OpenSystem, method: Method, depth: int) -> Iterator[Truncation]:
    """Eq. (A6) as printed, cut at `depth`: once, or with ever more terms if the method leaves them open."""
    if depth > DEEPEST:
        raise InputError(f"depth must be at most {DEEPEST}, got {depth}")
    baths = system.acting_baths
    for rung in range(MOST_RUNGS if is_exact(method) and baths else 1):
        couplings = []
        for bath in baths:
            terms = rung + int(bath.gamma / (2 * np.pi * bath.temperature) + 0.5)
            expansion = expand(method, bath.lam, bath.gamma, bath.temperature, min(terms, MOST_TERMS))
            couplings.append(Coupling(bath.coupling, exponential_modes(expansion)))
        counts = [len(coupling.modes) for coupling in couplings]
        size = min(math.comb(sum(counts) + depth, depth), 10**300)
        yield Truncation(tuple(couplings), Budget.tiers(sum(counts), depth), size, max(counts, default=1) - 1, rung)


def ladder(system: OpenSystem, method: Method, frequency: float, duration: float) -> Iterator[Truncation]:
    """Truncations for a system whose frequencies reach `frequency`, followed for `duration`."""
    baths, cap, size = system.acting_baths, 0, 0.0
    if not baths:
        yield from textbook(system, method, 0)
        return
    centres = [_centre(bath, duration) for bath in baths]
    kinds = [(bath.lam, bath.gamma, bath.temperature, span(bath.coupling)) for bath in baths]
    # With a bath on each of many sites, two act on any element of ρ. Depth in few modes then beats a little in
    # all of them, and costs are concave in n_k. The cap rises faster, so that pairs of modes gain a tier too.
    power, stride = (0.6, 3) if _on_separate_sites(baths) else (1.0, 1)
    for rung in range(MOST_RUNGS):
        plans = {kind: _plan(method, *kind, frequency, duration, rung) for kind in set(kinds)}
        terms = max(plan.terms for plan in plans.values())
        chosen = [plans[kind] for kind in kinds]
        cap = _cap(chosen, power, cap + stride, max(GROWTH * size, 60 * 2**rung))
        if cap > DEEPEST:
            return
        budget = _budget(chosen, power, cap)
        size = budget.count()
        couplings = (Coupling(b.coupling, p.modes, q, True) for b, p, q in zip(baths, chosen, centres, strict=True))
        yield Truncation(tuple(couplings), budget, size, terms, rung, sum(plan.remainder for plan in chosen))
        cap = max(len(cost) for cost in budget.costs) - 1


@dataclass(frozen=True, eq=False)
class _Plan:
    """One bath on one rung: its modes, the depth of the Drude mode, and the costs of the others."""

    modes: Modes
    terms: int
    remainder: float
    depth: float
    costs: list[Array]


def _window(gamma: float, duration: float) -> float:
    """γ × duration, rounded up coarsely so that a run that goes on usually finds the same truncation again."""
    return 4 ** np.ceil(np.log2(duration * gamma + 1e-9) / 2 + 0.1)


def _centre(bath: DrudeBath, duration: float) -> float:
    """The middle of Q's range. A weak bath on one level of many keeps the others' value, which is sparser.

    The bath starts at Q = 0. If that is many standard deviations away, the centre goes only as far as the bath can.
    """
    values = np.linalg.eigvalsh(bath.coupling)
    common = values[len(values) // 2]
    shared = np.count_nonzero(np.abs(values - common) <= 1e-12 * np.ptp(values))
    if 2 * shared > len(values) and bath.lam * np.ptp(values) ** 2 < bath.temperature:
        centre = float(common)
    else:
        centre = float(values[0] + values[-1]) / 2
    distant = 2 * bath.lam * centre**2 > 16 * bath.temperature
    return centre * min(1, _window(bath.gamma, duration) / 4) if distant else centre


def _on_separate_sites(baths: tuple[DrudeBath, ...]) -> bool:
    """Whether there are three baths or more, and no two act on the same level."""
    parts = [
        bath.coupling - np.median(np.linalg.eigvalsh(bath.coupling)) * np.eye(len(bath.coupling)) for bath in baths
    ]
    overlaps = (np.abs(a @ b).max() / (np.abs(a).max() * np.abs(b).max()) for a, b in itertools.combinations(parts, 2))
    return len(baths) > 2 and all(overlap < 1e-9 for overlap in overlaps)


def _tier_costs(ratio: float, tiers: int) -> Array:
    """−ln of the weight that each tier has against the last, for a mode with damping / coupling = `ratio`.

    It is the rate at which the solution of the three-term recurrence of Eq. (10) falls off.
    """
    return 2 * np.arcsinh(ratio * np.sqrt(np.arange(1, tiers + 1)) / 2)


def _terms(method: Method, reach: float, strength: float, rung: int) -> tuple[int, float]:
    """The number of terms, and their error if it cannot grow any more, which comparing rungs would not show.

    They must cover βω up to `reach`. Beyond that, white noise misses the dephasing Σ c_k / γ_k² of the fastest
    terms, which is β²λγ (`strength`) times K⁻² / 124 for Matsubara and below N⁻⁴ / 30 for Padé. The number grows
    geometrically, since an error that falls as a power would hardly move otherwise.
    """
    if isinstance(method, Matsubara):
        terms, most = (1 + reach / (2 * np.pi)) * 1.6**rung + rung, MOST_TERMS
        remainder = strength / 124 / most**2 if reach < 2 * np.pi * most else np.inf
    else:
        terms = max(0.35 * np.sqrt(reach) + 0.7, 0.7 * strength**0.25) * 1.55**rung + 1
        # More poles than this span too many decades to balance. The number still varies, so that rounding shows.
        most = int(np.clip(3 * np.sqrt(reach), 130, MOST_TERMS) * (1 - 0.15 * (rung % 3)))
        remainder = strength / 30 / most**4 if reach < most**2 else np.inf
    return (int(terms), 0.0) if terms <= most else (most, remainder if is_exact(method) else 0.0)


def _plan(
    method: Method,
    lam: float,
    gamma: float,
    temperature: float,
    width: float,
    frequency: float,
    duration: float,
    rung: int,
) -> _Plan:
    level = np.log(10) * (rung + 1)
    frequency = gamma * 2 ** (np.ceil(2 * np.log2(frequency / gamma + 1e-3) + 0.1) / 2)  # rounded up like the window
    # The frequencies at which the system probes the bath, broadened by the bath itself.
    probed = frequency + width * np.sqrt(lam * (2 * temperature + gamma))
    terms, remainder = _terms(method, (probed + gamma) / temperature, lam * gamma * (width / temperature) ** 2, rung)
    exponentials = exponential_modes(expand(method, lam, gamma, temperature, terms))
    cutoff = probed + gamma + 2 * np.pi * temperature
    modes, weights = balanced(exponentials, cutoff)

    ratio = gamma * max(1, 1 / _window(gamma, duration)) / (width * np.sqrt(modes.strength[0]))
    tiers = min(int(3 * (level / ratio) ** (2 / 3) + 2 * level), 2 * DEEPEST)
    # Counted from the first tier, since over a long time even a weak bath changes ρ completely.
    spent = np.cumsum(_tier_costs(ratio, tiers))
    depth = max(float(np.interp(level, spent - spent[0], np.arange(1, tiers + 1))), rung + 2)
    if _window(gamma, duration) <= 1:
        depth *= 1.3**rung  # a bath that has no time to relax is static disorder, whose tiers do not fall off

    costs, scale = [], max(abs(modes.noise_spectrum(probed)), lam * gamma * probed / (probed**2 + gamma**2))
    for weight, rate in zip(weights, np.abs(np.diag(modes.damping))[1:], strict=True):
        steps = _tier_costs(np.sqrt(rate / (2 * weight * (1 + (rate / cutoff) ** 2))) / width, int(4 * level))
        # A mode acts through its strength, and by the share that it has in the golden-rule rates.
        steps[0] = min(steps[0], np.log(1 + scale / weight))
        if steps[0] > level:
            break
        costs.append(np.append(0, np.cumsum(steps)) / level)
    return _Plan(modes.leading(len(costs) + 1), len(exponentials) - 1, remainder, depth, costs)


def _budget(plans: list[_Plan], power: float, cap: int) -> Budget:
    costs = []
    for plan in plans:
        depth = min(plan.depth / power, cap)
        for cost in ((np.arange(int(depth) + 1) / depth) ** power, *plan.costs):
            cost = np.maximum(cost, np.arange(len(cost)) / cap)
            costs.append(np.floor(UNITS * cost[cost <= 1] + 1e-9).astype(int))
    return Budget(costs, UNITS)


def _cap(plans: list[_Plan], power: float, least: int, size: float) -> int:
    """The deepest tier, `least` or more, that keeps the hierarchy within `size`."""
    low, high = (
        least,
        max(least, *(math.ceil(p.depth / power) for p in plans), *(len(c) for p in plans for c in p.costs)),
    )
    for attempt in itertools.count():
        if low == high:
            break
        middle = (low + high + 1) // 2 if attempt else high
        low, high = (middle, high) if _budget(plans, power, middle).count() <= size else (low, middle - 1)
    return low
