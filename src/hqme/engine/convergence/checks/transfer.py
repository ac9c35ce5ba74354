"""Checks slow rates against the golden rule k = 2V² Re F between pairs of states (`expansions/dephasing.py`)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from hqme.arrays import Array, conserving
from hqme.engine.convergence.checks.context import CheckContext, CheckError
from hqme.engine.convergence.checks.known_values import MOST_PAIRS, RESOLUTION, KnownValue, compare, is_easy
from hqme.engine.convergence.checks.pairs import States, largest
from hqme.engine.evolution.layout import Layout
from hqme.engine.evolution.turning import strongest_tone
from hqme.engine.hierarchy.truncation import Truncation
from hqme.expansions.dephasing import Coherence, Transform
from hqme.expansions.selection import mixing_of
from hqme.model.piecewise import Piecewise
from hqme.results.state import Leg

FAINT = 1e-6  # a coupling through a `Tone` is rounding if it is below this share of the tone's largest element
# A coupling times its coherence's lifetime. Below this the coherence is too small for the growth to follow it, and
# hierarchies that serve the populations can agree on a wrong rate. That can happen at 0.002, and not at 0.02.
WEAK = 0.03
THIN = 0.1  # a smaller population can depend on a slow uphill rate

RESOLVED = 1 / 4  # a bath is resolved if no ADO above this share of its first tier's norm is left out
STILL = 1e-13  # a rate below this share of the fastest one is rounding


class Tone(NamedTuple):
    """The term operator × (exp(iωt) + exp(−iωt)) of the Hamiltonian, from a drive or from a bath's vibration."""

    operator: Array
    frequency: float
    bath: int | None = None


class Surroundings(NamedTuple):
    """What the rest of the system does to a pair of states."""

    sources: Array  # the largest population of each state
    exits: Array  # the rate of the jumps out of each state
    dephasing: float  # the rate at which the jumps destroy their coherence
    leads_on: bool  # whether population can flow on to a third state, through a coupling or a jump


