"""The kernel against a plain statement of Eq. (A6), and the sets of indices."""

from dataclasses import replace
from math import comb

import numpy as np
import pytest
from scipy.linalg import block_diag

import hqme
from hqme.engine.hierarchy.growth import Limits, Measured, ModeTraits, grow
from hqme.engine.hierarchy.index import rows_above, textbook_indices, textbook_size
from hqme.engine.hierarchy.sectors import conserved
from hqme.engine.kernel import loop
from hqme.engine.kernel.generator import Generator
from tests.oracles import matsubara_terms, textbook_matrix
from tests.problems.systems import hermitian
from tests.samples import SX, SZ, close, link_by_link, random_system, truncations


def site_baths(levels):
    hamiltonian = random_system(0, levels)[0].hamiltonian
    couplings = np.eye(levels)[[1, -1]] * [[1], [-0.7]]
    return hqme.OpenSystem(hamiltonian, [hqme.DrudeBath(np.diag(row), 0.5, 1, 1) for row in couplings])


SYSTEMS = {
    "tiles of 2": random_system(1, 2, 1)[0],
    "tiles of 4, two baths that do not commute": random_system(2, 3, 2)[0],
    "a tile of 8, site baths": site_baths(7),
    "tiles of 4, site baths": site_baths(11),
    "tiles of 8, site baths": site_baths(14),
    "many tiles": random_system(3, 9, 2)[0],
}


@pytest.mark.parametrize("is_hermitian", [True, False])
@pytest.mark.parametrize("name", SYSTEMS)
def test_kernel_is_equation_a6(name, is_hermitian):
    system, rng, depth = SYSTEMS[name], np.random.default_rng(0), 4 if SYSTEMS[name].levels < 4 else 2
    layout, truncation = next(truncations(system, hqme.Matsubara(1), depth))
    block = layout.block(every := np.arange(system.levels), None if is_hermitian else every)
    x = np.array([hermitian(rng, system.levels) * (1 if is_hermitian else 1 + 2j) for _ in truncation.index])
    matrix = textbook_matrix(system, [matsubara_terms(bath, 1) for bath in system.baths], depth)
    for adjoint in (False, True):
        found = Generator(layout.motion(block, adjoint=adjoint), truncation.network)(block.pack(x))
        close(block.unpack(found).ravel(), (matrix.conj().T if adjoint else matrix) @ x.ravel(), 1e-12)


@pytest.mark.parametrize("is_a_column", [True, False])
@pytest.mark.parametrize("is_dense", [True, False])
@pytest.mark.parametrize("sites", [3, 8, 19])
def test_kernel_is_equation_a6_on_a_vector(sites, is_dense, is_a_column):
    """The coherences with a lone level, under a jump, with a site's bath, and with another that may be dense."""
    rng = np.random.default_rng(sites)

    def beside_a_level(matrix, number):
        return block_diag([[number]], matrix)

    other = beside_a_level(hermitian(rng, sites), 0.4) if is_dense else np.diag(-0.7 * np.eye(sites + 1)[2])
    couplings = beside_a_level(np.diag(np.eye(sites)[-1]), 0), other
    jump = hqme.Jump(beside_a_level(hermitian(rng, sites) @ hermitian(rng, sites), 0.3 + 0.2j), 0.1)
    baths = [hqme.DrudeBath(coupling, 0.5, 1, 1) for coupling in couplings]
    system = hqme.OpenSystem(beside_a_level(hermitian(rng, sites), -2), baths, jumps=[jump])
    layout, truncation = next(truncations(system, hqme.Matsubara(0), 2))
    block = layout.block(*(np.arange(1, sites + 1), np.array([0]))[:: 1 if is_a_column else -1])
    assert block.is_a_vector
    x = block.pack(block.unpack(rng.normal(size=(len(truncation.index), block.numbers))))
    terms = [matsubara_terms(bath, 0) for bath in baths]
    matrix = textbook_matrix(replace(system, jumps=[]), terms, 2)
    whole, loss = block.whole(x, sites + 1), jump.loss
    decay = loss @ whole @ loss.conj().T - (loss.conj().T @ loss @ whole + whole @ loss.conj().T @ loss) / 2
    generator = Generator(layout.motion(block), truncation.network)
    assert is_dense or len(generator.tables.crosses)
    found = generator(x)
    close(block.whole(found, sites + 1).ravel(), matrix @ whole.ravel() + decay.ravel(), 1e-10)


