"""A small project on disk, and the command line."""

import shlex
from pathlib import Path

from hqme.cli.main import main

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
