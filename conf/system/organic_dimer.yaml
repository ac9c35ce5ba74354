# Two equal dye molecules, stacked as an H-aggregate, each coupled to a solvent and a strong C=C stretch.
# All numbers are assumptions: typical of such dyes, and of no particular one.
title: Organic dimer
units: {energy: cm-1, time: fs}
hamiltonian: {rows: [[18000, 600], [600, 18000]], unit: cm-1}
labels: [first molecule, second molecule]
baths:
  - coupling: sites
    temperature: 300 K
    density:
      - {kind: drude, lam: 200 cm-1, gamma: 100 cm-1}
      - {kind: brownian, frequency: 1400 cm-1, damping: 20 cm-1, huang_rhys: 0.8}
initial: first molecule
times: {stop: 500 fs}
method: heom
spectrum:
  dipoles: [[1, 0, 0], [0.87, 0.5, 0]]
  frequencies: {start: 14000 cm-1, stop: 24000 cm-1}
