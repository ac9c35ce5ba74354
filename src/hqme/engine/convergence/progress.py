"""The time that a search has taken: its limit, and the display of its progress."""

import html
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic as clock
from typing import Any

from numba.core import event

log = logging.getLogger("hqme")
SLOW = 2  # seconds after which a solver shows its progress
REDRAW_EVERY = 0.25  # seconds, in a notebook
LINE_EVERY = 10  # seconds, where there is no terminal for a bar
COMPILING = "compiling the solver, which only a first run needs"


class OutOfTimeError(Exception):
    pass


def _is_in_a_notebook() -> bool:
    """Whether to show the bar in a notebook. HQME_PROGRESS=0 hides it there."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") and os.environ.get("HQME_PROGRESS") != "0"


class _NotebookBar:
    """One line of a cell's output, which is rewritten. It needs no widgets.

    The output begins and ends with no data at all, so that a notebook's outputs compare equal with and without it.
    """

    def __init__(self) -> None:
        self.handle: Any = None
        self.shown_at, self.shown_task = 0.0, ""

    def show(self, task: str, fraction: float, elapsed: float) -> None:
        if task == self.shown_task and elapsed < self.shown_at + REDRAW_EVERY:
            return
        self.shown_at, self.shown_task = elapsed, task
        text = f"{task}: {fraction:.0%}, {elapsed:.0f} s in all"
        line = {"text/plain": text, "text/html": f'<progress value="{fraction:.3f}"></progress> {html.escape(text)}'}
        if self.handle is None:
            self.handle = sys.modules["IPython"].display.display({}, raw=True, display_id=True)
        self.handle.update(line, raw=True)

    def clear(self) -> None:
        if self.shown_task:
            self.shown_task = ""
            self.handle.update({}, raw=True)


class _CompilationListener(event.Listener):
    """Numba calls this for each function that it compiles, but not for one that it finds on disk."""

    def __init__(self, progress: "Progress") -> None:
        self.progress = progress

    def on_start(self, _: event.Event) -> None:
        self.progress.show(COMPILING, clock() - self.progress.started)

    def on_end(self, _: event.Event) -> None:
        pass


class Progress:
    """The time and the work of one call. `work` is in nominal seconds, which are the same on any machine."""

    def __init__(self, time_limit: float | None) -> None:
        self.started = clock()
        self.time_limit = time_limit
        self.work = 0.0
        self._most_work = float("inf")
        self.task = "setting up"
        self.fraction = 0.0
        self._logged = SLOW - LINE_EVERY
        self._bar: Any = None
        self._in_notebook = _NotebookBar() if _is_in_a_notebook() else None

    def spend(self, work: float = 0.0) -> None:
        self.work += work
        elapsed = clock() - self.started
        if self.work > self._most_work or (self.time_limit is not None and elapsed > self.time_limit):
            raise OutOfTimeError
        if elapsed > SLOW:
            self.show(self.task, elapsed)

    def time_left(self) -> float:
        return float("inf") if self.time_limit is None else self.time_limit - (clock() - self.started)

    def report(self, fraction: float) -> None:
        self.fraction = min(fraction, 1.0)

    @contextmanager
    def running(self, most_work: float) -> Iterator[None]:
        """The context of one search, which is stopped once `work` exceeds `most_work`. Its end clears the display."""
        self._most_work = most_work
        try:
            with event.install_listener("numba:compile", _CompilationListener(self)):
                yield
        finally:
            self.end()

    def show(self, task: str, elapsed: float) -> None:
        if self._in_notebook:
            self._in_notebook.show(task, self.fraction, elapsed)
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
            self._bar = tqdm(total=1.0, desc=task, leave=False, disable=None, bar_format=layout, miniters=0)
        elif not self._bar.disable and self._bar.desc != task:
            self._bar.set_description_str(task)
        self._bar.update(self.fraction - self._bar.n)
        if self._bar.disable and elapsed > self._logged + LINE_EVERY:
            self._logged = int(elapsed)
            log.info("%s: %.0f s%s", task, elapsed, f", {self.fraction:.0%} done" if self.fraction else "")

    def begin(self, task: str) -> None:
        self.task, self.fraction = task, 0.0
        self.spend()

    def end(self, outcome: str = "") -> None:
        if self._in_notebook:
            self._in_notebook.clear()
        if self._bar is not None:
            self._bar = self._bar.close()
        if outcome:
            log.log(logging.INFO if clock() - self.started > SLOW else logging.DEBUG, "%s: %s", self.task, outcome)
