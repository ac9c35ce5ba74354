"""The block of ρ that a problem occupies, and how each ADO on it is stored as real numbers.

A Hermitian ADO is stored as one real matrix, or *plane*, Re ρ + Im ρ. Any other has two, Re ρ followed by Im ρ. Both
forms keep the Frobenius norm. A plane is cut into *tiles*: small square matrices, or pieces of a vector.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hqme.arrays import Array, is_diagonal, real_if_it_is

EDGES = (2, 4, 8)  # the sides of square tiles
VECTOR_EDGE = 8  # the length of a vector's tiles
TILE_OVERHEAD = 12  # the fixed cost of handling a tile, as an equivalent count of numbers
PIECE = 50_000  # how many numbers fit the processor's cache, with their copies
ROTATION_NOISE = 1e-13  # smaller entries of a rotated operator are set to zero. Relative to its largest entry


@dataclass(frozen=True, eq=False)
class Side:
    """The rows or the columns of a block: some levels, and the basis (as columns) in which they are stored."""

    levels: Array
    basis: Array | None = None

    @classmethod
    def suited_to(cls, levels: Array, couplings: Sequence[Array]) -> "Side":
        """These levels, in the basis that makes the most couplings diagonal, since diagonal ones cost least."""
        plain = cls(levels)
        if all(is_diagonal(coupling) for coupling in couplings):
            return plain
        parts = [plain.restrict(coupling) for coupling in couplings]
        sides = [plain, *(cls(levels, _eigenvectors(matrix)) for matrix in (blend(parts), parts[0])[: len(parts)])]
        return max(sides, key=lambda side: sum(is_diagonal(side.restrict(coupling)) for coupling in couplings))

    def __len__(self) -> int:
        return len(self.levels)

    def restrict(self, operator: Array) -> Array:
        part = operator if len(self) == len(operator) else operator[np.ix_(self.levels, self.levels)]
        if self.basis is None:
            return part
        rotated = self.basis.conj().T @ part @ self.basis
        noise = ROTATION_NOISE * np.abs(rotated).max()
        return rotated.real * (np.abs(rotated.real) > noise) + 1j * rotated.imag * (np.abs(rotated.imag) > noise)


def blend(operators: Sequence[Array]) -> Array:
    """A generic linear combination. Whatever commutes with all the operators is block diagonal in its eigenspaces."""
    total = np.zeros(operators[0].shape, complex)
    for k, operator in enumerate(operators):
        total += operator / (np.abs(operator).max() or 1) / (k + math.e)
    return total


def _eigenvectors(matrix: Array) -> Array:
    return np.linalg.eigh(real_if_it_is(matrix))[1]


def _times(matrices: Array, right: Array) -> Array:
    """matrices @ right as one product, which is far faster for many small matrices."""
    return (matrices.reshape(-1, len(right)) @ right).reshape(matrices.shape)


def in_pieces(function: Callable[[Array], Array], rows: Array, width: int) -> Array:
    """`function(rows)`, a few rows at a time. Its intermediate arrays have `width` numbers for each row."""
    count = max(PIECE // width, 1)
    first = function(rows[:count])
    if len(rows) <= count:
        return first
    result = np.empty((len(rows), *first.shape[1:]), first.dtype)
    result[:count] = first
    for start in range(count, len(rows), count):
        result[start : start + count] = function(rows[start : start + count])
    return result


def tiled(matrices: Array, edge: int) -> Array:
    """(..., r, c) → (..., tile row, tile column, edge, edge), filled up with zeros."""
    *leading, rows, columns = matrices.shape
    down = math.ceil(rows / edge)
    across = math.ceil(columns / edge)
    padded = np.zeros((*leading, down * edge, across * edge), matrices.dtype)
    padded[..., :rows, :columns] = matrices
    return padded.reshape(*leading, down, edge, across, edge).swapaxes(-3, -2)


@dataclass(frozen=True, eq=False)
class Block:
    """The elements of ρ between `rows` and `columns`. In a Hermitian block these are the same levels."""

    rows: Side
    columns: Side
    hermitian: bool

    @property
    def planes(self) -> int:
        return 1 if self.hermitian else 2

    @cached_property
    def tile(self) -> tuple[int, int]:
        """The rows and columns of a tile: large tiles are efficient, and small ones need less padding with zeros."""
        shapes = [(edge, edge) for edge in EDGES]
        if min(len(self.rows), len(self.columns)) == 1:
            shapes.append((1, VECTOR_EDGE) if len(self.rows) == 1 else (VECTOR_EDGE, 1))
        return min(shapes, key=lambda tile: math.prod(self._tiles(tile)) * (math.prod(tile) + TILE_OVERHEAD))

    def _tiles(self, tile: tuple[int, int]) -> tuple[int, int]:
        """How many tiles of that shape cover a plane, down and across."""
        return math.ceil(len(self.rows) / tile[0]), math.ceil(len(self.columns) / tile[1])

    @property
    def edge(self) -> int:
        """The longer side of a tile."""
        return max(self.tile)

    @property
    def tile_size(self) -> int:
        return math.prod(self.tile)

    @property
    def is_a_vector(self) -> bool:
        """Whether it is stored as one."""
        return min(self.tile) == 1

    @cached_property
    def grid(self) -> Array:
        """The number of each tile, by plane, tile row and tile column."""
        shape = self.planes, *self._tiles(self.tile)
        return np.arange(math.prod(shape)).reshape(shape)

    @property
    def numbers(self) -> int:
        """How many real numbers are stored for each ADO, with the padding."""
        return self.grid.size * self.tile_size

    @cached_property
    def places(self) -> Array:
        """Where each element is stored, by plane, row and column. The other numbers are always zero."""
        stored = np.arange(self.numbers).reshape(*self.grid.shape, *self.tile).swapaxes(2, 3)
        whole = stored.reshape(self.planes, self.grid.shape[1] * self.tile[0], -1)
        return np.ascontiguousarray(whole[:, : len(self.rows), : len(self.columns)])

    @cached_property
    def times_i(self) -> tuple[Array, Array]:
        """For each tile of iV, the tile of V that it is made from, and the sign.

        In a Hermitian block that tile is transposed too: iV is Hermitian there, and is stored as −Vᵀ.
        """
        if self.hermitian:
            return self.grid[0].T.ravel().astype(np.uint32), np.full(self.grid.size, -1.0)
        return self.grid[::-1].ravel().astype(np.uint32), np.repeat([-1.0, 1.0], self.grid[0].size)

    def cut(self, matrices: Array) -> Array:
        """Cut this block out of matrices on all the system's levels."""
        if matrices.shape[-2:] == (len(self.rows), len(self.columns)):
            return matrices
        return matrices[..., self.rows.levels[:, None], self.columns.levels]

    def whole(self, packed: Array, levels: int) -> Array:
        """Unpack into matrices on all the system's `levels`, with zeros outside this block."""
        part = self.unpack(packed)
        if part.shape[-2:] == (levels, levels):
            return part
        matrices = np.zeros((*part.shape[:-2], levels, levels), complex)
        matrices[..., self.rows.levels[:, None], self.columns.levels] = part
        return matrices

    def pack(self, matrices: Array) -> Array:
        """(..., rows, columns) → (..., numbers)."""
        if self.rows.basis is not None:
            matrices = self.rows.basis.conj().T @ matrices
        if self.columns.basis is not None:
            matrices = matrices @ self.columns.basis
        packed = np.zeros((*matrices.shape[:-2], self.numbers))
        if self.hermitian:
            packed[..., self.places[0]] = matrices.real + matrices.imag
        else:
            packed[..., self.places[0]], packed[..., self.places[1]] = matrices.real, matrices.imag
        return packed

    def unpack(self, packed: Array) -> Array:
        """The inverse of `pack`."""
        first = packed.take(self.places[0], axis=-1)
        matrices = np.empty(first.shape, complex)
        if self.hermitian:
            first /= 2
            np.add(first, first.swapaxes(-1, -2), out=matrices.real)
            np.subtract(first, first.swapaxes(-1, -2), out=matrices.imag)
        else:
            matrices.real = first
            matrices.imag = packed.take(self.places[1], axis=-1)
        if self.columns.basis is not None:
            matrices = _times(matrices, self.columns.basis.conj().T)
        if self.rows.basis is not None:
            matrices = _times(matrices.swapaxes(-1, -2), self.rows.basis.T).swapaxes(-1, -2)
        return matrices
