"""The memory that a solve will hold."""

from typing import NamedTuple

from hqme.hierarchy.truncation import Truncation

LINK = 40  # bytes: as the network has it, and as the kernel has it
INDEX_ENTRY = 24  # bytes for each mode of a matrix: n_k and its neighbours, in this truncation and the last
MODES_EXCITED = 5  # in a matrix of a grown set, on average at most


class Footprint(NamedTuple):
    """In bytes."""

    states: float  # for each auxiliary matrix, over all the states that are alive at once
    output: float = 0.0  # whatever the hierarchy

    def per_matrix(self, truncation: Truncation) -> float:
        modes, baths = truncation.modes, len(truncation.couplings)
        excited = modes * truncation.depth / (modes + truncation.depth or 1) if truncation.depth else MODES_EXCITED
        hops = max((len(coupling.modes) - 1 for coupling in truncation.couplings), default=0)
        links = min(excited, modes) * (3 + hops * truncation.closed) + 2 * baths * truncation.closed
        return self.states + INDEX_ENTRY * modes + LINK * links
