"""Hydra: overrides and sweeps on configs that have already been read and checked.

Hydra never opens a user's file, so a config cannot name code to run. Its own argument parser, which fails on
Python 3.14, is not used either.
"""

import dataclasses
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from hydra._internal.callbacks import Callbacks
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hqme.errors import BuildError, InputError
from hqme.readers.schema import UnknownKeyError, build
from hqme.runs.dotted_keys import prepared
from hqme.runs.grammar import for_hydra, from_hydra

T = TypeVar("T")
_LAUNCHER = re.compile(r"\+*hydra(/launcher|\.launcher\.[a-z][\w.-]*|\.sweeper\.max_batch_size)=")


@contextmanager
def _hydra(bases: Sequence[Any], overrides: Sequence[str], *, sweeping: bool) -> Iterator[tuple[Hydra, list[str]]]:
    """A Hydra whose config is one of `bases`, and the overrides in the form that it needs."""
    checked = []
    for override in overrides:
        if "${" in override or (
            "hydra" in re.split(r"[./=@+~]", override.partition("=")[0]) and not _LAUNCHER.match(override)
        ):
            raise InputError(f"{override}: an override sets a plain value, hydra/launcher or a hydra.launcher key")
        if "=" not in override and not override.startswith("~"):
            raise InputError(f"{override}: an override has the form key=value")
        # Forced, so that it is the schema that refuses a misspelt key, with or without a +.
        forced = override if _LAUNCHER.match(override) or override[0] == "~" else "++" + override.lstrip("+")
        checked.append(for_hydra(forced, sweeping=sweeping))
    store = ConfigStore.instance()
    for k, base in enumerate(bases):
        store.store(f"b{k}", prepared(dataclasses.asdict(base), overrides), group="base", package="_global_")
    quiet = [{f"override hydra/{log}_logging": "none"} for log in ("job", "hydra")]
    store.store("hqme", {"defaults": ["_self_", {"base": "b0"}, *quiet], "hydra": {"output_subdir": None}})
    previous = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        yield Hydra.create_main_hydra2("hqme", create_config_search_path(None)), checked
    except (HydraException, OmegaConfBaseException) as cause:
        detail = str(cause).strip() or str(cause.__cause__)
        raise InputError(f"the overrides {' '.join(overrides)} do not apply: {detail}".replace("++", "")) from None
    finally:
        GlobalHydra.instance().hydra = previous


def _typed(kind: type[T], config: DictConfig) -> T:
    data: Any = OmegaConf.to_container(config)
    data.pop("hydra", None)
    return build(kind, data)


def override(base: T, overrides: Sequence[str]) -> T:
    """The config with the overrides applied, and checked again."""
    if not overrides:
        return base
    with _hydra([base], overrides, sweeping=False) as (hydra, checked):
        return _typed(type(base), hydra.compose_config("hqme", checked, RunMode.RUN))


def _point(kind: type[T], task: Callable[[Callable[[], T], list[str]], Any], config: DictConfig) -> Any:
    given = [from_hydra(text) for text in HydraConfig.get().overrides.task if not text.startswith("base=")]
    return task(partial(_typed, kind, config), given)


def _batches(overrides: Sequence[str], size: int | None = None) -> list[list[list[str]]]:
    """The overrides of each point, in batches of that size."""
    return BasicSweeper.split_arguments(OverridesParser.create().parse_overrides(list(overrides)), size)


def _launch(hydra: Hydra, job: Callable[[DictConfig], Any], overrides: list[str]) -> list[Any]:
    """Like `Hydra.multirun`, without its trial composition of every point, which would double the time."""
    config = hydra.compose_config("hqme", overrides, RunMode.MULTIRUN)
    context = HydraContext(hydra.config_loader, Callbacks(config))
    launcher = Plugins.instance().instantiate_launcher(context, job, config)
    results: list[Any] = []
    for batch in _batches(config.hydra.overrides.task, config.hydra.sweeper.max_batch_size):
        results += [done.return_value for done in launcher.launch(batch, len(results))]
    return results


def sweep(
    bases: Sequence[T],
    overrides: Sequence[str],
    task: Callable[[Callable[[], T], list[str]], Any],
    logs: Path,
) -> list[Any]:
    """The results of `task(get_config, overrides)` at every point, through the launcher that the overrides name."""
    kind = type(bases[0])
    with _hydra(bases, overrides, sweeping=True) as (hydra, checked):
        first = _batches(checked)[0][0]
        # A bad value fails its own point, but a misspelt key would fail them all.
        with suppress(ValueError):
            try:
                _typed(kind, hydra.compose_config("hqme", first, RunMode.RUN))
            except UnknownKeyError as cause:
                raise HydraException(str(cause)) from None
        if "hydra/launcher=submitit_local" in checked:
            os.environ.setdefault("OMP_NUM_THREADS", "1")  # it starts all points at once
        folder = str(logs.resolve()).replace("\\", "/").replace("'", "\\'")
        choice = "base=" + ",".join(f"b{k}" for k in range(len(bases)))
        settings = [
            choice,
            *checked,
            f"hydra.sweep.dir='{folder}'",
            "hydra.sweep.subdir=.",
            "hydra.job.chdir=false",
        ]
        try:
            return _launch(hydra, partial(_point, kind, task), settings)
        except RuntimeError as cause:
            raise BuildError(
                f"a job of the sweep was lost, and the same command runs what is missing: {cause}"
            ) from None
