"""The fast kernels against the plain formulas, on seeded random blocks."""

import numba
import numpy as np
import pytest
from scipy import sparse

from raystudy.sdp import block_group, cholesky, newton
from raystudy.sdp.block_group import BlockGroup
from raystudy.sdp.block_groups import LocalBlockGroups, call
from raystudy.sdp.corners import coordinates
from raystudy.sdp.kernels import registers
from raystudy.sdp.kernels.native import at
from raystudy.sdp.kernels.operators import MATRIX
from raystudy.sdp.problem import Block, Corner, GivenBlocks, Sdp


class ThreeGroups:
    size = 3

    def __init__(self, first_is_here=False):
        self.first_is_here = first_is_here
        self.groups = [BlockGroup() for _ in range(self.size)]

    def run(self, calls):
        return [own.on(group) for group, own in zip(self.groups, calls, strict=False)]


def one_group():
    return LocalBlockGroups(BlockGroup())


def random_terms(rng, rows, basis, entries, terms=5):
    """Low-rank and full coefficients, on symmetric and unsymmetric index matrices with repeats."""
    ranks = rng.integers(1, rows + 1, terms)
    coefficients = np.array([rng.normal(size=(rows, r)) @ rng.normal(size=(r, rows)) for r in ranks])
    coefficients[0] *= rng.random((rows, rows)) < 0.3
    indices = rng.choice(entries, (terms, basis, basis))
    indices[::2] = np.triu(indices[::2]) + np.triu(indices[::2], 1).mT
    return coefficients, indices


def mixed_sdp(rng, links):
    blocks = []
    for rows, basis in ((3, 4), (2, 4), (1, 4), (6, 1), (1, 1), (2, 3), (30, 1), (13, 8)):
        coefficients, indices = random_terms(rng, rows, basis, np.arange(21 + links))
        if basis == 4 and blocks:
            indices[:3] = blocks[0].indices[:3]
        blocks.append(Block(sparse.csr_array(coefficients.reshape(5, -1)) if rows == 30 else coefficients, indices))
    forms = sparse.csr_array(rng.normal(size=(links, 21))) if links else None
    return Sdp(np.zeros(21), [GivenBlocks([block]) for block in blocks], np.ones(20), forms)


def chain_sdp(rng):
    """Ten subdomains with six private variables each, that share four variables and two forms of them."""
    subdomains = []
    for k in range(10):
        entries = np.array([0, 1 + k % 4, 65 + k % 2, *range(5 + 6 * k, 11 + 6 * k)])
        subdomains.append(GivenBlocks([Block(*random_terms(rng, rows, 3, entries)) for rows in (3, 2)]))
    forms = np.pad(rng.normal(size=(2, 5)), ((0, 0), (0, 60)))
    return Sdp(np.zeros(65), subdomains, np.ones(64), sparse.csr_array(forms))


def arrow_sdp(rng, corner_rows, basis=4, pieces=3, others=25):
    width, rows = corner_rows * basis, 3 + corner_rows
    table, count = coordinates(width)[2], width * (width + 1) // 2
    shares = [1 + others + k * count + table for k in range(pieces - 1)]

    def share_terms(share, sign):
        pairs = [(a, b) for a in range(corner_rows) for b in range(corner_rows)]
        coefficients = np.zeros((len(pairs), rows, rows))
        for term, (a, b) in enumerate(pairs):
            coefficients[term, 3 + a, 3 + b] = sign
        return coefficients, share.reshape(corner_rows, basis, corner_rows, basis).swapaxes(1, 2).reshape(
            -1, basis, basis
        )

    blocks = [Block(*random_terms(rng, 2, basis, np.arange(others + 1)))]
    for share in (*shares, None):
        terms = [random_terms(rng, rows, basis, np.arange(others + 1))]
        terms += [share_terms(other, -1) for other in shares] if share is None else [share_terms(share, 1)]
        blocks.append(Block(*map(np.concatenate, zip(*terms, strict=True)), Corner(0, corner_rows, share)))
    variables = others + (pieces - 1) * count
    return Sdp(np.zeros(1 + variables), [GivenBlocks([block]) for block in blocks], np.ones(variables))


