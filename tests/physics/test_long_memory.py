"""Problems on which small hierarchies agree and are wrong. No answer here comes from a hierarchy."""

import numpy as np
import pytest

import hqme
from tests.problems import cases
from tests.problems.independent import TOL, measure
from tests.problems.systems import draw_heated
from tests.problems.truths import GoldenRule
from tests.samples import ROOT, SX, SZ, close

PLUS, UPPER, LOWER, NO_H = np.sqrt([0.5, 0.5]), np.diag([0, 1]), np.diag([1.0, 0]), np.zeros((2, 2))
SLOW = 0.5, 1e-5, 1  # λ, γ and k_BT


def check(result, value, truth, known_to):
    """The result is right, and its `error` says so."""
    assert abs(value - truth) <= result.error + known_to
    assert result.error <= TOL


def oscillator(coupling, factor, frequency, damping):
    return hqme.ExponentialBath(
        coupling, [factor * frequency**2, 0], [damping + 1j * frequency, damping - 1j * frequency]
    )


def static(coupling, rate=1e-9):
    return hqme.ExponentialBath(coupling, [1], [rate])


def hahn_echo(bath, tau, **options):
    system = hqme.OpenSystem(NO_H, [hqme.DrudeBath(SZ / 2, *bath)])
    first = hqme.evolve(system, PLUS, [0, tau], "heom")
    return hqme.evolve(system, first.final.apply(SX), [tau, 2 * tau], "heom", **options)


@pytest.mark.parametrize(("bath", "tau"), [(SLOW, 30), ((0.015, 4e-5, 33), 13)])
def test_a_hahn_echo(bath, tau):
    run, (lam, gamma, temperature) = hahn_echo(bath, tau), bath
    check(run, abs(run.states[-1, 0, 1]), np.exp(-4 / 3 * lam * temperature * gamma * tau**3) / 2, 1e-4)


def test_an_echo_that_does_not_fit_is_refused_by_name():
    pulse = hqme.Drive(SX / 2, lambda t: np.pi / 0.01 * (60 <= t < 60.01))
    with pytest.raises(hqme.ConvergenceError, match="they miss an echo") as refusal:
        hqme.evolve(
            hqme.OpenSystem(NO_H, [static(SZ / 2)], [pulse]), PLUS, [0, 120], "heom", tol=2e-2, memory_limit=1e-3
        )
    assert refusal.value.best.error > 0.4


def test_an_echo_after_a_gaussian_pulse():
    pulse = hqme.Drive(SX / 2, lambda t: np.sqrt(np.pi) / 0.005 * np.exp(-(((t - 30) / 0.005) ** 2)))
    run = hqme.evolve(hqme.OpenSystem(NO_H, [hqme.DrudeBath(SZ / 2, *SLOW)], [pulse]), PLUS, [0, 60], "heom")
    check(run, abs(run.states[-1, 0, 1]), 0.4177, 1e-4)


def test_an_echo_whose_delay_lies_between_those_on_the_log_scale():
    row = measure(400_041, "pulsed_echo", seconds=None)
    assert row["true"] <= TOL


def test_an_echo_ends_soon_after_it_is_found():
    """The echo is complete with 2,283 ADOs."""
    row = measure(105, "pulsed_echo")
    assert row["true"] <= TOL
    assert row["size"] < 3500


def test_a_photon_echo():
    monomer = hqme.Aggregate(hqme.OpenSystem([[0]], [hqme.DrudeBath([[1]], *SLOW)]), [1])
    found = hqme.response(monomer, [30], [0], [30], "heom")
    check(found, abs(found.rephasing.item()) / (4 * 0.4177), 1, 2e-4)


def test_the_papers_model_with_a_high_barrier():
    run = hqme.evolve(hqme.electron_transfer(0, 0.01, 40, 1.5), [1, 0], np.linspace(0, 1e8, 11), "heom")
    check(run, run.populations[1, 0], 0.928, 5e-4)


def test_a_resonance_of_five_quanta():
    system = hqme.OpenSystem([[5, 0.01], [0.01, 0.5]], [hqme.Bath(UPPER, hqme.Brownian(0.5, 1, 1e-3), 0.1)])
    run = hqme.evolve(system, [1, 0], [0, 3000], "heom")
    check(run, run.populations[1, 1], 0.031, 5e-4)


