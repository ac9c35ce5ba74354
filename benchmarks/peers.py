"""Baths that are not Drude's, for us and for the codes that users would else take. Jobs are as in `work.py`."""

import json
import subprocess
from pathlib import Path

import numpy as np

import hqme
from benchmarks.timing import Timing
from tests.samples import cases, general_bath_problem


def ours(name):
    system, start, times, _ = general_bath_problem(name)
    return (
        lambda: hqme.evolve(system, start, times, "heom").states[1:],
        lambda: hqme.evolve(system, start, times[:2], "heom", tol=0.1),
    )


def qutip_vibronic_dimer(drude_terms, brownian_terms, depth):
    """With Padé terms and a terminator for the Drude part, and Matsubara terms for the vibration."""
    import qutip
    from qutip.solver.heom import HEOMSolver

    system, _, times, _ = general_bath_problem("vibronic_dimer")
    (drude, mode), temperature = system.baths[0].density.terms, system.baths[0].temperature

    def job(depth=depth):
        solvent, delta = qutip.DrudeLorentzEnvironment(temperature, drude.lam, drude.gamma).approximate(
            "pade", Nk=drude_terms, compute_delta=True
        )
        strength = np.sqrt(2 * mode.lam) * mode.frequency
        vibration = qutip.UnderDampedEnvironment(temperature, strength, mode.damping, mode.frequency)
        exponents = solvent.exponents + vibration.approximate("matsubara", Nk=brownian_terms).exponents
        bath = qutip.ExponentialBosonicEnvironment(exponents=exponents)
        couplings = [qutip.Qobj(one.coupling).to("csr") for one in system.baths]
        generator = qutip.liouvillian(qutip.Qobj(system.hamiltonian).to("csr"))
        generator = sum((qutip.system_terminator(q, delta) for q in couplings), generator).to("csr")
        options = {"progress_bar": False, "nsteps": 10**7, "method": "tsit5", "atol": 1e-6, "rtol": 1e-4}
        solver = HEOMSolver(generator, [(bath, q) for q in couplings], depth, options=options)
        return np.array([state.full() for state in solver.run(qutip.fock_dm(2, 0), times).states[1:]])

    return job, lambda: job(1)


def oqupy_ohmic_cold(python, **settings):
    """One run, in the Python that has OQuPy. Its memory is not measured."""
    command = [python, Path(__file__).with_name("oqupy_curve.py")]
    case = json.dumps(cases("general_baths")["ohmic_cold"] | settings)
    found = json.loads(subprocess.run(command, input=case, stdout=subprocess.PIPE, text=True, check=True).stdout)
    return Timing(found["seconds"], np.nan, np.array(found["real"]) + 1j * np.array(found["imag"]), None)
