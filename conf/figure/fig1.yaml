# Fig. 1: where the Zusman equation stays positive. Energies are in k_BT.
# Stated in the paper: the planes, and V = 1 and 0.1 in (b) and (c). Assumed: every `values` list, and the axes.
kind: positivity
method: ze
axes:
  lam: {start: 0.02, stop: 25, points: 250}
  gamma: {start: 0.01, stop: 100, points: 161, log: true}
  e0: {start: -7, stop: 7, points: 281}
panels:
  a: {x: lam, y: gamma, vary: v, values: [0.1, 0.5, 1], barrierless: true}
  a_inset: {x: lam, y: gamma, vary: v, values: [0.1, 1, 2, 4], fixed: {e0: 0}}
  b: {x: lam, y: gamma, vary: e0, values: [0, 1, 2, 3], fixed: {v: 1}}
  b_inset: {x: lam, y: gamma, vary: e0, values: [0, 1, 2, 3], fixed: {v: 0.1}}
  c: {x: e0, y: lam, vary: gamma, values: [0.1, 1, 10], fixed: {v: 1}}
  c_inset: {x: e0, y: lam, vary: gamma, values: [0.1, 1, 10], fixed: {v: 0.1}}
