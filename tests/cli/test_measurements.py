"""Ensembles, pump-probe signals and dynamical maps on the command line."""

import numpy as np
import pytest

import hqme
from hqme.cli.main import main
from tests.samples import close

PUMPED = ["task=pump_probe", "spectrum.pump={centre:1.55 eV,fwhm:40}", "spectrum.delays=[0,100]", "tol=1e-2"]
GATE = ["task=dynamical_map", "gate=[[0,1],[1,0]]", "times.points=5"]


def test_a_seed_stays_one_member_and_average_is_the_ensemble():
    member, whole = (
        hqme.read_problem("dimer", ["disorder.sigma=60", *more]) for more in ([], ["disorder.average=true"])
    )
    assert member.system.disorder is None
    assert member.system.hamiltonian[0, 0] != whole.system.hamiltonian[0, 0] == 12500
    assert whole.system.disorder.tolist() == [60, 60]


def test_the_shipped_ring_gives_its_averaged_absorption_against_the_wavelength(tmp_path):
    assert main(["run", "system=ring", "tol=0.1", f"out={tmp_path}"]) == 0
    found, table = hqme.load(tmp_path / "heom.nc"), np.loadtxt(tmp_path / "spectrum.csv", delimiter=",", skiprows=1)
    close(table, np.column_stack([1e7 / found.frequencies, found.values]), 1e-6 * table.max())
    # The sum rule: the line's area is π ħ Σ |μ|² / 3, whatever the baths and the disorder are.
    area = np.trapezoid(found.values, found.frequencies)
    assert area == pytest.approx(np.pi * found.system.hbar * 18 * 6.1**2 / 3, rel=0.03)


def test_a_pump_probe_table_marks_the_overlap(tmp_path):
    assert main(["run", "system=dimer", "method=heom", *PUMPED, f"out={tmp_path}"]) == 0
    table = np.loadtxt(tmp_path / "pump_probe.csv", delimiter=",", skiprows=1).reshape(2, -1, 7)
    assert table[:, 0, 2].tolist() == [1, 0]
    close(table[:, :, 3], hqme.load(tmp_path / "heom.nc").isotropic, 1e-6 * table[:, :, 3].max())


@pytest.mark.parametrize(("keys", "name"), [(PUMPED, "isotropic"), (GATE, "gate_fidelity")])
def test_a_sweep_is_collected(keys, name, tmp_path):
    assert main(["run", "-m", "system=dimer", "method=heom", *keys, "baths.0.lam=20,50", f"out={tmp_path}"]) == 0
    assert main(["collect", str(tmp_path)]) == 0
    wanted = getattr(hqme.read_problem("dimer", [*keys, "baths.0.lam=20"]).solve("heom"), name)
    close(hqme.collect(tmp_path)[name].sel({"baths.0.lam": 20, "method": "heom"}), wanted, 1e-6 * wanted.max())
