"""Answers that follow from a bath's correlation function alone: the cumulant, the golden rule, and weak coupling.

Nothing here builds a hierarchy or calls a solver. Units have ħ = k_B = 1. Every function takes a `refinement`, 0, 1,
2, ..., which makes all its quadratures finer, so that two calls measure its numerical error.
"""

import itertools
import math

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm, null_space, schur

import hqme


def continued_density(term, omega):
    """J(ω) of a Drude, Brownian or Ohmic term, continued to complex ω."""
    if isinstance(term, hqme.Drude):
        return 2 * term.lam * term.gamma * omega / (omega**2 + term.gamma**2)
    if isinstance(term, hqme.Brownian):
        denominator = (term.frequency**2 - omega**2) ** 2 + (term.damping * omega) ** 2
        return 2 * term.lam * term.frequency**2 * term.damping * omega / denominator
    x = omega / term.cutoff
    return np.pi * term.lam * x**term.power * np.exp(-x) / math.gamma(term.power)


def _term_as_exponentials(term, temperature, refinement):
    """C(t) = (1/π) ∫₀^∞ J(ω) [(1 + n) exp(−iωt) + n exp(iωt)] dω, along rays on which nothing oscillates.

    The first part is integrated along ω = r exp(−iθ) and the second along its mirror image, by the trapezoidal rule in
    log r. An underdamped Brownian term has a pole between the ray and the real axis, whose residue is added.
    """
    poles, residues, pole_angle = [], [], 0.0
    if isinstance(term, hqme.Brownian):
        pole = np.sqrt(term.frequency**2 - term.damping**2 / 4) - 0.5j * term.damping
        poles, residues, pole_angle = [pole], [term.lam * term.frequency**2 / pole.real], -np.angle(pole)
        lowest, highest = 1e-11 * min(term.frequency, temperature), 1e5 * term.frequency
    elif isinstance(term, hqme.Drude):
        lowest, highest = 1e-12 * min(term.gamma, temperature), 1e12 * term.gamma
    else:
        lowest, highest = 1e-11 ** (1 / min(term.power, 1)) * min(term.cutoff, temperature), 100 * term.cutoff
    step = 0.2 / (1 + refinement / 3)
    ray = np.exp(np.arange(np.log(lowest), np.log(highest), step) - 0.5j * (pole_angle + np.pi / 2))
    omega = np.append(ray, poles)
    weights = np.append(continued_density(term, ray) * ray * step / np.pi, residues)
    warm = omega.real < 50 * temperature
    occupation = np.zeros(len(omega), complex)
    occupation[warm] = 1 / np.expm1(omega[warm] / temperature)
    coefficients = np.append(weights * (1 + occupation), (weights * occupation)[warm].conj())
    return coefficients, np.append(1j * omega, (1j * omega[warm]).conj())


def exponentials(bath, refinement=0):
    """The c_k and the rates r_k of C(t) = Σ c_k exp(−r_k t). A thermal bath has some hundreds."""
    if isinstance(bath, hqme.ExponentialBath):
        return bath.coefficients.astype(complex), bath.rates.astype(complex)
    parts = [_term_as_exponentials(term, bath.temperature, refinement) for term in bath.density.terms]
    return tuple(np.concatenate(each) for each in zip(*parts, strict=True))


def transform(bath, s, refinement=0):
    """∫₀^∞ exp(−st) C(t) dt."""
    coefficients, rates = exponentials(bath, refinement)
    return 1 / np.add.outer(s, rates) @ coefficients


