# Fig. 5: two systems in one bath. All parameters are stated in the paper, in k_BT; we chose t_max.
kind: populations
title: two systems in a strong, slower bath
methods: [heom, hqme, mhqme]
expansion: matsubara  # the series for the exact curves: matsubara or pade
terms: null  # the number K of terms in that series. With null, the solver converges it
tol: 1.0e-3
panels:
  upper: {e0: -8.5, v: 5, lam: 15, gamma: 2, t_max: 4}
  lower: {e0: -2.5, v: 3, lam: 15, gamma: 2, t_max: 8}
