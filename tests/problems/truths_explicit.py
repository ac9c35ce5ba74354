"""Answers for any H, drives and jumps, beside baths that can be written out: static noise and single oscillators."""

import functools
import gc
import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import splu

import hqme

LARGE_STATE = 100_000  # numbers
# The rate of "static" noise, over its strength σ. It changes an echo at στ = 35 by 3e-6.
FROZEN = 1e-10


def static_bath(coupling, sigma):
    """A constant Gaussian force with the standard deviation `sigma`."""
    return hqme.ExponentialBath(coupling, [sigma**2], [FROZEN * sigma])


def oscillator_bath(coupling, strength, frequency, damping, occupation):
    """The force g (a + a†) of an oscillator whose energy relaxes at the rate `damping`, by Lindblad terms."""
    coefficients = strength**2 * np.array([occupation + 1, occupation])
    return hqme.ExponentialBath(coupling, coefficients, damping / 2 + np.array([1j, -1j]) * frequency)


def solvent_bath(coupling, lam, gamma, temperature):
    """A Drude bath at high temperature, which is a single exponential."""
    return hqme.ExponentialBath(coupling, [lam * (2 * temperature - 1j * gamma)], [gamma])


def _span(operator):
    return np.ptp(np.linalg.eigvalsh(operator))


def _product(factors):
    return sparse.csr_array(functools.reduce(sparse.kron, map(sparse.csr_array, factors)))


def _commutator(operator):
    """The matrix of ρ → −i [operator, ρ], for ρ stored by rows."""
    one = sparse.eye_array(operator.shape[0])
    return -1j * (_product([operator, one]) - _product([one, operator.T]))


def _dissipator(operator):
    one, loss = sparse.eye_array(operator.shape[0]), operator.conj().T @ operator
    return _product([operator, operator.conj()]) - (_product([loss, one]) + _product([one, loss.T])) / 2


class _Oscillator:
    """The oscillator of an `oscillator_bath`, with room for its displacement, its heat and the system's energy."""

    def __init__(self, bath, energy, refinement):
        up, down = bath.coefficients.real
        self.coupling = np.sqrt(up - down) * bath.coupling
        self.frequency, self.damping = bath.rates[0].imag, 2 * bath.rates[0].real
        self.occupation = down / (up - down)
        displacement = 2 * np.linalg.norm(self.coupling, 2) / self.frequency
        quanta = 3 + energy / self.frequency + displacement * (displacement + 2) + 10 * self.occupation
        self.size = math.ceil(quanta * 1.15**refinement) + 2 * refinement
        self.lowering = np.diag(np.sqrt(np.arange(1, self.size)), 1)
        boltzmann = (self.occupation / (1 + self.occupation)) ** np.arange(self.size)
        self.thermal = boltzmann / boltzmann.sum()


