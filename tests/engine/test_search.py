"""The error estimate, the filter, the limits and the warnings."""

import subprocess
import sys
import warnings

import mpmath
import numpy as np
import pytest
from scipy import linalg

import hqme
from hqme.engine.convergence.truncations import Truncations
from hqme.engine.hierarchy.equation import Coupling
from hqme.engine.hierarchy.growth import Limits, Measured, grow
from hqme.engine.hierarchy.index import textbook_indices
from hqme.engine.hierarchy.links import Network
from hqme.expansions.fit_error import Demand
from hqme.expansions.modes import Modes
from tests.oracles import matsubara_terms
from tests.problems.systems import draw, draw_general, draw_sites
from tests.problems.tighter_runs import TOL, line_shape, measure
from tests.samples import FMO_AT_1_PS, ROOT, SZ, close, fmo

# From a hierarchy of another shape, with a fixed budget for each mode.
PLATEAU_TIMES, PLATEAU = (
    [3, 20, 100],
    [[0.40428, 0.3183, 0.15708, 0.12034], [0.24315, 0.34876, 0.22785, 0.18024], [0.19545, 0.23861, 0.21749, 0.34846]],
)
HARD = hqme.electron_transfer(-5, 3.5, 20, 5)


@pytest.mark.parametrize("seed", range(1000, 1012))
@pytest.mark.parametrize("kind", ["evolve", "evolve, HQME", "steady_state"])
def test_calibration_subset(seed, kind):
    row = measure(seed, kind)
    assert row["converged"]
    assert row["true"] <= TOL
    assert row["reference"] <= TOL / 10


@pytest.mark.parametrize(
    ("seed", "kind"),
    [
        pytest.param(1200, "evolve", id="a bath far from rest"),
        pytest.param(1052, "rates", id="a tiny rate"),
        pytest.param(2032, "evolve, driven", id="growth spent on modes"),
        pytest.param(3026, "steady_state", id="changes that cancel"),
        pytest.param(40045, "steady_state", id="new modes that starve the slowest one"),
        pytest.param(1820, "steady_state", id="the same, twenty tiers deep"),
        pytest.param(1_200_906, "steady_state", id="the same, with a guess that is fifty times too high"),
        pytest.param(1_201_932, "steady_state", id="a weak bath that is probed at a strong one's Stokes shift"),
        pytest.param(41, "heat_currents", id="a current that hangs on the modes more than the state does"),
        pytest.param(3059, "heat_currents", id="two kinds of modes that agree by accident"),
        pytest.param(1_300_034, "heat_currents", id="the same, at eight times their fit error"),
    ],
)
def test_systems_that_invite_a_false_convergence(seed, kind):
    assert measure(seed, kind)["true"] <= TOL


@pytest.mark.parametrize(("lam", "gamma", "temperature"), [(3, 1, 0.3), (12, 0.4, 1)])
def test_error_at_a_fixed_depth_covers_the_slow_convergence_of_the_series(lam, gamma, temperature):
    """At depth 1, a dephasing coherence obeys df/dt = −∫ Re C(t − τ) f(τ) dτ, which a Laplace transform solves."""
    bath, times = hqme.DrudeBath(SZ / 2, lam, gamma, temperature), [0, 0.3, 0.6, 1]
    c, rates, white_noise = matsubara_terms(bath, 100_000)

    def transform(s):
        return 1 / (complex(s) + (c.real / (complex(s) + rates)).sum() + white_noise)

    coherence = [float(mpmath.invertlaplace(transform, t, method="talbot", degree=30)) for t in times[1:]]
    run = hqme.evolve(hqme.OpenSystem(0 * SZ, [bath]), np.full((2, 2), 0.5), times, "heom", depth=1, tol=1e-4)
    close(run.states[1:, 0, 1], np.array(coherence) / 2, run.error)


def test_growth_spent_on_the_modes_of_five_baths_is_no_convergence():
    """The reference is stored, since it takes twice as long as the solve."""
    close(hqme.evolve(*draw_sites(2033), "heom").states, np.load(ROOT / "tests/data/five_sites.npy"), TOL)


def test_unstable_truncations_lead_to_a_stable_one():
    """Over this window the first sets run away. The state at its end is the steady one, found by a linear solve."""
    system = hqme.electron_transfer(e0=-0.8, v=1.3, lam=24, gamma=0.8)
    run = hqme.evolve(system, [1, 0], [0, 2000], "heom")
    close(run.states[-1], hqme.steady_state(system, "heom", tol=1e-4).rho, TOL)


