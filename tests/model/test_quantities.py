"""Parameters that carry their units, and how a system shows itself."""

from dataclasses import replace

import numpy as np
import pytest

import hqme
from hqme.units import Units

Q = np.diag([0, 1])
LAB = Units("cm-1", "fs")


def test_a_system_converts_the_quantities_of_its_baths():
    bath = replace(hqme.DrudeBath(Q, lam="35 cm-1", gamma=1, temperature="77 K"), gamma=53)
    (found,) = hqme.OpenSystem(Q, [bath], units=Units("meV", "ps")).baths
    assert (found.lam, found.gamma, found.temperature) == pytest.approx((4.339447, 53, 6.635347), rel=1e-6)


def test_electron_transfer_takes_quantities():
    system = hqme.electron_transfer("-1 meV", 20, "1 THz", "10 ps-1", "-196.15 °C", units=LAB)
    assert system.hamiltonian[1] == pytest.approx([20, 33.356410 - 8.065544])
    assert (system.baths[0].gamma, system.baths[0].temperature) == pytest.approx((53.088375, 53.517680))


def test_the_repr_shows_that_a_bare_temperature_is_an_energy():
    baths = [hqme.DrudeBath(Q, 35, 53, 77)] * 2 + [hqme.DrudeBath(Q, 35, 53, "77 K")]
    assert repr(hqme.OpenSystem(100 * Q, baths, [hqme.Drive(Q, np.cos)], LAB)).splitlines() == [
        "OpenSystem: 2 levels, energies from 0 to 100 cm-1, times in fs",
        "  2 baths: Drude, λ = 35 cm-1, γ = 53 cm-1 (correlation time 100.2 fs), T = 110.786 K (k_BT = 77 cm-1)",
        "  1 bath: Drude, λ = 35 cm-1, γ = 53 cm-1 (correlation time 100.2 fs), T = 77 K (k_BT = 53.5177 cm-1)",
        "  1 drive",
    ]


def test_the_repr_stays_short():
    lines = repr(hqme.OpenSystem(Q, [hqme.DrudeBath(Q, lam, 1, 2) for lam in range(50)])).splitlines()
    assert (lines[1], lines[-1], len(lines)) == ("  1 bath: Drude, λ = 0, γ = 1, k_BT = 2", "  42 other baths", 10)


REFUSED = {
    "temperature = 77 K, so the system needs `units`": lambda: hqme.OpenSystem(Q, [hqme.DrudeBath(Q, 1, 1, "77 K")]),
    "v = 1 meV, so the system needs `units`": lambda: hqme.electron_transfer(0, "1 meV", 1, 1),
    "gamma: fs is a unit of time, not of energy": lambda: hqme.DrudeBath(Q, 1, "100 fs", 1),
    "lam: °C is a unit of temperature, not of energy": lambda: hqme.DrudeBath(Q, "5 °C", 1, 1),
    "temperature must be positive, got -300 °C": lambda: hqme.DrudeBath(Q, 1, 1, "-300 °C"),
    "lam must be zero or positive, got -1 meV": lambda: hqme.DrudeBath(Q, "-1 meV", 1, 1),
    "put it in an OpenSystem": lambda: hqme.DrudeBath(Q, "1 meV", 1, 1).kappa,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(hqme.InputError, match=message):
        REFUSED[message]()
