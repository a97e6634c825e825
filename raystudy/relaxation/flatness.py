"""The rank test, and the points of a flat moment matrix."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from raystudy.arrays import Floats
from raystudy.polynomial.monomials import Basis, basis_size, monomial_basis
from raystudy.polynomial.problem import half_degree
from raystudy.relaxation.hierarchy import Relaxation

# A rank ends where the eigenvalues fall by RANK_DROP at once. A threshold alone would not do: the eigenvalues of a
# continuum of minimisers sink below any threshold, but smoothly. Those under NOISE times the largest never count.
RANK_DROP = 1e-3
NOISE = 1e-6


def possible_ranks(matrix: Floats) -> set[int]:
    values = np.append(np.linalg.eigvalsh(matrix)[::-1], 0.0)
    ends = (values[1:] < RANK_DROP * values[:-1]) & (values[:-1] > NOISE * values[0])
    return set((np.flatnonzero(ends) + 1).tolist())


def is_flat(relaxation: Relaxation, y: Floats) -> bool | None:
    """Whether rank M_t = rank M_(t − r_G) at an order t that covers the problem, which proves the relaxation exact.
    None where the test does not apply: it needs the standard basis."""
    problem = relaxation.problem
    if relaxation.basis != "standard" or not relaxation.order:
        return None
    step = max(1, half_degree(problem.constraint_degree))
    ranks = [possible_ranks(matrix) for _, matrix in _moment_matrices(relaxation, y, problem.variables)]
    return any(ranks[t] & ranks[t - step] for t in range(problem.lowest_order, relaxation.order + 1))


def flat_point_sets(relaxation: Relaxation, y: Floats, variables: int) -> Iterator[tuple[Floats, float]]:
    """For each t and rank with rank M_t = rank M_(t−1), the points (one a row) of the measure with these moments, in
    the first `variables` variables, and the blur: about how close two points could be and still count as one. Larger
    sets come first. They are minimisers if they are feasible and attain the bound, which the caller must check."""
    matrices = _moment_matrices(relaxation, y, variables)
    ranks = [possible_ranks(matrix) for _, matrix in matrices]
    flat = [(rank, t) for t in range(1, len(ranks)) for rank in ranks[t] & ranks[t - 1]]
    for rank, t in sorted(flat, key=lambda pair: (-pair[0], pair[1])):
        values = np.linalg.eigvalsh(matrices[t][1])[::-1]
        yield extract_points(*matrices[t], rank, variables), float(np.sqrt(abs(values[rank]) / values[rank - 1]))


def extract_points(basis: Basis, matrix: Floats, rank: int, variables: int) -> Floats:
    """With M_(t−1) = UΛUᵀ and S = UΛ^(−1/2), the matrices Sᵀ·L(x_i·b·bᵀ)·S commute, and their joint eigenvalues are
    the coordinates of the points."""
    size = basis_size(variables, len(basis[-1]) - 1, "standard")
    place = {word: k for k, word in enumerate(basis)}
    values, vectors = linalg.eigh(matrix[:size, :size], subset_by_index=(size - rank, size - 1))
    whitening = vectors / np.sqrt(values)
    shifts = [[place[tuple(sorted((*word, i)))] for word in basis[:size]] for i in range(variables)]
    operators = np.array([whitening.T @ matrix[rows, :size] @ whitening for rows in shifts])
    # Of a few mixtures, the one that keeps the points furthest apart has the best conditioned eigenvectors.
    mixtures = np.tensordot(np.random.default_rng(0).normal(size=(8, variables)), operators, 1)
    spectra, frames = np.linalg.eigh(mixtures)
    frame = frames[np.argmax(np.diff(spectra).min(axis=1, initial=np.inf))]
    return np.einsum("aj,iab,bj->ji", frame, operators, frame)


def _moment_matrices(relaxation: Relaxation, y: Floats, variables: int) -> list[tuple[Basis, Floats]]:
    """M_0, M_1, …: as far as the relaxation has the standard basis. The NMT basis agrees with it up to degree 1."""
    highest = relaxation.order if relaxation.basis == "standard" or variables == 1 else 1
    bases = [monomial_basis(variables, degree, "standard") for degree in range(highest + 1)]
    whole = relaxation.moment_matrix(y, bases[-1])
    return [(basis, whole[: len(basis), : len(basis)]) for basis in bases]
