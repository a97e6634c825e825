"""Small SDPs whose answers are known without an SDP solver."""

import numpy as np
from scipy import sparse

from raystudy.sdp.problem import Block, GivenBlocks, Sdp

# min y₁ + 4y₂  s.t.  y₁y₂ ≥ 1,  y₁ ≥ 2.5,  y₂ ≤ 10. The optimum is 4.1.
SDPA_SAMPLE = """\
* Exemple à deux variables
2
2
2 -2
1 4
0 1 1 2 -1
0 2 1 1 2.5
0 2 2 2 -10
1 1 1 1 1
1 2 1 1 1
2 1 2 2 1
2 2 2 2 -1
"""


def linear_block(*matrices):
    """F₀ + Σ y_i F_i."""
    matrices = np.array([np.atleast_2d(matrix) for matrix in matrices], dtype=float)
    return Block(matrices, np.arange(len(matrices)).reshape(-1, 1, 1))


def sdp_of(objective, blocks, magnitude=np.inf, links=None):
    subdomains = [GivenBlocks([block]) for block in blocks]
    return Sdp(np.array(objective, dtype=float), subdomains, np.full(len(objective) - 1, magnitude), links)


def eigenvalue_problem():
    """min 3 + t + 2u  s.t.  t·I ⪰ A,  u·I ⪰ B,  u ≥ t − 0.5,  t ≤ 50. Gives the SDP, its value and its minimiser.

    A has 5 rows, since the two orders of a triangle agree on small matrices.
    """
    rng = np.random.default_rng(0)
    a, b = (matrix + matrix.T for matrix in (rng.normal(size=(5, 5)), 0.1 * rng.normal(size=(3, 3))))
    blocks = [
        linear_block(-a, np.eye(5)),
        linear_block(0.5, -1, 1),
        linear_block(-b, np.zeros((3, 3)), np.eye(3)),
        linear_block(50, -1),
    ]
    t = np.linalg.eigvalsh(a)[-1]
    u = max(np.linalg.eigvalsh(b)[-1], t - 0.5)
    return sdp_of([3, 1, 2], blocks, magnitude=50.0), 3 + t + 2 * u, [t, u]


def infeasible_problem(magnitude):
    """[1 y; y 1] ⪰ 0 and y ≥ 2."""
    return sdp_of([0, 1], [linear_block(np.eye(2), [[0, 1], [1, 0]]), linear_block(-2, 1)], magnitude)


def unbounded_problem():
    return sdp_of([0, -1], [linear_block(np.eye(2), [[2, 1], [1, 1]])])


def random_kronecker_problem(seed, variables=6, links=2):
    """Unsymmetric terms, dense and sparse coefficients, repeated indices and links. Not meant to be solved."""
    rng = np.random.default_rng(seed)
    blocks = []
    for number, (rows, basis) in enumerate([(3, 2), (1, 1), (1, 4), (4, 1), (1, 1), (2, 3)]):
        coefficients = rng.normal(size=(3, rows, rows)) * (rng.random((3, rows, rows)) < 0.8)
        if number % 2:
            coefficients = sparse.csr_array(coefficients.reshape(3, -1))
        blocks.append(Block(coefficients, rng.integers(1 + variables + links, size=(3, basis, basis))))
    forms = sparse.csr_array(rng.normal(size=(links, 1 + variables)))
    return sdp_of(rng.normal(size=1 + variables), blocks, links=forms)
