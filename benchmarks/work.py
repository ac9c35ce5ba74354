"""The work that `speed.py` times. Each function sets its job up and returns it, and a small one to warm up on.

This file is also run on the released commits, so it imports at its top only what they have too.
"""

from inspect import signature
from timeit import repeat

import numpy as np
from scipy.sparse.linalg import splu

import hqme
from hqme.figures.config import paper_systems
from tests import oracles

UNIT = np.linspace(0, 1, 101)
PICOSECOND = 1000 * UNIT
DONOR = np.diag([1.0, 0])
NO_METHOD_ERROR = {"method_error": False} if "method_error" in signature(hqme.evolve).parameters else {}


def fmo(*overrides):
    return hqme.read_problem("fmo", overrides).system


def driven_qubit(**options):
    """On resonance, for 1,000 periods."""
    flip = np.array([[0, 1], [1, 0]])
    drive = hqme.Drive(0.01 * flip, np.cos, **options)
    return (
        hqme.OpenSystem(np.diag([0.5, -0.5]), [hqme.DrudeBath(flip, 2e-4, 2, 0.5)], [drive]),
        DONOR,
        2e3 * np.pi * UNIT,
    )


def curve(figure, name):
    if figure == "driven":
        return driven_qubit(period=2 * np.pi) if name == "qubit with its period" else driven_qubit()
    panel = paper_systems()[figure, name]
    return panel.system(), DONOR, np.linspace(0, panel.t_max, 101)


def site_one(system):
    return np.diag(np.eye(system.levels)[0])


def ring(sites):
    """Sites with the baths of FMO, seeded disorder of 100 cm⁻¹ and dipolar couplings between all pairs."""
    template, angle = fmo(), np.pi * np.subtract.outer(*[np.arange(sites)] * 2) / sites
    distance = np.abs(np.sin(angle)) / np.sin(np.pi / sites) + np.diag(np.full(sites, np.inf))
    hamiltonian = np.diag(np.random.default_rng(0).normal(0, 100, sites)) - 80 / distance**3
    bath = template.baths[0]
    baths = [hqme.DrudeBath(np.diag(row), bath.lam, bath.gamma, bath.temperature) for row in np.eye(sites)]
    return hqme.OpenSystem(hamiltonian, baths, units=template.units)


def our_curves(names, method="heom", tol=1e-3):
    problems = [curve(*name) for name in names]
    system, rho, times = problems[0]
    options = {} if method == "heom" else NO_METHOD_ERROR
    return (
        lambda: np.array([hqme.evolve(*one, method, tol=tol, **options).populations[:, 0] for one in problems]),
        lambda: hqme.evolve(system, rho, times[:2], depth=1, tol=0.5),
    )


def qutip_curve(name, terms, depth):
    import qutip

    system, rho, times = curve(*name)

    def job(terms=terms, depth=depth):
        exact = qutip.DrudeLorentzEnvironment(system.baths[0].temperature, system.baths[0].lam, system.baths[0].gamma)
        bath, delta = exact.approximate("pade", Nk=terms, compute_delta=True)
        c, rates = np.array([(term.coefficient, term.vk) for term in bath.exponents]).T
        solver = oracles.qutip_solver(system, [(c, rates.real, delta.real)], depth, atol=1e-6, rtol=1e-4)
        return oracles.qutip_states(solver, rho, times)[None, :, 0, 0].real

    return job, lambda: job(1, 1)


def our_sites(task, depth, sites=None, times=PICOSECOND, method="hqme", tol=1e-6, overrides=(), **options):
    system = ring(sites) if sites else fmo(*overrides)

    def job(system=system, depth=depth):
        if task == "dynamics":
            run = hqme.evolve(system, site_one(system), times, method, depth=depth, tol=tol, **options)
            job.size = run.numerics.size
            return run.states
        if task == "steady":
            return hqme.steady_state(system, depth=depth, tol=tol).rho
        return hqme.rates(system, depth=depth, tol=tol).matrix

    return job, lambda: job(ring(2), 1)


