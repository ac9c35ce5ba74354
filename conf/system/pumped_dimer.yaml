# The dimer of dimer.yaml with a ground state, excited by a Gaussian laser pulse. The values are typical ones.
title: Dimer under a laser pulse
units: {energy: cm-1, time: fs}
hamiltonian: {rows: [[12500, 100], [100, 12400]], unit: cm-1}
labels: [upper site, lower site]
ground_state: true
baths:
  - {coupling: sites, lam: 50 cm-1, correlation_time: 100 fs, temperature: 300 K}
drives:
  - dipoles: [1, 0.3]
    amplitude: 200 cm-1
    carrier: 12550 cm-1
    envelope: {kind: gaussian, centre: 100 fs, fwhm: 50 fs}
rotating_wave: true
initial: ground
times: {stop: 600 fs}
basis: eigenstates
observables:
  upper site: upper site
  coherence: [[0, 0, 0], [0, 0, 1], [0, 1, 0]]
method: [hqme, heom]  # the paper's approximation, and the exact result
