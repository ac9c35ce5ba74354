"""Extra check times between the user's output times.

A hierarchy is right up to some time, which grows with its size, and beyond that its terminator has absorbed all motion.
Two hierarchies therefore differ around that time, even if they agree at all the output times.
"""

import numpy as np

from hqme.arrays import Array, largest_differences
from hqme.model.system import OpenSystem

# The ratio of successive times. A hierarchy 2.3 times as large is right √2.3 times as long, which spans two of them.
SPACING = 2**0.25
MOST_TIMES = 160
TIMES_AT_ONCE = 16
ONSET = 0.1  # the dephasing exponent before which any hierarchy is right


def with_extra_times(times: Array, system: OpenSystem, period: float | None = None) -> tuple[Array, Array]:
    """`times` with their gaps filled on a log scale, and the places of the original ones among them.

    Under a drive with a `period`, the new ones are whole periods, which cost no further steps.
    """
    elapsed = times - times[0]
    if not (elapsed[-1] and system.acting_baths):
        return times, np.arange(len(times))
    candidates = elapsed[-1] / SPACING ** np.arange(1, MOST_TIMES + 1)
    next_asked = np.searchsorted(elapsed, candidates)
    candidates = candidates[elapsed[next_asked] > SPACING * elapsed[next_asked - 1]]
    candidates = _after_the_onset(candidates, system)
    if period and period < elapsed[-1]:
        candidates = period * np.floor(candidates / period)
    merged = np.union1d(times, times[0] + candidates)
    return merged, np.searchsorted(merged, times)


def _after_the_onset(falling: Array, system: OpenSystem) -> Array:
    """Those of the `falling` times at which the dephasing exponent, about t × C's transform at 1/t, exceeds ONSET."""
    baths = {(bath.key, bath.span): bath for bath in system.acting_baths}.values()
    kept = [falling[:0]]
    for first in range(0, len(falling), TIMES_AT_ONCE):
        times = falling[first : first + TIMES_AT_ONCE]
        exponents = [bath.span**2 * times * np.abs(bath.transform(1 / times + 0j)).sum(axis=1) for bath in baths]
        kept.append(times[np.max(exponents, axis=0) > ONSET])
        if not len(kept[-1]):  # the earlier ones come before it too
            break
    return np.concatenate(kept)


def lasting_difference(a: Array, b: Array, asked: Array) -> float:
    """The largest difference at the output times, whose places are `asked`, or that lasts over two successive times.

    A reflection from the deepest tier passes in an instant, and says nothing of later times. An absorbed motion lasts.
    """
    at_each_time = largest_differences(a, b)
    return float(np.append(at_each_time[asked], np.minimum(at_each_time[:-1], at_each_time[1:])).max())
