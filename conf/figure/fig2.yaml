# Fig. 2: a barrierless system, and a symmetric one in the inset. Energies are in k_BT; we chose t_max.
# The baths are inferred from the captions of Figs. 5 and 6. The text gives no V.
kind: populations
title: a barrierless and a symmetric system
methods: [heom, hqme, ze]
expansion: matsubara  # the series for the exact curves: matsubara or pade
terms: null  # the number K of terms in that series. With null, the solver converges it
tol: 1.0e-3
panels:
  main: {e0: -3, v: 1, lam: 3, gamma: 4, t_max: 10, assumed: [v], inferred: [e0, lam, gamma]}
  inset: {e0: 0, v: 1, lam: 15, gamma: 2, t_max: 40, assumed: [v], inferred: [lam, gamma]}
