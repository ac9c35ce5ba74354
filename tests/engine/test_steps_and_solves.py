"""Time steps and linear solves against dense linear algebra on a plain statement of Eq. (A6)."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

import hqme
from hqme.engine.convergence.progress import Progress
from hqme.engine.convergence.truncations import Truncations
from hqme.engine.evolution.layout import Layout
from hqme.engine.kernel import loop
from hqme.engine.kernel.generator import Generator
from hqme.engine.numerics import driven, preconditioners, threads, transform
from hqme.engine.numerics.budget import Budget
from hqme.engine.numerics.chebyshev import Propagator
from hqme.engine.numerics.fraction import ContinuedFraction
from hqme.expansions.fit_error import Demand
from tests.oracles import hqme_terms, matsubara_terms, textbook_matrix
from tests.samples import SX, SZ, close, fmo, link_by_link, random_system, truncations


def exponential(system, rho, times, terms, depth):
    matrix, size = textbook_matrix(system, [terms(bath) for bath in system.baths], depth), rho.size
    states = [(linalg.expm(matrix * t)[:size, :size] @ rho.ravel()).reshape(rho.shape) for t in times]
    return [state / np.trace(state) for state in states]  # squaring lets the trace of this reference drift by 1e-12


@pytest.mark.parametrize("tol", [1e-3, 1e-10])
def test_time_steps_are_the_matrix_exponential_within_their_error(tol):
    (system, rho), times = random_system(4, 2), np.array([0, 1e-9, 0.3, 1.7, 7, 60])
    run = hqme.evolve(system, rho, times, hqme.Matsubara(2), depth=5, tol=tol)
    close(run.states, exponential(system, rho, times, lambda bath: matsubara_terms(bath, 2), 5), run.error + 1e-13)
    assert run.error <= tol


@pytest.mark.parametrize("vectors", [9, 200])
def test_a_long_window_is_the_matrix_exponential(vectors, monkeypatch):
    monkeypatch.setattr("hqme.engine.numerics.krylov.MOST_VECTORS", vectors)
    system, rho = hqme.OpenSystem(3 * SZ + SX, [hqme.DrudeBath(SZ, 1e-4, 0.05, 1)]), np.diag([1.0, 0])
    times = np.append(0, np.geomspace(1, 3e4, 12))
    run = hqme.evolve(system, rho, times, depth=6, tol=1e-6)
    close(run.states, exponential(system, rho, times, hqme_terms, 6), run.error + 1e-10)


@pytest.fixture
def work(monkeypatch):
    """Each piece of work that solves report, in nominal seconds."""
    pieces = []
    monkeypatch.setattr(Progress, "spend", lambda _, spent=0.0: pieces.append(spent))
    return pieces


def test_a_window_costs_its_logarithm(work):
    costs = []
    for stop in (1e3, 1e7):
        work.clear()
        hqme.evolve(hqme.electron_transfer(-2, 1e-3, 1, 1), [1, 0], [0, stop], depth=10)
        costs.append(sum(work))
    assert 0 < costs[1] < 3 * costs[0]


@pytest.mark.parametrize("is_driven", [False, True])
def test_threads_and_single_precision_change_nothing_beyond_the_error(is_driven, monkeypatch):
    pulse = hqme.Drive(50 * np.ones((7, 7)), lambda t: np.exp(-(((t - 100) / 30) ** 2)))
    problem = replace(fmo(), drives=[pulse] * is_driven), np.eye(7)[0], np.linspace(0, 500, 6)
    wanted = hqme.evolve(*problem, depth=4, tol=1e-9)
    monkeypatch.setattr(threads, "available", lambda: 3)
    monkeypatch.setattr(threads, "SECONDS_PER_THREAD", 1e-9)
    close(hqme.evolve(*problem, depth=4, tol=1e-9).states, wanted.states, 1e-11 if is_driven else 1e-13)
    rough = hqme.evolve(*problem, depth=4)
    assert 1e-8 < np.abs(rough.states - wanted.states).max() <= rough.error < 1e-4


@pytest.mark.parametrize("accuracy", [1e-9, 1e-2], ids=["double", "single"])
@pytest.mark.parametrize(("levels", "depth", "count"), [(4, 8, 2), (7, 5, 3), (10, 3, 2), (14, 3, 5)])
def test_threads_that_read_a_halo_give_the_very_numbers_of_one_thread(levels, depth, count, accuracy, monkeypatch):
    baths = [hqme.DrudeBath(np.diag(row), 0.3, 1, 1) for row in np.eye(levels)]
    layout, truncation = next(
        truncations(hqme.OpenSystem(random_system(0, levels)[0].hamiltonian, baths), "hqme", depth)
    )
    generator = layout.generator(block := layout.block(np.arange(levels)), truncation)
    x = block.pack(block.unpack(np.random.default_rng(0).normal(size=generator.shape)))

    def propagator(count, free):
        monkeypatch.setattr(threads, "worth_starting", lambda _: count)
        return Propagator(generator, Budget(1e-7, free=free), accuracy, affordable=accuracy)

    alone, with_a_halo, short_of_memory = propagator(1, 1e9), propagator(count, 1e9), propagator(count, 0)
    assert with_a_halo.sharing.numbers > x.size == short_of_memory.sharing.numbers == alone.sharing.numbers
    wanted = alone.polynomial(np.ones(7), x)
    for shared in (with_a_halo, short_of_memory):
        assert np.array_equal(shared.polynomial(np.ones(7), x), wanted)


@pytest.mark.parametrize("filtered", [False, True])
def test_the_first_step_is_split_only_for_sets_that_grow(filtered, monkeypatch):
    lengths, step = [], Propagator.step

    def noted(self, x, rows, duration=None, share=1.0):
        lengths.append((duration or self.length) / self.length)
        return step(self, x, rows, duration, share)

    monkeypatch.setattr(Propagator, "step", noted)
    hqme.evolve(*random_system(4, 2), [0, 5], depth=5, filter=filtered)
    assert (min(lengths) < 1) == filtered


def test_runs_side_by_side_give_the_same_spectra(monkeypatch):
    aggregate = hqme.Aggregate(random_system(2, 2, 2)[0], [[1, 0, 0], [0.5, 0.8, 0]])
    problem = aggregate, [-1, 0, 1], [0, 1], [-1, 1]
    wanted = hqme.spectrum2d(*problem, depth=2, method_error=False)
    monkeypatch.setattr(threads, "available", lambda: 2)
    monkeypatch.setattr(threads, "SECONDS_PER_RUN", 0)
    close(hqme.spectrum2d(*problem, depth=2, method_error=False).signals, wanted.signals, 1e-9)


def test_a_pace_scales_the_equation_of_each_matrix():
    layout, truncation = next(truncations(random_system(5, 3)[0], "hqme", 4))
    plain = layout.generator(block := layout.block(np.arange(3)), truncation)
    x, pace = block.pack(block.unpack(np.random.default_rng(0).normal(size=plain.shape))), 1 / np.arange(1, 6)
    close(Generator(plain.motion, plain.network, pace=pace)(x), pace[:, None] * plain(x), 1e-13)


def test_threads_obey_the_environment(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert threads.available() == 1


def test_continued_fraction_is_exact_for_one_mode():
    system, s, every = random_system(5, 3)[0], 0.3 + 2j, np.arange(3)
    layout, truncation = next(truncations(system, "hqme", 7))
    generator = layout.generator(block := layout.block(every, every), truncation, frame=-s.imag)
    fraction = ContinuedFraction(generator, s.real, np.zeros((0, block.numbers)), 0.0, Budget(1e-7))
    b = np.random.default_rng(0).normal(size=(8, 3, 3))
    wanted = np.linalg.solve(s * np.eye(72) - textbook_matrix(system, [hqme_terms(system.baths[0])], 7), b.ravel())
    close(block.unpack(fraction(block.pack(b))).ravel(), wanted, 1e-12)


@pytest.mark.parametrize("s", [0.5, 0.3 + 1j])
@pytest.mark.parametrize("skipped", [0, 1, 3], ids=["local", "integral", "fraction"])
def test_every_preconditioner_of_a_large_block_gives_the_resolvent(skipped, s, monkeypatch):
    def later_ones(*arguments):
        return iter(list(preconditioners.preconditioners(*arguments))[skipped : skipped + 1])

    monkeypatch.setattr("hqme.engine.numerics.linear.preconditioners", later_ones)
    system = random_system(6, 6, 2)[0]
    matrix = textbook_matrix(system, [hqme_terms(bath) for bath in system.baths], 3)
    green = np.linalg.inv(s * np.eye(len(matrix)) - matrix)[:36:7, :36:7]
    close(hqme.rates(system, s=s, depth=3, tol=1e-7).matrix, s * np.eye(6) - np.linalg.inv(green), 1e-7)


def test_kept_directions_give_the_same_steady_state_for_less_work(work, monkeypatch):
    system = fmo().in_natural_units()
    matrix = textbook_matrix(system, [hqme_terms(bath) for bath in system.baths], 2)
    matrix[0, :49] += np.eye(7).ravel()  # the trace is 1
    wanted = np.linalg.solve(matrix, np.eye(len(matrix))[0])[:49].reshape(7, 7)
    monkeypatch.setattr("hqme.engine.kernel.generator.SECONDS_FOR_SINGLE", 0)
    costs = []
    for spare in (0, 1e8):
        work.clear()
        monkeypatch.setattr("hqme.engine.numerics.budget.MOST_SPARE", spare)
        close(hqme.steady_state(system, depth=2, tol=1e-9, method_error=False).rho, wanted, 1e-9)
        costs.append(sum(work))
    assert 0 < costs[1] < 0.9 * costs[0]


@pytest.mark.parametrize("route", ["time", "time, with little memory", "frequency"])
def test_both_routes_give_the_spectrum(route, monkeypatch):
    monkeypatch.setattr(transform, "SOLVE_OVERHEAD", -1 if route == "frequency" else 1e9)
    monkeypatch.setattr("hqme.engine.numerics.krylov.MOST_VECTORS", 2 if "memory" in route else 200)
    system = hqme.OpenSystem(np.diag([0, 5]), [hqme.DrudeBath(np.diag([0, 1]), 0.01, 1, 1)])
    omega, up = np.array([-50, 4, 4.98, 5, 9]), np.array([[0, 0], [1, 0]])
    matrix = textbook_matrix(system, [hqme_terms(system.baths[0])], 4)
    wanted = [np.linalg.inv(-1j * w * np.eye(len(matrix)) - matrix)[2, 2].real for w in omega]
    found = hqme.spectrum(system, up.T, up, omega, [1, 0], depth=4, tol=1e-6)
    close(found.values, wanted, 1e-6 * max(wanted))


@pytest.mark.parametrize("levels", [7, 9], ids=["one tile", "several"])
def test_masks_of_its_own_do_what_a_matrix_s_links_to_itself_do(levels):
    rng = np.random.default_rng(3)
    couplings = [np.diag(rng.normal(size=levels)) for _ in range(4)] + [np.eye(levels, k=1) + np.eye(levels, k=-1)]
    system = hqme.OpenSystem(np.ones((levels, levels)), [hqme.DrudeBath(q, 0.3, 1, 1) for q in couplings])
    layout = Layout(system)
    truncation = Truncations(system.baths, "heom", Demand(levels, 10, 1e-2), None, False).first(lambda _: 1e4)
    every = np.arange(levels)
    for block in (layout.block(every), layout.block(every, every)):
        generator = layout.generator(block, truncation)
        x = block.pack(block.unpack(rng.normal(size=generator.shape)))
        tables, out = generator.in_single_precision(), np.zeros(x.size, np.float32)
        arrays = x.astype(np.float32).ravel(), out, out
        loop.sweep(tables, generator.new_bank(np.float32), 0, len(x), *arrays, (1.0, 0.0, 0.0), (0.0, 0.0))
        assert len(tables.masks) > 2 * x.size
        close(out, block.pack(link_by_link(generator, block.unpack(x))).ravel(), 1e-5 * np.abs(out).max())


def test_the_tail_of_a_pulse_takes_no_driven_steps(monkeypatch):
    ends, integrate = [], driven.integrate

    def noted(*given, **named):
        ends.append(given[2].stops[-1])
        return integrate(*given, **named)

    monkeypatch.setattr(driven, "integrate", noted)
    pulse = hqme.Drive([[0, 1], [1, 0]], lambda t: np.exp(-((t - 6) ** 2)) / np.sqrt(np.pi))
    run = hqme.evolve(hqme.OpenSystem(np.zeros((2, 2)), drives=[pulse]), [1, 0], np.linspace(0, 100, 101))
    close(run.populations[-1, 1], np.sin(1) ** 2, run.error + 1e-9)
    assert 9 < max(ends) < 30
