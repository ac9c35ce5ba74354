"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import argparse
import atexit
import gc
import io
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import hqme
from hqme.errors import BuildError, ConvergenceError, InputError
from hqme.files import user_path

OBJECTS_BETWEEN_COLLECTIONS = 200_000  # of garbage. At Python's 700, collecting takes a tenth of a short run
# JupyterLab installs this checker of IRIs, which nbformat then loads for seconds. No notebook's schema has an IRI.
SLOW_AND_UNUSED = "rfc3987_syntax"
RUN_EXAMPLES = """examples:
  hqme run system=fmo method=heom
  hqme run my.yaml task=rates 'method=[hqme,heom]' out=rates
  hqme run -m system=dimer baths.0.lam=20,50,100 hydra/launcher=joblib

shipped systems: dimer, electron_transfer, fmo, fmo_trap, ohmic_spin_boson, organic_dimer, pumped_dimer,
  ring, spin_boson, vibronic_dimer
tasks: dynamics, steady_state, periodic_state, rates, correlation, bath_forces, dynamical_map,
  spectrum, pump_probe, spectrum2d
methods: hqme, ze, mhqme, sle, heom, matsubara, pade (the last two with terms=N),
  redfield, secular-redfield, forster, cumulant"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("hqme", description="Hierarchical quantum master equations for any bath.")
    parser.add_argument("--version", action="version", version=f"hqme {hqme.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    raw = argparse.RawDescriptionHelpFormatter
    run = commands.add_parser("run", help="solve a system from a YAML file", epilog=RUN_EXAMPLES, formatter_class=raw)
    run.add_argument("words", nargs="*", metavar="FILE | key=value", help="the system, out=DIR and Hydra overrides")
    run.add_argument("-m", "--multirun", action="store_true", help="sweep over values such as key=1,2,3")
    run.add_argument("--force", action="store_true", help="compute again what is already on disk")
    figures = commands.add_parser("figures", help="build figures (all by default), each with its executed notebook")
    figures.add_argument("words", nargs="*", metavar="figN | key=value", help="names in conf/figure, and overrides")
    figures.add_argument("--out", type=user_path, default=Path("figures"), metavar="DIR", help="default: figures")
    collect = commands.add_parser("collect", help="gather a sweep into DIR/sweep.nc, with a table and a plot")
    collect.add_argument("--format", choices=("png", "pdf"), default="png", help="of the plot")
    collect.add_argument("folder", type=user_path, metavar="DIR")
    return parser


def _dispatch(arguments: Sequence[str] | None) -> int:
    parser = _parser()
    options, rest = parser.parse_known_args(arguments)  # words may stand on both sides of a flag
    if unknown := [word for word in rest if word.startswith("-") or options.command == "collect"]:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    if options.command == "run":
        from hqme.cli.run import run

        return run(options.words + rest, options.multirun, options.force)
    if options.command == "figures":
        from hqme.figures.build import build_figures

        build_figures(options.words + rest, options.out)
    else:
        from hqme.cli import sweeps
        from hqme.results.encoding import write

        write(dataset := hqme.collect(options.folder), path := options.folder / "sweep.nc")
        print(f"{dataset}\nwrote {path}")
        for path in sweeps.write(dataset, options.folder, options.format):
            print(f"wrote {path}")
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # the process is ours, and nearly all its objects come from imports and live to its end
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        sys.modules.setdefault(SLOW_AND_UNUSED, None)  # type: ignore[arg-type]
    return guarded(lambda: _dispatch(arguments))


def guarded(command: Callable[[], int]) -> int:
    """Exit codes: 1 for a failed calculation or write, 2 for bad input, 130 for Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for κ on a terminal that cannot show it
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        return command()
    except (InputError, ConvergenceError, BuildError, OSError) as cause:
        print(f"hqme: {cause}", file=sys.stderr)
        return 2 if isinstance(cause, InputError) else 1
    except KeyboardInterrupt:
        print("hqme: interrupted. The same command completes the job.", file=sys.stderr)
        return 130
