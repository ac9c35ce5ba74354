"""Systems to measure on. The seeded random ones have k_BT = 1 and couplings that span 1."""

import numpy as np

import hqme


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def hermitian(rng, levels, span=1.0):
    """A complex Hermitian matrix whose eigenvalues cover `span`."""
    matrix = rng.normal(size=(levels, levels)) + 1j * rng.normal(size=(levels, levels))
    matrix += matrix.conj().T
    return matrix * span / np.ptp(np.linalg.eigvalsh(matrix))


def draw(seed):
    """A system, a ket, and times."""
    rng = np.random.default_rng([2009, seed])
    levels, baths = int(rng.integers(2, 5)), []
    for _ in range(rng.integers(1, 3)):
        coupling = hermitian(rng, levels)
        if rng.random() < 0.5:
            coupling = np.diag(rng.permutation(np.linalg.eigvalsh(coupling)))
        special = [np.sqrt(12), 2 * np.pi * rng.integers(1, 4), log_uniform(rng, 0.1, 20)]
        baths.append(hqme.DrudeBath(coupling, log_uniform(rng, 0.01, 20), rng.choice(special, p=[0.1, 0.1, 0.8]), 1))
    system = hqme.OpenSystem(hermitian(rng, levels, log_uniform(rng, 0.5, 20)), baths)
    ket = rng.normal(size=levels) + 1j * rng.normal(size=levels)
    window = log_uniform(rng, 0.3, 3) if rng.random() < 0.5 else log_uniform(rng, 10, 100)
    return system, ket / np.linalg.norm(ket), np.linspace(0, window, 101)


def draw_slow(seed):
    """Windows of 100 to 10,000: in turn for a system of `draw`, and for electron transfer in a strong bath."""
    (system, ket, _), rng = draw(seed), np.random.default_rng([2015, seed])
    if seed % 2:
        bath = {"lam": rng.uniform(10, 30), "gamma": log_uniform(rng, 0.25, 5)}
        system, ket = hqme.electron_transfer(rng.uniform(-10, 0), log_uniform(rng, 0.5, 5), **bath), [1, 0]
    return system, ket, np.linspace(0, log_uniform(rng, 1e2, 1e4), 101)


def draw_heated(seed):
    """Two or three levels between two baths, each at a temperature of its own."""
    rng, levels = np.random.default_rng([8, seed]), 2 if seed % 3 else 3
    hamiltonian, ranges = hermitian(rng, levels, log_uniform(rng, 0.5, 8)), ((0.003, 0.5), (0.5, 8), (0.3, 3))
    baths = [hqme.DrudeBath(hermitian(rng, levels), *(log_uniform(rng, *ends) for ends in ranges)) for _ in range(2)]
    return hqme.OpenSystem(hamiltonian, baths)


def draw_sites(seed):
    """Three to five sites with one bath each."""
    rng = np.random.default_rng([2010, seed])
    sites, bath = np.eye(rng.integers(3, 6)), (log_uniform(rng, 0.02, 3), log_uniform(rng, 0.15, 10), 1)
    hamiltonian = hermitian(rng, len(sites), log_uniform(rng, 0.5, 10))
    system = hqme.OpenSystem(hamiltonian, [hqme.DrudeBath(np.diag(site), *bath) for site in sites])
    return system, sites[0], np.linspace(0, log_uniform(rng, 1, 30), 101)


def chain(sites, one_bath=False, lam=35):
    """Equal sites coupled by 50 cm⁻¹, at 300 K: with a bath each, or with one on the position."""
    couplings = [np.linspace(0, 1, sites)] if one_bath else np.eye(sites)
    units = hqme.units.Units("cm-1", "fs")
    baths = [hqme.DrudeBath(np.diag(values), lam, units.gamma(100), "300 K") for values in couplings]
    return hqme.OpenSystem(50 * (np.eye(sites, k=1) + np.eye(sites, k=-1)), baths, units=units)


def cold_qubit(t1):
    """5 GHz at 20 mK, with Q = σx and γ = 50 GHz. Times are in nanoseconds."""
    gap, gamma, temperature = 2 * np.pi * np.array([5, 50, 0.02 * 20.8366])
    lam = (gap**2 + gamma**2) / (4 * gamma * gap * t1)
    return hqme.OpenSystem(np.diag([gap, -gap]) / 2, [hqme.DrudeBath([[0, 1], [1, 0]], lam, gamma, temperature)])


