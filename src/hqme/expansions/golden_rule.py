"""How far off an approximate method is, as far as the bath's spectrum at the system's gaps can tell.

Two models of the system are compared: golden-rule kinetics between its eigenstates, once with the exact spectrum
S(ω) = Re ∫₀^∞ exp(iωt) C(t) dt and once with the method's. Neither is accurate, but their difference shows what the
method gets wrong. Arrays may have leading axes, for a grid of systems.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from hqme.arrays import Array, span
from hqme.expansions.methods import Method, expand
from hqme.model.bath import Bath, ThermalBath
from hqme.model.densities import Drude
from hqme.model.system import OpenSystem
from hqme.theory.baths import Expansion, exact_spectrum

FOREVER = 1e10  # a time that counts as infinite, in units of 1 / the fastest rate. Rounding errors grow with it
SAMPLED_TIMES = 12  # from the whole window down, each half the last
TYPICAL_COHERENCE = 0.25  # half the largest possible; an error of g(t) changes a share of it


class BathPair(NamedTuple):
    """A bath's coupling, its Drude parameters, and a method's expansion of it. Parameters have shape (..., 1, 1)."""

    coupling: Array
    lam: Array
    gamma: Array
    temperature: Array
    expansion: Expansion

    def exact_spectrum(self, omega: Array) -> Array:
        return exact_spectrum(omega, self.lam, self.gamma, self.temperature)

    def many_quanta(self, released: Array, shift: Array) -> Array:
        """What Marcus's Gaussian line adds to S, between two states whose values of Q differ by √shift."""
        reorganisation = self.lam * shift
        variance = np.maximum(2 * reorganisation * self.temperature, 1e-30 * self.gamma**2)
        line = np.exp(-((released - reorganisation) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
        # A fast bath averages the Gaussian away, so it counts by the share variance / (variance + γ²).
        share_over_shift = 2 * self.lam * self.temperature / (variance + self.gamma**2)
        return np.pi * released**2 * line * share_over_shift

    def dephasing_offset(self) -> Array:
        """∫ |δS(ω)| / (π ω²) dω: the error of the dephasing exponent g(t). For HQME it is about 1/κ²."""
        ratios, step = np.linspace(-2, 6, 9, retstep=True)  # ln ω, in units of the bath's own scale
        total = np.zeros(np.shape(self.lam))
        for omega in (np.exp(ratio) * (self.gamma + self.temperature) for ratio in ratios):
            excess = [self.expansion.spectrum(w) - self.exact_spectrum(w) for w in (omega, -omega)]
            total = total + (np.abs(excess[0]) + np.abs(excess[1])) / omega * step / np.pi
        return span(self.coupling) ** 2 * total[..., 0, 0]


@dataclass(frozen=True, eq=False)
class Prediction:
    """The exact and the approximate kinetics, as rate matrices between the eigenstates in the columns of `basis`."""

    basis: Array
    weights: Array  # [level, eigenstate]: the population that the eigenstate gives to the level
    exact: Array
    approximate: Array
    offset: Array  # the error of the dephasing exponent g(t), from the two baths that have the largest
    gap: Array  # the energy, in k_BT, of the transition whose rate is furthest off

    @property
    def from_the_bath(self) -> Array:
        """The error of ρ that κ describes."""
        return TYPICAL_COHERENCE * -np.expm1(-self.offset)

    def dynamics(self, rho: Array, duration: float) -> float:
        """The largest error of an element of ρ within `duration` of the state `rho`."""
        start = self.basis.conj().T @ rho @ self.basis
        times = duration / 2.0 ** np.arange(SAMPLED_TIMES)[::-1]

        def states(rates: Array) -> Array:
            propagator = linalg.expm(rates * times[0])
            populations = []
            for _ in times:
                populations.append(propagator @ np.diag(start).real)
                propagator = propagator @ propagator
            widths = np.maximum(-np.add.outer(np.diag(rates), np.diag(rates)) / 2, 0)
            found = start * np.exp(-np.multiply.outer(times, widths))
            np.einsum("tjj->tj", found)[:] = populations
            return found

        with np.errstate(over="ignore", invalid="ignore"):
            difference = states(self.approximate) - states(self.exact)
            from_the_gaps = np.abs(self.basis @ difference @ self.basis.conj().T).max()
        return float(np.hypot(np.nan_to_num(from_the_gaps, nan=np.inf), self.from_the_bath))

    def equilibrium(self, rho: Array) -> float:
        """The largest error of an element of the state that `rho` relaxes to."""
        start = np.einsum("ja,jk,ka->a", self.basis.conj(), rho, self.basis).real
        difference = _relaxed(self.approximate, start) - _relaxed(self.exact, start)
        from_the_gaps = np.abs((self.basis * difference) @ self.basis.conj().T).max()
        return float(np.hypot(from_the_gaps, self.from_the_bath))

    def widths(self) -> Array:
        """The largest error of a level's total rate of decay, relative to the largest such rate."""
        exact, approximate = (np.einsum("...jj->...j", rates) for rates in (self.exact, self.approximate))
        largest = np.abs(exact).max(axis=-1)
        return np.hypot(np.abs(approximate - exact).max(axis=-1) / np.where(largest, largest, 1), self.offset)

    def rates(self) -> Array:
        """The largest relative error of a rate. Rates into a level are as wrong as its steady population."""
        even = np.full(self.exact.shape[:-1], 1 / self.exact.shape[-1])
        exact, approximate = (
            np.einsum("...ja,...a->...j", self.weights, _relaxed(rates, even))
            for rates in (self.exact, self.approximate)
        )
        imbalance = np.abs(approximate - exact) / np.maximum(exact, 1 / FOREVER)
        return imbalance.max(axis=-1) + self.widths()


def _relaxed(rates: Array, populations: Array) -> Array:
    """The populations after a very long time, by one implicit step."""
    fastest = np.abs(rates).max(axis=(-1, -2), keepdims=True)
    step = np.eye(rates.shape[-1]) - FOREVER * rates / np.where(fastest, fastest, 1)
    found = np.linalg.solve(step, populations[..., None])[..., 0]
    return found / found.sum(axis=-1, keepdims=True)


def predict(
    hamiltonian: Array, baths: Sequence[BathPair], others: Sequence[Bath] = (), jumps: Sequence[Array] = ()
) -> Prediction:
    """The exact and the approximate kinetics, between the eigenstates that the system has once its baths have relaxed.

    The `others` and the `jumps` are the same in both.
    """
    hamiltonian = hamiltonian - sum(bath.density.lam * (bath.coupling @ bath.coupling) for bath in others)
    energies, basis = np.linalg.eigh(hamiltonian - sum(bath.lam * (bath.coupling @ bath.coupling) for bath in baths))
    released = energies[..., None, :] - energies[..., :, None]  # [to, from]
    exact, excess, reorganisation = np.zeros((3, *released.shape))
    identity = np.eye(released.shape[-1])
    for bath in baths:
        coupling = basis.conj().swapaxes(-1, -2) @ bath.coupling @ basis
        means = np.einsum("...jj->...j", coupling).real
        shift = (means[..., None, :] - means[..., :, None]) ** 2
        strength = 2 * np.abs(coupling) ** 2 * (1 - identity)
        spectrum = bath.exact_spectrum(released)
        exact += strength * (spectrum + bath.many_quanta(released, shift))
        excess += strength * (bath.expansion.spectrum(released) - spectrum)
        reorganisation += bath.lam * shift
    for other in others:
        exact += 2 * np.abs(basis.conj().T @ other.coupling @ basis) ** 2 * (1 - identity) * _spectrum(other, released)
    for jump in jumps:
        exact += np.abs(basis.conj().T @ jump @ basis) ** 2 * (1 - identity)

    def conserving(rates: Array) -> Array:
        return rates - identity * rates.sum(axis=-2, keepdims=True)

    # A bath that relaxes around one state pushes the others away in energy, and so reduces their admixture.
    distance = np.abs(released) + reorganisation
    thinning = np.divide(np.abs(released), distance, out=np.ones_like(distance), where=distance > 0) ** 2
    shares = np.abs(basis) ** 2
    weights = shares * np.take_along_axis(thinning, shares.argmax(axis=-1)[..., None], axis=-2)

    worst = np.abs(excess) == np.abs(excess).max(axis=(-1, -2), keepdims=True)
    coldest = np.min([bath.temperature for bath in baths], axis=0)
    gap = (np.abs(released) * worst / coldest).max(axis=(-1, -2))
    offsets = np.sort([bath.dephasing_offset() for bath in baths], axis=0)
    offset = offsets[-2:].sum(axis=0)  # a coherence between two sites feels two baths, however many there are
    return Prediction(basis, weights, conserving(exact), conserving(exact + excess), offset, gap)


def predict_for(system: OpenSystem, method: Method) -> Prediction:
    """The prediction for one system, which has to be in natural units and to have a Drude term that acts."""
    pairs, others = [], []
    for bath in system.acting_baths:
        if not isinstance(bath, ThermalBath):
            continue
        for term in bath.density.terms:
            if isinstance(term, Drude):
                parameters = term.lam, term.gamma, bath.temperature
                lam, gamma, temperature = np.reshape(parameters, (3, 1, 1))
                pairs.append(BathPair(bath.coupling, lam, gamma, temperature, expand(method, *parameters)))
            else:
                others.append(Bath(bath.coupling, term, bath.temperature))
    return predict(system.hamiltonian, pairs, others, system.losses)


def _spectrum(bath: Bath, omega: Array) -> Array:
    """S(ω) away from ω = 0."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return np.nan_to_num(bath.density(omega) / -np.expm1(-omega / np.float64(bath.temperature)))
