"""OQuPy on one Ohmic bath. It needs NumPy 1, so this runs in an environment of its own: JSON in, and JSON out."""

import json
import sys
import time

import numpy as np
import oqupy

case = json.load(sys.stdin)
(density,), times, start = case["density"], np.array(case["times"]), time.perf_counter()
# OQuPy's J lacks our π, so that λ = 2αω_c.
correlations = oqupy.PowerLawSD(
    density["lam"] / (2 * density["cutoff"]), 1, density["cutoff"], "exponential", case["temperature"]
)
bath = oqupy.Bath(np.array(case["couplings"][0]), correlations)
step = times[0] / case["steps_to_the_first_time"]
parameters = oqupy.TempoParameters(dt=step, epsrel=case["epsrel"], tcut=None)
tensor = oqupy.pt_tempo_compute(bath, 0.0, times[-1] + step / 2, parameters, unique=True, progress_type="silent")
system = oqupy.System(np.array(case["hamiltonian"]))
dynamics = oqupy.compute_dynamics(system, np.diag([1.0, 0]), process_tensor=tensor, progress_type="silent")
states = np.array(dynamics.states)[np.round(times / step).astype(int)]
json.dump(
    {"seconds": time.perf_counter() - start, "real": states.real.tolist(), "imag": states.imag.tolist()}, sys.stdout
)
