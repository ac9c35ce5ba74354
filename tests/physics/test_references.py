"""Against numbers from a separate implementation, closed forms and QuTiP."""

import mpmath
import numpy as np
import pytest

import hqme
from hqme.figures.config import load_config, paper_systems
from hqme.theory.baths import pade
from hqme.theory.electron_transfer import recursion
from tests.oracles import hqme_terms, matsubara_terms, plain_rates, qutip_solver, qutip_states
from tests.samples import ROOT, SZ, close, parameters, random_system, reference, table

DYNAMICS, RATES = reference("exact_dynamics"), reference("rates")


@pytest.mark.parametrize("method", ["heom", hqme.Matsubara()], ids=str)
@pytest.mark.parametrize("case", sorted({row["case"] for row in DYNAMICS}))
def test_exact_dynamics(case, method):
    rows = [row for row in DYNAMICS if row["case"] == case]
    run = hqme.evolve(hqme.electron_transfer(*parameters(rows[0])), [1, 0], [0, *(row["t"] for row in rows)], method)
    wanted = [[row["rho_aa"], row["re_rho_ab"] + 1j * row["im_rho_ab"]] for row in rows]
    close(run.states[1:, 0], wanted, 1e-3 + rows[0]["uncertainty"])


@pytest.mark.parametrize(("figure", "name"), paper_systems())
def test_the_committed_figures_hold_the_exact_curves(figure, name):
    """The independent numbers are for the shipped systems. Whoever edits a config leaves them behind."""
    config, rows = load_config(figure), [row for row in DYNAMICS if row["case"] == f"{figure}-{name}"]
    plotted = {float(row["t"]): row for row in table(ROOT / f"figures/{figure}.csv") if row["panel"] == name}
    rows = [row for row in rows if parameters(row) == parameters(vars(config.panels[name])) and row["t"] in plotted]
    if not rows or "heom" not in config.methods or config.terms is not None:
        pytest.skip(f"exact_dynamics.csv has no numbers for the curve that {figure}.yaml now asks for")
    curve = [float(plotted[row["t"]]["heom"]) for row in rows]
    close(curve, [row["rho_aa"] for row in rows], config.tol + rows[0]["uncertainty"])


# The largest error of the donor's population with 0, 1, 2, 4, 8 and 16 terms, from a separate calculation.
TRUNCATION_ERRORS = [
    ((-1, 0.5, 20, 5), 200, [0.185, 0.072, 0.030, 0.0088, 0.0021, 0.0006]),
    ((-2.5, 3, 15, 2), 8, [0.107, 0.028, 0.010, 0.0026, 0.0005, 0.0001]),
    ((-2, 4, 3, 4), 3, [0.178, 0.040, 0.016, 0.0049, 0.0014, 0.0004]),
]


@pytest.mark.parametrize(("numbers", "t_max", "errors"), TRUNCATION_ERRORS)
def test_the_error_of_the_matsubara_truncation(numbers, t_max, errors):
    problem = hqme.electron_transfer(*numbers), [1, 0], np.linspace(0, t_max, 401)
    methods = ["heom", *map(hqme.Matsubara, (0, 1, 2, 4, 8, 16))]
    exact, *truncated = (hqme.evolve(*problem, method, tol=1e-4, method_error=False).populations for method in methods)
    np.testing.assert_allclose([np.abs(curve - exact).max() for curve in truncated], errors, rtol=0.04, atol=6e-5)


@pytest.mark.parametrize("row", RATES, ids=lambda row: f"{row['method']}-{row['lam']:g}")
def test_rates_and_equilibrium(row):
    wanted = [row[name] for name in ("k_forward", "k_backward", "rho_bb", "rho_ab")]
    closed = hqme.transfer_rates(*parameters(row), method=row["method"])
    np.testing.assert_allclose(
        [closed.forward, closed.backward, closed.rho_bb, closed.rho_ab],
        wanted,
        rtol=1e-6,
    )
    system = hqme.electron_transfer(*parameters(row))
    k = hqme.rates(system, row["method"], tol=1e-6).matrix
    rho = hqme.steady_state(system, row["method"], tol=1e-9).rho
    np.testing.assert_allclose([k[1, 0], k[0, 1], rho[1, 1], rho[0, 1]], wanted, rtol=1e-6)


