# Fig. 3: one system with three bath speeds. Energies are in k_BT; we chose t_max.
# The text bounds the upper gamma to 5 < gamma <= 17.4. The lower one follows from its Kondo parameter of 33.
kind: populations
title: one system, three bath speeds
methods: [heom, hqme, ze]
expansion: matsubara  # the series for the exact curves: matsubara or pade
terms: null  # the number K of terms in that series. With null, the solver converges it
tol: 1.0e-3
panels:
  upper: {e0: -0.5, v: 1, lam: 13, gamma: 10, t_max: 20, assumed: [gamma]}
  middle: {e0: -0.5, v: 1, lam: 13, gamma: 5, t_max: 60}
  lower: {e0: -0.5, v: 1, lam: 13, gamma: 0.5, t_max: 200, inferred: [gamma]}