def test_a_revival():
    system = hqme.OpenSystem(NO_H, [hqme.Bath(UPPER, hqme.Brownian(1, 1, 1e-3), 10)])
    run = hqme.evolve(system, PLUS, [0, 2 * np.pi], "heom")
    check(run, abs(run.states[1, 0, 1]), 0.414, 5e-4)


def test_a_spin_lock_onto_a_distant_peak():
    bath = hqme.Bath(SZ / 2, hqme.Drude(2e-4, 0.3) + hqme.Brownian(1e-5, 100, 1), 0.5)
    run = hqme.evolve(hqme.OpenSystem(0.015 * SZ, [bath], [hqme.Drive(50 * SX, lambda t: 1.0)]), PLUS, [0, 500], "heom")
    check(run, abs(run.states[1, 0, 1]), 0.107, 5e-4)


def test_a_steady_state_between_a_slow_rate_and_a_jump():
    jump = hqme.Jump([[0, 1], [0, 0]], 7.27e-8)
    system = hqme.OpenSystem([[0, 0.01], [0.01, 30]], [hqme.DrudeBath(UPPER, 30, 1.5, 1)], jumps=[jump])
    state = hqme.steady_state(system, "heom")
    check(state, state.rho[0, 0].real, 2 / 3, 2e-4)


def test_a_tiny_backward_rate_does_not_block_the_forward_one():
    bath = hqme.Bath(UPPER, hqme.Drude(0.5, 1.25) + hqme.Brownian(0.125, 5.8, 0.9), 1.2)
    system = hqme.OpenSystem([[12, 1e-4], [1e-4, 0]], [bath])
    with pytest.warns(hqme.HQMEWarning, match="of the largest total rate"):
        found = hqme.rates(system, "heom")
    golden_rule = GoldenRule(system, 1).rates()
    assert (np.abs(found.matrix - golden_rule) <= found.errors).all()
    assert found.errors[1, 0] <= TOL * golden_rule[1, 0]
    close(found.matrix / golden_rule, 1, 0.02)


def test_named_rates_are_converged_and_the_others_have_honest_errors(recwarn):
    bath = hqme.Bath(UPPER, hqme.Drude(0.5, 1.25) + hqme.Brownian(0.125, 5.8, 0.9), 1.2)
    system = hqme.OpenSystem([[12, 1e-4], [1e-4, 0]], [bath], labels=["high", "low"])
    found, golden_rule = hqme.rates(system, "heom", only=[("high", 1)]), GoldenRule(system, 1).rates()
    assert (np.abs(found.matrix - golden_rule) <= found.errors).all()
    assert found.errors[1, 0] <= TOL * golden_rule[1, 0]
    assert not [warning for warning in recwarn if warning.category is hqme.HQMEWarning]


@pytest.mark.parametrize("only", [[], (0, 1), [(0, 2)], ["ab"], [(0, [1])], [(0, 1, 1)], 3])
def test_only_takes_pairs_of_levels(only):
    with pytest.raises(hqme.InputError, match=r"only must be a list of pairs \(source, target\)"):
        hqme.rates(hqme.electron_transfer(-2, 0.5, 4, 1), only=only)


def test_the_warning_of_a_method_error_names_the_rate():
    """Across a gap of 6 k_BT, HQME has the wrong thermal balance, which shows in the uphill rate."""
    with pytest.warns(hqme.ApplicabilityWarning, match="The rate acceptor → donor is furthest off"):
        hqme.rates(hqme.electron_transfer(-6, 0.1, 1, 4))


def test_heat_currents_that_fall_short_name_the_cause():
    """The current hangs on the cold bath's spectrum at −20 k_BT, which Matsubara terms reach very slowly."""
    system = hqme.OpenSystem(10 * SZ, [hqme.DrudeBath(SX, 1e-3, 1, 1), hqme.DrudeBath(SX, 1e-3, 1, 1.2)])
    with pytest.warns(hqme.HQMEWarning, match="heat currents may not be.* the bath needs more than"):
        hqme.steady_state(system, hqme.Matsubara())


def test_a_long_window_after_a_quick_dephasing_needs_no_deep_hierarchy():
    system, times = hqme.OpenSystem(SZ, [hqme.DrudeBath(SZ / 2, 0.5, 1e-6, 1)]), np.linspace(0, 3e3, 11)
    run = hqme.evolve(system, PLUS, times, "heom")
    close(np.abs(run.states[:, 0, 1]), np.exp(-(times**2) / 2) / 2, run.error)
    assert run.numerics.depth < 1000