def bridge():
    """Superexchange through a level 20 k_BT up, which takes some 10,000 times the bath's memory."""
    hamiltonian = [[0, 0.5, 0], [0.5, 20.25, 0.5], [0, 0.5, -1]]
    return hqme.OpenSystem(hamiltonian, [hqme.DrudeBath(np.diag([0, 0.5, 1]), 1, 1, 1)])


def draw_driven(seed):
    """As `draw`, with a window of 1 to 10 and a pulse whose area is up to several radians."""
    (system, ket, _), rng = draw(seed), np.random.default_rng([2012, seed])
    window, frequency, strength = log_uniform(rng, 1, 10), log_uniform(rng, 0.3, 20), log_uniform(rng, 0.1, 5)
    width = window * log_uniform(rng, 0.03, 1)

    def envelope(t):
        return np.cos(frequency * t) * np.exp(-(((t - window / 3) / width) ** 2))

    drive = hqme.Drive(hermitian(rng, system.levels, strength), envelope)
    return hqme.OpenSystem(system.hamiltonian, system.baths, [drive]), ket, np.linspace(0, window, 101)


def draw_general(seed):
    """Two or three levels in one bath with one or two terms of any shape. A third of the baths have T = 0."""
    rng = np.random.default_rng([2013, seed])
    levels, frequency = int(rng.integers(2, 4)), log_uniform(rng, 0.3, 5)

    def term():
        lam, scale = log_uniform(rng, 0.01, 2), log_uniform(rng, 0.3, 10)
        omega = np.sort(rng.uniform(0, 15 * scale, 300))
        shapes = (
            lambda: hqme.Drude(lam, scale),
            lambda: hqme.Brownian(lam, scale, scale * log_uniform(rng, 0.05, 4)),
            lambda: hqme.Ohmic(lam, scale, rng.choice([0.5, 0.75, 1, 2, 3])),
            lambda: hqme.Tabulated(omega, hqme.Ohmic(lam, scale)(omega) * rng.uniform(0.9, 1.1, len(omega))),
        )
        return shapes[rng.choice(4, p=[0.2, 0.35, 0.35, 0.1])]()

    density, temperature = (
        sum(term() for _ in range(rng.integers(1, 3))),
        log_uniform(rng, 0.05, 3) * (rng.random() > 1 / 3),
    )
    system = hqme.OpenSystem(
        hermitian(rng, levels, frequency), [hqme.Bath(hermitian(rng, levels), density, temperature)]
    )
    return system, np.eye(levels)[0], np.linspace(0, log_uniform(rng, 1, 30), 101)


def draw_aggregate(seed):
    """A dimer or a trimer with a bath on each site, and half of the time with vector dipoles."""
    rng = np.random.default_rng([2014, seed])
    sites, width = int(rng.integers(2, 4)), log_uniform(rng, 0.5, 5)
    bath = log_uniform(rng, 0.03, 0.7), log_uniform(rng, 0.25, 3), 1
    baths = [hqme.DrudeBath(np.diag(site), *bath) for site in np.eye(sites)]
    system = hqme.OpenSystem(60 * np.eye(sites) + hermitian(rng, sites, width).real, baths)
    aggregate = hqme.Aggregate(system, rng.normal(size=(sites, 3) if rng.random() < 0.5 else sites))
    omega = np.trace(system.hamiltonian).real / sites + (width + 2) * np.linspace(-1, 1, 21)
    return aggregate, omega, [0, log_uniform(rng, 0.3, 10)], omega


def draw_gapped(seed):
    """As `draw`, with levels that span 0.5 to 30 k_BT, and a window of up to 300 for slow relaxation."""
    (system, ket, _), rng = draw(seed), np.random.default_rng([2011, seed])
    hamiltonian = hermitian(rng, system.levels, log_uniform(rng, 0.5, 30))
    return hqme.OpenSystem(hamiltonian, system.baths), ket, np.linspace(0, log_uniform(rng, 1, 300), 101)
