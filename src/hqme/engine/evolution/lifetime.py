"""For how long a coherence between two sectors can last, and with it the part of C(t) that its spectrum hangs on."""

import numpy as np

from hqme.arrays import Array
from hqme.engine.evolution.layout import Layout
from hqme.engine.hierarchy.block import Block
from hqme.validate import eigenvalues

DOUBLINGS = 2.0 ** np.arange(-8, 24)  # times that are looked at, in units of 1/frequency


def lifetime(layout: Layout, block: Block, frequency: float) -> float:
    """The time τ from which all the block's coherences decay at least as exp(−t/2τ), or infinity.

    It is an upper bound, from the one mixture of equal baths that no state of a sector can escape: their mean. With F
    the transform of Re C, t F(1/t) is the dephasing exponent averaged up to about t. That of a vibration levels off, so
    that a revival or a zero-phonon line counts as alive. `frequency` is any that is typical of the problem.
    """
    times = DOUBLINGS / frequency
    exponent = np.zeros(len(DOUBLINGS))
    for bath in {bath.key: bath for bath in layout.baths}.values():
        alike = [other.coupling for other in layout.baths if other.key == bath.key]
        mean = np.sum(alike, axis=0) / np.sqrt(len(alike))
        if distance := _distance(*(eigenvalues(side.restrict(mean)) for side in (block.rows, block.columns))):
            exponent += distance**2 * times * bath.transform(1 / times + 0j)[:, 0].real
    least_later_rate = np.minimum.accumulate((np.diff(exponent) / np.diff(times))[::-1])[::-1]
    return float(times[:-1][times[:-1] * least_later_rate > 1 / 2].min(initial=np.inf))


def _distance(first: Array, second: Array) -> float:
    """Between the ranges of two rising lists."""
    return float(max(first[0] - second[-1], second[0] - first[-1], 0))
