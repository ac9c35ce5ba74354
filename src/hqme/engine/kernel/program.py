"""Turns actions on a block of ρ into the masks and products of `loop.py`. This is done once for all truncations."""

from collections.abc import Sequence

import numpy as np

from hqme.arrays import Array
from hqme.engine.hierarchy.block import Block, tiled
from hqme.engine.hierarchy.equation import Action, Factor
from hqme.engine.kernel.loop import EDGE_FOR_CROSSES

OWN, REAL, IMAGINARY = 0, -2, -1  # sums: the ADO itself, and the kernel's U and V
ONES = 0  # the mask that changes nothing
NO_ROUTE = -9
ROUTES = 3  # for each kind of link: into U, into V, and into a sum that products read


class Program:
    """`local` acts on each ADO by itself, `linked[kind]` along links, and `fields` with strengths set later."""

    def __init__(self, block: Block, local: Action, linked: Sequence[Action], fields: Sequence[Action]) -> None:
        self.block, self.sums = block, 1
        self._products: list[tuple[int, int, Array, bool]] = []  # target, source, constant, whether on the left
        tiles = block.grid.size
        # Tile 0 of the masks is never read. Then come all ones, and one tile for the strength of each field.
        # In a block of one tile, the kernel relies on mask m being tile m + 1.
        self._masks = [np.ones((2 + len(fields), block.tile_size))]
        self._mask_tiles = [np.full(tiles, 1 + k) for k in range(1 + len(fields))]
        self._stored = 2 + len(fields)

        local_mask = self._elementwise(local)
        self.local_masks = np.array([self.tiles_of(local_mask.real), self.tiles_of(local_mask.imag)])  # for U and V
        self._multiply(OWN, [pair for pair in local if not _is_elementwise(pair)])
        routes = [self._route(action) for action in linked]
        for k, action in enumerate(fields):
            routes.append([(NO_ROUTE, 0), (NO_ROUTE, 0), (self._gathered(action), 1 + k)])

        self.sums += 2
        self.route_sum, self.route_mask = np.array(routes, np.int64).transpose(2, 0, 1).copy()
        self.route_sum[:] = np.where(self.route_sum == NO_ROUTE, NO_ROUTE, self.route_sum % self.sums)
        self.masks, self.mask_tile = np.concatenate(self._masks), np.array(self._mask_tiles, np.uint32)
        self._lay_out_products()
        self._find_crosses(linked)

    def _find_crosses(self, linked: Sequence[Action]) -> None:
        """Find the site and the factor of each kind of link that is a cross (`loop.py`).

        Such a kind keeps its masks too, since `Generator` adds them up for the links of an ADO to itself.
        """
        kinds = len(self.route_sum)
        self.cross_site, self.cross_factor = np.full(kinds, NO_ROUTE), np.zeros(kinds, complex)
        if self.block.is_a_vector or (self.block.hermitian and self.block.edge >= EDGE_FOR_CROSSES):
            for kind, action in enumerate(linked):
                if np.count_nonzero(factors := self._of_each_site(action)) == 1:
                    self.cross_site[kind], self.cross_factor[kind] = np.flatnonzero(factors)[0], factors.sum()
        # The routes of all other links.
        self.masked_sum = np.where(self.cross_site[:, None] == NO_ROUTE, self.route_sum, NO_ROUTE)
        self.routes_of_kind = np.count_nonzero(self.masked_sum != NO_ROUTE, axis=1)

    def _of_each_site(self, action: Action) -> Array:
        """The factors c_k in Σ c_k |k⟩⟨k| ρ, plus its conjugate in a Hermitian block. Empty for any other action."""
        if self.block.is_a_vector and all(map(_is_elementwise, action)):
            return self._elementwise(action).ravel()
        match action:
            case [(np.ndarray(ndim=1) as left, None), (None, _)] if self.block.hermitian:
                return left
        return np.zeros(0)

    def _elementwise(self, action: Action) -> Array:
        """The factor on each element of the block, from the terms that are diagonal on both sides."""
        mask = np.zeros((len(self.block.rows), len(self.block.columns)), complex)
        for left, right in filter(_is_elementwise, action):
            mask += (1 if left is None else left[:, None]) * (1 if right is None else right)
        return mask

    def tiles_of(self, mask: Array) -> Array:
        """A real mask as tiles, repeated for each plane of the block (`hierarchy/block.py`)."""
        tiles = np.zeros(self.block.numbers)
        tiles[self.block.places] = mask
        return tiles.reshape(-1, self.block.tile_size)

    def masks_of(self, kind: int) -> Array:
        """The tiles by which a link of that kind adds to U and to V."""
        tiles = self.mask_tile[self.route_mask[kind, :2]] * (self.route_sum[kind, :2, None] != NO_ROUTE)
        return (tiles > 0)[..., None] * self.masks[tiles]

    def _route(self, action: Action) -> list[tuple[int, int]]:
        mask = self._elementwise(action)
        routes = []
        for target, part in ((REAL, mask.real), (IMAGINARY, mask.imag)):
            routes.append((target, self._add_mask(part)) if part.any() else (NO_ROUTE, 0))
        rest = [pair for pair in action if not _is_elementwise(pair)]
        return [*routes, (self._gathered(rest), ONES) if rest else (NO_ROUTE, 0)]

    def _add_mask(self, mask: Array) -> int:
        if (mask == 1).all():
            return ONES
        tiles = self.tiles_of(mask)
        used = tiles.any(axis=1)
        self._mask_tiles.append(used * (self._stored - 1 + np.cumsum(used)))
        self._masks.append(tiles[used])
        self._stored += len(self._masks[-1])
        return len(self._mask_tiles) - 1

    def _new_sum(self) -> int:
        self.sums += 1
        return self.sums - 1

    def _gathered(self, action: Action) -> int:
        """Make a new sum, to which the action is applied, and return its number."""
        self._multiply(source := self._new_sum(), action)
        return source

    def _multiply(self, source: int, action: Action) -> None:
        """Add the action on one sum to U and V, as products of real matrices."""
        for left, right in action:
            if left is None or right is None:
                for power, part in _real_parts(right if left is None else left):
                    self._products.append((REAL + power, source, part, right is None))
                continue
            for left_power, left_part in _real_parts(left):
                self._products.append((half := self._new_sum(), source, left_part, True))
                for right_power, right_part in _real_parts(right):
                    power = left_power + right_power
                    self._products.append((REAL + power % 2, half, -right_part if power == 2 else right_part, False))

    def _lay_out_products(self) -> None:
        """One entry for each pair of tiles that are multiplied, without the tiles of H and Q that are all zeros."""
        grid, edge, tile_size = self.block.grid, self.block.edge, self.block.tile_size
        bank = [np.zeros(self.sums * grid.size * tile_size)]
        entries = [np.zeros((3, 0), int)]
        for target, source, factor, is_on_the_left in self._products:
            matrix, on_the_left = self._for_the_kernel(factor, is_on_the_left)
            tiles = tiled(matrix, edge)
            i, j = np.nonzero(tiles.any(axis=(2, 3)))
            constant = (sum(map(len, bank)) + edge**2 * np.arange(len(i))) // tile_size
            bank.append(tiles[i, j].ravel())
            across = grid.reshape(len(grid), 1, -1) if self.block.is_a_vector else grid
            lines, (written, read) = (grid.swapaxes(1, 2), (i, j)) if on_the_left else (across, (j, i))
            entry = np.empty((3, *lines.shape[:2], len(i)), int)
            entry[0] = target % self.sums * grid.size + lines[..., written]
            entry[1 + on_the_left] = source * grid.size + lines[..., read]
            entry[2 - on_the_left] = constant
            entries.append(entry.reshape(3, -1))
        target, left, right = np.concatenate(entries, axis=1)
        order = np.argsort(target, kind="stable")
        self.product_start = np.searchsorted(target[order], np.arange(self.sums * grid.size + 1)).astype(np.uint32)
        self.product_left = left[order].astype(np.uint32)
        self.product_right = right[order].astype(np.uint32)
        self.bank = np.concatenate(bank)

    def _for_the_kernel(self, matrix: Array, on_the_left: bool) -> tuple[Array, bool]:
        """To the kernel any vector is a row, with its factors on the right. On its short side, a factor is a number."""
        if not self.block.is_a_vector:
            return matrix, on_the_left
        if len(matrix) == 1:
            return matrix * np.eye(self.block.places[0].size), False
        return matrix.T if on_the_left else matrix, False


def _is_elementwise(pair: tuple[Factor, Factor]) -> bool:
    return all(factor is None or factor.ndim == 1 for factor in pair)


def _real_parts(factor: Factor) -> list[tuple[int, Array]]:
    """The matrix as Σ i^power × part."""
    matrix = np.asarray(factor)
    matrix = np.diag(matrix) if matrix.ndim == 1 else matrix
    return [(power, part) for power, part in enumerate((matrix.real, matrix.imag)) if part.any()]
