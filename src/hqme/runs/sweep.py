"""A sweep: every point is recorded first, and then run as a job in a folder of its own."""

import getpass
import os
import re
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from hqme.errors import ConvergenceError, InputError, SizeError
from hqme.results import storage
from hqme.runs.config.keys import RunConfig, systems
from hqme.runs.config.problem import Problem
from hqme.runs.folder import FolderInUseError, locked
from hqme.runs.identity import first_release_inputs, sources
from hqme.runs.job import Job
from hqme.runs.overrides import override, sweep
from hqme.runs.points import RECORD, UNFINISHED, Point, folder_name, read_points, system_names, without_limits
from hqme.runs.report import Report, warnings_to
from hqme.runs.tasks import Calculation

GetConfig = Callable[[], RunConfig]

SLURM = "submitit_slurm"
_SCRIPT = "_submission.sh"  # submitit leaves one for each job or array, named after its id


class Sweep:
    def __init__(self, bases: list[RunConfig], out: Path, report: Report, force: bool = False) -> None:
        self.bases = {Path(base.system): base for base in bases}
        self.out, self.report, self.force = out.resolve(), report, force
        self.names = system_names(list(self.bases), self.out)

    def run(self, overrides: list[str]) -> list[str]:
        """The failures, one line a point."""
        bases, logs = list(self.bases.values()), self.out / ".hydra"
        slurm_logs = log_folder(overrides, logs)
        planned = sweep(bases, without_launcher(overrides), self._plan, logs)
        plan = {folder: point for folder, point, _ in planned}
        earlier = read_points(self.out)
        if any(point.failure or self.force for folder, point in earlier.items() if folder in plan):
            refuse_if_queued(slurm_logs)
        if chosen(overrides).startswith("submitit"):  # whose points print into log files
            self._show_each_system([config for *_, config in planned if config])
        for folder, point in plan.items():
            if folder not in earlier:
                point.write(folder)
        for folder, point in earlier.items():
            if folder not in plan:
                self._review(folder, point)
        with cancelled_on_interrupt(slurm_logs, self.report):
            return [failure for failure in sweep(bases, overrides, self._run_point, logs) if failure]

    def _plan(self, get_config: GetConfig, overrides: list[str]) -> tuple[Path, Point, RunConfig | None]:
        """A point's folder, its record before it has run, and its config if the overrides apply."""
        settings = without_limits(overrides)
        point = Point(dict(text.partition("=")[::2] for text in settings))
        try:
            config = get_config()
        except InputError:
            return self.out / folder_name("", "", settings), point, None
        file = Path(config.system)
        is_shipped = file in [path.resolve() for path in systems().values()]
        origin = None if is_shipped else os.path.relpath(file, self.out)
        point = replace(point, system=self.names[file], origin=origin, sources=sources(self.bases[file], config))
        return self.out / folder_name(self.names[file], file.suffix, settings), point, config

    def _show_each_system(self, configs: list[RunConfig]) -> None:
        shown = set()
        for config in configs:
            if config.system not in shown:
                with suppress(InputError), warnings_to(self.report.warning):
                    self.report.read(Problem(config))
                    shown.add(config.system)

    def _review(self, folder: Path, point: Point) -> None:
        """A point that this command does not ask for: forget it if it was a typo, and date it if it is old."""
        if point.refused and [path.name for path in folder.iterdir()] == [RECORD]:
            (folder / RECORD).unlink()
            folder.rmdir()
            return
        for file, base in self.bases.items():
            if point.files and not point.methods and point.system == self.names[file]:
                with suppress(InputError):
                    self._adopt(folder, point, base)

    def _adopt(self, folder: Path, point: Point, base: RunConfig) -> None:
        """Format 1 has no sources. Its point gets today's if they still give the same inputs."""
        with warnings_to(lambda _: None):
            config = override(base, [f"{key}={value}" for key, value in point.overrides.items()])
            inputs = first_release_inputs(Problem(config))
        if all(storage.read(folder / name).attrs.get("inputs") == inputs for name in point.files.values()):
            replace(point, sources=sources(base, config), methods=list(point.files)).write(folder)

    def _run_point(self, get_config: GetConfig, overrides: list[str]) -> str:
        """A failure is returned, not raised, so that the other points go on."""
        folder, point, _ = self._plan(get_config, overrides)
        try:
            with locked(folder):
                failure = self._solve(get_config, folder, point)
        except (FolderInUseError, OSError) as cause:
            failure = str(cause)
        return failure and f"{' '.join([point.system or '', *overrides]).strip()}: {failure}"

    def _solve(self, get_config: GetConfig, folder: Path, point: Point) -> str:
        if (folder / RECORD).exists() and (earlier := Point.read(folder)).sources == point.sources:
            point = replace(point, files=earlier.files)
        try:
            job = Job(lambda: Calculation(get_config()), self.report, self.force)
            point = replace(point, methods=[str(method) for method in job.problem.methods], failure=UNFINISHED)
            point.write(folder)
            outcome = job.run_in_locked(folder)
            point = replace(point, files=point.files | {method: path.name for method, path in outcome.files.items()})
            causes: list[Exception] = list(outcome.failures.values())
            failure = "; ".join(f"{method}: {cause}" for method, cause in outcome.failures.items())
        except Exception as cause:
            causes = [cause]
            failure = str(cause) if isinstance(cause, InputError | ConvergenceError | OSError) else repr(cause)
        refused = any(isinstance(cause, InputError) and not isinstance(cause, SizeError) for cause in causes)
        replace(point, failure=failure, refused=refused).write(folder)
        return failure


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