@pytest.mark.parametrize(
    ("levels", "depth", "is_single"),
    [(3, 3, False), (10, 3, False), (7, 8, False), (7, 8, True), (14, 4, False), (14, 4, True)],
)
def test_crosses_do_what_the_links_say(levels, depth, is_single):
    """With a terminator. In double precision, the states of 7 and 14 levels lie beyond the cache."""
    baths = [hqme.DrudeBath(np.diag(row), 0.3, 1, 1) for row in np.eye(levels)]
    system = hqme.OpenSystem(random_system(0, levels)[0].hamiltonian, baths)
    layout, textbook = next(truncations(system, "hqme", depth))
    block = layout.block(np.arange(levels))
    generator = layout.generator(block, replace(textbook, has_terminator=True))
    x = block.pack(block.unpack(np.random.default_rng(0).normal(size=generator.shape)))
    tables, number = (generator.in_single_precision(), np.float32) if is_single else (generator.tables, np.float64)
    assert len(tables.crosses) > 0
    assert (x.nbytes > loop.CACHED) == (block.edge == 8)
    out = np.zeros(x.size, number)
    arrays = x.astype(number).ravel(), out, out
    loop.sweep(tables, generator.new_bank(number), 0, len(x), *arrays, (1.0, 0.0, 0.0), (0.0, 0.0))
    wanted = block.pack(link_by_link(generator, block.unpack(x))).ravel()
    close(out, wanted, 30 * np.finfo(number).eps * np.abs(wanted).max())


def test_a_rectangular_block_moves_as_it_does_within_the_whole():
    inner = random_system(4, 3, 2)[0]
    baths = [hqme.DrudeBath(np.pad(b.coupling, (0, 1)), b.lam, b.gamma, b.temperature) for b in inner.baths]
    layout, truncation = next(truncations(hqme.OpenSystem(np.pad(inner.hamiltonian, (0, 1)), baths), "heom"))
    part, whole = layout.block([0], [3]), layout.block(np.arange(4), np.arange(4))
    assert (len(part.rows), len(part.columns)) == (3, 1)
    x = part.pack(np.random.default_rng(0).normal(size=(len(truncation.index), 3, 1)) * (1 + 1j))
    wanted = whole.unpack(layout.generator(whole, truncation)(whole.pack(part.whole(x, 4))))
    close(part.whole(layout.generator(part, truncation)(x), 4), wanted, 1e-11)


@pytest.mark.parametrize(("modes", "depth"), [(0, 0), (1, 5), (7, 8), (24, 3)])
def test_textbook_sets_are_counted_and_built(modes, depth):
    assert (
        textbook_size(modes, depth)
        == len({tuple(n) for n in textbook_indices(modes, depth)})
        == comb(modes + depth, depth)
    )


def test_growth_takes_the_heaviest_matrices_of_a_coherent_state():
    def weights(index):
        from scipy.special import gammaln

        return index @ np.log([0.9, 0.3, 0.05]) - gammaln(index + 1).sum(axis=1) / 2

    old, everything = textbook_indices(3, 2), textbook_indices(3, 20)
    grown = grow(
        Measured(rows_above(old), weights(old)),
        ModeTraits(np.full(3, -9.0), np.arange(3), np.zeros(3, bool), np.zeros(3), np.full((3, 3), -np.inf)),
        Limits(60, 60, 0.0, 99),
    )
    left_out = np.array(list({*map(tuple, everything)} - {*map(tuple, grown.index)}))
    assert len(grown.index) == 60
    assert weights(left_out).max() < weights(grown.index).min() + 0.3
    assert grown.left_out == pytest.approx(weights(left_out).max(), abs=0.3)


def test_conserved_quantities_are_counted():
    assert len(conserved([SZ, SX])) == len(conserved([SZ + 1e-9 * SX, SZ])) == 1
    assert len(conserved([SZ, SZ])) == 2
    assert len(conserved([np.kron(SZ, np.eye(3)), np.kron(SX, np.eye(3))])) == 9
