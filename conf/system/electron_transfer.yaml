# Donor and acceptor, Eqs. (26) and (27), with typical values for a polar solvent.
title: Electron transfer
units: {energy: meV, time: ps}
electron_transfer: {e0: -100 meV, v: 20 meV, lam: 200 meV, correlation_time: 0.1 ps, temperature: 298 K}
times: {stop: 2 ps}
method: [hqme, heom]  # the paper's approximation, and the exact result
spectrum:
  operator: [[0, 0], [0, 1]]  # fluctuations of the acceptor's population
  frequencies: {start: -20 meV, stop: 20 meV}
