"""A fit takes finite differences of a result. Its search must not make the result jump as a parameter changes."""

import numpy as np
import pytest

import hqme


@pytest.mark.parametrize("method", ["cumulant", "heom"])
@pytest.mark.parametrize("solver", [hqme.absorption, hqme.emission])
def test_forward_differences_agree_with_a_wide_central_one(solver, method):
    def line(gap, coupling, lam, disorder):
        baths = [hqme.DrudeBath(np.diag(site), lam, 0.5, 1) for site in np.eye(2)]
        system = hqme.OpenSystem([[50 + gap, coupling], [coupling, 50]], baths, disorder=disorder)
        return solver(hqme.Aggregate(system, [1, 0.4]), np.linspace(47, 54, 15), method, method_error=False).values

    point = np.array([1, 0.5, 0.25, 0.3])
    here = line(*point)
    for step in np.diag(point):
        slope = (line(*(point + 0.03 * step)) - line(*(point - 0.03 * step))) / 0.06
        assert np.abs((line(*(point + 1e-5 * step)) - here) / 1e-5 - slope).max() < 0.02 * np.abs(slope).max()
