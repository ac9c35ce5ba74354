"""An aggregate of two-level molecules, from its one-exciton system."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array, Matrix
from hqme.errors import InputError
from hqme.model.disorder import as_baths
from hqme.model.system import OpenSystem


def with_ground(labels: Sequence[str]) -> list[str]:
    """The labels of the excited levels, after a name for the ground state that none of them has."""
    ground = "ground"
    while ground in labels:
        ground += "'"
    return [ground, *labels]


@explained
@dataclass(frozen=True, eq=False, init=False)
class Aggregate:
    r"""Two-level molecules with transition dipoles, which are excited by :math:`\mu_+ = \sum_k \mu_k b_k^\dagger`.

    It builds the ground state, at energy 0, and the two-exciton levels itself. Each one-exciton matrix X acts on them
    all as :math:`\sum_{jk} X_{jk} b_j^\dagger b_k`: the Hamiltonian, the baths' couplings and the jumps alike.

    Args:
        system: an `OpenSystem` with one level for each molecule, with any baths and no drives.
        dipoles: a number or a vector for each molecule, in any unit. Vectors are averaged over orientations.
        positions: a vector for each molecule, in any unit of length. Only `circular_dichroism` needs them.

    >>> baths = [hqme.DrudeBath(np.diag(site), lam=0.3, gamma=0.5, temperature=1) for site in np.eye(2)]
    >>> print(hqme.Aggregate(hqme.OpenSystem([[101, 0.5], [0.5, 100]], baths), [[1, 0, 0], [0.4, 0.7, 0]]))
    Aggregate: 2 molecules with vector dipoles
    OpenSystem: 2 levels, energies from 99.7929 to 101.207, ħ = 1
      2 baths: Drude, λ = 0.3, γ = 0.5, k_BT = 1
    """

    system: OpenSystem  #: The one-exciton system.
    dipoles: Array  #: The transition dipoles, with the shape (sites,) or (sites, 3), in the unit that was given.
    positions: Array | None  #: The positions, with the shape (sites, 3), in the unit that was given, or None.

    def __init__(self, system: OpenSystem, dipoles: Matrix, positions: Matrix | None = None) -> None:
        if not isinstance(system, OpenSystem):
            raise InputError(f"system must be an OpenSystem, got a {type(system).__name__}")
        if system.timed:
            raise InputError("an aggregate needs a constant Hamiltonian and constant rates, but the system has drives")
        sites = system.levels
        mu = np.atleast_1d(validate.array("dipoles", dipoles))
        if mu.shape not in ((sites,), (sites, 3)) or not mu.any():
            raise InputError(
                f"dipoles must have the shape ({sites},) or ({sites}, 3) and not all be zero, got {mu.shape}"
            )
        places = None if positions is None else validate.array("positions", positions)
        if places is not None and (places.shape != (sites, 3) or places.imag.any()):
            raise InputError(f"positions must be real, with the shape ({sites}, 3), got {places.shape}")
        object.__setattr__(self, "system", system)
        object.__setattr__(self, "dipoles", mu if mu.imag.any() else mu.real.copy())
        object.__setattr__(self, "positions", None if places is None else places.real.copy())

    def __repr__(self) -> str:
        kind = "vector" if self.dipoles.ndim == 2 else "scalar"
        placed = "" if self.positions is None else " and positions"
        return f"Aggregate: {self.sites} molecule{'s' * (self.sites > 1)} with {kind} dipoles{placed}\n{self.system!r}"

    @property
    def sites(self) -> int:
        """The number of molecules."""
        return self.system.levels

    @property
    def components(self) -> Array:
        """The dipoles along as few orthogonal axes as they need, with the shape (axes, sites)."""
        if self.dipoles.ndim == 1:
            return self.dipoles[None]
        _, lengths, axes = np.linalg.svd(np.vstack([self.dipoles.real, self.dipoles.imag]), full_matrices=False)
        return axes[lengths > 1e-12 * lengths[0]] @ self.dipoles.T

    @property
    def pairs(self) -> Array:
        """The indices of the two molecules of each two-exciton level, with the shape (pairs, 2)."""
        return np.array(list(itertools.combinations(range(self.sites), 2)), int).reshape(-1, 2)

    def to_doubles(self, dipoles: Array) -> Array:
        """μ₊ from the one-exciton levels to the two-exciton ones."""
        first, second = self.pairs.T
        raising = np.zeros((len(self.pairs), self.sites), dipoles.dtype)
        rows = np.arange(len(raising))
        raising[rows, first], raising[rows, second] = dipoles[second], dipoles[first]
        return raising

    def extended(self, doubles: bool = False, origin: float = 0.0) -> OpenSystem:
        """The `OpenSystem` of the ground state, the one-exciton levels and, with `doubles`, the two-exciton levels.

        `origin`, in the system's unit of energy, is taken off the energy of each exciton.
        """
        system = self.system
        j, k = self.pairs.T if doubles else np.zeros((2, 0), int)

        def lifted(matrix: Array) -> Array:
            whole = np.zeros((1 + self.sites + len(j),) * 2, complex)
            whole[1 : 1 + self.sites, 1 : 1 + self.sites] = matrix
            # One exciton of a pair moves, and the other stays where it is.
            for (moved_to, stays), (moved_from, stayed) in itertools.product(((j, k), (k, j)), repeat=2):
                same_spectator = np.equal.outer(stays, stayed)
                whole[1 + self.sites :, 1 + self.sites :] += matrix[np.ix_(moved_to, moved_from)] * same_spectator
            return whole

        # The offset of a two-exciton level is the sum of two molecules', which only static baths can express.
        static = as_baths(system.disorder) if doubles else []
        disorder = None if doubles or system.disorder is None else np.append(0, system.disorder)
        baths = [bath.acting_through(lifted(bath.coupling)) for bath in (*system.baths, *static)]
        jumps = [replace(jump, operator=lifted(jump.operator)) for jump in system.jumps]
        hamiltonian = lifted(system.hamiltonian - origin * np.eye(self.sites))
        labels = with_ground(system.labels) if system.labels and not doubles else ()
        return OpenSystem(hamiltonian, baths, (), system.units, jumps, labels, disorder)