def line_broadening(bath, times, refinement=0):
    """g(t) = Σ c_k (exp(−r_k t) + r_k t − 1) / r_k², which has g″ = C and starts as C(0) t²/2."""
    coefficients, rates = exponentials(bath, refinement)
    distinct, places = np.unique(times, return_inverse=True)
    values = []
    for t in np.array_split(distinct, 1 + len(distinct) // 100):
        slow, gone = np.abs(rates) * t[-1] < 1e-3, rates.real * t[0] > 40
        moments = [coefficients[slow] @ (-rates[slow]) ** n / math.factorial(n + 2) for n in (2, 1, 0)]
        sizes, x = coefficients / rates**2, np.outer(t, rates[~slow & ~gone])
        value = t**2 * np.polyval(moments, t)  # the Taylor series, where the formula would cancel
        value += t * (sizes[gone] @ rates[gone]) - sizes[gone].sum()
        values.append(value + (np.expm1(-x) + x) @ sizes[~slow & ~gone])
    return np.concatenate(values)[places].reshape(np.shape(times))


def path_amplitudes(system, paths, edges, refinement=0):
    """The Feynman-Vernon amplitudes of paths that stay on one element of ρ in each interval, as (history, path).

    H and the couplings must be diagonal. `paths[p, a]` is the element (i, k) in the interval a, and each row of `edges`
    holds the times that bound the intervals. With G_ab = ∫_a dt ∫_b dt′ C(t − t′) over t′ < t, the amplitude is

        exp(−i Σ_a (H_ii − H_kk)_a Δt_a − Σ_{a ≥ b} (q_i − q_k)_a (q_i G_ab − q_k G_ab*)_b).
    """
    kets, bras, edges = paths[..., 0], paths[..., 1], np.asarray(edges, float)
    energies = system.hamiltonian.diagonal().real
    exponent = 1j * np.diff(edges) @ (energies[kets] - energies[bras]).T
    delays = np.maximum(edges[:, :, None] - edges[:, None, :], 0)
    for bath in system.baths:
        q = bath.coupling.diagonal().real
        memory = -np.diff(np.diff(line_broadening(bath, delays, refinement), axis=1), axis=2)
        exponent += np.einsum("pa,hab,pb->hp", q[kets] - q[bras], memory, q[kets])
        exponent -= np.einsum("pa,hab,pb->hp", q[kets] - q[bras], memory.conj(), q[bras])
    return np.exp(-exponent)


def pure_dephasing(system, rho, times, pulses=(), refinement=0):
    """ρ at `times` for diagonal H and couplings, after the instant `pulses`, each a pair (time, U).

    It is the sum of `path_amplitudes` over all paths that the pulses allow. `rho` need not be Hermitian.
    """
    elements = list(itertools.product(range(len(rho)), repeat=2))
    weights = {(element,): rho[element] for element in elements if rho[element]}
    for _, pulse in pulses:
        step = np.einsum("ij,kl->ikjl", pulse, np.conj(pulse))
        weights = {
            (*path, element): weight * step[element + path[-1]]
            for path, weight in weights.items()
            for element in elements
            if abs(step[element + path[-1]]) > 1e-14
        }
    edges = [[0, *(moment for moment, _ in pulses), time] for time in times]
    amplitudes = path_amplitudes(system, np.array(list(weights)), edges, refinement)
    states = np.zeros((len(times), *rho.shape), complex)
    for (path, weight), amplitude in zip(weights.items(), amplitudes.T, strict=True):
        states[:, *path[-1]] += weight * amplitude
    return states


def monomer_response(system, t1, t2, t3, refinement=0):
    """The rephasing and nonrephasing signals of two levels with a unit dipole: bleach plus stimulated emission."""
    paths = np.array([[first, waiting, (1, 0)] for first in ((0, 1), (1, 0)) for waiting in ((0, 0), (1, 1))])
    edges = np.cumsum(list(itertools.product([0], t1, t2, t3)), axis=1)
    return path_amplitudes(system, paths, edges, refinement).T.reshape(2, 2, len(t1), len(t2), len(t3)).sum(axis=1)


def _sampled_decay(exponent, frequency, refinement):
    """Nodes t and the products w f(t) of a Gauss rule for ∫₀^∞ f dt, where f = exp(−exponent(t)).

    The panels resolve oscillations up to `frequency`, and shrink towards t = 0, where a Drude bath is singular.
    """
    width = 12 / frequency / (1 + refinement / 2)
    end = width
    while exponent(np.linspace(end, 2 * end, 24)).real.min() < 26 + 3 * refinement:
        end *= 1.4
    edges = width * np.concatenate([[0], 4.0 ** np.arange(-6, 0), np.arange(1, end / width + 1)])
    nodes, weights = np.polynomial.legendre.leggauss(16)
    halves = np.diff(edges)[:, None] / 2
    times = (edges[:-1, None] + halves * (nodes + 1)).ravel()
    return times, (halves * weights).ravel() * np.exp(-exponent(times))


def _bandwidth(bath, jump):
    """How far the line of a coherence with q_i − q_k = `jump` reaches from its origin."""
    shift = jump**2 * bath.density.lam
    quantum = max(getattr(term, "frequency", 0) for term in bath.density.terms)
    return shift + 4 * quantum + 4 * np.sqrt(shift * (2 * bath.temperature + quantum))


def line_shape(system, frequencies, refinement=0):
    """Re ∫₀^∞ exp(i(ω − H₁₁)t − g(t)) dt, the absorption of two levels with H₀₀ = 0 and Q = diag(0, 1)."""
    (bath,), detunings = system.baths, np.asarray(frequencies) - system.hamiltonian[1, 1].real
    frequency = np.abs(detunings).max() + _bandwidth(bath, 1)
    times, values = _sampled_decay(lambda t: line_broadening(bath, t, refinement), frequency, refinement)
    return (np.exp(1j * np.outer(detunings, times)) @ values).real


class GoldenRule:
    """Hopping between levels that diagonal couplings shift, to second order in the rest of H.

    All baths must have the same C(t). Summed over them, and with ε_i = H_ii − λq_i²,
    a coherence made from the relaxed level k moves as

        f_ik(t) = exp(−i (ε_i − ε_k) t − (q_i − q_k)² (g(t) + iλt)).

    `overlaps[i, k]` is F_ik = ∫₀^∞ f_ik dt, and `lifetimes[i, k]` is ∫₀^∞ |f_ik| dt. Neither depends on H_ik.
    """

    def __init__(self, system, refinement=0):
        self.system, bath = system, system.baths[0]
        q, lam = np.transpose([each.coupling.diagonal().real for each in system.baths]), bath.density.lam
        relaxed = system.hamiltonian.diagonal().real - lam * (q**2).sum(axis=1)
        self.overlaps = np.zeros((len(q), len(q)), complex)
        self.lifetimes = np.zeros((len(q), len(q)))
        for i, k in itertools.combinations(range(len(q)), 2):
            gap, jump = relaxed[i] - relaxed[k], np.linalg.norm(q[i] - q[k])

            def exponent(t, jump=jump):
                return jump**2 * (line_broadening(bath, t, refinement) + 1j * lam * t)

            times, values = _sampled_decay(exponent, abs(gap) + _bandwidth(bath, jump), refinement)
            self.overlaps[i, k] = values @ np.exp(-1j * gap * times)
            self.overlaps[k, i] = values @ np.exp(1j * gap * times)
            self.lifetimes[i, k] = self.lifetimes[k, i] = np.abs(values).sum()

    def rates(self):
        """K_ik = 2 |H_ik|² Re F_ik from k to i, plus the rates of the jumps. Each column adds up to zero."""
        rates = 2 * np.abs(self.system.hamiltonian) ** 2 * self.overlaps.real
        rates += sum(jump.rate * np.abs(jump.operator) ** 2 for jump in self.system.jumps)
        return rates - np.diag(rates.sum(axis=0))

    def state(self, populations):
        """ρ with the coherences that follow the populations P: ρ_ik = −i H_ik (F_ik P_k − F_ki* P_i)."""
        driven = -1j * self.system.hamiltonian * self.overlaps * populations
        return np.diag(populations) + driven + driven.conj().T

    def evolve(self, times):
        """ρ from level 0, whose baths relax long before a hop. Later times must be far beyond their memory."""
        first = np.eye(len(self.overlaps))[0]
        return np.array([np.diag(first), *(self.state(expm(self.rates() * t) @ first) for t in times[1:])])

    def steady_state(self):
        populations = null_space(self.rates(), rcond=1e-13)[:, 0]
        return self.state(populations / populations.sum())

    def correction(self):
        """A generous estimate of the next order in V = H_ik, relative to a rate or to a population.

        Solvent control and the initial slip are both the chance of a hop while the bath relaxes. That is at most the
        largest possible rate, 2V² ∫ |f| dt, times the time that this takes, and is counted four times. Three levels in
        a chain also have superexchange, with the coupling V₀₁V₁₂/ΔE, where 1/ΔE is at most a coherence's lifetime.
        """
        bath, couplings = self.system.baths[0], np.abs(self.system.hamiltonian)
        memory = max(1 / t.gamma if isinstance(t, hqme.Drude) else 2 / t.damping for t in bath.density.terms)
        correction = (8 * couplings**2 * self.lifetimes * (memory + self.lifetimes)).max()
        if len(couplings) == 3:
            bridged = couplings[0, 1] * couplings[1, 2] * max(self.lifetimes[0, 1], self.lifetimes[1, 2])
            direct, hops = 2 * bridged**2 * self.overlaps.real, self.rates()
            correction += direct[2, 0] / min(hops[1, 0], hops[2, 1]) + direct[0, 2] / min(hops[0, 1], hops[1, 2])
        return float(correction)


class WeakCoupling:
    """A system with drives of one `period` and one weak bath, to second order in its coupling.

    In the basis of the Floquet states, the coupling in the interaction picture is Q(t) = Σ_p A_p exp(iω_p t). The A_p
    are `components` and the ω_p `frequencies`. The drives may be of any strength.
    """

    def __init__(self, system, period, refinement=0):
        self.system, self.period, self.refinement = system, period, refinement
        levels, samples = system.levels, 64 * (1 + refinement)

        def schroedinger(t, u):
            hamiltonian = system.hamiltonian + sum(drive.envelope(t) * drive.operator for drive in system.drives)
            return (-1j * hamiltonian @ u.reshape(levels, levels)).ravel()

        accuracy = {"rtol": 1e-11, "atol": 1e-12, "max_step": period / samples * 2}
        start = np.eye(levels, dtype=complex).ravel()
        self._motion = solve_ivp(schroedinger, (0, period), start, "DOP853", dense_output=True, **accuracy).sol
        multipliers, self._basis = schur(self._motion(period).reshape(levels, levels), "complex")
        self._quasienergies = -np.angle(multipliers.diagonal()) / period
        modes = np.array([self._floquet_modes(t) for t in period * np.arange(samples) / samples])
        harmonics = np.fft.fft(modes.conj().swapaxes(1, 2) @ system.baths[0].coupling @ modes, axis=0) / samples
        order, row, column = np.nonzero(np.abs(harmonics) > 1e-7)
        self.components = np.zeros((len(order), levels, levels), complex)
        self.components[np.arange(len(order)), row, column] = harmonics[order, row, column]
        sidebands = 2 * np.pi * np.fft.fftfreq(samples, period / samples)[order]
        self.frequencies = sidebands + self._quasienergies[row] - self._quasienergies[column]

    def _floquet_modes(self, time):
        phase = time % self.period
        return self._motion(phase).reshape(self._basis.shape) @ self._basis * np.exp(1j * self._quasienergies * phase)

    def cumulant(self, time):
        """The matrix of K(t) ρ = −∫₀^t dt₁ ∫₀^t₁ dt₂ C(t₁ − t₂) [Q(t₁), Q(t₂) ρ] + h.c., in closed form."""

        def integral(z):  # of exp(zt)
            z = np.where(np.abs(z) < 1e-30, 1e-30, z)
            return np.expm1(z * time) / z

        coefficients, rates = exponentials(self.system.baths[0], self.refinement)
        turning, one = 1j * self.frequencies[:, None], np.eye(self.system.levels)
        inner = coefficients / (rates + turning)
        weights = integral(turning + turning.T) * inner.sum(axis=1) - integral(turning - rates) @ inner.T
        pairs = np.einsum("pq,pab,qcd->abcd", weights, self.components, self.components, optimize=True)
        half = np.einsum("ljik->ijkl", pairs) - np.einsum("ibbk,jl->ijkl", pairs, one)
        return (half + half.transpose(1, 0, 3, 2).conj()).reshape(one.size, one.size)

    def evolve(self, rho, times):
        """ρ at `times` by the time-local equation dρ/dt = K′(t) ρ, as a product of exp(ΔK) over short steps."""
        grid = np.union1d(times, np.linspace(0, times[-1], 1 + 8 * 2**self.refinement))
        vectors = [(self._basis.conj().T @ rho @ self._basis).ravel()]
        for change in np.diff([self.cumulant(time) for time in grid], axis=0):
            vectors.append(expm(change) @ vectors[-1])
        states = np.reshape(vectors, (-1, *rho.shape))[np.searchsorted(grid, times)]
        frames = np.array([self._floquet_modes(t) * np.exp(-1j * self._quasienergies * t) for t in times])
        return frames @ states @ frames.conj().swapaxes(1, 2)

    def correction(self, time, memory):
        """An estimate of the fourth order: a rate Γ is off by Γ² × memory, where Γt is the size of the cumulant."""
        return float(np.abs(np.linalg.eigvals(self.cumulant(time))).max() ** 2 * memory / time)