def test_a_steady_state_is_found_though_slow_modes_stall_short_gmres_cycles():
    """A weak and cold sub-Ohmic bath, so the state is near Boltzmann's."""
    system = draw_general(23)[0]
    gibbs = linalg.expm(-system.hamiltonian / system.baths[0].temperature)
    close(hqme.steady_state(system, "heom", tol=4e-3).rho, gibbs / np.trace(gibbs), 0.05)


def test_a_weak_bath_whose_modes_matter_does_not_inflate_the_hierarchy():
    assert line_shape(2012, method="heom").numerics.size < 300


def test_a_deep_mode_does_not_run_on_without_end():
    """Along a strong and slow mode, weights fall by less than 1% a tier."""
    system = hqme.OpenSystem(np.zeros((2, 2)), [hqme.DrudeBath(SZ, 1, 1, 1)])
    ladder = Truncations(system.acting_baths, "hqme", Demand(1, 1, 1), None, False)
    flat = Measured(np.append(np.arange(1, 100), -1).astype(np.int32)[:, None], np.zeros(100))
    assert grow(flat, ladder._traits(0), Limits(200, 200, 0.0, 1000)).left_out < -5


def test_linking_many_modes_can_be_interrupted():
    modes = Modes(np.eye(150) + 0.01, *np.ones((3, 150)))
    network, pauses = Network([Coupling(modes, 1.0)], textbook_indices(150, 1), has_terminator=True), []
    network.build(lambda: pauses.append(1))
    assert len(pauses) > 2


def test_advice_offers_no_approximation_where_there_is_none():
    system = hqme.OpenSystem([[0, 1], [1, 0]], [hqme.Bath(SZ, hqme.Ohmic(3, 5), 0)])
    with pytest.raises(hqme.ConvergenceError, match="time_limit") as failure:
        hqme.evolve(system, [1, 0], [0, 5], "heom", time_limit=1e-9)
    assert "hqme" not in failure.value.advice


def test_a_plateau_is_not_taken_for_convergence():
    system, ket, times = draw(1217)
    close(hqme.evolve(system, ket, times, "heom").populations[PLATEAU_TIMES], PLATEAU, TOL)


def test_a_frozen_bath_is_static_disorder():
    times, (nodes, weights) = np.linspace(0, 8, 17), np.polynomial.hermite_e.hermegauss(300)
    frequency = np.sqrt(1 + 2 * nodes**2)  # H = σx + F σz, with ⟨F²⟩ = 2λT
    wanted = np.sin(np.outer(times, frequency)) ** 2 / frequency**2 @ weights / weights.sum()
    system = hqme.OpenSystem([[0, 1], [1, 0]], [hqme.DrudeBath(SZ, 1, 1e-7, 1)])
    close(hqme.evolve(system, [1, 0], times, "heom").populations[:, 1], wanted, 1e-3)


def test_an_undamped_resonance_has_no_rate():
    with pytest.raises(hqme.ConvergenceError, match="no rate"):
        hqme.rates(hqme.electron_transfer(0, 1, 0, 1))


def test_filtered_fmo_agrees_and_propagates_less():
    problem = fmo(), np.eye(7)[0], np.linspace(0, 1000, 11)
    whole, filtered = (hqme.evolve(*problem, depth=8, tol=3e-3, filter=choice) for choice in (False, True))
    close(whole.populations[-1], FMO_AT_1_PS, 2e-5)
    close(filtered.states, whole.states, filtered.error)
    assert filtered.error <= 3e-3
    assert filtered.numerics.active < 0.75 * whole.numerics.active


def test_the_filter_truncates_a_hierarchy_that_is_far_too_deep():
    system = hqme.electron_transfer(-2, 1, 2, 2)
    run = hqme.evolve(system, [1, 0], [0, 1, 5], depth=5000, filter=1e-6)
    close(run.states, hqme.evolve(system, [1, 0], [0, 1, 5], tol=1e-8).states, 1e-6)
    assert run.numerics.size < 100
    assert 0 < run.numerics.threshold <= 1e-6


def test_depth_with_an_exact_method_converges_the_terms_alone():
    system = hqme.electron_transfer(-2, 1, 1, 2)
    run = hqme.evolve(system, [1, 0], [0, 1, 3], "heom", depth=3)
    close(run.states, hqme.evolve(system, [1, 0], [0, 1, 3], hqme.Pade(10), depth=3).states, 1e-3)


