"""Strong and long-lived vibrations under every solver, and equal baths that act as one."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import hqme
from hqme.engine.hierarchy.index import ados_of, in_shells, textbook_indices
from hqme.engine.numerics.budget import Budget
from hqme.engine.numerics.chebyshev import Step
from hqme.engine.numerics.krylov import Krylov
from hqme.engine.numerics.propagation import propagate
from hqme.expansions.modes import Modes
from hqme.expansions.oscillators import separated
from tests.problems import cases, truths
from tests.problems.truths_explicit import ExplicitBaths, oscillator_bath
from tests.samples import SX, SZ, close, general_bath_problem, truncations

TOL, KNOWN_TO = 1e-3, 1e-4
UPPER, LOWER, PLUS = np.diag([0.0, 1]), np.diag([1.0, 0]), np.full((2, 2), 0.5)
HOLSTEIN = [[0.5, 0.4], [0.4, 0]]
DECAY = hqme.Jump([[0, 1], [0, 0]], 0.02)


def strong(coupling=UPPER, occupation=0.1):
    return oscillator_bath(coupling, 0.8, 1, 0.02, occupation)


@pytest.mark.parametrize("name", ["holstein", "holstein_solvated", "organic_dimer", "algal_dimer"])
def test_the_reference_cases(name):
    system, start, times, wanted = general_bath_problem(name, "vibrations")
    run = hqme.evolve(system, start, times, "heom")
    assert np.abs(run.states[1:] - wanted).max() <= run.error + KNOWN_TO
    assert run.numerics.size < 3000
    close(np.trace(run.states, axis1=1, axis2=2), 1, 1e-5)  # the accuracy of the time steps


@pytest.mark.parametrize("form", ["table", "function"])
def test_a_narrow_peak_is_found_however_it_is_given(form):
    system, start, times, wanted = general_bath_problem("holstein", "vibrations")
    (bath,) = system.baths
    omega = np.union1d(np.linspace(0, 12, 601), np.linspace(0.8, 1.2, 801))
    density = hqme.Tabulated(omega, bath.density(omega)) if form == "table" else lambda w: bath.density(w)
    run = hqme.evolve(replace(system, baths=[hqme.Bath(UPPER, density, bath.temperature)]), start, times, "heom")
    close(run.states[1:], wanted, TOL)
    assert run.numerics.size < 3000


def gaussian_peak(omega):
    return 0.5 * np.pi * omega * np.exp(-(((omega - 1) / 0.01) ** 2) / 2) / (0.01 * np.sqrt(2 * np.pi))


FEW_ROWS = np.linspace(0, 4, 801)  # three of them across the peak


@pytest.mark.parametrize(
    "density", [gaussian_peak, hqme.Tabulated(FEW_ROWS, hqme.Brownian(0.5, 1, 0.015)(FEW_ROWS))], ids=["Gauss", "rows"]
)
def test_a_narrow_peak_that_is_no_lorentzian(density):
    omega, times = np.linspace(1e-4, 4, 200_000)[:, None], 3 * TIMES
    kernel = (1 - np.cos(omega * times)) / np.tanh(omega / 0.3) + 1j * (np.sin(omega * times) - omega * times)
    cumulant = np.trapezoid(density(omega) / (np.pi * omega**2) * kernel, omega, axis=0)
    run = hqme.evolve(hqme.OpenSystem(0 * SZ, [hqme.Bath(UPPER, density, 0.15)]), PLUS, times, "heom")
    close(run.states[:, 1, 0], np.exp(-cumulant) / 2, TOL)
    assert run.numerics.size < 5000


SYSTEM = hqme.OpenSystem(HOLSTEIN, [strong()])
PUMPED = replace(SYSTEM, jumps=[DECAY])
TIMES = np.linspace(0, 40, 9)
SOLVERS = {
    "evolve": lambda: cases.explicit_evolution(SYSTEM, LOWER, TIMES),
    "a drive": lambda: cases.explicit_evolution(replace(SYSTEM, drives=[hqme.Drive(0.3 * SX, np.cos)]), PLUS, TIMES),
    "a full coupling": lambda: cases.explicit_evolution(replace(SYSTEM, baths=[strong((SX + SZ) / 3)]), LOWER, TIMES),
    "two modes": lambda: cases.explicit_evolution(
        replace(SYSTEM, baths=[oscillator_bath(q, 0.3, w, 0.01, 0) for q, w in ((UPPER, 1), (SX / 2, 1.7))]),
        LOWER,
        TIMES / 2,
    ),
    "steady_state": lambda: cases.explicit_steady_state(PUMPED),
    "rates": lambda: cases.explicit_rates(PUMPED),
    "correlation": lambda: cases.explicit_correlation(SYSTEM, SX, TIMES),
    "spectrum": lambda: cases.explicit_spectrum(PUMPED, SX, np.array([-1.1, 0.6, 1.5])),
    "absorption": lambda: cases.monomer_line(monomer(), np.linspace(-2, 4, 31), "absorption"),
    "response": lambda: cases.monomer_response(monomer(), [0, 6], [3], [0, 3, 6]),
}


def monomer():
    return hqme.OpenSystem(0 * UPPER, [hqme.Bath(UPPER, hqme.Brownian(0.8, 1, 0.01) + hqme.Drude(0.05, 0.5), 0.4)])


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_against_an_answer_without_a_hierarchy(solver):
    case = SOLVERS[solver]()
    result = case.solve(method="heom")
    assert case.true_error(result) <= result.error + case.uncertainty < TOL + KNOWN_TO


def test_heat_currents_are_what_the_explicit_oscillators_lose():
    baths = [oscillator_bath(UPPER, 0.3, 1, 0.05, 0), oscillator_bath(SX / 2, 0.2, 1.3, 0.05, 0.15)]
    system = hqme.OpenSystem(HOLSTEIN, baths)
    whole = ExplicitBaths(system, 0)
    rho = whole.stationary().reshape(whole.hamiltonian.shape)
    wanted = []
    for mode, other in (whole.oscillators, whole.oscillators[::-1]):
        own, rest = (whole._whole(m.coupling, m, m.lowering + m.lowering.T) for m in (mode, other))
        energy = whole._whole(system.hamiltonian) + rest
        wanted.append(np.trace(1j * (own @ energy - energy @ own) @ rho).real)
    found = hqme.steady_state(system, "heom").heat_currents
    close(found / np.abs(wanted).max(), wanted / np.abs(wanted).max(), 2 * TOL)


@pytest.mark.parametrize(
    "solve",
    [
        lambda system, **options: hqme.memory_kernel(system, [0, 1, 4], "heom", **options).values,
        lambda system, **options: hqme.resolvent(system, 0.4 + 1j, "heom", **options).green,
    ],
)
def test_the_textbook_hierarchy_agrees_while_it_is_stable(solve):
    wanted = solve(SYSTEM, depth=24)
    close(solve(SYSTEM), wanted, TOL * np.abs(wanted).max())


def test_a_depth_is_still_the_textbook_hierarchy():
    system, start, times, _ = general_bath_problem("algal_dimer", "vibrations")
    numerics = hqme.evolve(system, start, times[:2], "hqme", depth=3, method_error=False).numerics
    assert numerics.size == len(textbook_indices(numerics.modes, 3))
    assert numerics.modes >= 2 * 3


def test_a_depth_needs_no_finer_modes_if_the_first_are_the_bath():
    system = hqme.OpenSystem(0 * SZ, [hqme.Bath(UPPER, hqme.Brownian(1e-3, 1, 1e-3), 10)])
    run = hqme.evolve(system, PLUS, [0, 3, 6], "heom", depth=8)
    close(run.states, truths.pure_dephasing(system, PLUS, [0, 3, 6]), 1e-5)


def test_a_leap_does_not_lose_a_packet_between_the_steps_that_it_looks_at():
    shift = np.eye(16, k=-1) + np.eye(16, k=15)
    krylov = Krylov(lambda x: Step(shift @ x, x[:1], 0.0), np.eye(16, 1), room=12)
    assert all(krylov.reach(16, 1e-6)[0] < 16 for _ in krylov.growing())


def test_a_hot_revival_survives_leaps_over_the_periods_of_a_drive():
    drive = hqme.Drive(SZ, lambda t: np.cos(10 * t), period=np.pi / 5)
    system = hqme.OpenSystem(0 * SZ, [hqme.Bath(UPPER, hqme.Brownian(1, 1, 1e-3), 4)])
    run = hqme.evolve(replace(system, drives=[drive]), PLUS, [0, 2 * np.pi], "heom")
    close(run.states, truths.pure_dephasing(system, PLUS, [0, 2 * np.pi]), TOL)


def test_a_run_goes_on_from_a_stored_state(tmp_path):
    hqme.evolve(SYSTEM, LOWER, TIMES[:5], "heom").save(tmp_path / "run.nc")
    later = hqme.evolve(SYSTEM, hqme.load(tmp_path / "run.nc").final, TIMES[4:], "heom")
    close(later.states, SOLVERS["evolve"]().truth[4:], TOL)


def test_a_checkpoint_goes_on_with_steps_of_another_length(monkeypatch):
    """How long a step is may differ between releases."""
    layout, truncation = next(truncations(SYSTEM, "heom"))
    block = layout.block(np.arange(2))
    start = np.outer(truncation.network.uncoupled, block.pack(LOWER))
    notes = []

    def states(recalled=None):
        checkpoint = SimpleNamespace(recall=lambda key: recalled, note=lambda key, progress: notes.append(progress))
        budget = Budget(1e-4, checkpoint=checkpoint)
        return propagate(layout.generator(block, truncation), start, 10 * TIMES, budget).value[0]

    with monkeypatch.context() as earlier:
        earlier.setattr("hqme.engine.numerics.propagation.RINGING_RADIANS", 270)
        wanted = states()
    on_the_way = next(noted for noted in notes if noted["progress"][0] > 100)
    close(states(on_the_way), wanted, 1e-5)


@pytest.mark.parametrize(("damping", "centre"), [(0.01, 0.5), (1, 0)], ids=["it rings", "it does not"])
def test_the_centre_allows_for_an_oscillator_s_overshoot(damping, centre):
    """Two of three levels share Q = 0, which is the centre unless the third displaces the bath too far."""
    bath = hqme.Bath(np.diag([0, 0, 1]), hqme.Brownian(0.4, 1, damping), 0.2)
    _, truncation = next(truncations(hqme.OpenSystem(np.ones((3, 3)), [bath]), "heom"))
    assert truncation.couplings[0].centre == centre


def test_oscillators_are_separated_from_any_basis():
    rng = np.random.default_rng(0)
    damping = np.diag([0.01, 0.01, 0.5, 3, 3.0]) + np.diag([-2, 0, 0, -4], 1) + np.diag([2, 0, 0, 4], -1)
    plain, basis = Modes(damping, np.ones(5), np.ones(5), rng.normal(size=5)), rng.normal(size=(5, 5))
    ordinary, oscillator = separated(plain.transformed(basis, np.linalg.inv(basis)))
    close(oscillator.damping, damping[:2, :2], 1e-10)
    close(oscillator.readout, 2 * oscillator.noise, 1e-10)
    close(ordinary.correlation(TIMES) + oscillator.correlation(TIMES), plain.correlation(TIMES), 1e-9)


def test_shells_are_whole_pairs_of_tiers():
    cells, columns = textbook_indices(3, 2), np.array([0, 3])
    everything = textbook_indices(5, 6)
    wanted = everything[in_shells(everything, columns).sum(axis=1) <= 2]
    assert np.array_equal(ados_of(cells, columns), wanted)


def test_a_spectrum_needs_the_bath_only_for_as_long_as_its_coherence_lasts():
    """Twenty narrow peaks would be forty modes, but the solvent ends the signal before they can be told apart."""
    peaks = sum(hqme.Brownian(0.01 * w, w, 0.01) for w in np.linspace(0.1, 2, 20))
    system = hqme.OpenSystem(0 * UPPER, [hqme.Bath(UPPER, peaks + hqme.Drude(0.1, 0.3), 1)])
    case = cases.monomer_line(system, np.linspace(-2, 3, 26), "absorption")
    found = case.solve(method="heom")
    assert case.true_error(found) < TOL
    assert found.numerics.modes < 15


@pytest.mark.parametrize("couplings", [(UPPER, LOWER), (SX + 0.3 * np.eye(2), -0.5 * SX), (UPPER, UPPER)])
def test_equal_baths_act_as_one(couplings):
    system = hqme.OpenSystem(HOLSTEIN, [oscillator_bath(q, 0.25, 1, 0.1, 0) for q in couplings], jumps=[DECAY])
    case = cases.explicit_evolution(system, PLUS, TIMES / 4)
    run = case.solve(method="heom")
    assert case.true_error(run) < TOL
    assert run.numerics.modes == 2
    assert len(run.modes) == len(run.final.system.baths) == 2
    close(run.modes[1].correlation(TIMES), system.baths[1].correlation(TIMES), 1e-8)


@pytest.mark.parametrize("verb", [hqme.absorption, hqme.emission])
def test_what_a_dimer_s_baths_have_in_common_is_a_factor_of_its_spectra(verb):
    def line(inequality):
        densities = [hqme.Drude(0.3 + extra, 1) + hqme.Brownian(0.06, 3, 0.2) for extra in (0, inequality)]
        baths = [hqme.Bath(site, density, 1) for site, density in zip((LOWER, UPPER), densities, strict=True)]
        dimer = hqme.Aggregate(hqme.OpenSystem([[50, 1], [1, 50.7]], baths), [[1, 0, 0], [0.5, 0.7, 0]])
        return verb(dimer, np.linspace(44, 56, 25), "heom", tol=3e-3)

    together, apart = line(0), line(1e-9)
    close(together.values, apart.values, 3e-3 * apart.values.max())
    assert together.numerics.size < apart.numerics.size / 2


def test_equal_baths_stay_apart_for_an_optical_coherence_and_for_their_currents():
    baths = [oscillator_bath(np.diag(site), 0.2, 1, 0.3, 0) for site in np.eye(3)[1:]]
    system = hqme.OpenSystem([[0, 0, 0], [0, 1, 0.3], [0, 0.3, 1.2]], baths)
    case = cases.explicit_evolution(system, np.full((3, 3), 1 / 3), TIMES / 4)
    assert case.true_error(case.solve(method="heom")) < TOL

    pumped = hqme.OpenSystem(HOLSTEIN, [hqme.DrudeBath(q, 0.1, 1, 1) for q in (UPPER, LOWER)], jumps=[DECAY])
    nearly = replace(pumped, baths=[pumped.baths[0], hqme.DrudeBath(LOWER, 0.1 + 1e-9, 1, 1)])
    found, wanted = (hqme.steady_state(each, "heom").heat_currents for each in (pumped, nearly))
    close(found, wanted, 2 * TOL * np.abs(wanted).max())
