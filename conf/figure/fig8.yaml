# Fig. 8: contours of kappa, with the baths of Figs. 2-6 marked. Energies are in k_BT. Axes and contours are assumed.
kind: validity
gamma: {start: 0.1, stop: 100, points: 121, log: true}
lam: {start: 1, stop: 300, points: 121, log: true}
contours: [0.5, 1, 2, 4, 8]
