"""What a type checker and an editor see of the package, whose names load on first use."""

import os
import re
import subprocess
import sys

import jedi

import hqme
from tests.samples import ROOT

# Each comment is the error that mypy must report on its line. The other lines are right.
SCRIPT = """\
import hqme
from hqme import evolve

system = hqme.electron_transfer(e0=-2, v=0.5, lam=4, gamma=1)
run = evolve(system, [1, 0], [0, 1], method="heom", tol=1e-4)
print(run.populations[-1], hqme.units.Units("cm-1", "fs").hbar, hqme.__version__)
hqme.evolv(system, [1, 0], [0, 1])  # attr-defined
hqme.evolve(system, [1, 0], [0, 1], tolerance=1e-4)  # call-arg
hqme.steady_state(system, tol="tight")  # arg-type
hqme.Drude(lam=35)  # call-arg
print(run.population)  # attr-defined
hqme.units.Unit()  # attr-defined
units = hqme.units.Units()
bath = hqme.DrudeBath([[1, 0], [0, 0.5]], 35, units.gamma(100), units.thermal_energy(77))
print(hqme.OpenSystem([[0, 1j], [-1j, 0.5]], [bath]), hqme.load("run.nc", hqme.Run).expect([[1, 0], [0, 0.5]]))
print(hqme.load("run.nc", hqme.Rates).times)  # attr-defined
hqme.transfer_rates(e0=None, v=1, lam=[1, 2], gamma=1)  # arg-type
"""


def test_mypy_finds_the_mistakes_in_a_script_and_nothing_else(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", str(script)]
    environment = os.environ | {"MYPYPATH": "src", "MYPY_NUM_WORKERS": "1"}  # as `make lint`, whose cache then holds
    report = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True).stdout
    found = re.findall(r"script\.py:(\d+): error: .*\[([a-z-]+)\]$", report, re.M)
    lines = enumerate(SCRIPT.splitlines(), 1)
    assert found == [(str(number), line.split("# ")[1]) for number, line in lines if "#" in line], report


def test_jedi_offers_a_signature():
    project = jedi.Project(ROOT / "src")
    (signature,) = jedi.Script("import hqme\nhqme.evolve(", project=project).get_signatures()
    assert [parameter.name for parameter in signature.params][:3] == ["system", "initial", "times"]


def test_every_name_of_the_stub_loads():
    assert all(getattr(hqme, name) for name in hqme.__all__)
    assert hqme.theory.hierarchy.solve


def test_importing_the_package_loads_no_numerics():
    command = [sys.executable, "-c", "import sys, hqme; print(*sys.modules)"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "scipy", "numba"} & set(loaded)


def test_the_package_is_marked_as_typed():
    assert (ROOT / "src/hqme/py.typed").is_file()
