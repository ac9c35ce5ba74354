"""Where the shipped configs and notebooks are, and how every output reaches the disk."""

import csv
import io
import os
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


def shipped(folder: str) -> Path:
    """The `conf`, `data` or `notebooks` folder: the checkout's when run from one, else the installed copy."""
    package = Path(__file__).resolve().parent
    installed = package / "data" / folder
    return installed if installed.is_dir() else package.parents[1] / folder


def user_path(path: str | os.PathLike[str]) -> Path:
    """A path as a shell reads it, with `~` for the home folder."""
    return Path(os.path.expanduser(path))  # noqa: PTH111, since Path.expanduser raises on a name such as ~old.nc


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and rename it to `path` only once it is complete."""
    target = user_path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    except OSError as cause:
        raise OSError(cause.errno, cause.strerror or str(cause), str(target)) from None
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with whole_file(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def write_csv(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table in which no label can pass for a spreadsheet formula."""

    def safe(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(safe, row) for row in (header, *rows)])
    write_text(path, text.getvalue())
