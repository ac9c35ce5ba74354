# Fig. 7: the half width of the discrepancy function. Energies are in k_BT. The axes and inset_gammas are assumed.
kind: half_width
gamma: {start: 0.1, stop: 100, points: 121, log: true}
omega: {start: -60, stop: 60, points: 241}
inset_gammas: [0.1, 1, 5, 10, 20]
