units: {energy: cm-1, time: fs}
hamiltonian: h.csv
labels: [donor, acceptor]
baths:
  - {coupling: sites, lam: 20, gamma: 100, temperature: 300}
times: {stop: 100, points: 5}
depth: 1
