# Two coupled pigments, each in its own bath. The values are typical ones, of no particular molecule.
title: Exciton dimer
units: {energy: cm-1, time: fs}
hamiltonian: {rows: [[12500, 100], [100, 12400]], unit: cm-1}
labels: [upper site, lower site]
baths:
  - {coupling: sites, lam: 50 cm-1, correlation_time: 100 fs, temperature: 300 K}
initial: upper site
times: {stop: 1000 fs}
method: [hqme, heom]  # the paper's approximation, and the exact result
spectrum:
  dipoles: [1, 0.3]
  frequencies: {start: 11800 cm-1, stop: 13100 cm-1}
