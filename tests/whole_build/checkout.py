"""A copy of the checkout, to edit and to run make in."""

import os
import shutil
import subprocess
import sys

from hqme.figures import build, config
from tests.samples import ROOT


def copy_checkout(place, monkeypatch):
    for folder in ("conf", "notebooks", "data", "src"):
        shutil.copytree(ROOT / folder, place / folder, ignore=shutil.ignore_patterns("compiled-*"))
    shutil.copy(ROOT / "Makefile", place)
    for module in (build, config):
        monkeypatch.setattr(module, "shipped", lambda folder: place / folder)
    return place


def make(checkout, *words):
    """The lines that make prints. It uses this Python, and sets nothing up."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS"))}
    environment["PYTHONPATH"] = str(checkout / "src")
    command = ["make", "-o", ".venv/basics", "-o", ".venv/ready", f"PY='{sys.executable}'", *words]
    done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()
