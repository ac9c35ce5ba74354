# The Hamiltonian and baths of fmo.yaml, with an eighth level that stands for the reaction centre.
# Assumptions: it takes the excitation from site 3 alone, in 1 ps, and nothing returns or decays otherwise.
# No coherence reaches it, so its energy has no effect. In the steady state it has all the population.
title: FMO with a trap
units: {energy: cm-1, time: fs}
hamiltonian:
  unit: cm-1
  rows:
    - [200, -87.7, 5.5, -5.9, 6.7, -13.7, -9.9, 0]
    - [-87.7, 320, 30.8, 8.2, 0.7, 11.8, 4.3, 0]
    - [5.5, 30.8, 0, -53.5, -2.2, -9.6, 6, 0]
    - [-5.9, 8.2, -53.5, 110, -70.7, -17, -63.3, 0]
    - [6.7, 0.7, -2.2, -70.7, 270, 81.1, -1.3, 0]
    - [-13.7, 11.8, -9.6, -17, 81.1, 420, 39.7, 0]
    - [-9.9, 4.3, 6, -63.3, -1.3, 39.7, 230, 0]
    - [0, 0, 0, 0, 0, 0, 0, 0]
labels: [1, 2, 3, 4, 5, 6, 7, trap]
baths:  # one entry, so that baths.0.lam sets all sites. The bath on the trap has no effect
  - {coupling: sites, lam: 35 cm-1, correlation_time: 166 fs, temperature: 300 K}
jumps:
  - {source: 3, target: trap, lifetime: 1 ps}
initial: 1
times: {stop: 2000 fs, points: 101}
method: [hqme, heom]  # the paper's approximation, and the exact result
