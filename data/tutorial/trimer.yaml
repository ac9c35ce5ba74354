units: {energy: cm-1, time: fs}
hamiltonian: {file: trimer.xlsx, unit: eV}
baths:
  - {coupling: sites, temperature: 200 K, density: {kind: table, file: density.csv}}
initial: high
times: {stop: 1 ps}
method: heom
spectrum: {dipoles: dipoles.csv}