def zusman_with_60_digits(e0, v, lam, gamma):
    with mpmath.workdps(60):
        e0, v, lam, gamma = map(mpmath.mpf, (e0, v, lam, gamma))
        return [float(k) for k in plain_rates(e0, v, lam, gamma, lam * (2 - 1j * gamma), 0, 1500)]


@pytest.mark.parametrize("point", [(-25, 0.1, 25, 0.02), (-22, 1, 22, 0.03), (0, 1, 22.8, 0.01), (3, 0.1, 25, 0.04)])
def test_digits_and_signs_where_double_precision_cancels(point):
    k, back = zusman_with_60_digits(*point)
    found = hqme.transfer_rates(*point, method="ze")
    np.testing.assert_allclose([found.forward, found.backward], [k, back], rtol=1e-6)
    positive = k > 0 and k * back > (found.rho_ab * (k + back)) ** 2
    assert np.sign(hqme.positivity_margin(*point, method="ze")) == (1 if positive else -1)


def test_the_recursion_gets_its_points_without_strides():
    """With strides it would compile once more, and to scalar instructions."""
    hqme.positivity_margin(np.linspace(-3, 3, 7), 1, np.array([[1], [2]]), 1)
    assert {array.layout for signature in recursion.signatures for array in signature} == {"C"}


def test_digits_that_cannot_be_had_are_refused():
    for solve in (
        lambda: hqme.transfer_rates(-24, 0.1, 24, 0.05, tol=1e-14),
        lambda: hqme.rates(hqme.electron_transfer(-24, 0.1, 24, 0.05), tol=1e-14),
    ):
        with pytest.raises(hqme.ConvergenceError, match="was not reached") as failure:
            solve()
        assert 1e-14 < failure.value.best.error < 1e-6


@pytest.mark.parametrize(
    ("gamma", "temperature", "wanted"),
    [
        (0.5, 1, 0.347672),
        (0.5, 0.1, 0.446435),
        (0.5, 10, 0.016495),
        (12**0.5, 1, 0.404358),
        (2 * np.pi, 1, 0.431520),
    ],
)
def test_pure_dephasing(gamma, temperature, wanted):
    system = hqme.OpenSystem(np.zeros((2, 2)), [hqme.DrudeBath(SZ, 0.1, gamma, temperature)])
    for method, tol in (("heom", 1e-3), ("heom", 1e-6), (hqme.Matsubara(), 1e-4)):
        close(
            hqme.evolve(system, np.full((2, 2), 0.5), [0, 1], method, tol=tol).states[1, 0, 1],
            wanted,
            tol + 5e-7,
        )


def pade_terms(bath):
    expansion = pade(bath.lam, bath.gamma, bath.temperature, 1)
    return expansion.coefficients, expansion.rates, expansion.white_noise


@pytest.mark.parametrize("levels", [2, 3, 4])
@pytest.mark.parametrize("baths", [1, 2])
@pytest.mark.parametrize(
    ("method", "terms"),
    [
        ("hqme", hqme_terms),
        (hqme.Matsubara(1), lambda bath: matsubara_terms(bath, 1)),
        (hqme.Pade(1), pade_terms),
    ],
    ids=["hqme", "matsubara", "pade"],
)
def test_textbook_hierarchy_matches_qutip(levels, baths, method, terms):
    (system, rho), times = random_system(10 * levels + baths, levels, baths), np.linspace(0, 3, 7)
    solver = qutip_solver(system, [terms(bath) for bath in system.baths], 3)
    close(
        hqme.evolve(system, rho, times, method, depth=3, tol=1e-7).states,
        qutip_states(solver, rho, times),
        1e-6,
    )
    close(hqme.steady_state(system, method, depth=3, tol=1e-7).rho, solver.steady_state()[0].full(), 1e-6)


@pytest.mark.parametrize(("seed", "baths", "depth"), [(0, 1, 12), (1, 2, 7)])
def test_the_search_reaches_a_deep_qutip_hierarchy(seed, baths, depth):
    (system, rho), times = random_system(seed, 3, baths), np.linspace(0, 4, 9)
    solver = qutip_solver(system, [matsubara_terms(bath, 3 - baths) for bath in system.baths], depth)
    close(
        hqme.evolve(system, rho, times, hqme.Matsubara(3 - baths), tol=1e-5).states,
        qutip_states(solver, rho, times),
        1e-5,
    )
