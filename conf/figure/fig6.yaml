# Fig. 6: two systems in one bath. All parameters are stated in the paper, in k_BT; we chose t_max.
kind: populations
title: two systems in a weaker bath
methods: [heom, hqme, mhqme]
expansion: matsubara  # the series for the exact curves: matsubara or pade
terms: null  # the number K of terms in that series. With null, the solver converges it
tol: 1.0e-3
panels:
  upper: {e0: -2, v: 4, lam: 3, gamma: 4, t_max: 3}
  lower: {e0: -6, v: 2.5, lam: 3, gamma: 4, t_max: 4}
