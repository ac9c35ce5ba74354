"""The table and the plot of `hqme collect`."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hqme.cli.present import HEIGHT, WIDTH, saved
from hqme.files import write_csv
from hqme.results import plots
from hqme.results.charts import Curves, label
from hqme.runs.axes import SEED
from hqme.units import Units

SERIES, VALUE, ERROR = "curve", "value", "standard error"
# The axes along which a result is a curve, with their names and units.
AXES = {
    "times": ("time", "{time}"),
    "frequencies": ("frequency", "{energy}"),
    "photon_energies": ("photon energy", "{energy}"),
    "detection": ("detection", "{energy}"),
}
# For each type of result: the array that is shown, its name, and its unit.
SHOWN = {
    "Run": ("populations", "population", ""),
    "PeriodicState": ("average", "mean population", ""),
    "SteadyState": ("rho", "population", ""),
    "Rates": ("matrix", "rate", "{time}⁻¹"),
    "Spectrum": ("values", "line shape", "{time}"),
    "Correlation": ("values", "correlation", ""),
    "BathForces": ("values", "mean force", "{energy}"),
    "Spectrum2D": ("pump_probe", "pump-probe signal", "{energy} {time}²"),
    "PumpProbe": ("isotropic", "isotropic signal", "{energy} {time}²"),
    "DynamicalMap": ("gate_fidelity", "average gate fidelity", ""),
}
MOST_CURVES, COLUMNS, PANEL = 12, 3, 2.6  # the largest are drawn, in so many columns of panels so many inches wide
MOST_ROWS = 2_000_000


def write(sweep: xr.Dataset, folder: Path, plot_format: str) -> list[Path]:
    """A table of any sweep, and a plot of one that varies one key at most, beside the seed of its disorder."""
    data = _tidied(sweep)
    keys = [str(key) for key in sweep["error"].dims if key not in ("method", SEED)]
    written = [_write_table(folder / "sweep.csv", data, sweep)] if data[VALUE].size <= MOST_ROWS else []
    if len(keys) <= 1:
        written.append(_plot(folder / f"sweep.{plot_format}", data, sweep, keys[0] if keys else None))
    return written


def _units(sweep: xr.Dataset) -> Units | None:
    return None if sweep.energy_unit == "natural" else Units(sweep.energy_unit, sweep.time_unit)


def _quantity(sweep: xr.Dataset) -> str:
    _, name, unit = SHOWN[sweep.result]
    return label(sweep.attrs.get("spectrum", name), _units(sweep) if unit else None, unit)


def _tidied(sweep: xr.Dataset) -> xr.Dataset:
    """The values, averaged over any disorder, with one dimension that lists the curves."""
    suffixes = {VALUE: "_mean", ERROR: "_standard_error"} if "samples" in sweep else {VALUE: ""}
    data = xr.Dataset()
    for name, suffix in suffixes.items():
        curves = _curves(sweep, suffix)
        arrays = [array.reset_coords(drop=True) for array in curves.values()]
        data[name] = xr.concat(arrays, SERIES).assign_coords({SERIES: list(curves)})
    if "photon_energies" in sweep.coords:
        data = data.assign_coords(frequencies=sweep["photon_energies"].values).rename(frequencies="photon_energies")
        data = data.sortby("photon_energies")
    return data


def _curves(sweep: xr.Dataset, suffix: str) -> dict[str, xr.DataArray]:
    stem = SHOWN[sweep.result][0]
    array = sweep[stem + suffix if stem + suffix in sweep else f"{stem}_real{suffix}"]
    if sweep.result == "Correlation":
        return {"real": array, "imaginary": sweep[f"{stem}_imag{suffix}"]}
    if "row" in array.dims:
        return {str(level): array.sel(row=level, column=level) for level in array["row"].values}
    if "source" in array.dims:
        levels = array["source"].values
        return {f"{a} → {b}": array.sel(source=a, target=b) for a in levels for b in levels if a != b}
    forms = {"level": "{}", "bath": "bath {}", "waiting": "waiting time {:g}", "delays": "delay {:g}"}
    for dimension, form in forms.items():
        if dimension in array.dims:
            return {form.format(value): array.sel({dimension: value}) for value in array[dimension].values}
    return {sweep.attrs.get("spectrum", SHOWN[sweep.result][1]): array}


def _write_table(path: Path, data: xr.Dataset, sweep: xr.Dataset) -> Path:
    """One row for each number. Points that failed have none."""
    order = [str(key) for key in sweep["error"].dims if key != SEED] + [SERIES]
    order += [str(key) for key in data.dims if key not in order]
    frame = data.to_dataframe(order).dropna(subset=VALUE).reset_index()
    names = {axis: label(name, _units(sweep), unit) for axis, (name, unit) in AXES.items()} | {VALUE: _quantity(sweep)}
    write_csv(path, [names.get(column, column) for column in frame.columns], frame.itertuples(index=False))
    return path


def _plot(path: Path, data: xr.Dataset, sweep: xr.Dataset, key: str | None) -> Path:
    """Curves get a panel each, with a colour for each value of the key. Single numbers are drawn against the key."""
    sizes = abs(data[VALUE]).fillna(0).max([name for name in data.dims if name != SERIES]).values
    total, data = len(sizes), data.isel({SERIES: np.sort(np.argsort(-sizes, kind="stable")[:MOST_CURVES])})
    axis = next((name for name in AXES if name in data.dims), None)
    if axis and key:
        panels, across, colours = {name: data.sel({SERIES: name}) for name in data[SERIES].values}, axis, key
    elif axis or key:
        panels, across, colours = {"": data}, str(axis or key), SERIES
    else:
        panels, across, colours = {"": data.expand_dims(mean=["mean"])}, SERIES, "mean"

    columns = min(len(panels), COLUMNS)
    rows = math.ceil(len(panels) / columns)
    size = (WIDTH, HEIGHT) if len(panels) == 1 else (PANEL * columns + 1.6, 0.8 * PANEL * rows + 0.5)
    with saved(path, size) as figure:
        for place, (name, panel) in enumerate(panels.items(), 1):
            charts = {
                m: _chart(panel.sel({"method": m}), across, colours, sweep) for m in panel["method"].values.tolist()
            }
            plots.draw_curves(axes := figure.add_subplot(rows, columns, place), charts, legend=place == columns)
            axes.set_title(name if len(panels) > 1 else "")
            axes.margins(x=0.04 * (across not in AXES))
            if colours == key and (legend := axes.get_legend()):
                legend.set_title(key)
        notes = [", ".join(data["method"].values)]
        if "samples" in sweep:
            notes.append(f"mean of {int(sweep['samples'].max())} seeds, with its standard error")
        notes += [f"the {MOST_CURVES} largest of {total}"] * (total > MOST_CURVES)
        figure.suptitle(f"{path.parent.name}: {'; '.join(notes)}", fontsize=9)
    return path


def _chart(data: xr.Dataset, across: str, colours: str, sweep: xr.Dataset) -> Curves:
    def by_colour(array: xr.DataArray) -> dict[str, Any]:
        """A point's grid may lack some of the others' values, so gaps within it are bridged."""
        filled = array.interpolate_na(across) if across in AXES else array
        names = [f"{name:g}" if isinstance(name, float) else str(name) for name in array[colours].values.tolist()]
        return dict(zip(names, filled.transpose(colours, across).values, strict=True))

    data = data.sortby(across) if across in AXES else data
    xlabel = label(AXES[across][0], _units(sweep), AXES[across][1]) if across in AXES else across
    xlabel = "" if across == SERIES else xlabel
    bands = by_colour(data[ERROR]) if ERROR in data else {}
    is_rates = sweep.result == "Rates"
    return Curves(data[across].values, by_colour(data[VALUE]), xlabel, _quantity(sweep), False, is_rates, bands)
