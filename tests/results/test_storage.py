"""Result files. `python -m tests.results.test_storage` writes the fixtures of a new format version."""

import dataclasses
import json

import numpy as np
import pytest
import xarray as xr

import hqme
from hqme.results import schema, storage
from tests.samples import ROOT, SX, close

SYSTEM = hqme.electron_transfer(-20, 8, 15, 30, 25, units=hqme.units.Units("meV", "ps"))
DRIVEN = dataclasses.replace(SYSTEM, drives=[hqme.Drive(SX, lambda t: 50 * t)])
TIMES, ROWS = [0, 0.05, 0.1], np.linspace(0, 0.2, 60)
PUMPED = dataclasses.replace(
    SYSTEM,
    baths=[hqme.CorrelationBath(np.diag([0, 1]), ROWS, (300 - 20j) * np.exp(-50 * ROWS))],
    jumps=[hqme.Jump([[0, 1], [0, 0]], 40, lambda t: np.sin(10 * np.pi * t) ** 2, period=0.1)],
)
EXAMPLES = {
    "Run": lambda: hqme.evolve(DRIVEN, [1, 0], TIMES, "heom"),
    "PeriodicState": lambda: hqme.periodic_state(PUMPED, TIMES),
    "BathForces": lambda: hqme.bath_forces(hqme.evolve(DRIVEN, [1, 0], TIMES, "heom")),
    "SteadyState": lambda: hqme.steady_state(SYSTEM),
    "Rates": lambda: hqme.rates(SYSTEM, s=1j),
    "Correlation": lambda: hqme.correlation(SYSTEM, SX, SX, TIMES),
    "Spectrum": lambda: hqme.spectrum(SYSTEM, SX, SX, [-10, 0, 10]),
    "Resolvent": lambda: hqme.resolvent(SYSTEM, 1 + 1j),
    "MemoryKernel": lambda: hqme.memory_kernel(SYSTEM, TIMES),
    "Solvation": lambda: hqme.solvation(hqme.evolve(SYSTEM, [1, 0], TIMES), [-1, 0]),
    "Response": lambda: hqme.response(hqme.Aggregate(SYSTEM, [1, 0.5]), [0, 0.02], [0.1], [0.01], tol=0.01),
    "Spectrum2D": lambda: hqme.spectrum2d(hqme.Aggregate(SYSTEM, np.eye(2, 3)), [0, 5], [0.1], [-5], tol=0.01),
    "PumpProbe": lambda: hqme.pump_probe(
        hqme.Aggregate(dataclasses.replace(SYSTEM, disorder=5), np.eye(2, 3)),
        [0.1],
        [-5, 0],
        pump=hqme.Pulse(0, 0.04),
        tol=0.01,
    ),
    "DynamicalMap": lambda: hqme.dynamical_map(dataclasses.replace(DRIVEN, disorder=[0, 5]), TIMES, "heom", gate=SX),
    "TransferRates": lambda: hqme.transfer_rates([0, -1], 1, 3, 2),
}


SINCE = {
    "Response": 2,
    "Spectrum2D": 2,
    "PeriodicState": 3,
    "BathForces": 3,
    "PumpProbe": 4,
    "DynamicalMap": 4,
}  # the format that a type came with, if not the first


def fixture(name, version):
    return ROOT / "tests" / "data" / f"format-{version}" / f"{name}.nc"


def identical(a, b):
    if dataclasses.is_dataclass(a):
        return type(a) is type(b) and all(
            identical(getattr(a, f.name), getattr(b, f.name)) for f in dataclasses.fields(a)
        )
    if isinstance(a, tuple):
        return len(a) == len(b) and all(map(identical, a, b))
    return np.array_equal(a, b) or (a != a and b != b)


def test_every_result_type_has_an_example():
    assert set(EXAMPLES) == {name for name, record in schema.RECORDS.items() if record.dimensions is not None}


@pytest.mark.parametrize("name", EXAMPLES)
def test_round_trip(name, tmp_path):
    result = EXAMPLES[name]()
    result.save(tmp_path / "a.nc")
    assert identical(hqme.load(tmp_path / "a.nc"), result)


@pytest.mark.parametrize(
    ("name", "version"), [(n, v) for n in EXAMPLES for v in range(SINCE.get(n, 1), schema.FORMAT_VERSION + 1)]
)
def test_files_of_every_version_open(name, version):
    old, new = hqme.load(fixture(name, version)), EXAMPLES[name]()
    unknown = version == 1 and new.method_error_kind != "exact"
    assert old.method_error_kind == ("not estimated" if unknown else new.method_error_kind)
    close(old.method_error, np.nan * new.method_error if unknown else new.method_error, 0.01)
    absent = {"errors", "heat_currents", "c", *["pump_probe_parts"] * (version < 4)}
    for key in set(schema.RECORDS[name].dimensions or ["forward"]) - absent:
        close(getattr(old, key), getattr(new, key), 2e-3 * np.abs(getattr(new, key)).max())


