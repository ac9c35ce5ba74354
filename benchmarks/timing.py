"""Times one job in a new process, after a warm-up, and alone. Memory is the peak above that after the warm-up."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import hqme

RELEASE = "b2855c3"
PATIENCE = 8  # seconds, after which a job is not run again
AGREEMENT = 1.2  # of the two fastest runs
FEWEST, MOST = 3, 10  # runs, if they agree and if they do not


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    value: Any
    size: int | None  # of the last hierarchy


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def is_settled(times):
    best = sorted(times)
    return sum(times) > PATIENCE or (len(times) >= FEWEST and best[1] < AGREEMENT * best[0])


def timed(function, arguments, options, repeats):
    warnings.simplefilter("ignore", hqme.HQMEWarning)
    job, warm_up = function(*arguments, **options)
    warm_up()
    peaks, times = [peak_megabytes()], []
    while len(times) < repeats and not is_settled(times):
        start = time.perf_counter()
        value = job()
        times.append(time.perf_counter() - start)
        peaks.append(peak_megabytes())
    return Timing(min(times), peaks[1] - peaks[0], value, getattr(job, "size", None))


def measure(function, *arguments, cap=None, repeats=MOST, **options):
    """The best of a few runs, or None after `cap` seconds."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(timed, (function, arguments, options, repeats)).get(cap)
        except multiprocessing.TimeoutError:
            return None


def unpack(commit, folder):
    archive = subprocess.run(["git", "archive", commit], check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)


def build_figures(commit):
    """The seconds of `make figures` in a new copy of that commit, with this Python in place of its set-up."""
    of_make = "MAKE", "MFLAGS", "SET"  # what `make bench` itself was told
    environment = {name: value for name, value in os.environ.items() if not name.startswith(of_make)}
    with tempfile.TemporaryDirectory() as folder:
        unpack(commit, folder)
        environment["PYTHONPATH"] = str(Path(folder, "src"))
        command = ["make", "-o", ".venv/basics", "-o", ".venv/ready", f"PY='{sys.executable}'", "figures"]
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def whole_run(commit):
    """The seconds of the README's `hqme run` on that commit, once it has compiled."""
    with checked_out(commit), tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "hqme", "run", "--force", "system=fmo", "method=heom"]
        environment, times = os.environ | {"PYTHONPATH": sys.path[0]}, []
        for _ in range(1 + FEWEST):
            start = time.perf_counter()
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            times.append(time.perf_counter() - start)
    return min(times)


@contextmanager
def checked_out(commit):
    """Within this, `measure` runs that commit."""
    named = subprocess.run(["git", "rev-parse", "--short", commit], check=True, capture_output=True, text=True)
    folder = Path("build", f"commit-{named.stdout.strip()}").absolute()
    if not folder.exists():
        (partial := folder.with_suffix(".partial")).mkdir(parents=True, exist_ok=True)
        unpack(commit, partial)
        partial.rename(folder)
    # A pool would start a process that cannot import its job again and again.
    environment = os.environ | {"PYTHONPATH": str(folder / "src")}
    subprocess.run([sys.executable, "-c", "import benchmarks.speed"], env=environment, check=True)
    sys.path.insert(0, str(folder / "src"))
    try:
        yield
    finally:
        sys.path.pop(0)
