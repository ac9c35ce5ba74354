"""Linear and two-dimensional spectra of aggregates."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate
from scipy.spatial.transform import Rotation

import hqme
from hqme.results.checkpoint import Checkpoint
from tests.oracles import dephasing_exponent
from tests.problems.families import FAMILIES
from tests.samples import cases, close

CASES = cases("loss_heat_response")
DIPOLES = np.array([[1, 0, 0], [0.4, 0.7, 0.2]])
OMEGA = np.linspace(-3, 4, 15)


def aggregate(hamiltonian, dipoles, positions=None, lam=0.3, gamma=0.5):
    baths = [hqme.DrudeBath(np.diag(site), lam, gamma, 1) for site in np.eye(len(hamiltonian))]
    return hqme.Aggregate(hqme.OpenSystem(hamiltonian, baths), dipoles, positions)


def dimer(dipoles=DIPOLES, **options):
    return aggregate([[1, 0.5], [0.5, 0]], dipoles, **options)


@pytest.mark.parametrize("name", ["monomer", "x_components", "isotropic"])
def test_reference_responses(name):
    case = CASES["monomer" if name == "monomer" else "dimer"]
    dipoles = {"monomer": [1], "x_components": [1, 0.4], "isotropic": CASES["dimer"]["dipoles"]}[name]
    found = hqme.response(
        aggregate(case.get("hamiltonian", [[0]]), dipoles), *([case[t]] for t in ("t1", "t2", "t3")), "heom"
    )
    wanted = case.get(name, case)
    close([found.rephasing.item(), found.nonrephasing.item()], wanted["real"] + 1j * np.array(wanted["imag"]), 1e-3)


def closed_form(g, t1, t2, t3):
    """The bleach and stimulated emission of one molecule: (rephasing, nonrephasing) for each."""
    a, b, c, ab, bc, abc = map(g, (t1, t2, t3, t1 + t2, t2 + t3, t1 + t2 + t3))
    bleach = -a.conj() - c + b.conj() - ab.conj() - bc.conj() + abc.conj(), -a - c - b + ab + bc - abc
    emission = -a.conj() - c.conj() + b - ab.conj() - bc + abc.conj(), -a - c.conj() - b.conj() + ab + bc.conj() - abc
    return np.exp([bleach, emission])


def test_a_monomer_with_a_brownian_mode_has_its_closed_form():
    density, temperature, gap = hqme.Brownian(0.5, 2, 0.4), 0.6, 1000
    omega = np.linspace(0, 200, 200_001)[1:] - 5e-4
    weights, times = density(omega) / omega**2 * 1e-3 / np.pi, np.arange(13) * 0.7
    phases = np.outer(times, omega)
    table = ((1 - np.cos(phases)) / np.tanh(omega / (2 * temperature)) + 1j * (np.sin(phases) - phases)) @ weights
    steps = np.meshgrid(*[np.arange(5)] * 3, indexing="ij")
    monomer = hqme.Aggregate(hqme.OpenSystem([[gap]], [hqme.Bath([[1]], density, temperature)]), [1])
    found = hqme.response(monomer, times[:5], times[:5], times[:5])
    turns = np.exp(-1j * gap * 0.7 * np.array([steps[2] - steps[0], steps[2] + steps[0]]))
    close(found.signals[:, :2].swapaxes(0, 1), turns * closed_form(lambda k: table[k], *steps), 2e-3)
    assert not found.excited_state_absorption.rephasing.any()


def test_a_monomers_2d_spectrum_is_the_transform_of_its_closed_form():
    step, waiting, omega = 0.05, 30, np.array([-2, -0.5, 0, 1])
    table, k = dephasing_exponent(0.6, 0.9, 1, step * np.arange(520)), np.arange(241)
    signals = closed_form(lambda k: table[k], k[:, None], np.array(waiting), k).sum(axis=0)
    waves = np.exp(1j * np.outer(omega, step * k)) * integrate.simpson(np.eye(len(k)), dx=step)
    found = hqme.spectrum2d(
        aggregate([[500]], [1], lam=0.6, gamma=0.9), 500 + omega, [step * waiting], 500 + omega, "heom"
    )
    wanted = waves.conj() @ signals[0] @ waves.T, waves @ signals[1] @ waves.T
    close([found.rephasing[:, 0], found.nonrephasing[:, 0]], wanted, 1e-3 * np.abs(wanted).max())


def test_two_uncoupled_sites_are_two_monomers_with_no_cross_peak():
    problem = OMEGA, [0, 2], OMEGA
    both = hqme.spectrum2d(aggregate(np.diag([-1.5, 2.5]), [1, 0.7]), *problem)
    apart = sum(hqme.spectrum2d(aggregate([[e]], [mu]), *problem).absorptive for e, mu in ((-1.5, 1), (2.5, 0.7)))
    close(both.absorptive, apart, 2e-3 * apart.max())
    assert both.excited_state_absorption.absorptive[3, 1, 11] < -0.2 * apart.max()


def test_the_absorptive_spectrum_integrates_to_the_pump_probe_spectrum():
    nodes, weights = np.polynomial.legendre.leggauss(80)
    omega, widths = 0.5 + np.tan(np.pi / 2 * nodes), np.pi / 2 * weights / np.cos(np.pi / 2 * nodes) ** 2
    found = hqme.spectrum2d(dimer([1, 0.4]), omega, [0.5, 3], OMEGA, tol=3e-3)
    close(np.tensordot(widths, found.absorptive, 1), found.pump_probe, 3e-3 * found.pump_probe.max())


def test_rotating_all_dipoles_changes_nothing_and_polarisations_follow_the_magic_angle():
    turn, problem = Rotation.from_rotvec([0.3, -1, 2]), ([0, 0.7], [1.5], [1.1])
    parallel, turned = (hqme.response(dimer(dipoles), *problem).signals for dipoles in (DIPOLES, turn.apply(DIPOLES)))
    close(turned, parallel, 1e-3)
    monomer = aggregate([[0]], [[0, 0.6, 0.8]])
    for angles, share in (([0, 0, 0, 0], 1 / 5), ([0, 0, 90, 90], 1 / 15), ([45, -45, 90, 0], 0)):
        close(hqme.response(monomer, [0], [0], [0], polarisations=angles).rephasing, 2 * share, 1e-6)
    magic = np.degrees(np.arccos(3**-0.5))
    crossed, isotropic = (hqme.response(dimer(), *problem, polarisations=[0, 0, a, a]).signals for a in (90, magic))
    close(isotropic, (parallel + 2 * crossed) / 3, 1e-3)


def test_absorption_is_a_third_of_the_three_components_and_emission_obeys_detailed_balance():
    found = hqme.absorption(dimer(), OMEGA, "heom")
    padded, ground = found.system, np.eye(3)[0]
    ups = [np.outer([0, *component], ground) for component in DIPOLES.T]
    wanted = sum(hqme.spectrum(padded, up.T, up, OMEGA, ground, "heom").values for up in ups) / 3
    close(found.values, wanted, 2e-3 * wanted.max())
    ratio = (hqme.emission(dimer(), OMEGA, "heom").values / found.values * np.exp(OMEGA))[4:10]
    close(ratio / ratio.mean(), 1, 1e-2)


def test_circular_dichroism_sums_to_zero_and_changes_sign_in_a_mirror():
    places, mirror, omega = np.array([[0, 0, 0], [0.3, 0.2, 1]]), np.diag([1, 1, -1]), np.linspace(-40, 40, 801)
    found = hqme.circular_dichroism(dimer(positions=places), omega).values
    assert abs(found.sum()) < 2e-3 * np.abs(found).sum()
    for change, sign in ((mirror, -1), (Rotation.from_rotvec([1, 2, 3]).as_matrix(), 1)):
        other = dimer(DIPOLES @ change, positions=places @ change + 7)
        close(hqme.circular_dichroism(other, omega).values, sign * found, 2e-3 * found.max())
    assert not hqme.circular_dichroism(dimer(DIPOLES * [1, 1, 0], positions=places * [1, 1, 0]), OMEGA).values.any()


def test_laboratory_units_complex_dipoles_and_a_jump():
    units, bare = hqme.units.Units(), dimer([1, 0.4j]).system
    bare = replace(bare, jumps=[hqme.Jump([[0, 0], [1, 0]], 0.3)])
    scale = 100 / units.hbar  # the unit of energy is 100 cm⁻¹
    baths, jumps = [bath.scaled(100) for bath in bare.baths], [replace(bare.jumps[0], rate=0.3 * scale)]
    lab = hqme.OpenSystem(12400 * np.eye(2) + 100 * bare.hamiltonian, baths, units=units, jumps=jumps)
    found = hqme.spectrum2d(
        hqme.Aggregate(lab, [1, 0.4j]), 12400 + 100 * OMEGA, [1 / scale], 12400 + 100 * OMEGA, tol=0.01
    )
    # The phase of a dipole can be moved into the Hamiltonian.
    fit_error_of = replace(bare, hamiltonian=bare.hamiltonian * [[1, 1j], [-1j, 1]])
    wanted = hqme.spectrum2d(hqme.Aggregate(fit_error_of, [1, 0.4]), OMEGA, [1], OMEGA, tol=0.01)
    close(found.absorptive * scale**2, wanted.absorptive, 0.01 * wanted.absorptive.max())
    close(found.pump_probe * scale**2 / 100, wanted.pump_probe, 0.01 * wanted.pump_probe.max())


def test_a_2d_spectrum_measures_its_method_error_and_resumes(tmp_path, monkeypatch):
    problem = aggregate([[0]], [1], gamma=3), OMEGA, [1], OMEGA
    checkpoint = Checkpoint.of(path := tmp_path / "a.checkpoint")
    checkpoint.due = checkpoint.interval = 0
    monkeypatch.setattr("hqme.results.checkpoint.LONGEST_SHARE", 1e9)
    found, exact = hqme.spectrum2d(*problem, "ze", checkpoint=checkpoint), hqme.spectrum2d(*problem, "heom")
    true = np.abs(found.absorptive - exact.absorptive).max() / exact.absorptive.max()
    assert true / 1.1 < found.method_error < 2 * true
    monkeypatch.setattr("hqme.solvers.pathways.Pathways._one_run", None)
    close(hqme.spectrum2d(*problem, "ze", checkpoint=path, method_error=False).signals, found.signals, 1e-12)


REFUSED = {
    r"dipoles must have the shape \(2,\) or \(2, 3\)": lambda: dimer([1, 2, 3]),
    r"positions must be real, with the shape \(2, 3\)": lambda: dimer(positions=[1, 2]),
    "must be a hqme.Aggregate": lambda: hqme.absorption(dimer().system, OMEGA),
    "real vector dipoles and with positions": lambda: hqme.circular_dichroism(dimer(), OMEGA),
    "not parallel need vector dipoles": lambda: hqme.response(dimer([1, 1]), [0], [0], [0], polarisations=[0, 0, 9, 9]),
    "four angles in degrees": lambda: hqme.response(dimer(), [0], [0], [0], polarisations=[0, 0]),
    r"waiting\[0\] must be zero or positive": lambda: hqme.spectrum2d(dimer(), OMEGA, [-1], OMEGA),
    "lines have no width": lambda: hqme.spectrum2d(dimer(lam=0), OMEGA, [0], OMEGA),
    "the output alone": lambda: hqme.spectrum2d(dimer(), np.arange(2000), np.arange(50), np.arange(2000)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(hqme.InputError, match=message):
        REFUSED[message]()


@pytest.mark.parametrize("phase", [1, np.exp(0.9j)])
def test_lines_of_paired_components_are_those_of_a_resolvent(phase):
    """Without baths, ⟨j|G|k⟩ is a resolvent. A complex H makes it asymmetric, so that no components may be paired."""
    rng = np.random.default_rng(3)
    dipoles, places, widths = rng.normal(size=(5, 3)), rng.normal(size=(5, 3)), rng.uniform(0.1, 0.4, 5)
    links = phase * np.triu(rng.normal(size=(5, 5)), 1)
    hamiltonian = links + links.conj().T
    jumps = [hqme.Jump(np.diag(site), 2 * width) for site, width in zip(np.eye(5), widths, strict=True)]
    molecules = hqme.Aggregate(hqme.OpenSystem(hamiltonian, jumps=jumps), dipoles, places)
    green = np.linalg.inv(1j * (hamiltonian - OMEGA[:, None, None] * np.eye(5)) + np.diag(widths))
    rotational = np.einsum("jkx,jkx->jk", places[:, None] - places, np.cross(dipoles[:, None], dipoles))
    for solver, strengths in ((hqme.absorption, dipoles @ dipoles.T), (hqme.circular_dichroism, rotational)):
        wanted = np.einsum("jk,wjk->w", strengths, green).real / 3
        close(solver(molecules, OMEGA, "heom").values, wanted, 1e-3 * np.abs(wanted).max())


@pytest.mark.parametrize("seed", [0, 2, 5])
def test_a_zero_phonon_peak_outlasts_its_band(seed):
    case = FAMILIES["zero_phonon_line"](seed)
    assert case.true_error(case.solve(method="heom", tol=1e-2)) < 1e-2
