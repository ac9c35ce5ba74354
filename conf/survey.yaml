# The electron-transfer systems behind Fig. 9. Energies are in k_BT.
# The ranges enclose the systems of Figs. 2-6, and lam goes as far as the paper's positivity test.
systems: 400
e0: {low: -10, high: 0}
v: {low: 0.5, high: 5, log: true}
lam: {low: 1, high: 25}
gamma: {low: 0.25, high: 25, log: true}
# Each system is followed for this many exact relaxation times 1 / (k + k'), within these bounds.
relaxation_times: 3
shortest: 3
longest: 200
tol: 1.0e-3
time_limit: 120  # seconds for one curve
