"""Runs the notebooks with papermill."""

import os
import re
import shutil
import signal
import sys
import tempfile
import threading
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from hqme.errors import BuildError, InputError
from hqme.figures.config import config_path, figure_names, load_config
from hqme.figures.notebooks import (
    drop_injected_cell,
    own_overrides,
    parameters_cell,
    set_parameters,
    set_title,
    store,
    warnings_in,
)
from hqme.figures.output import SUFFIXES
from hqme.files import shipped, whole_file

# A Unix socket's path has at most 103 bytes on macOS and 107 on Linux, of which "/tmp12345678/kernel-5" takes 21.
LONGEST_SOCKET_FOLDER = 80
CELL_AND_LINE, COLOUR_CODE = re.compile(r"Cell In\[(\d+)\], line (\d+)"), re.compile(r"\x1b\[[\d;]*m")


def _socket_folder() -> str | None:
    """A temporary folder whose path is short enough for Unix sockets, if there is one."""
    if os.name != "posix":
        return None
    for folder in (tempfile.gettempdir(), "/tmp", "/var/tmp"):
        if len(os.fsencode(folder)) <= LONGEST_SOCKET_FOLDER and os.access(folder, os.W_OK | os.X_OK):
            return folder
    return None


def _where_and_why(failure: papermill.PapermillExecutionError) -> str:
    """The cell with an arrow at the failing line, and the exception."""
    places = CELL_AND_LINE.findall(COLOUR_CODE.sub("", "\n".join(failure.traceback)))
    line = next((int(line) for cell, line in places if int(cell) == failure.exec_count), None)
    source = [f"{'-->' if k == line else '':3} {k:2} {text}" for k, text in enumerate(failure.source.splitlines(), 1)]
    where = f"in cell [{failure.exec_count}]" + (f", line {line}" if line else "")
    if len(places) > 1:
        where += ", within cell [{}], line {}".format(*places[-1])
    return "\n".join([f"{where}:", "", *source, "", f"{failure.ename}: {failure.evalue}"])


def execute(path: Path, notebook: Any, parameters: dict[str, Any] | None = None) -> Any:
    """The executed notebook. Its kernel is this Python, and is gone when this returns or is interrupted."""
    kernels: list[AsyncKernelManager] = []
    result: Future[Any] = Future()
    socket_folder = _socket_folder()

    class Kernel(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            # Sockets of its own: parallel kernels race for TCP ports. And no kernel spec of the user's.
            own = {"transport": "ipc", "ip": str(Path(sockets, "kernel"))} if socket_folder else {}
            own["connection_file"] = str(Path(sockets, "kernel.json"))
            super().__init__(**options, **own, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
            kernels.append(self)

    def work() -> None:
        options: dict[str, Any] = {
            "kernel_name": "python3",
            "kernel_manager_class": Kernel,
            "shutdown_kernel": "immediate",
            "progress_bar": False,
        }
        try:
            result.set_result(papermill.execute_notebook(notebook, None, parameters, **options))
        except BaseException as failure:
            result.set_exception(failure)

    with tempfile.TemporaryDirectory(dir=socket_folder, ignore_cleanup_errors=True) as sockets:
        # In the main thread, nbclient would take Ctrl-C for itself and report a dead kernel.
        threading.Thread(target=work, daemon=True).start()
        try:
            return result.result()
        except papermill.PapermillExecutionError as failure:
            raise BuildError(f"{path} failed {_where_and_why(failure)}") from None
        except RuntimeError as failure:
            raise BuildError(f"{path} failed: {failure}") from None
        finally:
            for kernel in kernels:
                if pid := getattr(getattr(kernel.provisioner, "process", None), "pid", None):
                    with suppress(OSError):
                        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def _read(path: Path) -> Any:
    try:
        return nbformat.read(path, 4)
    except (ValueError, AttributeError, nbformat.ValidationError) as cause:
        raise BuildError(f"{path} is not a notebook: {cause}") from None


def _notebook_of(figure: str, config: Any) -> Path:
    """The notebook that a config names, once it is known to take parameters."""
    path = shipped("notebooks") / f"{str(config.notebook).removesuffix('.ipynb')}.ipynb"
    if not path.is_file():
        raise InputError(f"{figure} names the notebook {config.notebook!r}, but there is no {path}")
    if parameters_cell(_read(path)) is None:
        raise BuildError(f"{path} has no cell tagged 'parameters'")
    return path


def _warn(source: str, message: str) -> None:
    print(f"{source}: warning: {message}", file=sys.stderr, flush=True)


def _build(figure: str, title: str, path: Path, overrides: list[str], out: Path) -> None:
    """Write a figure, its numbers and its executed notebook. Old files go only once the whole notebook has run."""
    notebook = _read(path)
    if unused := own_overrides(notebook):
        advice = f'Edit {os.path.relpath(config_path(figure))}, or use make {figure} SET="key=value"'
        _warn(figure, f"{path.name} sets overrides = {unused}, which holds only when you run it by hand. {advice}")
    set_parameters(notebook, figure=figure, overrides=overrides, out=None)
    set_title(notebook, figure, title)
    with tempfile.TemporaryDirectory() as staging:
        executed = execute(path, notebook, {"out": staging})
        written = [Path(staging, figure + suffix) for suffix in SUFFIXES]
        if not all(file.exists() for file in written):
            raise BuildError(f"{path} ended without calling save_figure for {figure}")
        for file in written:
            with whole_file(out / file.name) as partial:
                shutil.copyfile(file, partial)
    for message in warnings_in(executed):
        _warn(figure, message)
    drop_injected_cell(executed)
    store(executed, out / f"{figure}.ipynb")


def build_figures(words: list[str], out: Path) -> None:
    """Build the figures among `words` (or all), with the overrides among them."""
    overrides = [word for word in words if "=" in word or word.startswith("~")]
    figures = [word for word in words if word not in overrides] or figure_names()
    configs = {figure: load_config(figure, overrides) for figure in figures}
    notebooks = {figure: _notebook_of(figure, config) for figure, config in configs.items()}
    for figure, notebook in notebooks.items():
        if (out / f"{figure}.ipynb").resolve() == notebook.resolve():
            raise InputError(f"the executed notebook would replace its source {notebook}: use another --out")
        _build(figure, str(getattr(configs[figure], "title", "")), notebook, overrides, out)
        print(f"{figure}: wrote {out / figure}{', '.join(SUFFIXES)}, .ipynb", flush=True)


def refresh_notebooks(paths: list[Path]) -> None:
    """Store new outputs in these notebooks, or in all."""
    for path in paths or sorted(shipped("notebooks").glob("*.ipynb")):
        print(f"refreshing {path.name}", flush=True)
        store(execute(path, _read(path)), path)
