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
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hqme.errors import BuildError, InputError
from hqme.readers.keys import MatrixConfig
from hqme.readers.schema import UnknownKeyError, build
from hqme.units.quantity import MINUS

T = TypeVar("T")
_LAUNCHER = re.compile(r"\+*hydra(/launcher|\.launcher\.[a-z][\w.-]*|\.sweeper\.max_batch_size)=")

# These stay as they are, so that a mistake in one gets Hydra's message.
_HYDRA_FUNCTION = re.compile(r"(range|interval|sort|shuffle|tag|glob|int|float|str|bool)\(.*\)")
_TOKEN = re.compile(r"""(?:^|(?<=[\[{(,:]))\s*(?:'[^']*'|"[^"]*")|.""", re.DOTALL)

_MATRICES = ("hamiltonian", "coupling", "operator", "initial", "dipoles", "positions", "correlation_function")
_MATRIX_KEYS = [field.name for field in dataclasses.fields(MatrixConfig)]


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
    if folder := config.hydra.launcher.get("submitit_folder"):  # which Hydra expands twice as it makes the launcher
        config.hydra.launcher.submitit_folder = folder.replace("${", r"\\\${")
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
        choice = "base=" + ",".join(f"b{k}" for k in range(len(bases)))
        folder = QuotedString(logs.resolve().as_posix().replace("${", "\\${"), Quote.single).with_quotes()
        settings = [
            choice,
            *checked,
            f"hydra.sweep.dir={folder}",
            "hydra.sweep.subdir=.",
            "hydra.job.chdir=false",
        ]
        try:
            return _launch(hydra, partial(_point, kind, task), settings)
        except RuntimeError as cause:
            raise BuildError(
                f"a job of the sweep was lost, and the same command runs what is missing: {cause}"
            ) from None


def for_hydra(override: str, *, sweeping: bool) -> str:
    """The override as it is if Hydra reads it, and otherwise with each of its values in quotes."""
    key, equals, value = override.partition("=")
    # Outside a sweep, the commas of a title are punctuation.
    if not sweeping and key.lstrip("+") == "title" and len(_items(value)) > 1:
        return key + equals + _quoted(value)
    try:
        OverridesParser.create().parse_overrides([override.translate(MINUS)])
    except HydraException:
        return key + equals + _quoted_items(value)
    return override.translate(MINUS)


def from_hydra(override: str) -> str:
    """`key=value` at one point of a sweep, without Hydra's plus signs, quotes and escapes."""
    key, _, value = override.lstrip("+").partition("=")
    if not re.search(r"""['"\\]""", value):
        return override.lstrip("+")
    return f"{key}={_plain(OverridesParser.create().parse_overrides([override])[0].value())}"


def _plain(value: object) -> str:
    if isinstance(value, list):
        return "[" + ",".join(map(_plain, value)) + "]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_plain(item)}" for key, item in value.items()) + "}"
    return "null" if value is None else str(value)


def _items(text: str) -> list[str]:
    """The parts between the commas that are outside all brackets and quotes."""
    items, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{", "(")) - (token in ("]", "}", ")"))
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items if item.strip()]


def _quoted_items(text: str) -> str:
    return ",".join(map(_quoted, _items(text)))


def _quoted(value: str) -> str:
    if value.lower() in ("", "~", "null"):
        return "null"
    if value[0] + value[-1] == "[]":
        return f"[{_quoted_items(value[1:-1])}]"
    if value[0] + value[-1] == "{}":
        pairs = (item.partition(":") for item in _items(value[1:-1]))
        return "{" + ",".join(f"{key.strip()}:{_quoted(item.strip())}" for key, _, item in pairs) + "}"
    if choice := re.fullmatch(r"choice\((.*)\)", value):
        return _quoted_items(choice[1])
    # An open bracket or quote is an error in YAML too.
    if value[0] in "'\"[{" or _HYDRA_FUNCTION.fullmatch(value):
        return value
    return QuotedString(value, Quote.single).with_quotes()


def prepared(data: dict[str, Any], overrides: Sequence[str]) -> dict[str, Any]:
    """`data`, ready for the overrides. An entry that a list lacks is refused.

    A matrix given as a file's name or as rows is written out, so that `hamiltonian.unit=meV` adds to it.
    """
    replaced: list[list[str]] = []
    for override in overrides:
        path = re.findall(r"[^.\[\]]+", override.partition("=")[0].lstrip("+~"))
        if not any(path[: len(earlier)] == earlier for earlier in replaced):
            _follow(data, path, override)
        replaced.append(path)
    return data


def _follow(node: Any, path: list[str], override: str) -> None:
    for depth, name in enumerate(path):
        if isinstance(node, list):
            node = _entry(node, ".".join(path[:depth]), name, override)
        elif isinstance(node, dict) and name in node:
            if name in _MATRICES and path[-1] in _MATRIX_KEYS and isinstance(node[name], str | list):
                node[name] = {"file" if isinstance(node[name], str) else "rows": node[name]}
            node = node[name]
        else:
            return


def _entry(entries: list[Any], key: str, index: str, override: str) -> Any:
    if re.fullmatch(r"-?[0-9]+", index) and -len(entries) <= int(index) < len(entries):
        return entries[int(index)]
    known = {0: "is empty", 1: f"has only {key}.0"}.get(len(entries), f"has {key}.0 to {key}.{len(entries) - 1}")
    message = f"{override}: there is no {key}.{index}, as the list `{key}` {known}"
    if any(isinstance(entry, dict) and str(entry.get("coupling")).lower() == "sites" for entry in entries):
        message += ". An entry with `coupling: sites` stands for the baths of all levels: to vary one, list each level"
    raise InputError(message)
