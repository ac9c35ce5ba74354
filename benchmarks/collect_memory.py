"""The peak memory of `collect` on a 20 × 20 FMO sweep: `python -m benchmarks.collect_memory`, on Linux.

One point is solved and copied to the others, since memory does not depend on the values.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

SIDE = 20
MEASURE = """
import resource, sys
import h5netcdf, h5py, hqme
def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
collect, imports = hqme.collect, peak()
size = collect(sys.argv[1]).nbytes / 1e6
more = peak() - imports
print(f"result {size:.0f} MB; imports {imports:.0f} MB; peak {more:.0f} MB more, or {more / size:.1f} times the result")
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        one, sweep = Path(scratch, "one"), Path(scratch, "sweep")
        words = ["run", "-m", "system=fmo", "method=hqme", "depth=2", f"out={one}"]
        subprocess.run([sys.executable, "-m", "hqme", *words], check=True, capture_output=True)
        (point,) = one.glob("fmo*")
        record = json.loads((point / "point.json").read_text())
        for k in range(SIDE**2):
            folder = shutil.copytree(point, sweep / str(k), ignore=shutil.ignore_patterns("dynamics.*"))
            overrides = {"baths.0.lam": str(10 + k // SIDE), "baths.0.temperature": str(280 + k % SIDE)}
            (folder / "point.json").write_text(json.dumps(record | {"overrides": overrides}))
        subprocess.run([sys.executable, "-c", MEASURE, str(sweep)], check=True)


if __name__ == "__main__":
    main()
