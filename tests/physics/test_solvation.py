import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import hqme
from tests.oracles import hqme_terms
from tests.samples import close, random_system


def test_solvation_matches_equation_14_on_a_grid():
    system, (omega, h) = hqme.electron_transfer(-1, 1, 2, 1), np.linspace(-10, 8, 361, retstep=True)
    (c,), (gamma,), delta = hqme_terms(system.baths[0])
    q, one, root = system.baths[0].coupling, np.eye(2), np.sqrt(c.real)

    def acting(a, sign):
        return np.kron(a, one) + sign * np.kron(one, a.T)

    slope = sparse.diags_array(np.array([1, -8, 8, -1]) / (12 * h), offsets=[-2, -1, 1, 2], shape=(361, 361))
    lowering, turn = sparse.diags_array(omega) + slope, acting(q, -1)
    generator = (
        sparse.kron(sparse.eye_array(361), -1j * acting(system.hamiltonian, -1) - delta * turn @ turn)
        + sparse.kron(gamma * slope @ lowering, np.eye(4))
        + sparse.kron(lowering, -1j * root * turn)
        + sparse.kron(slope, (1j * c.real * turn - c.imag * acting(q, 1)) / root)
    )
    start = np.outer(np.exp(-(omega**2) / 2) / np.sqrt(2 * np.pi), [1, 0, 0, 0]).ravel()
    wanted = expm_multiply(generator.tocsr(), start, 0, 2, 3).reshape(3, -1, 2, 2)
    close(hqme.solvation(hqme.evolve(system, [1, 0], [0, 1, 2], tol=1e-5), omega).values, wanted, 2e-5)


@pytest.mark.parametrize("method", ["hqme", "ze", "sle"])
def test_solvation_integrates_to_rho(method):
    (system, rho), omega = random_system(0, 3, baths=2), np.linspace(-12, 12, 241)
    run = hqme.evolve(system, hqme.evolve(system, rho, [0, 1], method).final, [1, 2, 5], method, tol=1e-4)
    close(np.trapezoid(hqme.solvation(run, omega, bath=1).values, omega, axis=1), run.states, 2e-4)


def test_solvation_says_where_it_is_undefined():
    with pytest.raises(ValueError, match="c_r = 0"):
        hqme.solvation(hqme.evolve(hqme.electron_transfer(0, 1, 1, 12**0.5), [1, 0], [0, 1]), [0])
    with pytest.raises(ValueError, match="got heom"):
        hqme.solvation(hqme.evolve(hqme.electron_transfer(0, 1, 1, 1), [1, 0], [0, 1], "heom"), [0])
