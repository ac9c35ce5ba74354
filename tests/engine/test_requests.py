"""Options reach every solve of a call, and no solve changes what it was given."""

import numpy as np
import pytest

import hqme
from hqme.engine import Budget
from hqme.engine.kernel.generator import Extent, Generator
from hqme.engine.numerics.propagation import propagate
from tests.samples import close, random_system, truncations

SYSTEM = hqme.electron_transfer(-1, 0.5, 1, 1)


def test_the_forces_of_a_filtered_run_are_filtered_too():
    """Uncoupled sites, of which one is occupied. Its bath relaxes as −2λ (1 − exp(−γt)), and the others stay."""
    baths = [hqme.DrudeBath(np.diag(site), 0.1, 1, 1) for site in np.eye(8)]
    times = np.linspace(0, 2, 5)
    run = hqme.evolve(hqme.OpenSystem(np.diag(range(8)), baths), np.eye(8)[0], times, depth=30, filter=True)
    close(run.bath_forces, np.outer(0.2 * np.expm1(-times), np.eye(8)[0]), 2e-4)


def test_options_may_be_numpys_booleans():
    sizes = [hqme.evolve(SYSTEM, [1, 0], [0, 1], depth=200, filter=on).numerics.size for on in (np.True_, np.False_)]
    assert sizes[0] < sizes[1] == 201


def test_checkpoint_false_means_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    close(hqme.evolve(SYSTEM, [1, 0], [0, 1], checkpoint=False).states, hqme.evolve(SYSTEM, [1, 0], [0, 1]).states, 0)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("value", [True, 3])
def test_a_checkpoint_that_is_no_path_is_refused(value):
    with pytest.raises(hqme.InputError, match="checkpoint must be the path"):
        hqme.evolve(SYSTEM, [1, 0], [0, 1], checkpoint=value)


def test_a_spectrum_that_was_underrated_is_reported_and_leaves_the_budget_alone(monkeypatch):
    system, rho = random_system(1, 2)
    layout, truncation = next(truncations(system, "hqme", 12))
    generator = layout.generator(block := layout.block(np.arange(2)), truncation)
    start, times, reported = np.outer(truncation.network.uncoupled, block.pack(rho)), np.array([0, 20.0]), []
    wanted = propagate(generator, start, times, Budget(1e-6)).value[0]
    too_small = Extent(*np.divide(generator.extent(), 10))
    monkeypatch.setattr(Generator, "extent", lambda _: too_small)
    budget = Budget(1e-6, report_stretch=reported.append)
    close(propagate(generator, start, times, budget).value[0], wanted, 1e-6)
    assert max(reported[-1]) > 2
    assert budget.stretch == (1, 1)
