"""Threads for large hierarchies. They sleep between calls, so they take nothing from other processes."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

# A thread takes about as long to wake as the kernel takes for a third as many numbers of the state.
NUMBERS_PER_THREAD = 60_000


def available() -> int:
    """The cores that this process may use, or fewer if OMP_NUM_THREADS or a Slurm allocation says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    caps = (os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"))
    return max(1, min([cores, *(int(cap) for cap in caps if cap.isdecimal())]))


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process: threads do not survive a fork."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="hqme")


def split(work: Callable[[int, int], float], blocks: int, numbers: int) -> float:
    """The sum of `work(first, last)` over ranges that cover all blocks."""
    parts = min(numbers // NUMBERS_PER_THREAD, blocks)
    if parts < 2 or (parts := min(parts, available())) < 2:
        return work(0, blocks)
    edges = [blocks * part // parts for part in range(parts + 1)]
    others = [_pool(os.getpid()).submit(work, edges[k], edges[k + 1]) for k in range(1, parts)]
    return work(0, edges[1]) + sum(other.result() for other in others)
