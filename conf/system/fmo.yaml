# The seven-site Fenna-Matthews-Olson complex, with the Hamiltonian and baths of Ishizaki and Fleming,
# PNAS 106, 17255 (2009), as tabulated in QuTiP's HEOM tutorial. Site energies are counted from site 3.
title: FMO
units: {energy: cm-1, time: fs}
hamiltonian: {file: fmo_hamiltonian.csv, unit: cm-1}
baths:
  - {coupling: sites, lam: 35 cm-1, correlation_time: 166 fs, temperature: 300 K}
initial: 1
times: {stop: 1000 fs, points: 101}
method: [hqme, heom]  # the paper's approximation, and the exact result
spectrum:
  dipoles: [1, 1, 1, 1, 1, 1, 1]  # assumed equal and parallel, which the real ones are not
  frequencies: {start: -400 cm-1, stop: 900 cm-1, points: 261}
