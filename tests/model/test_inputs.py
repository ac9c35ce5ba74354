"""Bad input is refused at once, with the argument and its value."""

import numpy as np
import pytest
import qutip

import hqme
from tests.samples import SX, SZ, close

SYSTEM = hqme.electron_transfer(-1, 1, 1, 2)
DRIVEN = hqme.OpenSystem(SX, SYSTEM.baths, [hqme.Drive(SZ, np.cos)])


def evolve(initial=(1, 0), times=(0, 1), system=SYSTEM, **options):
    return hqme.evolve(system, initial, times, **options)


def driven_by(envelope):
    return evolve(system=hqme.OpenSystem(SX, drives=[hqme.Drive(SZ, envelope)]))


REFUSED = {
    r"hamiltonian must be Hermitian, but \[0, 1\] = 1": lambda: hqme.OpenSystem([[0, 1], [2, 0]]),
    r"hamiltonian must be Hermitian.*1e-12": lambda: hqme.OpenSystem([[0, 1e-12], [0, 0]]),
    r"hamiltonian must be a square matrix.*\(1, 2\)": lambda: hqme.OpenSystem([[0, 1]]),
    r"hamiltonian must be a regular array": lambda: hqme.OpenSystem([[0, 1], [1]]),
    r"hamiltonian must be finite.*\[1, 1\]": lambda: hqme.OpenSystem([[0, 1], [1, np.nan]]),
    r"coupling must be Hermitian": lambda: hqme.DrudeBath([[0, 1j], [1j, 0]], 1, 1, 1),
    r"baths\[0\].coupling has shape \(2, 2\).*3 levels": lambda: hqme.OpenSystem(np.eye(3), SYSTEM.baths),
    r"baths\[0\] must be a DrudeBath, Bath, ExponentialBath or CorrelationBath, got 3": lambda: hqme.OpenSystem(
        SX, [3]
    ),
    r"drives\[0\].operator has shape": lambda: hqme.OpenSystem(np.eye(3), drives=DRIVEN.drives),
    r"temperature must be positive, got 0": lambda: hqme.DrudeBath(SZ, 1, 1, 0),
    r"temperature must be positive, got -1": lambda: hqme.DrudeBath(SZ, 1, 1, -1),
    r"gamma must be positive, got 0": lambda: hqme.DrudeBath(SZ, 1, 0, 1),
    r"gamma must be real, got \(1\+2j\)": lambda: hqme.DrudeBath(SZ, 1, 1 + 2j, 1),
    r"lam must be zero or positive, got -0.1": lambda: hqme.DrudeBath(SZ, -0.1, 1, 1),
    r"lam must be a finite number, got nan": lambda: hqme.DrudeBath(SZ, np.nan, 1, 1),
    r"e0 must be a finite number, got '1'": lambda: hqme.electron_transfer("1", 1, 1, 1),
    r"initial must have trace 1, got 2": lambda: evolve(np.eye(2)),
    r"initial must be positive semidefinite.*-1": lambda: evolve(np.diag([2, -1])),
    r"initial must be a ket of norm 1, got norm 1.41": lambda: evolve([1, 1]),
    r"initial is a ket of length 3": lambda: evolve([1, 0, 0]),
    r"initial is a hierarchy of method 'ze'": lambda: evolve(evolve(method="ze").final),
    r"initial is a hierarchy of other baths": lambda: evolve(evolve(system=hqme.electron_transfer(0, 1, 2, 2)).final),
    r"times must increase, but times\[2\] = 1 follows 2": lambda: evolve(times=[0, 2, 1]),
    r"times must be a list of one or more": lambda: evolve(times=[]),
    r"unknown method 'hoem': use hqme, ze, mhqme, sle, heom": lambda: evolve(method="hoem"),
    r"M-HQME is singular at gamma = 6.28": lambda: evolve(
        system=hqme.electron_transfer(0, 1, 1, 2 * np.pi), method="mhqme"
    ),
    r"terms must be a whole number.*-1": lambda: hqme.Pade(-1),
    r"tol must be positive, got 0": lambda: evolve(tol=0),
    r"depth must be a whole number.*2.5": lambda: evolve(depth=2.5),
    r"depth must be at most": lambda: evolve(depth=10**9),
    r"filter must be positive, got -1": lambda: evolve(filter=-1),
    r"system must be an OpenSystem": lambda: evolve(system=SX),
    r"envelope must be a function": lambda: hqme.Drive(SX, 1.0),
    r"envelope\(0\) must be real": lambda: driven_by(lambda t: 1j),
    r"envelope\(0\) must be a finite number": lambda: driven_by(lambda t: np.nan),
    r"rates needs a constant Hamiltonian": lambda: hqme.rates(DRIVEN),
    r"times\[0\] must be zero or positive": lambda: hqme.correlation(SYSTEM, SX, SX, [-1, 0]),
    r"spectrum needs a bath": lambda: hqme.spectrum(hqme.OpenSystem(SZ), SX, SX, [0, 1], [1, 0]),
    r"exact kernel diverges": lambda: hqme.memory_kernel(SYSTEM, [0, 1], "heom"),
    r"gamma must be positive, got -2": lambda: hqme.transfer_rates(0, 1, 1, [1, -2]),
    r"s must be real": lambda: hqme.transfer_rates(0, 1, 1, 1, s=1j),
    r"shapes do not broadcast": lambda: hqme.transfer_rates([0, 1, 2], [1, 2], 1, 1),
    r"unknown unit 'kg' for energy": lambda: hqme.units.Units("kg"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(ValueError, match=message):
        REFUSED[message]()


def test_qutip_objects_and_lists_are_matrices():
    system = hqme.OpenSystem(qutip.sigmay(), [hqme.DrudeBath(qutip.sigmaz(), 0.1, 1, 1)])
    plain = hqme.OpenSystem([[0, -1j], [1j, 0]], [hqme.DrudeBath([[1, 0], [0, -1]], 0.1, 1, 1)])
    close(
        evolve(qutip.basis(2, 1), system=system).expect(qutip.sigmax()),
        evolve([0, 1], system=plain).expect(SX),
        1e-14,
    )


def test_a_system_does_not_change_with_the_array_it_was_made_from():
    matrix = SX.astype(complex)
    system = hqme.OpenSystem(matrix)
    matrix[0, 1] = 5
    assert system.hamiltonian[0, 1] == 1


def test_every_public_name_exists():
    assert all(hasattr(hqme, name) for name in hqme.__all__)
