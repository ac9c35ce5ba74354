"""Golden-rule rates and line shapes of pairs of states: known exactly, and solved for on the very truncation.

Both are values of F(z), the transform of a pair's coherence. The truncation gives its own from a hierarchy of scalars.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hqme.evolution.layout import Layout
from hqme.hierarchy.equation import coherent_state
from hqme.hierarchy.truncation import Truncation
from hqme.model.checks import Array
from hqme.numerics.budget import Budget
from hqme.witnesses import scalars
from hqme.witnesses.dephasing import Coherence, displacement
from hqme.witnesses.doubt import Doubt, Hearing, Witness
from hqme.witnesses.pairs import Pair, States, largest

MOST_PAIRS = 12  # whose exact answers are found
MOST_SOLVED = 2  # of those, on the truncation
RESOLUTION = 1e-7  # of F, against ∫|f| dt: smaller values are held to an absolute error, since their digits cancel


@dataclass(frozen=True, eq=False)
class Question:
    """Re F(s − iω) of a pair, for each start of its baths, and what that would do to the result."""

    pair: Pair
    starts: Array
    slowest: float
    damping: float
    frequency: float
    exact: Array
    first_order: Array  # what one tier would give
    effect: Callable[[Array], Array]
    blurring: float  # by which a sideband stands out less here than in the problem

    def distance(self, a: Array, b: Array) -> float:
        difference = self.blurring * np.abs(self.effect(a) - self.effect(b)).max()
        return float(np.fmin(difference, 1))

    def with_the_modes_of(self, truncation: Truncation) -> Array:
        """The answer of a whole hierarchy on those modes."""
        coherence = Coherence.of(self.pair, [c.modes for c in truncation.couplings], self.starts, self.slowest)
        return coherence.transform(self.damping, np.array([self.frequency]))[0][0].real

    def solved_on(self, truncation: Truncation, budget: Budget) -> Array:
        """The answer of the truncation."""
        readout = scalars.readout(self.pair, truncation, self.damping - 1j * self.frequency, budget).real
        return np.array([readout @ self._bath(truncation, start) for start in self.starts])

    def _bath(self, truncation: Truncation, start: Array) -> Array:
        pairs = zip(truncation.couplings, start, strict=True)
        means = [displacement(c.modes, q, self.slowest) - c.displacement for c, q in pairs]
        return coherent_state(np.concatenate(means), truncation.index)


def _doubt(questions: Sequence[Question | None], hearing: Hearing, feature: str) -> Doubt:
    """Ask those that hang the most on several quanta of the baths.

    A wrong answer counts only if it has moved by less than its error since the truncation before. If it is seen to
    converge, then so is a result that depends on it.
    """
    known = [q for q in questions if q and np.isfinite(q.exact).all()]
    stakes = [q.distance(q.exact, q.first_order) for q in known]
    doubts = [Doubt()]
    for place in np.argsort(stakes, kind="stable")[::-1][:MOST_SOLVED]:
        if stakes[place] < hearing.negligible:
            break
        question = known[place]
        found = question.solved_on(hearing.truncation, hearing.budget)
        if (error := question.distance(found, question.exact)) < hearing.negligible:
            continue
        if hearing.before and error < question.distance(found, question.solved_on(hearing.before, hearing.budget)) < 1:
            continue
        of_the_modes = min(question.distance(question.with_the_modes_of(hearing.truncation), question.exact), error)
        doubts.append(Doubt(error - of_the_modes, of_the_modes, feature))
    return max(doubts, key=lambda doubt: doubt.error)


def transfer(layout: Layout, occupied: Sequence[Array] | Array, window: float, against: float | None = None) -> Witness:
    """The golden-rule rates k = 2V² Re F between pairs of states, as they move the populations of `occupied`.

    Over an infinite `window` only the balance of the rates matters. If the result is a rate itself, they count
    relative to their own size, or to the rate `against` if that is larger.
    """

    def question(states: States, a: int, b: int, populations: Array, truncation: Truncation) -> Question | None:
        pair, mixtures = states.diabatic(a, b)
        coupling = abs(mixtures[:, 0].conj() @ states.hamiltonian[[[a], [b]], [a, b]] @ mixtures[:, 1])
        sources = np.abs(mixtures.T) ** 2 @ populations[[a, b]]
        losses, starts = states.losses[[a, b]].sum(), np.array([pair.left, pair.right])
        slowest = 1 / window
        coherence = Coherence.of(pair, truncation.finest, starts, slowest)
        # The coupling pushes the two levels apart.
        reorganisation = [
            modes.readout @ displacement(modes, 1, slowest) / 2 + modes.shift for modes in truncation.finest
        ]
        relaxed_gap = pair.gap + (pair.left**2 - pair.right**2) @ reorganisation
        frequency = relaxed_gap - np.copysign(np.hypot(relaxed_gap, 2 * coupling), relaxed_gap)
        # The faster of the two rates moves the populations. A rate itself can be the slower one.
        is_fast = coherence.is_in_the_bulk(np.array([frequency]))
        if is_fast.any() if against is None else is_fast.all():
            return None
        (exact,), damping, unhindered = coherence.transform(slowest + losses / 2, np.array([frequency]))
        strength = 2 * coupling**2
        rates, unresolved = strength * np.abs(exact.real), strength * RESOLUTION * unhindered.sum()
        # Within a window, a rate shows the most at the time that it sets itself.
        competing = unresolved + losses + (max(rates.sum(), slowest) if window < np.inf else 0)

        def effect(answers: Array) -> Array:
            found = strength * answers
            if against is not None:
                return found / (np.maximum(rates, against) + unresolved)
            return sources * found / (np.abs(found).sum() + competing)

        blurring = coherence.blurring(slowest + losses / 2, damping)
        first_order = coherence.to_first_order(np.array([damping - 1j * frequency]))[0]
        return Question(pair, starts, slowest, damping, frequency, exact.real, first_order.real, effect, blurring)

    def witness(hearing: Hearing) -> Doubt:
        states = States(layout, hearing.truncation)
        populations = states.populations(occupied)
        mixing = np.triu(np.tensordot(states.forces**2, np.abs(states.couplings) ** 2, 1), 1)
        chosen = largest(mixing * np.maximum.outer(populations, populations), MOST_PAIRS)
        questions = []
        for a, b in chosen:
            hearing.budget.spend(0.0)
            questions.append(question(states, a, b, populations, hearing.truncation))
        return _doubt(questions, hearing, "a slow rate")

    return witness


def lines(layout: Layout, a: Array, b: Array, rho: Array, relaxed: bool, frequencies: Array, peak: float) -> Witness:
    """The line shapes of the pairs that make up Σ_k ⟨A_k(t) B_k(0)⟩, against the `peak` of the spectrum."""

    def witness(hearing: Hearing) -> Doubt:
        states, questions = States(layout, hearing.truncation), []
        strengths = sum(np.abs(states.matrix(kick) * states.matrix(read).T) for read, kick in zip(a, b, strict=True))
        weights = strengths * states.populations([rho]) * (1 - np.eye(len(rho)))
        for upper, lower in largest(weights, MOST_PAIRS):
            pair = states.pair(upper, lower)
            starts = relaxed * pair.right[None]
            coherence = Coherence.of(pair, hearing.truncation.finest, starts, 0.0)
            loss, in_the_wings = states.losses[[upper, lower]].mean(), ~coherence.is_in_the_bulk(frequencies)[:, 0]
            if not in_the_wings.any():
                continue
            hearing.budget.spend(0.0)
            exact, damping, unhindered = coherence.transform(loss, frequencies)
            first_order = coherence.to_first_order(damping - 1j * frequencies)
            # A model without lifetimes can have taller lines than the spectrum has.
            scale = max(peak / weights[upper, lower], np.abs(exact.real).max(), RESOLUTION * unhindered[0])
            k = (np.abs((exact - first_order).real)[:, 0] * in_the_wings).argmax()
            answers = exact[k].real, first_order[k].real
            questions.append(
                Question(
                    pair,
                    starts,
                    0.0,
                    damping,
                    frequencies[k],
                    *answers,
                    partial(np.multiply, 1 / scale),
                    coherence.blurring(loss, damping),
                )
            )
        return _doubt(questions, hearing, "a line")

    return witness
