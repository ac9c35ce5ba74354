"""Compiles functions with numba, and keeps the machine code wherever that is possible."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])
PACKAGE = Path(__file__).parent
# Compiled functions use functions and constants from other files in these folders, whose changes numba would miss.
SHARED = ("engine/hierarchy", "engine/kernel", "engine/numerics")


class _ForgivingCache(FunctionCache):
    """A cache that is damaged, or cannot be written, costs a compilation and nothing else."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # unpickling can fail in any way
            found = super().load_overload(sig, target_context)
            # Two processes that compile at once can give one file to two signatures.
            if found is None or found.signature.args == tuple(sig):
                return found
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def source_version(package: Path) -> str:
    files = sorted(path for folder in SHARED for path in (package / folder).glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]


@cache
def _cache_folder() -> str:
    """The first folder for the machine code that can be written to, or "" if there is none."""
    version = source_version(PACKAGE)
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


def compiled(*, allocates: bool = True, inlined: bool = False) -> Callable[[F], F]:
    """`numba.njit`, with a cache. Reference counting is switched off for a function that `allocates` no array.

    An `inlined` function is copied into its callers, so that it is compiled for their constant arguments. Python cannot
    call it.

    There is no `fastmath`. Numba compiles its complex product once in a process, with the flags of the first caller, so
    that one function's flags would change how the others round.
    """

    def decorate(function: F) -> F:
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        settings: Any = numba.config
        usual, settings.CACHE_DIR = settings.CACHE_DIR, _cache_folder()
        try:
            jit: Any = numba.njit
            dispatcher = jit(_nrt=allocates, forceinline=inlined, no_cpython_wrapper=inlined, **options)(function)
            if _cache_folder() and not inlined:
                with suppress(OSError, RuntimeError):  # the disk has filled up since
                    dispatcher._cache = _ForgivingCache(function)
            return dispatcher
        finally:
            settings.CACHE_DIR = usual

    return decorate
