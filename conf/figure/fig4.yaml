# Fig. 4: two systems in one bath. All parameters are stated in the paper, in k_BT; we chose t_max.
kind: populations
title: two systems in a strong, fast bath
methods: [heom, hqme, mhqme]
expansion: matsubara  # the series for the exact curves: matsubara or pade
terms: null  # the number K of terms in that series. With null, the solver converges it
tol: 1.0e-3
panels:
  upper: {e0: -5, v: 3.5, lam: 20, gamma: 5, t_max: 5}
  lower: {e0: -1, v: 0.5, lam: 20, gamma: 5, t_max: 200}
