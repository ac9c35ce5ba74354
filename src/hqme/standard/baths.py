"""The baths as the standard theories need them: by kind, and as ever longer sums of exponentials for g(t)."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from hqme.arrays import Array
from hqme.expansions.dephasing import GONE
from hqme.expansions.fit_error import Demand, Fit
from hqme.expansions.modes import Modes
from hqme.expansions.resonances import EMPHASIS
from hqme.expansions.selection import fits
from hqme.model.any_bath import AnyBath
from hqme.model.bath import ThermalBath

ATTEMPTS = 6  # a theory is evaluated at most this many times, each with finer numerics
FIRST_FIT = 0.01  # the fit error of the first attempt, as a share of `tol`
FINER, WIDER = 16, 1.5  # the factors on the accuracy and on the range of frequencies, from one attempt to the next
ENDLESS, LONGER = 256, 8  # for a coherence that never ends: the radians that a first fit holds for, and their growth
TIMES = 2.0 ** np.arange(-4, 24)  # at which the dephasing is looked at, in units of 1/frequency
NEARLY_ZERO = 1e-30  # the s at which the transform of Im C is its integral
KEPT = 256  # fits, for later calls with the same baths


@dataclass(frozen=True)
class Kind:
    """The baths that have one C(t)."""

    key: Hashable
    bath: AnyBath = field(compare=False)

    @property
    def reorganisation(self) -> float:
        """λ = −∫₀^∞ Im C dt."""
        if isinstance(self.bath, ThermalBath):
            return self.bath.density.lam
        return -float(self.bath.transform(np.array([NEARLY_ZERO + 0j]))[0, 1].real)


def by_kind(baths: Sequence[AnyBath]) -> dict[Kind, list[Array]]:
    """The couplings of each kind of bath."""
    found: dict[Kind, list[Array]] = {}
    for bath in baths:
        found.setdefault(Kind(bath.key, bath), []).append(bath.coupling)
    return found


def common_temperature(baths: Sequence[AnyBath]) -> float | None:
    """k_BT, if all baths are thermal and share it."""
    temperatures = {bath.temperature if isinstance(bath, ThermalBath) else None for bath in baths}
    return temperatures.pop() if len(temperatures) == 1 else None


def finer_and_finer(weights: dict[Kind, Array], frequency: float, tol: float) -> Iterator[tuple[list[Modes], float]]:
    """The modes of each kind for each attempt, and the error of those fits that have missed their aim.

    `weights` has the factor on a kind's g(t) in each coherence, and `frequency` is the largest gap at which it acts.
    """
    asked = [
        (kind, _rounded(each.min()), _rounded(each.max() or 1), _rounded(frequency)) for kind, each in weights.items()
    ]
    for attempt in range(ATTEMPTS):
        aim = FIRST_FIT * tol / FINER**attempt
        found = [_fit(*question, aim, attempt) for question in asked]
        yield [fit.modes for fit in found], sum(fit.fit_error for fit in found if fit.fit_error > aim) / EMPHASIS


def _rounded(value: float) -> float:
    """Up to a power of two, so that a similar system finds the same fits again."""
    return float(2 ** np.ceil(np.log2(value))) if value > 0 else 0.0


@lru_cache(maxsize=KEPT)
def _fit(kind: Kind, weakest: float, strongest: float, frequency: float, aim: float, attempt: int) -> Fit:
    """A fit that holds for as long as the weakest dephasing leaves any coherence.

    Each attempt covers other frequencies, so that two fits differ by their errors even where neither meets its aim.
    """
    bath = kind.bath.acting_through(np.diag([0, np.sqrt(strongest)]))
    times = TIMES / (frequency or 1)
    mean_exponent = weakest * times * bath.transform(1 / times + 0j)[:, 0].real  # Re g, averaged up to that time
    ended = times[mean_exponent > GONE / 2]
    duration = ended[0] if len(ended) else ENDLESS * LONGER**attempt / (frequency or 1)
    return next(fits(bath, "heom", Demand(frequency * WIDER**attempt, duration, aim), textbook=False))
