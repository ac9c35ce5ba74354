"""From a bath and a method to modes. This is the last step that knows what kind of bath it is."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from hqme.arrays import Array, is_diagonal
from hqme.errors import InputError, SizeError
from hqme.expansions.drude import exponential_modes, series_fits
from hqme.expansions.fit_error import Demand, Fit
from hqme.expansions.loewner import sampled_fits
from hqme.expansions.methods import Method, expand, is_exact
from hqme.expansions.modes import Modes, exponential_term, joined
from hqme.expansions.oscillators import separated
from hqme.model.any_bath import AnyBath, CorrelationBath, ExponentialBath
from hqme.model.bath import Bath, DrudeBath, ThermalBath
from hqme.model.densities import DensitySum, Drude

COLD = 1e4  # βω beyond which "heom" takes a Drude bath as any other, since its series would be long
SAME_BITS = 40  # two rates count as one if they agree in this many bits
MOST_GIVEN = 600  # the most modes with which the user's own exponentials are used as they are. They take a second
BYTES_PER_ENTRY = 100  # for each entry of Γ, with its copies and its links in the hierarchy

ROUNDING = 1e-9  # a smaller commutator counts as zero. Relative to the product of the spans
SLOWEST = 1e-6  # relative to the system's frequency: slower parts of a bath do not count in its Stokes shift


def identity(bath: AnyBath) -> Hashable:
    """A key that is equal for two baths that have the same modes."""
    return bath.key, bath.span


def fits(bath: AnyBath, method: Method, demand: Demand, textbook: bool) -> Iterator[Fit]:
    """Ever finer fits of a bath, until there is no finer one.

    With `textbook`, a Drude bath or a sum of exponentials gets one mode for each exponential, as in Eq. (A6).
    """
    if isinstance(bath, ExponentialBath):
        yield from _given(bath, demand, textbook)
        return
    if isinstance(bath, CorrelationBath):
        yield from sampled_fits(bath.transform, bath.sampled.peaks(), bath, demand)
        return
    assert isinstance(bath, ThermalBath)
    terms = [term for term in bath.density.terms if term.lam]
    approximated = () if is_exact(method) else bath.drude_terms
    if approximated and not bath.temperature:
        raise InputError(f"{method} expands a Drude term in 1/T, so it does not exist at T = 0: use method='heom'")
    drude = terms[0] if len(terms) == 1 and isinstance(terms[0], Drude) and bath.temperature else None
    if drude and (method != "heom" or demand.frequency + drude.gamma < COLD * bath.temperature):
        alone = DrudeBath(bath.coupling, drude.lam, drude.gamma, bath.temperature)
        yield from series_fits(alone, method, demand, textbook)
        return

    expansions = [expand(method, term.lam, term.gamma, bath.temperature) for term in approximated]
    fixed = [exponential_modes(expansion) for expansion in expansions]
    poles = sum(len(expansion.poles) for expansion in expansions)
    if not (others := tuple(term for term in terms if term not in approximated)):
        yield Fit(joined(fixed), poles, 0.0)
        return
    rest = Bath(bath.coupling, DensitySum(others), bath.temperature)
    for found in sampled_fits(rest.transform, rest.density.panels, bath, demand):
        finest = joined([*fixed, found.finest or found.modes])
        yield found._replace(modes=joined([*fixed, found.modes]), terms=poles, finest=finest)


def method_noise(baths: Sequence[AnyBath], method: Method) -> list[Modes]:
    """For each bath, the white noise that it has by definition or by the method, and no modes."""
    noises = []
    for bath in baths:
        noise = bath.white_noise if isinstance(bath, ExponentialBath) else 0.0
        if isinstance(bath, ThermalBath) and not is_exact(method):
            noise = sum(expand(method, t.lam, t.gamma, bath.temperature).white_noise for t in bath.drude_terms)
        noises.append(Modes.none(float(noise)))
    return noises


def _given(bath: ExponentialBath, demand: Demand, textbook: bool) -> Iterator[Fit]:
    """Fits of the user's exponentials. These may be many and cancel, so fewer, balanced modes are tried first."""
    terms = _distinct_terms(bath)
    count = sum(2 if rate.imag else 1 for rate, _ in terms)
    is_within_memory = BYTES_PER_ENTRY * count**2 < demand.memory
    if textbook and not is_within_memory:
        raise SizeError(
            f"a bath of {count} modes, one for each exponential, is beyond memory_limit. Leave depth to the search"
        )
    exact = (
        _as_they_are(terms, bath.white_noise, textbook)
        if textbook or (is_within_memory and count <= MOST_GIVEN)
        else None
    )
    if not textbook and count > 1:
        coloured = ExponentialBath(bath.coupling, bath.coefficients, bath.rates)
        for found in sampled_fits(coloured.transform, np.abs(bath.rates), bath, demand):
            noisy, finest = (
                replace(modes, white_noise=modes.white_noise + bath.white_noise)
                for modes in (found.modes, found.finest or found.modes)
            )
            is_the_last = len(noisy) >= count
            fit_error = 0.0 if is_the_last and found.fit_error < 1e-9 else found.fit_error
            yield found._replace(modes=noisy, fit_error=fit_error, finest=exact.modes if exact else finest)
            if is_the_last:
                break
    if exact:
        yield exact


