"""The work that `speed.py` times. Each function sets its job up and returns it, and a small one to warm up on."""

from timeit import timeit

import numpy as np
from scipy.sparse.linalg import splu

import hqme
from hqme.figures.config import paper_systems
from tests import oracles
from tests.samples import fmo

PICOSECOND = np.linspace(0, 1000, 101)
DONOR = np.diag([1.0, 0])


def curve(figure, name):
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
    return (
        lambda: np.array(
            [hqme.evolve(*problem, method, tol=tol, method_error=False).populations[:, 0] for problem in problems]
        ),
        lambda: hqme.evolve(*problems[0], depth=1, tol=0.5),
    )


def qutip_curve(name, terms, depth):
    import qutip

    system, rho, times = curve(*name)

    def job(terms=terms, depth=depth):
        exact = qutip.DrudeLorentzEnvironment(1, system.baths[0].lam, system.baths[0].gamma)
        bath, delta = exact.approximate("pade", Nk=terms, compute_delta=True)
        c, rates = np.array([(term.coefficient, term.vk) for term in bath.exponents]).T
        solver = oracles.qutip_solver(system, [(c, rates.real, delta.real)], depth, atol=1e-6, rtol=1e-4)
        return oracles.qutip_states(solver, rho, times)[None, :, 0, 0].real

    return job, lambda: job(1, 1)


def our_sites(task, depth, sites=None, times=PICOSECOND, method="hqme", tol=1e-6, **options):
    system = ring(sites) if sites else fmo()

    def job(system=system, depth=depth):
        if task == "dynamics":
            run = hqme.evolve(system, site_one(system), times, method, depth=depth, tol=tol, **options)
            job.numerics = run.numerics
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


def qutip_sites(task, depth):
    system = fmo().in_natural_units()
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
    from hqme.solvers.recursion import recursion

    lam, gamma = (x.ravel() for x in np.meshgrid(np.linspace(0.1, 12, 250), np.geomspace(0.1, 100, 160)))
    eta, one = lam * (2 - 1j * gamma), np.ones_like(lam)

    def job():
        if compiled:
            return recursion(1j * (1 + lam), one, eta, gamma, 0 * one, np.full(len(lam), depth))[0, ::100]
        points = zip(lam[::100].tolist(), gamma[::100].tolist(), eta[::100].tolist(), strict=True)
        return np.array([oracles.plain_rates(1.0, 1.0, *point, 0.0, depth)[0] for point in points])

    return job, job


def kernel(depths):
    """The median seconds and the operations of one term of the series on FMO. Depths take turns, against drift."""
    from hqme.hierarchy.generator import Generator
    from hqme.search.truncation import textbook

    system = fmo().in_natural_units()
    cuts = [next(textbook(system, "hqme", depth)) for depth in depths]
    generators = [Generator(system.hamiltonian, cut.couplings, cut.index) for cut in cuts]

    def seconds(generator):
        x, out, total = np.random.default_rng(0).random((3, *generator.shape))
        count = 2_000_000 // generator.shape[1]
        return timeit(lambda: generator.advance(x, out, total, 1.0, 0.1, 0.5, 0.3), number=count) / count

    def operations(generator):
        linked = sum(np.count_nonzero(action) * len(links.weight) for action, links in generator.terms())
        return 2 * (linked + (np.count_nonzero(generator.local) + 5 * generator.shape[0]) * generator.shape[1])

    def job():
        medians = np.median([[seconds(generator) for generator in generators] for _ in range(15)], axis=0)
        return dict(zip(depths, zip(medians, map(operations, generators), strict=True), strict=True))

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
