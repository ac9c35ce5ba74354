"""Drives, envelopes, starts and the further tasks of a config, against the same problems written out in Python."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import hqme
from tests.samples import SX, SZ, UP, close

QUBIT = """
hamiltonian: [[0, 0], [0, 200]]
labels: [g, e]
baths: [{coupling: e, lam: 0.05, gamma: 1, temperature: 1}]
times: {stop: 6, points: 7}
method: heom
"""
LAB = "units: {energy: cm-1, time: fs}\nhamiltonian: [[100, -80], [-80, 0]]\ntimes: {stop: 100, points: 3}\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, *overrides, base=QUBIT):
    Path("s.yaml").write_text(base + text, encoding="utf-8")
    return hqme.read_problem("s.yaml", overrides)


def drive(keys):
    return f"drives: [{{source: g, target: e, amplitude: 2, {keys}}}]\n"


@pytest.mark.parametrize(
    ("keys", "wanted", "period"),
    [
        ("envelope: {kind: gaussian, centre: 3, fwhm: 2}", lambda t: 0.5 ** ((t - 3) ** 2), None),
        ("envelope: {kind: square, start: 1, stop: 2, period: 3}", lambda t: 1.0 * ((t - 1) % 3 < 1), 3),
        ("carrier: 4, phase: -90", lambda t: np.sin(4 * t), np.pi / 2),
        ("envelope: {kind: table, file: f.csv}", lambda t: t * (5 - t) * (t < 5), None),
    ],
)
def test_envelopes(keys, wanted, period):
    Path("f.csv").write_text("t,f\n" + "".join(f"{t},{t * (5 - t)}\n" for t in range(6)))
    problem, t = read(drive(keys), "hamiltonian=[[0,0],[0,4]]"), np.linspace(0.01, 6.01, 50)
    (found,) = problem.system.drives
    close(found.envelope(t), wanted(t), 1e-12)
    assert found.period == period
    system = replace(problem.system, drives=[hqme.Drive(2 * SX, wanted)])
    close(problem.solve().states, hqme.evolve(system, [1, 0], np.arange(7), "heom").states, 1e-3)


def test_the_rotating_wave_approximation_follows_two_colours():
    pulse = "{source: g, target: e, amplitude: 0.6, envelope: {kind: gaussian, centre: 3, sigma: 1}"
    text = f"drives: [{pulse}, carrier: 199.5, phase: 40}}, {pulse}, carrier: 201, phase: 70}}]\n"
    whole, rotating = (read(text, f"rotating_wave={choice}").solve() for choice in ("false", "true"))
    assert whole.populations[-1, 1] > 0.2
    close(rotating.populations, whole.populations, 3e-3)
    close(rotating.states[:, 1, 0] * np.exp(-199.5j * whole.times), whole.states[:, 1, 0], 6e-3)


def test_g2_of_resonance_fluorescence():
    text = drive("carrier: 200") + "rotating_wave: true\njumps: [{source: e, target: g, rate: 1}]\n"
    found = read(
        text + "correlation: {a: e, b: [[0,1],[0,0]], c: [[0,0],[1,0]]}", "task=correlation", "baths=[]"
    ).solve()
    t, mu = found.times, np.sqrt(4 - 1 / 16)
    close(found.values / (4 / 9) ** 2, 1 - np.exp(-0.75 * t) * (np.cos(mu * t) + 0.75 / mu * np.sin(mu * t)), 1e-3)


def test_dipoles_with_a_ground_state_and_a_polarisation():
    text = "ground_state: true\ndrives: [{dipoles: [[1,0,0],[0.6,0.8,0]], polarisation: [0,2,0], amplitude: 1 meV}]"
    system = read(text, base=LAB).system
    assert system.labels == ("ground", "1", "2")
    close(system.drives[0].operator[0], [0, 0, 0.8 * 8.0655], 1e-3)


def test_starts():
    run = read("initial: {eigenstate: 2}", base=LAB).solve()
    close(run.eigenstate_populations, [[0, 1]] * 3, 1e-6)
    run = read("initial: steady_state", "hamiltonian=[[0,1],[1,1]]").solve()
    close(run.states, [hqme.steady_state(run.system, "heom").rho] * 7, 1e-3)


def test_a_timed_jump():
    text = "initial: e\njumps: [{source: e, target: g, rate: 0.5, envelope: {kind: square, start: 2, stop: 4}}]"
    close(read(text).solve().populations[:, 1], np.exp(-0.5 * np.clip(np.arange(7) - 2, 0, 2)), 1e-4)


@pytest.mark.parametrize(
    ("heading", "keys", "time", "energy"),
    [
        ("t,re,im", "", 1, 1),
        ("t (ps),Re C (meV^2),Im C (meV^2)", "", 1000, 8.065544),
        ("time/ps,Re C(t) (cm-2),Im C(t)", "", 1000, 1),
        ("a,b,c", ", time_unit: ps, unit: meV", 1000, 8.065544),
    ],
)
def test_a_table_of_the_correlation_function(heading, keys, time, energy):
    t = np.linspace(0, 900, 100)
    values = (9000 - 500j) * np.exp(-t / 100)
    rows = np.column_stack([t / time, values.real / energy**2, values.imag / energy**2])
    np.savetxt("c.csv", rows, delimiter=",", header=heading, comments="")
    (bath,) = read(f"baths: [{{coupling: 1, correlation_function: {{file: c.csv{keys}}}}}]", base=LAB).system.baths
    close(bath.times, t, 1e-9)
    close(bath.values, values, 1e-2)


def test_the_headings_of_an_envelope_are_used():
    text = "drives: [{source: 1, target: 2, amplitude: 1, envelope: {kind: table, file: f.csv}}]"
    Path("f.csv").write_text("field,time（ps）\n0,0\n1,0.1\n0,0.2\n", "utf-8")
    close(read(text, base=LAB).system.drives[0].envelope(100), 1, 1e-9)


@pytest.mark.parametrize("given", ["0.4", "[[1, 0.4], [0.4, 1]]"])
def test_correlated_sites(given):
    text = f"baths: [{{coupling: sites, lam: 1, gamma: 1, temperature: 1, correlation: {given}}}]"
    couplings = np.array([bath.coupling.diagonal() for bath in read(text, base=LAB).system.baths])
    close(couplings.T @ couplings, [[1, 0.4], [0.4, 1]], 1e-12)


@pytest.mark.parametrize(
    ("text", "overrides", "message"),
    [
        (drive("phase: 3"), [], "that of a `carrier`"),
        (drive("operator: [[0,1],[1,0]]"), [], "needs one of"),
        (drive("envelope: {kind: square, fwhm: 1}"), [], "fwhm does not apply"),
        (drive("envelope: {kind: square, stop: 2, period: 1}"), [], "longer than its period"),
        (drive("carrier: 200"), ["rotating_wave=true", f"baths.0.coupling={SX.tolist()}"], "neither the Hamiltonian"),
        (
            drive("carrier: 200") + f"jumps: [{{operator: {(UP + SZ).tolist()}, rate: 1}}]",
            ["rotating_wave=true"],
            "each jump",
        ),
        ("drives: [{dipoles: [1, 1], amplitude: 1}]", [], "ground_state: true"),
        ("initial: {eigenstate: 0}", [], "from 1, the lowest"),
        ("initial: {eigenstate: 1}", ["hamiltonian=[[1,0],[0,1]]"], "degenerate"),
        ("", ["task=correlation"], "needs `correlation`"),
        ("", ["baths.0.correlation=0.5"], "needs `coupling: sites`"),
    ],
)
def test_refusals(text, overrides, message):
    with pytest.raises(hqme.InputError, match=message):
        read(text, *overrides)


def test_a_carrier_far_from_resonance_gets_a_warning():
    with pytest.warns(hqme.HQMEWarning, match="rotating-wave approximation needs"):
        read(drive("carrier: 20"), "rotating_wave=true")


def test_python_opens_the_files_of_a_config():
    Path("h.csv").write_text(",a,b\na,1,2\nb,2,0\n")
    Path("j.csv").write_text("omega (THz),J (meV)\n0,0\n1,2\n2,0\n")
    Path("d.csv").write_text("x,1,0\ny,0,2\nz,0,0\n")
    units = hqme.units.Units("cm-1", "fs")
    matrix = hqme.read_matrix("h.csv", unit="meV", units=units)
    text = "hamiltonian: {file: h.csv, unit: meV}\n"
    text += "baths: [{coupling: a, temperature: 77, density: {kind: table, file: j.csv}}]"
    system = read(text, "task=rates", base="units: {energy: cm-1}\n").system
    close(matrix, system.hamiltonian, 0)
    assert hqme.OpenSystem(matrix).labels == system.labels == ("a", "b")
    assert hqme.OpenSystem(matrix[::-1, ::-1]).labels == ()
    assert hqme.read_density("j.csv", units=units).lam == system.baths[0].density.lam
    assert hqme.read_vectors("d.csv").tolist() == [[1, 0, 0], [0, 2, 0]]
    with pytest.raises(hqme.InputError, match="did you mean triangle"):
        hqme.read_matrix("h.csv", triangel="upper")
    with pytest.raises(hqme.InputError, match="2 different names"):
        hqme.OpenSystem(matrix, labels=["a", "a"])


def table_envelope(times, values):
    np.savetxt("f.csv", np.column_stack([times, values]), delimiter=",")
    return read(drive("envelope: {kind: table, file: f.csv}")).system.drives[0].envelope


def test_a_table_that_steps_is_a_square_pulse():
    """Its area is that of the straight lines between the rows, by symmetry."""
    t = np.linspace(0, 200, 20001)
    found = table_envelope([0, 50, 51, 100, 101, 200], [0, 0, 1, 1, 0, 0])(t)
    assert (found.min(), found.max()) == (0, pytest.approx(1))
    assert np.trapezoid(found, t) == pytest.approx(50)


def test_a_sampled_carrier_keeps_the_accuracy_of_a_spline():
    def pulse(t):
        return np.exp(-((t - 10) ** 2) / 8) * np.cos(5 * t)

    rows, t = np.linspace(0, 20, 321), np.linspace(0, 20, 5001)
    close(
        table_envelope(rows, pulse(rows))(t), pulse(t), 2 * np.abs(CubicSpline(rows, pulse(rows))(t) - pulse(t)).max()
    )


def test_a_polarisation_needs_vectors():
    with pytest.raises(hqme.InputError, match="numbers as `dipoles`, or vectors and a `polarisation`"):
        read("ground_state: true\ndrives: [{dipoles: [1, 1], amplitude: 1, polarisation: [1, 0]}]", base=LAB)


def test_a_coupling_that_is_not_hermitian_points_to_jumps():
    with pytest.raises(hqme.InputError, match=r"is triangular.*damp it with a Jump.*`jumps`"):
        read("", "baths.0.coupling=[[0,1],[0,0]]")


def test_rates_can_be_named():
    assert read("task: rates\nonly: [[e, g], [1, 2]]").arguments["only"] == [[1, 0], [0, 1]]
    with pytest.raises(hqme.InputError, match=r"only\.0 = f is no level"):
        read("task: rates\nonly: [[e, f]]")
