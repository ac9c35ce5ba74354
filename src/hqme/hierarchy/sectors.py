"""What a system conserves."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from hqme.hierarchy.packing import commutator
from hqme.model.checks import Array
from hqme.model.system import OpenSystem


def sectors(system: OpenSystem) -> Array:
    """A label for each level. No term of the Hamiltonian joins levels with different labels."""
    operators = [
        *(bath.coupling for bath in system.acting_baths),
        *(drive.operator for drive in system.drives),
    ]
    joined = np.any([system.hamiltonian, *operators], axis=0)
    if (joined | np.eye(system.levels, dtype=bool)).all():
        return np.zeros(system.levels, int)
    return connected_components(joined)[1]


def sector_energies(system: OpenSystem) -> Array:
    """For each level, the mean energy of its sector. This commutes with everything, so it only adds phases."""
    labels = sectors(system)
    return (np.bincount(labels, np.diag(system.hamiltonian).real) / np.bincount(labels))[labels]


def active_elements(system: OpenSystem, x: Array) -> Array:
    """The packed elements of ρ that can ever be nonzero: the blocks between sectors in which x has weight."""
    labels = sectors(system)
    blocks = (np.minimum.outer(labels, labels) * system.levels + np.maximum.outer(labels, labels)).ravel()
    return np.flatnonzero(np.isin(blocks, blocks[x.any(axis=1)]))


def conserved(system: OpenSystem, elements: Array | None = None) -> Array:
    """An orthonormal basis (columns, packed) of the operators that commute with H and with every coupling."""
    elements = np.arange(system.levels**2) if elements is None else elements
    basis = np.eye(len(elements))
    for operator in (*(bath.coupling for bath in system.acting_baths), system.hamiltonian):
        if basis.size:
            action = commutator(operator)[np.ix_(elements, elements)]
            _, values, right = np.linalg.svd(action @ basis, full_matrices=False)
            basis = basis @ right[values <= 1e-12 * np.abs(operator).max()].T
    return basis
