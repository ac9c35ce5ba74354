"""A small project on disk, and the command line."""

import os
import shlex
from pathlib import Path

from hqme.cli.main import main

INTERRUPTED = 130  # the exit code
CHEAP = "depth=1 checkpoints=0 times.points=3"
SYSTEM = """
units: {energy: cm-1, time: fs}
hamiltonian: h.csv
labels: [donor, acceptor]
baths:
  - {coupling: sites, lam: 20, gamma: 100, temperature: 300}
times: {stop: 100, points: 3}
depth: 1
checkpoints: 0
"""


def write_project(folder=".", gap=100):
    Path(folder).mkdir(exist_ok=True)
    Path(folder, "sys.yaml").write_text(SYSTEM)
    Path(folder, "h.csv").write_text(f"{gap},50\n50,0\n")


def run(words):
    return main(["run", *shlex.split(words)])


def interrupt(*_, **__):
    raise KeyboardInterrupt


def stand_in_for_slurm(monkeypatch):
    """Stand-ins whose jobs wait in the file `queue` for ever. Ctrl-C comes as soon as the command waits for them."""
    scripts = {
        "sbatch": "echo >> submitted; id=$((700 + $(wc -l < submitted))); echo ${id}_0 >> queue; echo job $id",
        "squeue": "cat queue",
        "sacct": "true",
        "srun": "true",
        "scancel": 'echo "$@" >> cancelled; : > queue',
    }
    Path("bin").mkdir()
    for name, text in scripts.items():
        Path("bin", name).write_text(f"#!/bin/sh\ncd '{Path.cwd()}'\n{text}\n")
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd() / 'bin'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr("submitit.Job.wait", interrupt)
