"""Limits that hold for large inputs, and faults of threads and of the cache of compiled code."""

import shutil
import threading
import tracemalloc

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import hqme
from hqme import compiled
from hqme.engine.numerics import threads
from hqme.results.checkpoint import Checkpoint
from tests.samples import SX, SZ, close


def test_a_spectrum_at_very_many_frequencies_is_that_at_few():
    dye = hqme.OpenSystem(np.diag([0, 30]), [hqme.DrudeBath(np.diag([0, 1]), 2, 1, 1)])
    up, omega = np.array([[0, 0], [1, 0]]), np.linspace(15, 45, 300_000)
    many, few = (hqme.spectrum(dye, up.T, up, grid, [1, 0], memory_limit=0.2).values for grid in (omega, omega[::9999]))
    close(many[::9999], few, 1e-5)


def test_a_narrow_line_between_the_watched_frequencies_is_summed_in_full():
    levels = hqme.OpenSystem(np.diag([0, 1.00037, 1.7]), jumps=[hqme.Jump(np.diag([0, 0.01, 1]), 1)])
    up, omega = np.outer([0, 1e-3, 1], [1, 0, 0]), np.linspace(0, 2, 200_001)
    wanted = (1e-6 / (0.5e-4 - 1j * (omega - 1.00037)) + 1 / (0.5 - 1j * (omega - 1.7))).real
    close(hqme.spectrum(levels, up.T, up, omega, [1, 0, 0]).values, wanted, 1e-4)


def many_exponentials(count):
    """A quadrature of C(t) = 0.3 / (1 + t)²."""
    rates, spacing = np.linspace(0, 30, count, endpoint=False, retstep=True)
    rates += spacing / 2
    return hqme.OpenSystem(0 * SX, [hqme.ExponentialBath(SZ / 2, 0.3 * rates * np.exp(-rates) * spacing, rates)])


def test_ten_thousand_exponentials_stay_within_the_memory_limit():
    tracemalloc.start()
    run = hqme.evolve(many_exponentials(10_000), np.sqrt([0.5, 0.5]), [0, 3], memory_limit=0.5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e8
    close(run.states[-1, 0, 1], np.exp(-0.3 * (3 - np.log(4))) / 2, 1e-3)
    with pytest.raises(hqme.SizeError, match="10000 modes"):
        hqme.evolve(many_exponentials(10_000), [1, 0], [0, 3], depth=1, memory_limit=0.5)


def test_the_time_limit_stops_the_search_for_modes(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr("hqme.engine.convergence.progress.clock", lambda: next(ticks))
    monkeypatch.setattr("hqme.expansions.loewner.realised", lambda *_: pytest.fail("it went on"))
    with pytest.raises(hqme.ConvergenceError, match="time_limit"):
        hqme.evolve(many_exponentials(1000), [1, 0], [0, 3], time_limit=1.5)


def test_a_journal_keeps_to_the_memory_that_is_left():
    journal = Checkpoint(lambda *_: None, None)
    journal.room = 60_000
    for size in (100, 200, 400, 800, 1600):
        journal.note(str(size), {"seen": np.zeros(size)})
    assert list(journal.trajectories) == ["400", "800", "1600"]


def test_a_failure_in_a_worker_thread_is_raised():
    def work(thread, barrier):
        if thread:
            raise OSError("the disk is full")
        threads.meet(barrier, 0, 2)

    with pytest.raises(OSError, match="the disk is full"):
        threads.together(work, 2)


def test_solves_that_overlap_give_blas_its_threads_back():
    def counts():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    has_begun, may_end = threading.Event(), threading.Event()

    def later_solve():
        with threads.one_blas_thread:
            has_begun.set()
            may_end.wait()

    with threadpool_limits(2):
        before, other = counts(), threading.Thread(target=later_solve)
        with threads.one_blas_thread:
            other.start()
            has_begun.wait()
        meanwhile = counts()
        may_end.set()
        other.join()
        assert (meanwhile, counts()) == ({1}, before)


def twice(x):
    return 2 * x


@pytest.mark.parametrize("fault", ["full disk", "index", "data", "swapped"])
def test_a_bad_cache_costs_only_a_compilation(fault, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(compiled, "_cache_folder", lambda: str(tmp_path))
    if fault == "full disk":
        monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", full)
    first = compiled.compiled()(twice)
    assert (first(2), first(0.25)) == (4, 0.5)
    data = sorted(tmp_path.rglob("*.nbc"))
    assert len(data) == 2 * (fault != "full disk")
    if fault == "swapped":
        shutil.copy(*data)
    for path in {"index": tmp_path.rglob("*.nbi"), "data": data}.get(fault, ()):
        path.write_bytes(path.read_bytes()[:40])
    assert compiled.compiled()(twice)(0.25) == 0.5
    later = compiled.compiled()(twice)
    assert later(0.25) == 0.5
    assert later.stats.cache_hits.total() == (fault != "full disk")


@pytest.mark.parametrize("name", ["hierarchy/equation.py", "kernel/program.py", "numerics/budget.py"])
def test_an_edit_of_a_constant_that_is_compiled_in_makes_a_new_cache(name, tmp_path):
    for folder in compiled.SHARED:
        shutil.copytree(compiled.PACKAGE / folder, tmp_path / folder)
    assert compiled.source_version(tmp_path) == compiled.source_version(compiled.PACKAGE)
    (tmp_path / "engine" / name).write_text("EDITED = 1")
    assert compiled.source_version(tmp_path) != compiled.source_version(compiled.PACKAGE)
