# Two pigments, each coupled to a solvent and to one vibration that is nearly resonant with the exciton gap.
# All numbers are assumptions: typical of a light-harvesting complex, and of no particular molecule.
title: Vibronic dimer
units: {energy: cm-1, time: fs}
hamiltonian: {rows: [[12550, 50], [50, 12400]], unit: cm-1}
labels: [upper site, lower site]
baths:
  - coupling: sites
    temperature: 300 K
    density:
      - {kind: drude, lam: 20 cm-1, correlation_time: 100 fs}
      - {kind: brownian, frequency: 180 cm-1, damping: 30 cm-1, huang_rhys: 0.03}
initial: upper site
times: {stop: 1000 fs}
method: [hqme, heom]  # hqme approximates the Drude term alone, and heom is exact
