# The electron-transfer systems behind Fig. 10. Energies are in k_BT.
systems: 300
gap: {low: 0.3, high: 50, log: true}  # sqrt(e0^2 + 4 v^2)
angle: {low: 5, high: 90}  # in degrees: e0 = -gap cos(angle) and 2 v = gap sin(angle)
lam: {low: 0.01, high: 20, log: true}
gamma: {low: 0.25, high: 25, log: true}
steady_tol: 1.0e-5  # every system's steady state is computed
# The dynamics is followed for this many exact relaxation times, and left out where that is beyond `longest`.
relaxation_times: 3
shortest: 3
longest: 200
tol: 1.0e-3
time_limit: 120  # seconds for one solve
