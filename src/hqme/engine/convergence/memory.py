"""The memory that a solve will hold."""

from typing import NamedTuple

from hqme.engine.hierarchy.truncation import Truncation
from hqme.errors import SizeError
from hqme.model.limits import GIGABYTE, needs, system_bytes
from hqme.model.system import OpenSystem

LINK = 40  # bytes: as the network has it, and as the kernel has it
INDEX_ENTRY = 24  # bytes for each mode of a matrix: n_k and its neighbours, in this truncation and the last
MODES_EXCITED = 5  # in a matrix of a grown set, on average at most


class Footprint(NamedTuple):
    """In bytes."""

    states: float  # for each auxiliary matrix, over all the states that are alive at once
    output: float = 0.0  # whatever the hierarchy

    def per_matrix(self, truncation: Truncation) -> float:
        modes = truncation.modes
        baths = len(truncation.couplings)
        excited = modes * truncation.depth / (modes + truncation.depth or 1) if truncation.depth else MODES_EXCITED
        hops = max((len(coupling.modes) - 1 for coupling in truncation.couplings), default=0)
        links = min(excited, modes) * (3 + hops * truncation.has_terminator) + 2 * baths * truncation.has_terminator
        return self.states + INDEX_ENTRY * modes + LINK * links


class Memory:
    """What one problem may hold: `limit` GB, and `largest` auxiliary matrices."""

    def __init__(self, footprint: Footprint, system: OpenSystem, limit: float, largest: float) -> None:
        self.footprint, self.limit, self.largest = footprint, limit, largest
        self.fixed = footprint.output + system_bytes(system.levels, len(system.baths))
        self.for_matrices = limit * GIGABYTE - self.fixed
        if self.for_matrices < 0:
            raise SizeError(f"the output alone {needs(self.fixed, limit)}. Try fewer points, or a higher memory_limit")

    def room(self, truncation: Truncation) -> float:
        """How many matrices like those of the truncation fit."""
        return min(self.for_matrices / self.footprint.per_matrix(truncation), self.largest)

    def free(self, truncation: Truncation) -> float:
        """The bytes that a solve on it leaves."""
        return self.for_matrices - truncation.size * self.footprint.per_matrix(truncation)

    def needs(self, truncation: Truncation, size: float) -> str:
        """What that many matrices like those of the truncation need, in words."""
        if size > self.largest:
            return f"has over {self.largest:.0f} auxiliary matrices, which is more than is worth it here"
        return needs(self.fixed + size * self.footprint.per_matrix(truncation), self.limit)
