"""The arguments of `hqme run`: one job, or a sweep of them."""

import logging
from functools import partial
from pathlib import Path

from hqme.cli.console import Console
from hqme.errors import InputError
from hqme.files import user_path
from hqme.runs import sweep
from hqme.runs.config.keys import RunConfig, systems
from hqme.runs.job import Job
from hqme.runs.sweep import Sweep
from hqme.runs.tasks import base_config, read_problem


def run(arguments: list[str], multirun: bool, force: bool = False) -> int:
    if not (log := logging.getLogger("hqme")).handlers:
        log.addHandler(logging.StreamHandler())
        log.setLevel(logging.INFO)
    names, out, overrides = _split(arguments)
    if not names or (len(names) > 1 and not multirun):
        got = f", got {', '.join(names)}" if names else ""
        raise InputError(f"give one system{got}: a YAML file, or system= one of {', '.join(systems())}")
    bases = [base_config(name, overrides) for name in names]
    stem = "-".join(Path(base.system).stem for base in bases)
    if multirun:
        return _sweep(bases, overrides, out or Path("results", f"{stem}-sweep"), force)

    console = Console()
    if launcher := sweep.chosen(overrides):
        if launcher == sweep.SLURM:
            raise InputError(f"hydra/launcher={launcher} needs -m, even for one point. Without it nothing is submitted")
        console.warning(f"hydra/launcher={launcher} has no effect without -m")
    job = Job(partial(read_problem, names[0], overrides), console, force)
    outcome = job.run(out or job.default_folder(stem))
    for method, cause in outcome.failures.items():
        console.progress(f"hqme: method {method} failed: {cause}")
    return max((2 if isinstance(cause, InputError) else 1 for cause in outcome.failures.values()), default=0)


def _split(arguments: list[str]) -> tuple[list[str], Path | None, list[str]]:
    """The systems, `out` and the overrides. Paths are taken out before Hydra sees the rest, so need no quoting."""
    names, out, overrides = [], None, []
    for argument in arguments:
        key, equals, value = argument.partition("=")
        if key == "out" and equals:
            out = user_path(value)
        elif key == "system" or not (equals or (key.startswith("~") and not key.startswith("~/"))):
            name = value or key
            names += [name] if user_path(name).is_file() else name.split(",")
        else:
            overrides.append(argument)
    return names, out, overrides


def _sweep(bases: list[RunConfig], overrides: list[str], out: Path, force: bool) -> int:
    console = Console()
    failures = Sweep(bases, out, console, force).run(overrides)
    for failure in failures:
        console.progress(f"failed: {failure}")
    console.note(f"sweep in {out}, {len(failures)} failed. Gather it with `hqme collect` or hqme.collect")
    return int(bool(failures))
