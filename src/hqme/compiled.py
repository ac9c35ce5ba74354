"""Compiles functions with numba, and keeps the machine code wherever that is possible."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])
PACKAGE = Path(__file__).parent
# Compiled functions in other files call these, and numba would not notice that they have changed.
SHARED = ("hierarchy/tiles.py", "hierarchy/kernel.py", "numerics/threads.py")


@cache
def _cache_folder() -> str:
    """The first place that can be written to, or "" if there is none."""
    version = hashlib.sha256(b"".join((PACKAGE / name).read_bytes() for name in SHARED)).hexdigest()[:12]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (Path raises)
    for place in (os.environ.get("NUMBA_CACHE_DIR", ""), PACKAGE / "__pycache__", Path(home, "hqme")):
        folder = Path(place, f"compiled-{version}")
        try:
            if place and not str(place).startswith("~"):
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return str(folder)
        except OSError:
            continue
    return ""


def compiled(*, allocates: bool = True) -> Callable[[F], F]:
    """`numba.njit`. A function that `allocates` no array is spared the counting of references."""

    def decorate(function: F) -> F:
        options = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}
        settings: Any = numba.config
        usual, settings.CACHE_DIR = settings.CACHE_DIR, _cache_folder()
        try:
            jit: Any = numba.njit
            return jit(cache=bool(_cache_folder()), _nrt=allocates, **options)(function)
        finally:
            settings.CACHE_DIR = usual

    return decorate