def check_step(sdp, rng, groups, threads, layout):
    """The Newton system's solution at random scalings, against M_ij = Σ⟨F_i, W·F_j·W⟩ from expanded matrices."""
    count, dealt = len(sdp.entries(np.zeros(sdp.variables))), np.array_split(sdp.subdomains, groups.size)
    inventories = groups.run([call(BlockGroup.load, list(own), count, threads) for own in dealt])
    system = newton.newton_system(sdp, groups, inventories, threads)
    assert isinstance(system, layout)
    units = [sdp.entries(unit) - sdp.entries(0 * unit) for unit in np.eye(sdp.variables)]
    plain = np.zeros((sdp.variables, sdp.variables))
    for one, group in zip(getattr(groups, "groups", None) or [groups.group], dealt, strict=True):
        for position, block in enumerate(block for subdomain in group for block in subdomain.blocks()):
            scaling = np.eye(block.size) + rng.normal(size=(block.size, block.size)) / (3 * block.size**0.5)
            first = one._packed.blocks[position, MATRIX]
            one._state.scaling[first : first + scaling.size] = scaling.ravel()
            scaled = np.array([(scaling @ block.value(unit) @ scaling.T).ravel() for unit in units])
            plain += scaled @ scaled.T
    step = rng.normal(size=sdp.variables)
    system.factor()
    np.testing.assert_allclose(
        plain @ system.solve(np.append(0, plain @ step))[1:], plain @ step, atol=1e-9 * plain.max()
    )
    if sdp.links is None:
        product = sum(groups.run([call(BlockGroup.multiply, np.append(0, step))] * groups.size))
        np.testing.assert_allclose(product[1:], plain @ step, atol=1e-11 * plain.max())
    return system


@pytest.fixture(params=[(one_group, 1), (one_group, 2), (ThreeGroups, 1), (lambda: ThreeGroups(True), 2)])
def groups_and_threads(request, monkeypatch):
    monkeypatch.setattr(block_group, "THREADED_WORK", 0)
    return request.param[0](), request.param[1]


@pytest.mark.parametrize("seed", range(4))
def test_dense_matrix_is_the_plain_one(seed, groups_and_threads):
    rng = np.random.default_rng(seed)
    check_step(mixed_sdp(rng, links=3 * (seed % 2)), rng, *groups_and_threads, newton.DenseSystem)


@pytest.mark.parametrize("seed", range(3))
def test_eliminating_private_variables_gives_the_full_step(seed, groups_and_threads):
    rng = np.random.default_rng(seed)
    check_step(chain_sdp(rng), rng, *groups_and_threads, newton.SeparableSystem)


@pytest.mark.parametrize("seed", range(4))
def test_condensed_step_is_the_full_step(seed, groups_and_threads, monkeypatch):
    monkeypatch.setattr(newton, "CONDENSED_AT_LEAST", 1)
    rng = np.random.default_rng(seed)
    system = check_step(arrow_sdp(rng, corner_rows=1 + seed % 2), rng, *groups_and_threads, newton.DenseSystem)
    assert system._shared.order == 25


@pytest.mark.parametrize(("n", "threads"), [(1, 1), (129, 1), (700, 1), (700, 2)])
def test_tiled_cholesky_is_lapacks(n, threads):
    root = np.random.default_rng(n).normal(size=(n, 2 * n))
    matrix = np.pad(np.triu(root @ root.T), (0, 1))
    assert cholesky.factor(matrix, n, 0.0, threads) == 0
    np.testing.assert_allclose(np.triu(matrix[:n, :n]), np.linalg.cholesky(root @ root.T).T, atol=1e-10)


def test_a_singular_matrix_is_factored_and_still_solves_what_can_be_solved():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(200, 150))
    matrix = root @ root.T
    right_side, factored = matrix @ rng.normal(size=200), matrix.copy()
    assert cholesky.factor(factored, 200, 0.0, 1) > 0
    np.testing.assert_allclose(matrix @ cholesky.solve(factored, right_side.copy()), right_side, atol=1e-6)


@numba.njit
def register_product(a, b, transposed, out):
    (m, n), k = out.shape, len(b)
    registers.multiply(m, n, k, at(a, 0), 1 if transposed else k, m if transposed else 1, at(b, 0), n, at(out, 0))


@pytest.mark.parametrize("transposed", [False, True])
def test_the_register_product_is_numpys_and_writes_nothing_past_it(transposed):
    rng = np.random.default_rng(0)
    for n in range(registers.LANES, 8 * registers.LANES):
        m, k = rng.integers(registers.PATCH_ROWS, 14), rng.integers(1, 9)
        a, b, padded = rng.normal(size=(m, k)), rng.normal(size=(k, n)), np.full((m + 2, n), np.nan)
        register_product(a.T.copy() if transposed else a, b, transposed, padded[1:-1])
        np.testing.assert_allclose(padded[1:-1], a @ b, atol=1e-13)
        assert np.isnan(padded[[0, -1]]).all()
