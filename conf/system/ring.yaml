# A ring of 18 pigments, like the B850 band of a purple bacterium. The geometry is ideal, and the numbers are assumptions.
# The radius is 26 Å, and the dipoles of 6.1 D lie nearly along the ring. Neighbours are coupled by 363 and 320 cm-1 in
# turn, and all others as point dipoles (`hqme.dipole_couplings`).
title: A ring of 18 pigments, with disorder
units: {energy: cm-1, time: fs}
hamiltonian: {file: ring_hamiltonian.csv, unit: cm-1}
baths:
  - {coupling: sites, lam: 200 cm-1, correlation_time: 100 fs, temperature: 300 K}
disorder: {sigma: 100 cm-1, average: true}
task: spectrum
method: heom
tol: 1e-2
times: {stop: 100 fs}
spectrum:
  dipoles: ring_dipoles.csv
  positions: ring_positions.csv
  frequencies: {start: 11000 cm-1, stop: 13500 cm-1}
  wavelength: true
