"""How a job tells what it does. The command line prints it."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from hqme.errors import HQMEWarning
from hqme.results.base import Result
from hqme.runs.config.problem import Problem


class Report(Protocol):
    """A launcher pickles it, to send it along with each point."""

    def read(self, problem: Problem) -> None: ...

    def note(self, text: str) -> None: ...

    def progress(self, text: str) -> None: ...

    def warning(self, text: str) -> None: ...

    def result(self, problem: Problem, result: Result, path: Path, reused: bool) -> None: ...

    def compare(self, problem: Problem, results: Mapping[str, Result], folder: Path) -> None:
        """Write the table and the plot of all methods."""


@contextmanager
def warnings_to(receive: Callable[[str], object]) -> Iterator[None]:
    """Hand over the text of each warning as it comes."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", HQMEWarning)
        warnings.showwarning = lambda message, *_, **__: receive(str(message))  # type: ignore[assignment]
        yield
