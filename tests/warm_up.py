"""Compiles the solvers' common kernels, which each process of the tests would otherwise do at the same time."""

import numpy as np

import hqme

TIMES = [0, 1]

if __name__ == "__main__":
    hqme.transfer_rates(0, 1, 1, 1, method_error=False)
    for levels in (2, 4, 8):  # one for each size of tile
        hopping = np.eye(levels, k=1) + np.eye(levels, k=-1)
        start = np.eye(levels)[0]
        baths = [hqme.DrudeBath(np.diag(start), 1, 1, 1)]
        system = hqme.OpenSystem(hopping, baths)
        hqme.evolve(system, start, TIMES, "heom")
        hqme.evolve(hqme.OpenSystem(hopping, baths, [hqme.Drive(hopping, np.cos)]), start, TIMES, "heom")
        hqme.steady_state(system, "heom")
    hqme.absorption(hqme.Aggregate(system, np.ones(levels)), [0, 1], "heom")  # for the tiles of a vector
