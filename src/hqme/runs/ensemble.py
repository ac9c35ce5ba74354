"""The average of a sweep over static disorder."""

import xarray as xr

from hqme.runs.axes import DEFAULT

SEED = "disorder.seed"


def with_averages(sweep: xr.Dataset, names: list[str]) -> xr.Dataset:
    """Adds `<name>_mean` and `<name>_standard_error` over the seeds that finished, and their number, `samples`."""
    if SEED not in sweep.dims:
        return sweep
    # A point that did not set the seed may repeat one that did.
    members = sweep.drop_sel({SEED: DEFAULT}) if DEFAULT in sweep[SEED].values.tolist() else sweep
    added = {"samples": members["error"].count(SEED)}
    for name in names:
        values = members[name]
        count = values.count(SEED)
        mean = values.sum(SEED) / count.where(count > 0)
        variance = ((values - mean) ** 2).sum(SEED) / (count - 1).where(count > 1)
        added |= {f"{name}_mean": mean, f"{name}_standard_error": (variance / count) ** 0.5}
    return sweep.assign(added)
