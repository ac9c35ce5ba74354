"""A stored result is computed again after a change of the solver, and after no other."""

import hashlib
import json
import shutil

import numpy as np
import pytest

from hqme import compiled
from hqme.runs.identity import fingerprint, solver_fingerprint


@pytest.mark.parametrize(
    ("file", "old", "new", "counts"),
    [
        ("theory/baths.py", "c_i = lam * gamma", "c_i = 2 * lam * gamma", True),
        ("engine/convergence/stopping.py", "GROWTH = 2.3", "GROWTH = 2.4", True),
        ("engine/convergence/stopping.py", "GROWTH = 2.3", "# a remark\n\nGROWTH = 2.3  # and another", False),
        ("theory/baths.py", "J(ω), Eq. (3).", "The spectral density.\n\n    Eq. (3).\n    ", False),
        ("results/plots.py", '"font.size": 9', '"font.size": 10', False),
        ("results/dynamics.py", '"population", are', '"occupation", are', False),
    ],
)
def test_what_counts_as_the_solver(file, old, new, counts, tmp_path):
    package = shutil.copytree(compiled.PACKAGE, tmp_path / "hqme", ignore=shutil.ignore_patterns("__pycache__"))
    text = (package / file).read_text("utf-8")
    assert old in text
    (package / file).write_text(text.replace(old, new, 1), "utf-8")
    assert (solver_fingerprint(package) != solver_fingerprint()) == counts


def test_a_fingerprint_is_that_of_the_plain_json():
    """Stored folders are named by it."""
    sparse = np.diag([0, 1.5 - 2j, 0])
    sparse[2, 0] = -0.0
    parts = "a", [sparse, sparse.real.T, np.eye(2, dtype=int)], {"times": np.arange(3.0), "none": np.zeros((0, 2))}
    text = json.dumps(parts, default=lambda value: value.tolist() if isinstance(value, np.ndarray) else repr(value))
    assert fingerprint(*parts) == hashlib.sha256(text.encode()).hexdigest()[:12]
