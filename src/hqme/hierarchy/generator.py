"""The truncated hierarchy as a linear map, dx/dt = A x."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from hqme.hierarchy import kernel, threads
from hqme.hierarchy.equation import Coupling, dressed, local_action
from hqme.hierarchy.links import Links, Network
from hqme.hierarchy.tables import tabulate
from hqme.model.checks import Array
from hqme.model.system import span


class Generator:
    """A for one index set, on some packed `elements` of ρ (all by default). States have shape `shape`."""

    def __init__(
        self, hamiltonian: Array, couplings: Sequence[Coupling], index: Array, elements: Array | None = None
    ) -> None:
        self.hamiltonian, self.couplings, self.index = hamiltonian, couplings, index
        self.elements = np.arange(hamiltonian.size) if elements is None else elements
        self.shape = (len(self.elements), len(index))
        self.local = self.restrict(local_action(hamiltonian, couplings))
        self.network = Network(couplings, index)

    def restrict(self, action: Array) -> Array:
        return action if len(action) == self.shape[0] else action[np.ix_(self.elements, self.elements)]

    def terms(self) -> Iterator[tuple[Array, Links]]:
        """The action and the links of each term that is not zero."""
        for whole, parts in self.network.terms():
            action, used = self.restrict(whole), [part for part in parts if part.weight.any()]
            if used and action.any():
                yield action, Links(*map(np.concatenate, zip(*used, strict=True)))

    @cached_property
    def tables(self) -> kernel.Tables:
        return tabulate(self.local, self.network.damping, self.terms())

    def advance(
        self, x: Array, out: Array, total: Array, scale: float, shift: float, keep: float, weight: float
    ) -> float:
        """`kernel.advance` on the whole state."""
        tables = self.tables
        blocks, rest = tables.link_start.shape[1] - 1, (x, out, total, scale, shift, keep, weight)
        return threads.split(lambda first, last: kernel.advance(tables, first, last, *rest), blocks, x.size)

    def __call__(self, x: Array) -> Array:
        """A x, for a real or complex state."""
        if np.iscomplexobj(x):
            return self(x.real) + 1j * self(x.imag)
        out = np.zeros(self.shape)
        self.advance(np.ascontiguousarray(x), out, out, 1.0, 0.0, 0.0, 0.0)
        return out

    def between_matrices(self) -> sparse.csr_array:
        """A without `local`, assembled, on states flattened one auxiliary matrix after the other."""
        elements, size = self.shape
        total = sparse.diags_array(np.repeat(-self.network.damping, elements), format="csr")
        for action, (target, source, weight) in self.terms():
            total += sparse.kron(sparse.coo_array((weight, (target, source)), (size, size)), action, "csr")
        return total

    def extent(self) -> tuple[float, float, float]:
        """Roughly how far the spectrum of A reaches: in decay, in the system's frequency, and in the baths'."""
        noise = np.sqrt(sum((c.modes.white_noise * c.span**2) ** 2 for c in self.couplings))
        swing = float(np.sqrt(self.network.swing.max()))
        decay = self.network.damping.max() + noise + swing * any(c.closed for c in self.couplings)
        return float(decay), span(dressed(self.hamiltonian, self.couplings)), 2 * swing