def _static_forces(baths, duration, refinement):
    """Nodes (member, bath) and weights of the trapezoidal rule over the Gaussian forces.

    Up to the time t, ρ as a function of a force holds no frequency above t × the span of Q. The spacing resolves that.
    """
    sigmas, reach = [np.sqrt(bath.coefficients[0].real) for bath in baths], 4.8 + 0.4 * refinement
    axes = []
    for bath, sigma in zip(baths, sigmas, strict=True):
        spacing = 2 * np.pi / (sigma * _span(bath.coupling) * duration + 6) / 1.2**refinement
        axes.append(spacing * np.arange(-(reach // spacing), reach // spacing + 1))
    nodes = np.array([node for node in itertools.product(*axes) if math.hypot(*node) <= reach])
    weights = np.exp(-(nodes**2).sum(axis=1) / 2)
    return nodes * sigmas, weights / weights.sum()


class ExplicitBaths:
    """The Lindblad equation of a system and its oscillators, for each member of an ensemble of static forces.

    The oscillators start in their thermal states. `duration` is the longest time for which a static force can leave a
    trace. Each step of `refinement` adds Fock states and members, and tightens the time steps.
    """

    def __init__(self, system, duration, refinement=0):
        self.system, self.refinement = system, refinement
        self.static = [bath for bath in system.baths if len(bath.rates) == 1]
        energy = _span(system.hamiltonian)
        self.oscillators = [_Oscillator(bath, energy, refinement) for bath in system.baths if len(bath.rates) == 2]
        self.forces, self.weights = _static_forces(self.static, duration, refinement)
        self.thermal = functools.reduce(np.kron, [mode.thermal for mode in self.oscillators], np.ones(1))

    def _whole(self, operator=None, mode=None, of_mode=None):
        """An operator of the system times one of a mode."""
        first = np.eye(self.system.levels) if operator is None else operator
        return _product([first, *(of_mode if other is mode else np.eye(other.size) for other in self.oscillators)])

    def _for_each_member(self, matrix, factors=None):
        return _product([sparse.diags_array(np.ones(len(self.weights)) if factors is None else factors), matrix])

    @functools.cached_property
    def hamiltonian(self):
        """H + Σ [ω a†a + g Q (a + a†)]."""
        total = self._whole(self.system.hamiltonian)
        for mode in self.oscillators:
            total = total + mode.frequency * self._whole(None, mode, mode.lowering.T @ mode.lowering)
            total = total + self._whole(mode.coupling, mode, mode.lowering + mode.lowering.T)
        return total

    @functools.cached_property
    def liouvillian(self):
        """Of all members, with the drives off."""
        jumps = [(jump.rate, self._whole(jump.operator)) for jump in self.system.jumps if not jump.envelope]
        for mode in self.oscillators:
            lowering = self._whole(None, mode, mode.lowering)
            jumps += [(mode.damping * (mode.occupation + 1), lowering), (mode.damping * mode.occupation, lowering.T)]
        total = self._for_each_member(sum((r * _dissipator(op) for r, op in jumps), _commutator(self.hamiltonian)))
        for bath, forces in zip(self.static, self.forces.T, strict=True):
            total = total + self._for_each_member(_commutator(self._whole(bath.coupling)), forces)
        total.eliminate_zeros()
        return total

    def embed(self, rho):
        """The state of everything, for baths that are uncorrelated with the system."""
        return np.tile(np.kron(rho, np.diag(self.thermal)).ravel(), len(self.weights)).astype(complex)

    @functools.cached_property
    def _trace(self):
        """The matrix of the trace over the oscillators and the average over the members."""
        bras = [self._mode_bra(n) for n in range(len(self.thermal))]
        return _product([self.weights[None], sum(_product([bra, bra]) for bra in bras)])

    def _mode_bra(self, n):
        return _product([np.eye(self.system.levels), np.eye(1, len(self.thermal), n)])

    def reduce(self, state):
        return (self._trace @ state).reshape(self.system.hamiltonian.shape)

    def multiply(self, operator, state):
        """An operator of the system times the state."""
        return (operator @ state.reshape(len(self.weights), self.system.levels, -1)).ravel()

    def multiply_from_the_right(self, state, operator):
        columns = state.reshape(-1, self.system.levels, len(self.thermal))
        return np.einsum("rjm,jk->rkm", columns, operator).ravel()

    def propagate(self, state, times, edges=()):
        """ρ at `times`, which start at 0. No step crosses one of the `edges`, where a drive may start or jump."""
        undriven, accuracy = self.liouvillian, 1e-7 / 3**self.refinement
        drives = [(d.envelope, self._for_each_member(_commutator(self._whole(d.operator)))) for d in self.system.drives]
        drives += [
            (jump.envelope, self._for_each_member(jump.rate * _dissipator(self._whole(jump.operator))))
            for jump in self.system.jumps
            if jump.envelope
        ]

        def motion(t, x, start, end):
            change, inside = undriven @ x, min(max(t, start + 1e-12 * end), end - 1e-12 * end)
            for envelope, matrix in drives:
                change += envelope(inside) * (matrix @ x)
            return change

        grid, states = np.union1d(times, [edge for edge in edges if 0 < edge < times[-1]]), [self.reduce(state)]
        for leg in itertools.pairwise(grid):
            solution = solve_ivp(motion, leg, state, "DOP853", leg[1:], args=leg, rtol=accuracy, atol=accuracy / 30)
            state = solution.y[:, 0]
            states.append(self.reduce(state))
            if state.size > LARGE_STATE:
                gc.collect()  # a finished integrator refers to itself, and holds some twenty states
        return np.array(states)[np.searchsorted(grid, times)]

    def diagonalise(self, rho, times):
        """ρ at `times` from the eigenstates of the whole H, if there are only undamped oscillators."""
        energies, vectors = np.linalg.eigh(self.hamiltonian.toarray())
        start = vectors.conj().T @ np.kron(rho, np.diag(self.thermal)) @ vectors
        phases, blocks = np.exp(-1j * np.outer(times, energies)), vectors.reshape(len(rho), -1, len(energies))
        elements = [[phases @ (start * (ket.T @ bra.conj())) * phases.conj() for bra in blocks] for ket in blocks]
        return np.sum(elements, axis=-1).transpose(2, 0, 1)

    def _resolvent(self, s):
        """x → (s − L)⁻¹ x."""
        return splu((s * sparse.eye_array(self.liouvillian.shape[0]) - self.liouvillian).tocsc()).solve

    def stationary(self):
        """The steady state of everything. Each pass through s (s − L)⁻¹ damps a decay of rate k by s/k."""
        s, state = 1e-7 / 3**self.refinement, self.embed(np.eye(self.system.levels) / self.system.levels)
        solve = self._resolvent(s)
        for _ in range(6):
            state = s * solve(state)
        return state

    def spectrum(self, a, b, frequencies):
        """Re tr A (−iω − L)⁻¹ B ρ in the steady state, for ω ≠ 0."""
        kicked = self.multiply(b, self.stationary())
        return np.array([np.trace(a @ self.reduce(self._resolvent(-1j * w)(kicked))).real for w in frequencies])

    def rates(self):
        """K(0), from L X = E K and R X = 1, where E embeds populations and R reads them. No bath may be static."""
        levels = self.system.levels
        embedding = sparse.csr_array(np.transpose([self.embed(np.diag(level)) for level in np.eye(levels)]))
        bordered = sparse.block_array([[self.liouvillian, -embedding], [self._trace[:: levels + 1], None]])
        unit = np.eye(bordered.shape[0], levels, levels - bordered.shape[0], complex)
        return splu(bordered.tocsc()).solve(unit)[-levels:].real


class SolvatedOscillators(ExplicitBaths):
    """Oscillators beside a `solvent_bath`, the system's last. The members are the tiers of its hierarchy."""

    def __init__(self, system, refinement=0):
        *others, self.solvent = system.baths
        super().__init__(replace(system, baths=others), 0, refinement)
        slowness = (
            np.sqrt(abs(self.solvent.coefficients[0])) * _span(self.solvent.coupling) / self.solvent.rates[0].real
        )
        self.weights = np.eye(1, math.ceil(3 + 3 * slowness) + refinement)[0]

    def embed(self, rho):
        return np.kron(self.weights, np.kron(rho, np.diag(self.thermal)).ravel()).astype(complex)

    @functools.cached_property
    def liouvillian(self):
        (c,), (rate,), q = self.solvent.coefficients, self.solvent.rates, self._whole(self.solvent.coupling)
        tiers, one = np.arange(len(self.weights)), sparse.eye_array(q.shape[0])
        from_above = np.diag(np.sqrt(tiers[1:] * abs(c)), 1)
        raising = -1j * (c * _product([q, one]) - np.conj(c) * _product([one, q.T])) / abs(c)
        ladder = _product([from_above, _commutator(q)]) + _product([from_above.T, raising])
        return super().liouvillian + ladder - rate * self._for_each_member(_product([one, one]), tiers + 0.0)