def _distinct_terms(bath: ExponentialBath) -> list[tuple[complex, Array]]:
    """Each rate γ + iω, with the weight of exp(−γt) cos ωt in C(t), and that of exp(−γt) sin ωt."""
    rates = bath.rates.real + 1j * np.abs(bath.rates.imag)
    digits = np.exp2(np.frexp(np.abs(rates))[1] - SAME_BITS)
    _, first, group = np.unique(np.round(rates / digits) * digits, return_index=True, return_inverse=True)
    cosine, sine = np.zeros((2, len(first)), complex)
    np.add.at(cosine, group, bath.coefficients)
    np.add.at(sine, group, -1j * np.sign(bath.rates.imag) * bath.coefficients)
    acting = np.unique(group[bath.coefficients != 0])
    return [(rates[first[k]], np.array([cosine[k], sine[k]])) for k in acting[np.argsort(first[acting])]]


def _as_they_are(terms: list[tuple[complex, Array]], white_noise: float, textbook: bool) -> Fit:
    """One mode for each real rate, and two for each complex one with its conjugate."""
    parts, oscillators = [], []
    for rate, weights in terms:
        part = exponential_term(rate, weights)
        if not textbook and len(oscillator := separated(part)[1]):
            oscillators.append(oscillator)
        else:
            parts.append(part)
    silent = Modes(np.eye(1) * abs(white_noise), *np.zeros((3, 1)))  # for a bath that is white noise alone
    modes = replace(joined(parts + oscillators or [silent]), white_noise=white_noise)
    return Fit(modes, 0, 0.0, oscillators=len(oscillators))


def mixing_of(baths: Sequence[AnyBath]) -> Array:
    """How far the couplings of each two baths are from commuting, from 0 to 1.

    Each such bath drives transitions between the states that the other tells apart. For two levels the number is the
    sine of the angle between the couplings.
    """
    mixing = np.zeros((len(baths), len(baths)))
    are_diagonal = [is_diagonal(bath.coupling) for bath in baths]
    for (i, a), (j, b) in combinations(enumerate(baths), 2):
        if are_diagonal[i] and are_diagonal[j]:
            continue
        commutator = (a.coupling @ b.coupling - b.coupling @ a.coupling) / (a.span * b.span)
        if np.abs(commutator).max() > ROUNDING:
            mixing[i, j] = mixing[j, i] = 2 * np.linalg.norm(commutator, 2)
    return mixing


def demands(baths: Sequence[AnyBath], mixing: Array, demand: Demand) -> list[Demand]:
    """What the problem asks of each bath. It is probed at the gaps that the others open as they relax."""
    shifts = np.array(
        [_stokes_shift(bath, demand) if row.any() else 0 for bath, row in zip(baths, mixing, strict=True)]
    )
    return [demand._replace(frequency=demand.frequency + float(shifts[row > 0].max(initial=0))) for row in mixing]


def _stokes_shift(bath: AnyBath, demand: Demand) -> float:
    """How far the bath pulls the eigenstates of its coupling apart: up to 2λ|Q| times the span, if it has the time."""
    slowest = max(1 / min(demand.duration, demand.lifetime), SLOWEST * (demand.frequency or 1))
    reorganisation = abs(bath.transform(np.array([slowest + 0j]))[0, 1])
    return float(2 * reorganisation * np.abs(bath.eigenvalues).max() * bath.span)
