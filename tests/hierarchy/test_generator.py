"""The kernel, the steps and the solves against a plain statement of Eq. (A6)."""

from math import comb

import numpy as np
import pytest
from scipy import linalg

import hqme
from hqme.hierarchy import threads
from hqme.hierarchy.generator import Generator
from hqme.hierarchy.index import Budget
from hqme.hierarchy.packing import pack, unpack
from hqme.numerics.fraction import ContinuedFraction
from hqme.search.truncation import ladder, textbook
from tests.oracles import hqme_terms, matsubara_terms, textbook_matrix
from tests.samples import close, fmo, random_system


def generator_of(system, truncation):
    return Generator(system.hamiltonian, truncation.couplings, truncation.index)


def projector_system():
    system = random_system(0, 3)[0]
    return hqme.OpenSystem(system.hamiltonian, [hqme.DrudeBath(np.diag(row), 0.5, 1, 1) for row in np.eye(3)[:2]])


@pytest.mark.parametrize("system", [random_system(1, 2, 1)[0], random_system(2, 3, 2)[0], projector_system()])
def test_kernel_is_equation_a6(system):
    generator = generator_of(system, next(textbook(system, hqme.Matsubara(1), 4)))
    x = np.random.default_rng(0).normal(size=generator.shape)
    matrix = textbook_matrix(system, [matsubara_terms(bath, 1) for bath in system.baths], 4)
    close(unpack(generator(x).T).ravel(), matrix @ unpack(x.T).ravel(), 1e-12)


def test_threads_and_blocks_give_the_assembled_product(monkeypatch):
    system = random_system(3, 3, 2)[0]
    generator = generator_of(system, next(t for t in ladder(system, "heom", 3, 10) if t.size > 600))
    x = np.random.default_rng(0).normal(size=generator.shape)
    monkeypatch.setattr(threads, "NUMBERS_PER_THREAD", 100)
    monkeypatch.setattr(threads, "available", lambda: 3)
    assembled = (generator.between_matrices() @ x.T.ravel()).reshape(-1, 9).T + generator.local @ x
    close(generator(x), assembled, 1e-9)


def test_threads_obey_the_environment(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert threads.available() == 1


@pytest.mark.parametrize("tol", [1e-3, 1e-10])
def test_time_steps_are_the_matrix_exponential_within_their_error(tol):
    system, rho = random_system(4, 2)
    matrix, times = (
        textbook_matrix(system, [matsubara_terms(system.baths[0], 2)], 5),
        np.array([0, 1e-9, 0.3, 7, 60]),
    )
    run = hqme.evolve(system, rho, times, hqme.Matsubara(2), depth=5, tol=tol)
    wanted = [(linalg.expm(matrix * t)[:4, :4] @ rho.ravel()).reshape(2, 2) for t in times]
    close(run.states, wanted, run.error + 1e-13)
    assert run.error <= tol


def test_continued_fraction_is_exact_for_one_mode():
    system, s = random_system(5, 3)[0], 0.3 + 2j
    generator = generator_of(system, next(textbook(system, "hqme", 7)))
    local = s * np.eye(9) - generator.local
    fraction = ContinuedFraction(local, 0 * local, generator.between_matrices().tocoo(), np.arange(8))
    b = np.random.default_rng(0).normal(size=(8, 3, 3))
    wanted = np.linalg.solve(s * np.eye(72) - textbook_matrix(system, [hqme_terms(system.baths[0])], 7), b.ravel())
    close(unpack(fraction(pack(b).ravel()).reshape(8, 9)).ravel(), wanted, 1e-12)


def test_a_preconditioner_in_single_precision_costs_no_digits(monkeypatch):
    system = random_system(5, 3, 2)[0]
    wanted = hqme.rates(system, s=1j, depth=4, tol=1e-10).matrix
    monkeypatch.setattr("hqme.numerics.fraction.CACHE", 0)
    close(hqme.rates(system, s=1j, depth=4, tol=1e-10).matrix, wanted, 1e-11)


@pytest.mark.parametrize(("modes", "depth"), [(0, 0), (1, 5), (7, 8), (24, 3)])
def test_textbook_sets_are_counted_and_built(modes, depth):
    budget = Budget.tiers(modes, depth)
    assert budget.count() == len({tuple(n) for n in budget.indices()}) == comb(modes + depth, depth)


def test_every_rung_is_finer_than_the_last():
    rungs = [t for t, _ in zip(ladder(fmo().in_natural_units(), "heom", 0.1, 1000), range(6), strict=False)]
    assert (np.diff([(t.size, t.index[:, 0].max()) for t in rungs], axis=0) > 0).all()
    assert rungs[-1].terms > rungs[0].terms
