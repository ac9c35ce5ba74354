hamiltonian: [[11, 0.5], [0.5, 10]]
baths: [{coupling: sites, lam: 0.3, gamma: 0.5, temperature: 1}]
task: spectrum
depth: 2
spectrum: {dipoles: [1, 0.3], kind: emission, frequencies: {start: 7, stop: 13, points: 7}}
