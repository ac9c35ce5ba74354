"""Runs the notebooks with papermill."""

import os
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

from hqme.errors import BuildError
from hqme.figures.config import KINDS, load_config
from hqme.figures.output import SUFFIXES
from hqme.files import shipped, whole_file, write_text

# A Unix socket's path has at most 103 bytes on macOS and 107 on Linux, of which "/tmp12345678/kernel-5" takes 21.
LONGEST_SOCKET_FOLDER = 80


def _socket_folder() -> str | None:
    """A temporary folder whose path is short enough for Unix sockets, if there is one."""
    if os.name != "posix":
        return None
    for folder in (tempfile.gettempdir(), "/tmp", "/var/tmp"):
        if len(os.fsencode(folder)) <= LONGEST_SOCKET_FOLDER and os.access(folder, os.W_OK | os.X_OK):
            return folder
    return None


def execute(notebook: Path, parameters: dict[str, Any] | None = None) -> Any:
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
        }
        options |= {"stdout_file": sys.stdout, "progress_bar": False}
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
            cause = f"{failure.ename}: {failure.evalue}"
            raise BuildError(
                f"{notebook} failed in cell [{failure.exec_count}]:\n\n{failure.source}\n\n{cause}"
            ) from None
        except RuntimeError as failure:
            raise BuildError(f"{notebook} failed: {failure}") from None
        finally:
            for kernel in kernels:
                if pid := getattr(getattr(kernel.provisioner, "process", None), "pid", None):
                    with suppress(OSError):
                        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def build_figures(words: list[str], out: Path) -> None:
    """Build the figures among `words` (or all), with the overrides among them."""
    overrides = [word for word in words if "=" in word or word.startswith("~")]
    configs = {name: load_config(name, overrides) for name in [w for w in words if w not in overrides] or KINDS}
    for name, config in configs.items():
        notebook = shipped("notebooks") / f"{config.notebook}.ipynb"
        if not any("parameters" in cell.metadata.get("tags", ()) for cell in nbformat.read(notebook, 4).cells):
            raise BuildError(f"{notebook} has no cell tagged 'parameters'")
        print(f"{name}: running {notebook.name}", flush=True)
        # The old files are replaced only once the whole notebook has run.
        with tempfile.TemporaryDirectory() as staging:
            execute(notebook, {"figure": name, "overrides": overrides, "out": staging})
            written = [Path(staging, name + suffix) for suffix in SUFFIXES]
            if not all(path.exists() for path in written):
                raise BuildError(f"{notebook} ended without calling save_figure for {name}")
            for path in written:
                with whole_file(out / path.name) as partial:
                    shutil.copyfile(path, partial)
        print(f"{name}: wrote {out / name}{', '.join(SUFFIXES)}", flush=True)


def refresh_notebooks() -> None:
    """Store new outputs in every notebook, without the timings and versions that change from run to run."""
    for path in sorted(shipped("notebooks").glob("*.ipynb")):
        print(f"refreshing {path.name}", flush=True)
        notebook = execute(path)
        notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
        for cell in notebook.cells:
            cell.metadata = {"tags": tags} if (tags := cell.metadata.get("tags")) else {}
        write_text(path, nbformat.writes(notebook, split_lines=True) + "\n")
