# H = (bias sigma_z + tunnelling sigma_x) / 2 and Q = sigma_z / 2. With no `units`, hbar = k_B = 1.
title: Spin-boson model
hamiltonian: [[0.5, 1], [1, -0.5]]
labels: [up, down]
baths:
  - {coupling: [[0.5, 0], [0, -0.5]], lam: 0.5, gamma: 2, temperature: 1}
initial: up
times: {stop: 20}
method: [hqme, heom]  # the paper's approximation, and the exact result
spectrum:
  operator: [[1, 0], [0, -1]]
  frequencies: {start: -6, stop: 6}