def test_a_revival_from_a_state_that_has_shrunk_by_seven_digits():
    monomer = hqme.OpenSystem(NO_H, [hqme.Bath(UPPER, hqme.Brownian(0.85, 1, 0.0115), 9.5)])
    case = cases.monomer_correlation(monomer, np.array([0, 2 * np.pi]))
    assert abs(case.truth[-1]) > 0.05
    result = case.solve(method="heom")
    check(result, case.true_error(result), 0, case.uncertainty)


@pytest.mark.parametrize("seed", [100_017, 100_037])
def test_inverted_transfer_in_a_bath_that_starts_far_from_the_centre(seed):
    assert measure(seed, "activated_transfer", seconds=None)["true"] <= TOL


@pytest.mark.parametrize("seed", [1, 87, 228])
def test_a_faint_bath_brings_the_levels_in_a_strong_one_to_equilibrium(seed):
    row = measure(seed, "through_a_bath", seconds=None)
    assert row["true"] <= row["estimate"] + row["uncertainty"] <= TOL + row["uncertainty"]


def test_that_equilibrium_is_also_reached_in_time_and_by_the_rates():
    free_energy = 0.6
    baths = [hqme.DrudeBath(SZ / 2, 10, 2.7, 1), hqme.DrudeBath(SX / 2, 1e-4, 8, 1)]
    system = hqme.OpenSystem(np.diag([0, free_energy]), baths)
    run, found = hqme.evolve(system, LOWER, [0, 1e8], "heom"), hqme.rates(system, "heom")
    check(run, run.populations[1, 0], 1 / (1 + np.exp(-free_energy)), 1e-4)
    close(found.matrix[0, 1] / found.matrix[1, 0] * np.exp(-free_energy), 1, 2 * found.error + 1e-4)


def test_the_agreement_of_sets_that_do_not_reach_a_faint_bath_does_not_count():
    baths = [hqme.Bath(SZ / 2, hqme.Ohmic(3, 4), 1), hqme.DrudeBath(SX / 2, 1e-7, 6, 1)]
    state = hqme.steady_state(hqme.OpenSystem(np.diag([0, 2]), baths), "heom", tol=1e-2)
    assert abs(state.rho[0, 0] - 1 / (1 + np.exp(-2))) <= state.error <= 1e-2


def test_a_faint_bath_costs_nothing_where_a_coupling_is_far_faster():
    strong = hqme.Bath(SZ / 2, hqme.Ohmic(1.5, 1.5), 1)
    alone, beside = (
        hqme.steady_state(hqme.OpenSystem(SZ + SX / 2, baths), "heom", tol=1e-2)
        for baths in ([strong], [strong, hqme.DrudeBath(SX / 2, 1e-12, 6, 1)])
    )
    close(beside.rho, alone.rho, 1e-2)
    assert beside.numerics.size < 3 * alone.numerics.size


def among_many_levels():
    """The resonant pair is the weakest of fifteen."""
    hamiltonian = np.zeros((6, 6))
    hamiltonian[:5, :5] = 0.15 * np.random.default_rng(1).normal(size=(5, 5))
    hamiltonian += hamiltonian.T
    energies, states = np.linalg.eigh(hamiltonian[:5, :5])
    hamiltonian[5] = hamiltonian[:, 5] = np.append(0.02 * states[:, 0], energies[0] - 4.5)
    system = hqme.OpenSystem(hamiltonian, [oscillator(np.diag([0, 0.02, 0.04, -0.02, 0, 1]), 0.5, 1, 2e-3)])
    return cases.explicit_evolution(system, cases.projector(np.append(states[:, 0], 0)), np.array([0, 500.0]))


def through_a_drive():
    drive = hqme.Drive(0.02 * SX, lambda t: 1.0)
    system = hqme.OpenSystem(np.diag([5, 0.5]), [oscillator(UPPER, 0.5, 1, 2e-3)], [drive])
    return cases.explicit_evolution(system, LOWER, np.array([0, 600.0]))


def a_narrow_crossing():
    system = hqme.OpenSystem([[0, 0.01], [0.01, 0.5]], [static(UPPER, rate=0)])
    return cases.explicit_evolution(system, LOWER, np.array([0, 60.0]))


