"""`result.plot()` and `result.to_xarray()`, on the stored result of each type."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import hqme
from tests.samples import ROOT, close


def drawn(name):
    result = hqme.load(ROOT / "tests" / "data" / "format-2" / f"{name}.nc")
    return result, result.plot(Figure().subplots())


@pytest.mark.parametrize(
    ("name", "x", "last_curve"),
    [
        ("Run", "times", lambda run: run.states[:, -1, -1].real),
        ("Correlation", "times", lambda found: found.values.imag),
        ("Spectrum", "frequencies", lambda found: found.values),
        ("Solvation", "coordinates", lambda found: found.values[-1, :, -1, -1].real),
        ("Response", "t3", lambda found: abs(found.nonrephasing[0, 0])),
    ],
)
def test_curves(name, x, last_curve):
    result, axes = drawn(name)
    close(axes.lines[-1].get_xydata().T, [result.to_xarray()[x], last_curve(result)], 0)


@pytest.mark.parametrize(("name", "field"), [("SteadyState", "rho"), ("Rates", "matrix"), ("Resolvent", "kernel")])
def test_matrices(name, field):
    result, axes = drawn(name)
    close(axes.images[0].get_array(), getattr(result, field).real, 0)


def test_a_memory_kernel_shows_its_largest_element():
    result, axes = drawn("MemoryKernel")
    close(np.hypot(*(line.get_ydata() for line in axes.lines)).max(), np.abs(result.values).max(), 1e-12)


def test_transfer_rates_are_drawn_against_what_varies_and_print_briefly():
    found = hqme.transfer_rates(e0=np.linspace(-2, 0, 500), v=0.5, lam=4, gamma=1, method_error=False)
    axes = found.plot(Figure().subplots())
    close(axes.lines[0].get_xydata().T, [found.e0, found.forward], 0)
    assert (axes.get_xlabel(), len(repr(found).splitlines())) == ("e0", 3)


def test_load_refuses_another_kind_than_is_expected():
    with pytest.raises(hqme.InputError, match="holds a Run, and not a Rates"):
        hqme.load(ROOT / "tests" / "data" / "format-2" / "Run.nc", hqme.Rates)


def test_a_map_has_a_scale_that_is_centred_on_zero():
    with pytest.raises(hqme.InputError, match="at least two"):
        drawn("Spectrum2D")
    monomer = hqme.Aggregate(hqme.OpenSystem([[0]], [hqme.DrudeBath([[1]], 0.3, 0.5, 1)]), [1])
    result = hqme.spectrum2d(monomer, [-1, 0, 1], [0], [-1, 1], depth=2, method_error=False)
    axes = result.plot(Figure().subplots())
    close(axes.collections[0].levels[[0, -1]], np.abs(result.absorptive).max() * np.array([-1, 1]), 1e-12)


@pytest.mark.parametrize("solve", [lambda system: hqme.evolve(system, [1, 0], [0, 1]), hqme.steady_state, hqme.rates])
def test_a_label_that_is_no_valid_mathematics_is_shown_as_typed(solve):
    system = hqme.OpenSystem([[0, 1], [1, 0]], [hqme.DrudeBath(np.diag([0, 1]), 1, 5, 5)], labels=["$x^2^3$", "$x^2$"])
    (figure := Figure()).subplots()
    solve(system).plot(figure.axes[0])
    figure.draw_without_rendering()
    assert {r"\$x^2^3\$", "$x^2$"} <= {text.get_text() for text in figure.findobj(Text)}


def test_without_a_bath_there_is_no_force_to_draw():
    forces = hqme.bath_forces(hqme.evolve(hqme.OpenSystem([[0, 1], [1, 0]]), [1, 0], [0, 1]))
    with pytest.raises(hqme.InputError, match="nothing to draw"):
        forces.plot(Figure().subplots())
