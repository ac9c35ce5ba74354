# H = (bias sigma_z + tunnelling sigma_x) / 2 and Q = sigma_z / 2 at T = 0. With no `units`, hbar = k_B = 1.
# All numbers are assumptions. At low frequencies J = 2 pi alpha omega, with alpha = lam / (2 cutoff) = 0.05.
title: Ohmic spin-boson model at T = 0
hamiltonian: [[0.25, 0.5], [0.5, -0.25]]
labels: [up, down]
baths:
  - coupling: [[0.5, 0], [0, -0.5]]
    temperature: 0
    density: {kind: ohmic, lam: 0.5, cutoff: 5, power: 1}
initial: up
times: {stop: 20}
method: heom  # with no Drude term, every method is exact
