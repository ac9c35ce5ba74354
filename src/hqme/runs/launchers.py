"""Hydra's launchers, and the jobs that a sweep has in Slurm's queue."""

import getpass
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hqme.errors import InputError
from hqme.runs.report import Report

SLURM = "submitit_slurm"
_SCRIPT = "_submission.sh"  # submitit leaves one for each job or array, named after its id


def _value(overrides: list[str], key: str) -> str:
    return dict(text.lstrip("+").partition("=")[::2] for text in overrides).get(key, "")


def chosen(overrides: list[str]) -> str:
    """The launcher that the overrides name, if any."""
    return _value(overrides, "hydra/launcher")


def without_launcher(overrides: list[str]) -> list[str]:
    return [text for text in overrides if not re.match(r"\+*hydra[/.]launcher", text)]


def log_folder(overrides: list[str], logs: Path) -> Path:
    """Where submitit keeps its files, up to the first part that depends on the job."""
    given = _value(overrides, "hydra.launcher.submitit_folder").strip("'\"")
    return Path(re.sub(r"[^/]*%.*", "", given)).expanduser() if given else logs


def _submitted(logs: Path) -> set[str]:
    return {path.name.removesuffix(_SCRIPT) for path in logs.rglob(f"[0-9]*{_SCRIPT}")}


def refuse_if_queued(logs: Path) -> None:
    """Jobs outlive a command that was killed or lost its terminal, and must not be submitted twice."""
    if not (submitted := _submitted(logs)) or not shutil.which("squeue"):
        return
    command = ["squeue", "--noheader", "--format=%i", f"--user={getpass.getuser()}"]
    queue = subprocess.run(command, capture_output=True, text=True, check=False)
    if queue.returncode:
        raise InputError(f"squeue cannot say whether this sweep still has jobs in Slurm: {queue.stderr.strip()}")
    if queued := " ".join(sorted(submitted & {job.partition("_")[0] for job in queue.stdout.split()})):
        raise InputError(f"this sweep still has jobs in Slurm. Wait for them, or stop them with `scancel {queued}`")


@contextmanager
def cancelled_on_interrupt(logs: Path, report: Report) -> Iterator[None]:
    """Ctrl-C cancels the Slurm jobs that were submitted meanwhile."""
    before = _submitted(logs)
    try:
        yield
    except KeyboardInterrupt:
        if jobs := sorted(_submitted(logs) - before):
            command = ["scancel", *jobs]
            if shutil.which("scancel") and not subprocess.run(command, check=False).returncode:
                report.progress(f"cancelled in Slurm: {' '.join(jobs)}")
            else:
                report.warning(f"the jobs are still in Slurm, because `{' '.join(command)}` failed")
        raise
