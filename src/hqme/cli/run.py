"""`hqme run`: one job, or a Hydra sweep of them."""

import json
import logging
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from hqme.runs.job import Job, file_name, fingerprint
from hqme.config.overrides import override, sweep
from hqme.config.problem import Problem
from hqme.config.run import RunConfig, read_system, systems
from hqme.errors import ConvergenceError, InputError
from hqme.files import write_text


def run(arguments: list[str], multirun: bool) -> int:
    """Paths are taken out before Hydra sees the rest, so they need no quoting."""
    if not (log := logging.getLogger("hqme")).handlers:
        log.addHandler(logging.StreamHandler())
        log.setLevel(logging.INFO)
    names, out, overrides = [], None, []
    for argument in arguments:
        key, equals, value = argument.partition("=")
        if key == "out" and equals:
            out = Path(value).expanduser()
        elif key == "system" or not (equals or (key.startswith("~") and not key.startswith("~/"))):
            name = value or key
            names += [name] if Path(name).is_file() else name.split(",")
        else:
            overrides.append(argument)
    if not names or (len(names) > 1 and not multirun):
        got = f", got {', '.join(names)}" if names else ""
        raise InputError(f"give one system{got}: a YAML file, or system= one of {', '.join(systems())}")
    bases = [read_system(name) for name in names]
    stem = "-".join(Path(base.system).stem for base in bases)
    if not multirun:
        job = Job(problem := Problem(override(bases[0], overrides)))
        job.run(out or Path("results", f"{stem}-{problem.config.task}-{job.inputs[:8]}"))
        return 0
    out = out or Path("results", f"{stem}-sweep")
    sources = {base.system: fingerprint(base) for base in bases}
    failures = [
        text for text in sweep(bases, overrides, partial(_point, out.resolve(), sources), out / ".hydra") if text
    ]
    for failure in failures:
        print(f"failed: {failure}", file=sys.stderr)
    print(f"sweep in {out}, {len(failures)} failed. Gather it with `hqme collect` or hqme.collect")
    return int(bool(failures))


def _point(out: Path, sources: dict[str, str], get_config: Callable[[], RunConfig], overrides: list[str]) -> str:
    """Run one point of a sweep. A failure is returned, not raised, so that the others go on."""
    # These change what a point may cost and not what it is, so raising them redoes only the failed points.
    settings = [text for text in overrides if not re.match(r"(time_limit|memory_limit|checkpoints)=", text)]
    record: dict[str, object] = {"overrides": dict(text.partition("=")[::2] for text in settings)}
    folder, failure = None, ""
    try:
        config = get_config()
        record |= {"system": Path(config.system).stem, "source": sources[config.system]}
        folder = _folder(out, settings, config.system)
        write_text(folder / "point.json", json.dumps(record | {"failure": "it did not finish"}))
        job = Job(Problem(config))
        job.run(folder)
        record["files"] = {str(method): f"{file_name(method)}.nc" for method in job.problem.methods}
    except Exception as cause:
        failure = str(cause) if isinstance(cause, InputError | ConvergenceError | OSError) else repr(cause)
    write_text((folder or _folder(out, settings, "")) / "point.json", json.dumps(record | {"failure": failure}))
    return failure and f"{' '.join(overrides)}: {failure}"


def _folder(out: Path, settings: list[str], system: str) -> Path:
    readable = re.sub(r"[^\w.=,-]+", "_", ",".join([Path(system).stem, *sorted(settings)]))[:100]
    return out / f"{readable}-{fingerprint(Path(system).name, sorted(settings))[:6]}"