def test_the_schema_lists_every_field_that_is_not_derived():
    for name, record in schema.RECORDS.items():
        assert set(record.fields) == {field.name for field in dataclasses.fields(storage.CLASSES[name])} - {"reached"}


@pytest.mark.parametrize("version", range(1, schema.FORMAT_VERSION + 1))
@pytest.mark.parametrize("name", ["Run", "SteadyState", "Correlation", "Spectrum", "Solvation"])
def test_every_stored_state_can_be_continued_from(name, version):
    old, new = (getattr(r, "final", None) or r.initial for r in (hqme.load(fixture(name, version)), EXAMPLES[name]()))
    found, wanted = (hqme.evolve(SYSTEM, state.apply(SX), [1, 1.05], state.method) for state in (old, new))
    close(found.states, wanted.states, 1e-3)


def test_a_stored_driven_run_goes_on_and_can_be_refined():
    found = hqme.evolve(DRIVEN, hqme.load(fixture("Run", 1)).final, [0.1, 0.2], "heom", tol=1e-5)
    close(found.states[1], hqme.evolve(DRIVEN, [1, 0], [0, 0.2], "heom", tol=1e-6).states[1], 1e-5)


def test_a_stored_limit_cycle_goes_on_as_it_began():
    cycle = hqme.load(fixture("PeriodicState", 3))
    close(hqme.evolve(PUMPED, cycle, [0.1, 0.15], tol=1e-4).states[1], cycle.states[1], 1e-3)


def test_labels_and_a_third_operator_are_stored(tmp_path):
    hqme.correlation(SYSTEM, SX, SX, TIMES, c=np.diag([1, 0])).save(tmp_path / "a.nc")
    found = hqme.load(tmp_path / "a.nc")
    assert (found.system.labels, found.c.tolist()) == (("donor", "acceptor"), [[1, 0], [0, 0]])
    assert json.loads(xr.load_dataset(tmp_path / "a.nc").labels) == ["donor", "acceptor"]


def test_plain_xarray_finds_results_units_inputs_and_versions():
    dataset = xr.load_dataset(fixture("Run", 1))
    assert dataset.populations.sel(times=0).values.tolist() == [1, 0]
    assert dataset["system.hamiltonian_real"].values.tolist() == [[0, 8], [8, -5]]
    assert (dataset.format_version, dataset.time_unit, dataset.energy_unit, dataset.method) == (
        1,
        "ps",
        "meV",
        "heom",
    )
    assert {"hqme", "numpy", "numba"} <= set(json.loads(dataset.versions))


def test_a_scalar_closed_form_result_round_trips(tmp_path):
    (result := hqme.transfer_rates(0, 1, 3, 2)).save(tmp_path / "a.nc")
    assert hqme.load(tmp_path / "a.nc").rho_ab == result.rho_ab


def test_damaged_foreign_and_newer_files_get_a_message(tmp_path):
    source, path = fixture("Run", 1), tmp_path / "bad.nc"
    dataset = xr.load_dataset(source)
    for message, spoil in {
        "no such file": lambda: None,
        "damaged": lambda: path.write_bytes(source.read_bytes()[:4000]),
        "no NetCDF": lambda: path.write_text("hello"),
        "checksum": lambda: dataset.assign(states_real=dataset.states_real * 2).to_netcdf(path),
        "newer format version 99": lambda: dataset.assign_attrs(format_version=99).to_netcdf(path),
        "no hqme result": lambda: dataset.drop_attrs().to_netcdf(path),
    }.items():
        spoil()
        with pytest.raises(hqme.InputError, match=f"bad.nc.*{message}"):
            hqme.load(path)


def test_no_damaged_block_reaches_hdf5(tmp_path, monkeypatch):
    EXAMPLES["SteadyState"]().save(path := tmp_path / "a.nc")
    assert "rho_real" in xr.load_dataset(path)  # as any other program reads it
    whole = path.read_bytes()
    monkeypatch.setattr(xr, "load_dataset", None)
    for start in (*range(0, len(whole), 512), len(whole) - 512):
        block = whole[start : start + 512]
        path.write_bytes(whole[:start] + bytes(len(block)) + whole[start + 512 :])
        if any(block):
            with pytest.raises(hqme.InputError, match="the hash at its end does not match"):
                hqme.load(path)


if __name__ == "__main__":
    for name, example in EXAMPLES.items():
        if not (path := fixture(name, schema.FORMAT_VERSION)).exists():
            example().save(path)