CAPPED = """
import resource, numpy as np, hqme
from tests.problems.systems import draw
from tests.samples import fmo
system, evolve, steady_state = fmo(), hqme.evolve, hqme.steady_state
with open("/proc/self/statm") as status:
    limit = int(status.read().split()[0]) * resource.getpagesize() + 2**29
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
used = sum(resource.getrusage(resource.RUSAGE_SELF)[:2])
resource.setrlimit(resource.RLIMIT_CPU, (int(used) + 3, int(used) + 4))
for attempt in (
    lambda: evolve(system, np.eye(7)[0], [0, 1], hqme.Matsubara(terms=6), depth=12),
    lambda: evolve(system, np.eye(7)[0], [0, 1], hqme.Matsubara(terms=500), depth=20000),
    lambda: steady_state(system, depth=20),
    lambda: evolve(system, np.eye(7)[0], [0, 1], depth=8, memory_limit=0.001),
):
    try:
        attempt()
    except hqme.SizeError as refusal:
        print(refusal)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory through /proc")
def test_a_hierarchy_too_large_is_refused_before_it_is_allocated():
    done = subprocess.run([sys.executable, "-c", CAPPED], cwd=ROOT, capture_output=True, text=True, check=True)
    refusals = done.stdout.splitlines()
    assert len(refusals) == 4
    assert "1.742e+12 ADOs" in refusals[0]
    assert all("memory_limit" in line and "Try" in line for line in refusals)


def test_the_search_obeys_the_memory_limit_and_keeps_its_best():
    with pytest.raises(hqme.ConvergenceError, match="memory_limit") as failure:
        hqme.evolve(HARD, [1, 0], [0, 5], "heom", tol=1e-6, memory_limit=1.5e-3)
    best = failure.value.best
    assert 1e-6 < best.error < 1e-2
    close(best.states[1, 0, 0], 0.06448, best.error + 5e-4)


def test_the_search_obeys_the_time_limit(monkeypatch):
    clock = iter(range(10**9))
    monkeypatch.setattr("hqme.engine.convergence.progress.clock", lambda: next(clock))
    with pytest.raises(hqme.ConvergenceError, match="time_limit = 60 s ran out") as failure:
        hqme.evolve(HARD, [1, 0], [0, 5], "heom", tol=1e-7, time_limit=60)
    assert isinstance(failure.value.best, hqme.Run)


def test_a_textbook_hierarchy_that_cancels_all_digits_says_so():
    with pytest.raises(hqme.ConvergenceError):
        hqme.evolve(hqme.electron_transfer(-30, 1, 30, 0.3), [1, 0], [0, 50], depth=300, tol=1e-9)


def test_warnings_name_kappa_and_the_time_and_the_curve_is_returned():
    with pytest.warns(hqme.ApplicabilityWarning, match="κ = 0.85") as caught:
        assert hqme.evolve(HARD, [1, 0], [0, 1]).kappa == HARD.baths[0].kappa
    assert caught[0].filename == __file__
    with pytest.warns(hqme.PositivityWarning, match="from t = 24"):
        run = hqme.evolve(hqme.electron_transfer(-0.5, 1, 13, 5), [1, 0], np.arange(0, 61, 2), "ze")
    assert run.unphysical_from == 24
    assert run.populations[-1, 0] < 0
    with pytest.warns(hqme.PositivityWarning, match="steady state"):
        hqme.steady_state(hqme.electron_transfer(-6, 2.5, 3, 4), "ze")
    with warnings.catch_warnings():
        warnings.simplefilter("error", hqme.HQMEWarning)
        assert hqme.evolve(HARD, [1, 0], [0, 1], "heom").unphysical_from is None


def test_kappa_does_not_depend_on_how_lambda_and_q_share_the_coupling():
    first, second = (hqme.OpenSystem(SZ, [hqme.DrudeBath(q * SZ, 2 / q**2, 1, 1)]) for q in (0.5, 3))
    assert first.kappa == pytest.approx(second.kappa) == hqme.kappa(8, 1)


def test_a_series_that_ends_while_the_result_still_moves_has_not_converged():
    """The peak at ω = 0 needs the bath's spectrum at −14 k_BT, which 500 Matsubara terms leave 4% off."""
    with pytest.raises(hqme.ConvergenceError, match="more than 500 terms"):
        line_shape(2046, method=hqme.Matsubara(), tol=1e-4)
