"""A figure and its numbers on disk."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from hqme.files import whole_file, write_csv
from hqme.results.dynamics import Run

SUFFIXES = (".pdf", ".png", ".csv")
DECIMALS = 6  # of the numbers in a CSV


def save_figure(figure: Any, name: str, out: str | None, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write `name.pdf`, `name.png` and `name.csv` into `out`, unless that is None. They repeat byte for byte."""
    if out is None:
        return
    for kind, metadata in (("pdf", {"CreationDate": None}), ("png", {"Software": None})):
        with whole_file(Path(out, f"{name}.{kind}")) as partial:
            figure.savefig(partial, format=kind, metadata=metadata)
    rounded = ([cell if isinstance(cell, str) else round(float(cell), DECIMALS) + 0.0 for cell in row] for row in rows)
    write_csv(Path(out, f"{name}.csv"), header, rounded)


def describe(run: Run) -> str:
    """What is behind a curve. The notebooks' checks pass over the counts and the error: see tests/nbval.cfg."""
    used, since = run.numerics, run.unphysical_from
    text = f"{used.terms:3d} terms, {used.modes} modes, {used.size:4d} ADOs, error {run.error:.0e}"
    return text if since is None else f"{text}, not positive from t = {since:.3g}"
