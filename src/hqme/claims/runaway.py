"""Tells a method that runs away from a truncation that does.

A search fails in either case, and its unconverged curves may blow up in either case. So only a converged curve is
evidence about the method, and one is sought on a shorter window.
"""

from collections.abc import Callable

import numpy as np

from hqme.arrays import Array

ESCAPE = 1.0  # a population this far outside [0, 1] is off by the whole physical range
GROWTH = 2.0  # the excursion in the last third of the window, over the largest before
PROBE_TOL = ESCAPE / 100  # enough to see an escape
BISECTIONS = 7  # these place the longest window that converges to within a tenth
SHORTEST_SHARE = 1e-4  # of the whole window: where the bisection starts from below


def runs_away(curve: Callable[[float], Array | None], window: float) -> bool:
    """Whether the longest converged curve within `window` has left the physical range and is still growing.

    `curve` gives the populations at even times from zero to its argument, or None if they do not converge.
    """
    converges, fails, longest = SHORTEST_SHARE * window, window, None
    for _ in range(BISECTIONS):
        middle = float(np.sqrt(converges * fails))
        if (populations := curve(middle)) is None:
            fails = middle
        else:
            converges, longest = middle, populations
    return longest is not None and _escapes(longest)


def _escapes(populations: Array) -> bool:
    excursion = np.abs(populations - np.clip(populations, 0, 1))
    last_third = 2 * len(excursion) // 3
    earlier, latest = excursion[:last_third].max(), excursion[last_third:].max()
    return bool(latest > ESCAPE and latest > GROWTH * earlier)