def our_fmo(kelvin, **options):
    system = fmo(f"baths.0.temperature={kelvin}")
    return (
        lambda: hqme.evolve(system, site_one(system), PICOSECOND, **options).states,
        lambda: hqme.evolve(system, site_one(system), PICOSECOND, depth=1),
    )


def qutip_sites(task, depth, sites=None):
    system = (ring(sites) if sites else fmo()).in_natural_units()
    terms = [oracles.hqme_terms(bath) for bath in system.baths]

    def job(depth=depth):
        solver = oracles.qutip_solver(system, terms, depth, atol=1e-9, rtol=1e-7)
        if task == "dynamics":
            return oracles.qutip_states(solver, site_one(system), PICOSECOND)
        if task == "steady":
            return solver.steady_state()[0].full()
        # QuTiP has no rates. This is Eq. (24) on its generator, with the LU that its steady state uses.
        matrix, kept = solver.rhs(0).data_as("csr_matrix"), np.arange(7) * 8
        rest = np.setdiff1d(np.arange(matrix.shape[0]), kept)
        answers = splu(matrix[rest][:, rest].tocsc()).solve(matrix[rest][:, kept].toarray())
        return (matrix[kept][:, kept] - matrix[kept][:, rest] @ answers).real

    return job, lambda: job(1)


def positivity_grid(compiled, depth=300):
    """Eq. (31) for ZE on points of Fig. 1(b). Plain Python takes every hundredth."""
    from hqme.theory.electron_transfer import recursion

    lam, gamma = (x.ravel() for x in np.meshgrid(np.linspace(0.1, 12, 250), np.geomspace(0.1, 100, 160)))
    eta, one = lam * (2 - 1j * gamma), np.ones_like(lam)

    def job():
        if compiled:
            return recursion(1j * (1 + lam), one, eta, gamma, 0 * one, np.full(len(lam), depth))[0, ::100]
        points = zip(lam[::100].tolist(), gamma[::100].tolist(), eta[::100].tolist(), strict=True)
        return np.array([oracles.plain_rates(1.0, 1.0, *point, 0.0, depth)[0] for point in points])

    return job, job


def kernel(depth, sites=None):
    """The seconds and the operations of one term of the series, in double precision, and the number of matrices."""
    from hqme.engine.numerics.budget import Budget
    from hqme.engine.numerics.chebyshev import Propagator
    from hqme.engine.numerics.threads import one_blas_thread
    from tests.samples import truncations

    layout, truncation = next(truncations((ring(sites) if sites else fmo()).in_natural_units(), "hqme", depth))
    generator = layout.generator(layout.block(np.arange(sites or 7)), truncation)
    budget = Budget(1e-7, free=np.inf)
    propagator, x = Propagator(generator, budget, 1e-9), np.random.default_rng(0).random(generator.shape)
    # What the equation needs for a real H and site baths, with no padding: two products with H, five multiplications
    # for the damping and the series, and for each link one row and one column.
    (size, _), levels, terms = generator.shape, sites or 7, 30
    operations = 2 * (size * (2 * levels**3 + 5 * levels**2) + len(generator.links.weight) * (2 * levels - 1))

    def job():
        with one_blas_thread:
            seconds = min(repeat(lambda: propagator.polynomial(np.ones(terms), x), number=1, repeat=3))
        return seconds / terms, operations, size

    return job, lambda: None


def matrix_product(size=1500):
    """The machine's arithmetic limit, as its BLAS reaches it."""
    a = np.ones((size, size))

    def job():
        return 2 * size * (a @ a).size

    return job, job


def first_calls():
    """Everything that numba compiles."""
    system = hqme.electron_transfer(0, 1, 1, 1)
    solvers = hqme.evolve, hqme.rates, hqme.transfer_rates

    def job():
        (
            solvers[0](system, DONOR, [0, 1]),
            solvers[1](system),
            solvers[1](system, s=1j),
            solvers[2](0, 1, 1, 1),
        )

    return job, lambda: None
