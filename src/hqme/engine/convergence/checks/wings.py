"""The wings and the sidebands of a spectrum: the line shape Re F of each pair of states, as a known answer."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from hqme.arrays import Array
from hqme.engine.convergence.checks.context import CheckContext, CheckError
from hqme.engine.convergence.checks.dephasing import Coherence
from hqme.engine.convergence.checks.pairs import States, largest
from hqme.engine.convergence.checks.question import MOST_PAIRS, RESOLUTION, Question, ask, is_easy
from hqme.engine.evolution.layout import Layout

MOST_FREQUENCIES = 500  # that are looked at
SIGNIFICANT = 4  # times what is negligible


@dataclass(frozen=True)
class Wings:
    """A check for the spectrum of Σ_k ⟨A_k(t) B_k(0)⟩ in the state `rho`, whose largest value is `peak`."""

    layout: Layout
    a: Array
    b: Array
    rho: Array
    relaxed: bool  # whether the baths have relaxed to that state
    frequencies: Array
    peak: float = 0.0

    def __call__(self, context: CheckContext) -> CheckError:
        return ask(self._questions(context), context, "a line")

    def _questions(self, context: CheckContext) -> Iterator[Question]:
        """On either side of each line, the furthest frequency at which several quanta matter."""
        states = States(self.layout, context.truncation, self.layout.system.hamiltonian)
        strengths = sum(np.abs(states.matrix(b) * states.matrix(a).T) for a, b in zip(self.a, self.b, strict=True))
        weights = strengths * states.populations([self.rho]) * (1 - np.eye(len(self.rho)))
        frequencies = np.sort(self.frequencies)
        frequencies = frequencies[np.unique(np.linspace(0, len(frequencies) - 1, MOST_FREQUENCIES).round().astype(int))]
        for upper, lower in largest(weights, MOST_PAIRS):
            pair = states.pair(upper, lower)
            coherence = Coherence(pair, context.truncation.finest, self.relaxed * pair.right[None], 0.0)
            in_the_wings = ~is_easy(coherence, context.truncation, frequencies)[:, 0]
            if not (in_the_wings.any() and (pair.left != pair.right).any()):
                continue
            known = coherence.transform(states.losses[[upper, lower]].mean(), frequencies)
            # A model without lifetimes can have taller lines than the spectrum has.
            scale = max(self.peak / weights[upper, lower], np.abs(known.exact).max(), RESOLUTION * known.unhindered[0])
            stakes = np.abs(known.exact - known.first_order)[:, 0] / scale
            in_the_wings &= ~is_easy(coherence, context.truncation, frequencies, known)[:, 0]
            places = np.flatnonzero(in_the_wings & (stakes > SIGNIFICANT * context.negligible))
            for k in dict.fromkeys(places[[0, -1]] if len(places) else ()):
                there = known._replace(exact=known.exact[[k]], first_order=known.first_order[[k]])
                yield Question(coherence, frequencies[k], there, partial(np.multiply, 1 / scale))
