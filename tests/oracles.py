"""Independent statements of the physics, which share no code with hqme's solvers."""

from types import SimpleNamespace

import numpy as np
from scipy import linalg


def matsubara_terms(bath, terms):
    """c_k, γ_k and Δ_K, straight from Eqs. (A2), (A3) and (A5)."""
    lam, gamma, beta = bath.lam, bath.gamma, 1 / bath.temperature
    k, cot = np.arange(1, terms + 1), 1 / np.tan(beta * gamma / 2)
    c = np.append(lam * gamma * (cot - 1j), 8 * k * np.pi * lam * gamma / ((2 * k * np.pi) ** 2 - (beta * gamma) ** 2))
    rates = np.append(gamma, 2 * np.pi * k / beta)
    return c, rates, lam * (2 / (beta * gamma) - cot) - (c[1:] / rates[1:]).sum().real


def hqme_terms(bath):
    """The same from Eq. (9)."""
    delta = bath.lam * bath.gamma / (6 * bath.temperature)
    c = 2 * bath.lam * bath.temperature - bath.gamma * delta - 1j * bath.lam * bath.gamma
    return np.array([c]), np.array([bath.gamma]), delta


def dephasing_exponent(lam, gamma, temperature, t):
    """g(t) = ∫∫ C, from 200,000 Matsubara terms. γ must not be a Matsubara frequency."""
    bath = type("Bath", (), {"lam": lam, "gamma": gamma, "temperature": temperature})
    c, rates, delta = matsubara_terms(bath, 200_000)
    return np.array([(c / rates**2 * (np.expm1(-rates * x) + rates * x)).sum() + delta * x for x in np.atleast_1d(t)])


def textbook_matrix(system, expansions, depth):
    """The plain Eq. (A6) of `hqme.theory` as a dense matrix, with the terms that are given here for each bath."""
    from hqme.theory.hierarchy import heom_matrix

    baths = [SimpleNamespace(coefficients=c, rates=rates, white_noise=delta) for c, rates, delta in expansions]
    couplings = [bath.coupling for bath in system.baths]
    return heom_matrix(system.hamiltonian, list(zip(couplings, baths, strict=True)), depth).toarray()


def unitary_states(hamiltonian, rho, times):
    return np.array([(u := linalg.expm(-1j * np.asarray(hamiltonian) * t)) @ rho @ u.conj().T for t in times])


def qutip_solver(system, expansions, depth, **options):
    """QuTiP's HEOMSolver with sparse operators, for a system in natural units."""
    import qutip
    from qutip.solver.heom import BosonicBath, HEOMSolver

    def sparse(matrix):
        return qutip.Qobj(matrix).to("csr")

    generator, baths = qutip.liouvillian(sparse(system.hamiltonian)), []
    for bath, (c, rates, delta) in zip(system.baths, expansions, strict=True):
        q = sparse(bath.coupling)
        generator = (generator + 2 * delta * qutip.lindblad_dissipator(q)).to("csr")
        baths.append(BosonicBath(q, c.real, rates, [c[0].imag], [rates[0]]))
    if system.drives:
        generator = [generator, *([qutip.liouvillian(sparse(d.operator)), d.envelope] for d in system.drives)]
    options = {
        "progress_bar": False,
        "nsteps": 10**7,
        "method": "tsit5",
        "atol": 1e-12,
        "rtol": 1e-10,
    } | options
    return HEOMSolver(qutip.QobjEvo(generator) if system.drives else generator, baths, depth, options=options)


def qutip_states(solver, rho, times):
    import qutip

    return np.array([state.full() for state in solver.run(qutip.Qobj(np.asarray(rho)), times).states])


def plain_rates(e0, v, lam, gamma, eta, delta, depth, s=0):
    """k and k′ from Eqs. (30)-(33) as printed, in whatever kind of number the arguments are."""
    x = y = z = 0j
    for n in range(depth, 0, -1):
        shifted = s + n * gamma
        alpha = shifted + 1j * (e0 + lam) + delta + x
        beta = v * (2 * v + 1j * z) / shifted
        zeta = abs(alpha + beta) ** 2 - abs(beta - y) ** 2
        big_x, big_y = (alpha + beta).conjugate() / zeta, (beta - y) / zeta
        big_z = -((z - 1j * v) * big_x + (z - 1j * v).conjugate() * big_y) / shifted
        x, y, z = eta * n * big_x, -eta.conjugate() * n * big_y, (eta - eta.conjugate()) * n * big_z
    alpha = s + 1j * (e0 + lam) + delta + x
    share = 2 * v**2 * (alpha + y) / (abs(alpha) ** 2 - abs(y) ** 2)
    return share.real, (share * (1 - 1j * z.conjugate() / v)).real