def a_hole_burnt_in_static_noise():
    system = hqme.OpenSystem([[0, 0.02], [0.02, 0.5]], [static(UPPER)], jumps=[hqme.Jump([[0, 1], [0, 0]], 0.05)])
    return cases.explicit_steady_state(system, memory=400)


def test_a_resonance_among_many_levels():
    """The explicit oscillator's answer is stored, since it takes many times as long as the solve."""
    run = among_many_levels().solve(method="heom")
    check(run, np.abs(run.states - np.load(ROOT / "tests/data/six_levels.npy")).max(), 0, known_to=5.9e-6)


@pytest.mark.parametrize("problem", [through_a_drive, a_narrow_crossing, a_hole_burnt_in_static_noise])
def test_against_an_explicit_bath(problem):
    case = problem()
    result = case.solve(method="heom")
    check(result, case.true_error(result), 0, case.uncertainty)


def test_an_uphill_rate_counts_in_full_where_the_bridge_is_drained():
    """Alone, donor and bridge would keep a tenth on the bridge, and an error of 1% in that rate would hardly show."""
    row = measure(900_009, "three_sites", seconds=None)
    assert row["true"] <= row["estimate"] + row["uncertainty"] <= TOL + row["uncertainty"]


@pytest.mark.parametrize(("uphill", "lam", "gamma"), [(2.5, 0.48, 1.48), (2, 0.78, 0.79)])
def test_a_weak_coupling_within_the_bulk_of_the_line(uphill, lam, gamma):
    """The first three sets serve the populations, and agree on an uphill rate that is off by some percent."""
    hamiltonian = [[0, 3e-4, 0], [3e-4, lam + uphill, 0], [0, 0, 0]]
    bath, jump = hqme.DrudeBath(np.diag([0, 1, 0.45]), lam, gamma, 1), hqme.Jump(np.diag([0, 1], -1), 3e-6)
    system = hqme.OpenSystem(hamiltonian, [bath], jumps=[jump])
    times = [0, 1 / GoldenRule(system).rates()[1, 0]]
    run = hqme.evolve(system, [1, 0, 0], times, "heom")
    check(run, np.abs(run.states - GoldenRule(system, 1).evolve(times)).max(), 0, 1e-4)


def test_the_trace_does_not_drift_over_a_very_long_window():
    system = hqme.electron_transfer(-3, 1e-5, 1, 1)
    times = [0, 10 / GoldenRule(system).rates()[1, 0]]
    run = hqme.evolve(system, LOWER, times, "heom")
    close(run.states, GoldenRule(system).evolve(times), run.error)
    close([run.states[-1].trace(), run.final.rho.trace()], 1, 1e-12)


def test_an_echo_that_the_operator_of_a_correlation_function_makes():
    """B moves the coherence between Q = 0 and 1 to that between Q = 2 and 1, which rephases."""
    system, kets = hqme.OpenSystem(np.zeros((3, 3)), [static(np.diag([0, 1, 2]))]), np.eye(3)
    dephased = hqme.evolve(system, [*PLUS, 0], [0, 12], "heom").final
    found = hqme.correlation(system, np.outer(kets[1], kets[2]), np.outer(kets[2], kets[0]), [12], dephased, "heom")
    close(found.values, 0.5, found.error + 1e-5)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", ["transferred_echo", "pulse_train", "strong_drive", "oscillator", "flips", "sweep"])
def test_the_reported_error_covers_the_true_one(family, seed):
    row = measure(seed, family, seconds=None)
    assert row["true"] <= row["estimate"] + row["uncertainty"]
    assert row["estimate"] <= TOL


def test_an_oscillator_that_rests_while_another_grows_has_not_converged():
    """Three successive sets have four shells of the stronger one. Its fifth moves ρ by 1.1 `tol`."""
    assert measure(1_500_065, "two_modes")["true"] < TOL / 10


def test_a_series_that_is_at_its_end_from_the_start_is_still_tested():
    """This current is 400 times as sensitive as the error of 500 Matsubara terms suggests."""
    with pytest.warns(hqme.HQMEWarning, match="heat currents may not be"):
        hqme.steady_state(draw_heated(208), hqme.Matsubara(), tol=1e-4)


def test_a_small_step_is_not_spent_on_new_modes_alone():
    """These forces stand still until the vibration gets its next shell."""
    assert measure(211, "forces")["true"] <= TOL / 10
