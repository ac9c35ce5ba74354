"""Threads for large hierarchies. They share out the ADOs of one step, or else whole runs."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache
from typing import Any, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which has to be loaded to be found)
from threadpoolctl import ThreadpoolController

from hqme.arrays import Array
from hqme.compiled import compiled
from hqme.engine.kernel.generator import Generator
from hqme.engine.kernel.tiles import atomic_add, give_way

T = TypeVar("T")
U = TypeVar("U")
SECONDS_PER_THREAD = 80e-6  # of one A x: with less for each thread, starting it and waiting for it cost what it saves
SECONDS_PER_RUN = 10e-6  # of one A x: below this a run is mostly Python, which only one thread can execute at a time
ARRIVALS, ABANDONED = 0, 8  # the counters of a barrier, on cache lines of their own
SPINS = 2000  # how often a waiting thread polls the barrier before it lets others have its core


def available() -> int:
    """The cores that this process may use, or fewer if OMP_NUM_THREADS or a Slurm allocation says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    caps = (os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"))
    return max(1, min([cores, *(int(cap) for cap in caps if cap.isdecimal())]))


_THREAD = threading.local()


def worth_starting(generator: Generator) -> int:
    """How many threads should share the ADOs of one step."""
    count = min(int(generator.cost / SECONDS_PER_THREAD), generator.shape[0])
    return min(count, available()) if count > 1 and not getattr(_THREAD, "has_a_whole_run", False) else 1


def side_by_side(run: Callable[[U], T], cases: Sequence[U], generator: Generator, most: float) -> Iterator[T]:
    """Yield `run` of each case in order, in parallel where that is faster. Up to `most` runs fit the memory."""
    count = min(available(), len(cases))
    if count < 2 or count > most or generator.cost < SECONDS_PER_RUN:
        yield from map(run, cases)
        return
    overflows: Any = np.geterr()

    def alone(case: U) -> T:
        _THREAD.has_a_whole_run = True
        with np.errstate(**overflows):
            return run(case)

    with ThreadPoolExecutor(count) as pool:
        yield from pool.map(alone, cases)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


class _OneBlasThread:
    """Idle BLAS threads spin, and would take the cores from the kernel's.

    The limit holds for the whole process. So of solves in several threads, the first sets it and the last lifts it.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.solves = 0
        self.limit = ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            if not self.solves:
                self.limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
            self.solves += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.solves -= 1
            if not self.solves:
                for library in _libraries().lib_controllers:
                    # Some versions of threadpoolctl heed only the thread that has set the limit.
                    if hasattr(library, "clear_controlling_thread"):
                        library.clear_controlling_thread(force=True)
                self.limit.close()


one_blas_thread = _OneBlasThread()


def together(work: Callable[[int, Array], T], threads: int) -> T:
    """Run `work(thread, barrier)` on that many threads at once, and return what thread 0 does.

    If one of them fails, the others no longer wait for it, and its exception is raised.
    """
    barrier = np.zeros(2 * ABANDONED, np.int64)
    if threads == 1:
        return work(0, barrier)
    failures = []

    def beside(thread: int) -> None:
        try:
            work(thread, barrier)
        except BaseException as failure:
            failures.append(failure)
            barrier[ABANDONED] = 1

    others = [threading.Thread(target=beside, args=(thread,), daemon=True) for thread in range(1, threads)]
    try:
        for other in others:
            other.start()
        found = work(0, barrier)
    except BaseException:
        barrier[ABANDONED] = 1
        raise
    finally:
        for other in others:
            if other.is_alive():
                other.join()
    if failures:
        raise failures[0]
    return found


@compiled(allocates=False)
def meet(barrier: Array, earlier: int, threads: int) -> int:
    """Wait at the barrier for the other threads. Takes the number of arrivals so far, and returns the new one."""
    arrivals = earlier + threads
    arrived = atomic_add(barrier, ARRIVALS, 1) + 1 if threads > 1 else arrivals
    spins = 0
    while arrived < arrivals:
        spins += 1
        if spins > SPINS:
            if atomic_add(barrier, ABANDONED, 0):
                break
            give_way()
        arrived = atomic_add(barrier, ARRIVALS, 0)
    return arrivals
