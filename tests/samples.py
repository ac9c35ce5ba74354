"""Systems and numbers that several tests use."""

import csv
import json
from pathlib import Path

import numpy as np
from scipy import sparse

import hqme
from hqme.engine.convergence.truncations import Truncations
from hqme.engine.evolution.layout import Layout
from hqme.engine.hierarchy import equation
from hqme.expansions.fit_error import Demand
from hqme.runs.config.keys import read_system
from hqme.runs.config.problem import Problem
from hqme.runs.overrides import override
from tests.problems.systems import hermitian

ROOT = Path(__file__).parents[1]
SX, SY, SZ = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
UP = np.array([[0, 0], [1, 0]])
FMO_AT_1_PS = [0.30480, 0.17115, 0.19004, 0.13051, 0.07888, 0.04457, 0.08005]  # HQME at depth 8


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def reference(name):
    """Numbers from a separate implementation: converged HEOM, and Eqs. (33)-(34) with 60 digits."""
    rows = table(ROOT / "tests" / "data" / f"{name}.csv")
    return [{k: v if k in ("case", "method") else float(v) for k, v in row.items()} for row in rows]


def cases(name):
    """Problems with numbers from a separate implementation."""
    return json.loads((ROOT / "tests" / "data" / f"{name}.json").read_text())


def general_bath_problem(name, file="general_baths"):
    """A system of that file, its start, its times, and ρ at those after the first."""

    def term(kind, **numbers):
        if kind == "cubic_gaussian":
            return lambda omega: numbers["a"] * omega**3 * np.exp(-((omega / numbers["cutoff"]) ** 2))
        return getattr(hqme, kind.title())(**numbers)

    case = cases(file)[name]
    first, *others = (term(**numbers) for numbers in case["density"])
    baths = [hqme.Bath(coupling, sum(others, first), case["temperature"]) for coupling in case["couplings"]]
    states = np.array(case["real"]) + 1j * np.array(case["imag"])
    return hqme.OpenSystem(case["hamiltonian"], baths), [1, 0], [0, *case["times"]], states


def parameters(row):
    return [row[name] for name in ("e0", "v", "lam", "gamma")]


def random_system(seed, levels=3, baths=1):
    """A complex system with moderate baths, and a pure state."""
    rng = np.random.default_rng(seed)
    chosen = [hqme.DrudeBath(hermitian(rng, levels), *rng.uniform([0.2, 0.8, 0.7], [1, 3, 2])) for _ in range(baths)]
    ket = np.linalg.eigh(hermitian(rng, levels))[1][:, 0]
    return hqme.OpenSystem(hermitian(rng, levels, 3), chosen), np.outer(ket, ket.conj())


def transformed(system, basis=None, scale=1):
    """The system in another basis, and with all energies scaled."""
    basis = np.eye(system.levels) if basis is None else basis
    baths = [
        hqme.DrudeBath(basis @ b.coupling @ basis.conj().T, scale * b.lam, scale * b.gamma, scale * b.temperature)
        for b in system.baths
    ]
    return hqme.OpenSystem(scale * basis @ system.hamiltonian @ basis.conj().T, baths)


def fmo(*overrides):
    return Problem(override(read_system("fmo"), overrides)).system


def truncations(system, method, depth=None):
    """A system's layout, with each of its truncations in turn."""
    layout = Layout(system)
    ladder = Truncations(system.acting_baths, method, Demand(layout.frequency, 10, 1e-2), depth, filtered=False)
    truncation = ladder.first(lambda _: 1e9)
    while truncation:
        yield layout, truncation
        truncation = ladder.after(truncation, None, True, 2, lambda _: 1e9)


def close(actual, desired, atol):
    np.testing.assert_allclose(actual, desired, rtol=0, atol=atol)


def link_by_link(generator, matrices):
    """A x in plain NumPy, from the network's links."""
    network, links = generator.network, generator.links
    local, linked, _ = generator.motion.actions(generator.centres)
    slope = equation.applied(local, matrices) - network.damping[:, None, None] * matrices
    for kind, action in enumerate(linked):
        target, source, _, weight = links.where(links.kind == kind)
        weights = sparse.coo_array((weight, (target, source)), shape=(len(network),) * 2)
        moved = equation.applied(action, matrices)
        slope += network.everywhere[kind] * moved + (weights @ moved.reshape(len(moved), -1)).reshape(moved.shape)
    return slope