@dataclass(frozen=True)
class Transfer:
    """Checks the rates out of the states that the density matrices `occupied` populate, within a `window` of time.

    Over an infinite window and without jumps, only the balance of the rates matters. If the result is a rate itself,
    they count relative to their own size, or to the rate `against` if that is larger. A signal that comes from a
    thinly populated state needs the populations relative to their own size too, down to the `least_population`.
    """

    layout: Layout
    occupied: Sequence[Array] | Array
    window: float
    against: float | None = None
    leg: Leg | None = None  # the stretch of time over which the layout's drives act
    least_population: float = 1.0

    def __call__(self, context: CheckContext) -> CheckError:
        unresolved = faint_bath(self.layout, self.window, context.truncation)
        wrong = compare(self._known_values(context.truncation), context, "a slow rate")
        return unresolved if unresolved.error > max(wrong.error, context.negligible) else wrong

    def _known_values(self, truncation: Truncation) -> Iterator[KnownValue]:
        hamiltonian, tones = self._with_tones(truncation)
        states = States(self.layout, truncation, hamiltonian)
        populations = states.populations(self.occupied)
        tones = [tone._replace(operator=states.matrix(tone.operator)) for tone in tones]
        mixing = np.tensordot(states.forces**2, np.abs(states.couplings) ** 2, 1)
        mixing += sum(np.abs(tone.operator) ** 2 for tone in tones)
        slowest = 1 / self.window
        has_flow = self.window < np.inf or bool(states.hops.any())  # equilibrium has none
        links = mixing + states.hops
        exits = states.losses - states.hops.diagonal()
        # −λ for each bath, as far as it has time to relax.
        relaxation = [modes.readout @ modes.displacement(slowest) / 2 + modes.shift for modes in truncation.finest]
        for a, b in largest(np.triu(mixing, 1) * np.maximum.outer(populations, populations), MOST_PAIRS):
            pair, mixtures = states.diabatic(a, b)
            coherence = Coherence(pair, truncation.finest, np.array([pair.left, pair.right]), slowest)
            shares = np.abs(mixtures.T) ** 2
            links_to_others = np.delete(links[[a, b]], [a, b], axis=1)
            surroundings = Surroundings(
                sources=shares @ populations[[a, b]],
                exits=shares @ exits[[a, b]],
                dephasing=states.losses[[a, b]].sum() / 2,
                leads_on=has_flow and bool(links_to_others.any()),
            )
            known_value = partial(self._known_value, truncation, coherence, surroundings)
            tunnelling, *through_tones = (
                abs(mixtures[:, 0].conj() @ operator[[[a], [b]], [a, b]] @ mixtures[:, 1])
                for operator in (states.hamiltonian, *(tone.operator for tone in tones))
            )
            # The tunnelling pushes the two levels apart.
            gap = pair.gap + (pair.left**2 - pair.right**2) @ relaxation
            shift = gap - np.copysign(np.hypot(gap, 2 * tunnelling), gap)
            yield from known_value(tunnelling, shift)
            for tone, coupling in zip(tones, through_tones, strict=True):
                for sign in (1, -1) if coupling > FAINT * np.abs(tone.operator).max() else ():
                    yield from known_value(coupling, shift + sign * tone.frequency, tone.bath)

    def _with_tones(self, truncation: Truncation) -> tuple[Array, list[Tone]]:
        """The mean Hamiltonian, and its oscillating terms.

        A drive counts only if a bath has a vibration, since nothing else has sharp resonances that a tone could hit.
        """
        hamiltonian, tones = self.layout.system.hamiltonian, []
        for bath, (modes, operator) in enumerate(zip(truncation.finest, self.layout.couplings, strict=True)):
            terms = modes.exponentials
            variances = np.abs(terms.readout * terms.noise)
            if (ringing := variances * terms.rings).any():
                frequency = abs(terms.rates[ringing.argmax()].imag)
                tones.append(Tone(np.sqrt(2 * ringing.max()) * operator, frequency, bath))
        if not (tones and self.leg):
            return hamiltonian, tones
        for drive in self.layout.system.drives:
            if isinstance(drive.envelope, Piecewise):
                mean, amplitude, frequency = strongest_tone(drive.envelope, self.leg.start, self.leg.stop)
                hamiltonian = hamiltonian + mean * drive.operator
                tones.append(Tone(amplitude / 2 * drive.operator, frequency))
        return hamiltonian, tones

    def _known_value(
        self,
        truncation: Truncation,
        coherence: Coherence,
        surroundings: Surroundings,
        coupling: float,
        frequency: float,
        bath: int | None = None,
    ) -> Iterator[KnownValue]:
        """The known value for one rate. A fast rate has none, since the result's own changes show its convergence."""
        sources, exits, dephasing, leads_on = surroundings
        frequencies = np.array([frequency])

        def is_fast(known: Transform | None) -> bool:
            """The faster of two rates moves the populations. A rate or a thin population can need the slower."""
            if self.against is not None or self.least_population < THIN:
                return bool(is_easy(coherence, truncation, frequencies, known).all())
            is_weak = coupling * coherence.lifetime < WEAK
            return not is_weak and bool(is_easy(coherence, truncation, frequencies, known).any())

        if not coupling or is_fast(None):
            return
        known = coherence.transform(coherence.slowest + dephasing, frequencies)
        if is_fast(known):
            return
        strength = 2 * coupling**2
        rates = strength * np.abs(known.exact[0])
        unresolved = strength * RESOLUTION * known.unhindered.sum()

        def moved(found: Array, total: Array, time: Array | float) -> Array:
            """The populations that have crossed by that time, where `total` is the rate at which they settle."""
            settling = total + unresolved
            progress = -np.expm1(-settling * time)
            return sources * found * progress / settling

        sizes = np.maximum(moved(rates, rates.sum() + exits.sum(), self.window), self.least_population)

        def effect(answers: Array) -> Array:
            """The balance of the rates shows at the end of the window, and their size at the time that they set."""
            found = strength * answers
            if self.against is not None:
                return found / (np.maximum(rates, self.against) + unresolved)
            both_ways = np.abs(found).sum() + exits.sum()
            views = [moved(found, both_ways, self.window)]
            if self.window < np.inf:
                relaxation_time = 1 / max(rates.sum(), coherence.slowest)
                views.append(moved(found, both_ways, relaxation_time))
            if leads_on:  # what has crossed may go on and never return
                one_way = np.abs(found) + exits
                crossing_times = 1 / np.maximum(rates + unresolved, coherence.slowest)
                views.append(moved(found, one_way, crossing_times))
            return np.array(views) / sizes

        yield KnownValue(coherence, frequency, known, effect, bath)


def faint_bath(layout: Layout, window: float, truncation: Truncation) -> CheckError:
    """The largest share that unresolved baths have in any relaxation within the `window` of time.

    While the terminator stands in for all its modes, a faint bath acts as white noise. The result then does not move at
    all, however deep the other baths get.
    """
    mixes = [bool(row.any()) for row in mixing_of(layout.baths)]
    if not any(mixes):
        return CheckError()
    states = States(layout, truncation, layout.system.hamiltonian)
    spans = np.array([coupling.span for coupling in truncation.couplings])
    frequency = layout.frequency + states.forces @ spans + 1 / window

    # Orders of magnitude of the rates between the states.
    resolved = states.hops + states.hops.T + np.abs(states.hamiltonian) ** 2 / frequency
    unresolved = np.zeros_like(resolved)
    for coupling, operator, does_mix in zip(truncation.couplings, states.couplings, mixes, strict=True):
        drive = coupling.span * np.sqrt(coupling.modes.strength)
        first_tier = coupling.modes.first_tier(drive, frequency)
        rates = np.abs(operator / coupling.span) ** 2 * (drive @ first_tier)
        may_be_left_out = RESOLVED * first_tier.max()
        if does_mix and truncation.threshold > may_be_left_out:
            unresolved += rates
        else:
            resolved += rates
    if not (unresolved_part := -conserving(unresolved)).any():
        return CheckError()
    whole = unresolved_part - conserving(resolved)
    whole += (1 / window + STILL * whole.max()) * np.eye(len(whole))
    # The largest pᵀ unresolved_part p / pᵀ whole p, over all ways p to displace the populations.
    share = linalg.eigh(unresolved_part, whole, eigvals_only=True)[-1]
    return CheckError(float(share), feature="the transitions that a faint bath drives")
