"""hqme beside QuTiP's HEOMSolver, in one go. Each job runs in a new process, after a warm-up, and alone.

Times include set-up and hqme's whole convergence search. Memory is the peak above that after the warm-up.
"""

import argparse
import multiprocessing
import os
import platform
import resource
import sys
import tempfile
import time
import warnings
from math import comb
from typing import Any, NamedTuple

import numpy as np

import hqme
from benchmarks import work
from hqme.figures.config import paper_systems
from hqme.numerics.threads import available

CAP = 90  # seconds for one job of QuTiP's
FIG5, FIG6 = ("fig5", "lower"), ("fig6", "upper")


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    value: Any
    numerics: Any


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def timed(function, arguments, options, repeats):
    warnings.simplefilter("ignore", hqme.HQMEWarning)
    job, warm_up = function(*arguments, **options)
    warm_up()
    peaks, times = [peak_megabytes()], []
    while len(times) < repeats and sum(times) < 15:
        start = time.perf_counter()
        value = job()
        times.append(time.perf_counter() - start)
        peaks.append(peak_megabytes())
    return Timing(min(times), peaks[1] - peaks[0], value, getattr(job, "numerics", None))


def measure(function, *arguments, cap=None, repeats=5, **options):
    """The best of a few runs, or None after `cap` seconds."""
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        try:
            return pool.apply_async(timed, (function, arguments, options, repeats)).get(cap)
        except multiprocessing.TimeoutError:
            return None


def compare(title, ours, theirs, gap, allowed):
    if not gap <= allowed:
        raise SystemExit(f"{title}: the answers differ by {gap:.1e}, more than {allowed:g}")
    print(
        f"{title}: {ours.seconds:.3g} s against {theirs.seconds:.3g} s ({theirs.seconds / ours.seconds:.1f}x), "
        f"{ours.megabytes:.0f} MB against {theirs.megabytes:.0f} MB, off by {gap:.1e}",
        flush=True,
    )


def exact_curves():
    # QuTiP's terms and depths are the cheapest found that bring its populations within 1e-3.
    for name, terms, depth in ((FIG6, 4, 5), (FIG5, 3, 26)):
        ours, theirs = measure(work.our_curves, [name]), measure(work.qutip_curve, name, terms, depth)
        tight = measure(work.our_curves, [name], tol=2e-5, repeats=1).value
        gap = max(np.abs(found.value - tight).max() for found in (ours, theirs))
        compare(f"{' '.join(name)}, exact", ours, theirs, gap, 1e-3)
    everything = measure(work.our_curves, list(paper_systems())).seconds
    print(f"all eleven exact curves: {everything:.3g} s ({theirs.seconds / everything:.0f}x that one QuTiP curve)")


def fmo():
    for task, depth, allowed in (
        ("dynamics", 8, 5e-6),
        ("steady", 4, 1e-6),
        ("rates", 4, 1e-8),
        ("steady", 8, 1e-6),
    ):
        ours, title = measure(work.our_sites, task, depth), f"FMO {task}, depth {depth}"
        if theirs := measure(work.qutip_sites, task, depth, cap=CAP):
            compare(title, ours, theirs, np.abs(ours.value - theirs.value).max(), allowed)
        else:
            print(f"{title}: {ours.seconds:.3g} s, and QuTiP does not finish in {CAP} s")
    print(f"FMO rates, depth 8: {measure(work.our_sites, 'rates', 8, repeats=1).seconds:.3g} s")
    for method in ("hqme", "heom"):
        found = measure(work.our_sites, "dynamics", None, method=method, tol=1e-3)
        print(f"FMO {method} to 1e-3: {found.seconds:.3g} s, {found.numerics.size} matrices")


def method_error():
    for kelvin in (300, 77):
        on, off = (measure(work.our_fmo, kelvin, method_error=choice).seconds for choice in (True, False))
        print(f"FMO at {kelvin} K, HQME, searched: {on:.3g} s with method_error, {on / off:.2f} times that without")


def closed_form():
    ours, plain = measure(work.positivity_grid, True), measure(work.positivity_grid, False)
    gap = np.abs(ours.value / plain.value - 1).max()
    compare("Fig. 1, Eq. (31) on 40,000 points", ours, plain._replace(seconds=100 * plain.seconds), gap, 1e-6)


def scaling():
    runs = {depth: measure(work.our_sites, "dynamics", depth) for depth in (8, 13)}
    peak = measure(work.matrix_product)
    for depth, (seconds, operations) in measure(work.kernel, list(runs), repeats=1).value.items():
        size, rate = comb(depth + 7, 7), operations / seconds
        print(
            f"depth {depth}, {size} matrices: {1e9 * seconds / size:.0f} ns a matrix and step, "
            f"{1e6 * runs[depth].megabytes / size:.0f} bytes a matrix, {rate / 1e9:.1f} GFLOP/s "
            f"({rate * peak.seconds / peak.value:.0%} of a matrix product's {peak.value / peak.seconds / 1e9:.0f})"
        )
    for title, times in (("output times", np.linspace(0, 1e3, 1001)), ("window", np.linspace(0, 1e4, 101))):
        longer = measure(work.our_sites, "dynamics", 8, times=times)
        print(f"ten times the {title}: {longer.seconds / runs[8].seconds:.1f}x")
    large = measure(work.our_sites, "dynamics", 4, 24, repeats=1)
    print(f"24 sites, depth 4, {large.numerics.size} matrices: {large.seconds:.3g} s, {large.megabytes:.0f} MB")
    zusman = measure(work.our_sites, "dynamics", 8, method="ze")
    names = list(paper_systems())
    ours, theirs = (measure(work.our_curves, names, method).seconds for method in ("hqme", "ze"))
    print(f"HQME over ZE: {runs[8].seconds / zusman.seconds:.2f} on FMO, {ours / theirs:.2f} on Figs. 2-6")


def filtering():
    for title, depth, sites, tol in (
        ("FMO, depth 8", 8, None, 1e-3),
        ("FMO, depth 14", 14, None, 1e-3),
        ("24 sites", None, 24, 3e-3),
    ):
        choices = (None if depth is None else True, False)
        on, off = (measure(work.our_sites, "dynamics", depth, sites, tol=tol, filter=f, repeats=2) for f in choices)
        compare(f"{title}, filtered against not", on, off, np.abs(on.value - off.value).max(), tol)
        print(f"  {on.numerics.active:.0f} active matrices on average against {off.numerics.size}")


def compilation():
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        for title in ("compiling, once", "loading the compiled code, in each process"):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                print(f"{title}: {pool.apply(timed, (work.first_calls, (), {}, 1)).seconds:.2g} s")
        del os.environ["NUMBA_CACHE_DIR"]


def main():
    parts = {
        part.__name__: part for part in (exact_curves, fmo, method_error, closed_form, scaling, filtering, compilation)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=", ".join(parts))
    print(f"{platform.machine()}, {available()} cores, Python {platform.python_version()}")
    os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker"  # about the processes that `measure` ends
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
