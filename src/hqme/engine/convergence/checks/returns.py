"""Revivals and echoes: coherence that the terminator absorbs, although it would have come back.

While a pair of states dephases, its ADOs are a coherent state α that moves into ever deeper tiers. What ρ will later
get back from them is another coherent state, β. So the share of the later signal that passes through the ADO n is a
Poisson distribution, Π_k exp(−α_k β_k) (α_k β_k)^n_k / n_k!, and a hierarchy keeps the sum of its ADOs' shares.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array
from hqme.engine.convergence.checks.context import Check, CheckContext, CheckError
from hqme.engine.convergence.checks.pairs import States, largest
from hqme.engine.evolution.layout import Layout
from hqme.engine.evolution.turning import Turns
from hqme.engine.hierarchy.truncation import Truncation
from hqme.expansions.dephasing import Pair, integrals
from hqme.expansions.modes import Modes

MOST_PAIRS = 4
MOST_ECHOES, SHORTER = 80, 2**0.5  # how many delays are examined, and the ratio of each to the next
# The longest delay with each of these angles is examined too: from that of a faint echo to that of the fourth π pulse.
ANGLES = np.array([0.008, 0.03, 0.125, 0.5, 2, 5, 8, 11])
MOST_PERIODS = 300  # of each vibration
MOST_SIGNALS = 40  # of each pair: the longest echoes, and the first revivals
# A hierarchy that loses less than this share of a signal has captured it, and further changes can show the rest.
UNSEEN = 0.1
ON_THE_WAY = np.linspace(0, 1, 65)  # fractions of the time `out`, at which the ADOs' norms are evaluated
TINY = 1e-300


class Paths(NamedTuple):
    """A pair dephases for the time `out`, and then for the time `back` with its two states kept (1) or swapped (−1)."""

    out: Array
    back: Array
    sign: Array
    amplitude: Array

    def where(self, chosen: Array) -> "Paths":
        return Paths(*(part[chosen] for part in self))


def returns(
    layout: Layout, kets: Sequence[Array] | Array, bras: Sequence[Array] | Array, window: float, turns: Turns
) -> Check:
    """The check for echoes and revivals of the coherences between the states that `kets` and `bras` populate.

    If the known answer has a signal that the hierarchy cannot hold, the problem is solved with plain truncation too.
    That reflects all that the terminator absorbs, so if the two agree, nothing that could come back has been lost.
    """

    def check(context: CheckContext) -> CheckError:
        truncation = context.truncation
        echoes = _echoes(window, turns)
        paths = Paths(*np.hstack([echoes, _revivals(window, truncation.finest)]))
        if not len(paths.out):
            return CheckError()
        # With a drive, choose the basis from the couplings alone, since it can take the system to any state.
        states = States(layout, truncation, layout.system.hamiltonian * (not len(echoes.out)))
        coherences = np.sqrt(np.outer(states.populations(kets), states.populations(bras)))
        coherences = np.triu(np.maximum(coherences, coherences.T), 1)
        values = np.einsum("baa->ba", states.couplings).real * states.forces[:, None]
        dephasing = sum(np.subtract.outer(row, row) ** 2 for row in values)
        errors = [
            _missed(states.pair(a, b), paths._replace(amplitude=coherences[a, b] * paths.amplitude), context)
            for a, b in largest(coherences * dephasing, MOST_PAIRS)
        ]
        found = max(errors, key=lambda found: found.error, default=CheckError())
        if found.hierarchy < context.negligible:
            return found
        between_the_truncations = context.distance_on(replace(truncation, has_terminator=False, threshold=0.0))
        return found._replace(hierarchy=min(found.hierarchy, between_the_truncations))

    return check


def _echoes(window: float, turns: Turns) -> Paths:
    """The paths of echoes. A rotation by θ, after τ and at least τ before the end, swaps about θ/2 of a coherence."""
    if not turns.is_change.any():
        return Paths(*np.zeros((4, 0)))
    on_a_log_scale = window / 2 / SHORTER ** np.arange(MOST_ECHOES)
    tau = np.union1d(on_a_log_scale, turns.longest_delays(window, ANGLES))[::-1]
    swapped = np.minimum(turns.changes_between(tau * (1 - 1e-9), window - tau * (1 - 1e-9)) / 2, 1)
    return Paths(tau, tau, -np.ones(len(tau)), swapped).where(tau * swapped > 0)


def _revivals(window: float, baths: Sequence[Modes]) -> Paths:
    """The paths of revivals, which end after whole periods of a vibration, or with the window if that comes first.

    They turn back after an odd number of half periods, when the vibration is displaced furthest.
    """
    out = [np.zeros(0)]
    end = [np.zeros(0)]
    for rate in np.concatenate([modes.exponentials.rates for modes in dict.fromkeys(baths)]):
        if rate.imag > abs(rate.real) and (period := 2 * np.pi / rate.imag) < 2 * window:
            number = np.arange(1, min(np.round(window / period), MOST_PERIODS) + 1)
            out.append(period * ((number - 1) // 2 + 1 / 2))
            end.append(np.minimum(period * number, window))
    there = np.concatenate(out)
    whole = np.concatenate(end)
    return Paths(there, whole - there, np.ones(len(there)), np.ones(len(there)))


def _signals(pair: Pair, baths: Sequence[Modes], paths: Paths) -> Array:
    """The size of the coherence at the end of each path, from the real part of g(t)."""
    exponent = np.zeros(len(paths.out))
    times = np.array([paths.out, paths.back, paths.out + paths.back])
    for modes in dict.fromkeys(baths):
        terms = modes.exponentials
        strength = (pair.left - pair.right) ** 2 @ [other is modes for other in baths]
        out, back, whole = (
            integrals(terms.rates, times)[1] @ (terms.readout * terms.noise)
        ).real + modes.white_noise * times
        exponent += strength * (out + back + paths.sign * (whole - out - back))
    return paths.amplitude * np.exp(-np.maximum(np.nan_to_num(exponent, nan=np.inf), 0))


def _coherent_states(pair: Pair, truncation: Truncation, paths: Paths) -> tuple[Array, Array]:
    """α and β where each path turns back, as arrays (path, mode)."""
    alpha, beta = [], []
    for coupling, T, P in zip(truncation.couplings, pair.commutator, pair.anticommutator, strict=True):
        terms = coupling.modes.exponentials
        P = P - 2 * coupling.centre
        driven = integrals(terms.rates, paths.out)[0] * (T * terms.noise + P * terms.friction)
        remembered = np.exp(-np.outer(paths.out, terms.rates)) * (terms.dual @ -coupling.displacement)
        alpha.append((driven + remembered) @ terms.basis.T)
        beta.append(T * paths.sign[:, None] * (integrals(terms.rates, paths.back)[0] * terms.readout) @ terms.dual)
    return np.hstack(alpha), np.hstack(beta)


def _lost(pair: Pair, paths: Paths, truncation: Truncation) -> Array:
    """The share of each signal that passes through ADOs which the hierarchy leaves out."""
    means = np.prod(_coherent_states(pair, truncation, paths), axis=0)
    shares = (np.exp(truncation.index @ np.log(z + TINY) - z.sum() - truncation.log_factorials) for z in means)
    return np.fmin(np.abs([1 - part.sum() for part in shares]), 1)


def _hidden(error_on: Callable[[Truncation], Array], context: CheckContext) -> Array:
    """The errors that are not seen to shrink since the previous truncation. One that shrinks shows in the result."""
    errors = error_on(context.truncation)
    matters = np.abs(errors) > context.negligible
    if context.before and matters.any():
        matters &= ~(np.abs(errors) < np.abs(errors - error_on(context.before)))
    return np.where(matters, np.fmin(np.abs(errors), 1), 0)


def _missed(pair: Pair, paths: Paths, context: CheckContext) -> CheckError:
    """The largest errors of a signal, from the fit and from the ADOs that are left out."""

    def with_the_modes_of(truncation: Truncation) -> Array:
        return _signals(pair, [coupling.modes for coupling in truncation.couplings], paths)

    truncation = context.truncation
    exact = _signals(pair, context.truncation.finest, paths)
    of_the_modes = float(_hidden(lambda tried: with_the_modes_of(tried) - exact, context).max())

    quanta = np.abs(np.prod(_coherent_states(pair, truncation, paths), axis=0)).sum(axis=1)
    chosen = np.flatnonzero((exact > context.negligible) & (quanta**2 > UNSEEN))[:MOST_SIGNALS]
    feature = "an echo" if (paths.sign < 0).any() else "a revival"
    if not len(chosen):  # the first tier holds them
        return CheckError(0.0, of_the_modes, feature)
    paths = paths.where(chosen)
    exact = exact[chosen]
    lost = _lost(pair, paths, truncation)
    of_the_hierarchy = np.where(
        lost > UNSEEN, exact * lost, _hidden(lambda tried: exact * _lost(pair, paths, tried), context)
    )
    if of_the_hierarchy.max() < context.negligible:
        return CheckError(0.0, of_the_modes, feature)
    longest = paths.where(np.full(len(ON_THE_WAY), np.argmax((of_the_hierarchy > 0) * paths.out)))
    alpha, _ = _coherent_states(pair, truncation, longest._replace(out=longest.out * ON_THE_WAY))
    return CheckError(float(of_the_hierarchy.max()), of_the_modes, feature, *_needs(np.abs(alpha), truncation))


def _needs(alpha: Array, truncation: Truncation) -> tuple[Array, Array]:
    """The largest norm of each ADO in these coherent states, and the most quanta in each mode."""
    unnormalised = truncation.index @ np.log(alpha.T + TINY) - truncation.log_factorials[:, None] / 2
    return np.exp((unnormalised - (alpha**2).sum(axis=1) / 2).max(axis=1)), (alpha**2).max(axis=0)
