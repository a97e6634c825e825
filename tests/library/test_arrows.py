"""The arrow decomposition in general: the paper's examples, its assumption, and seeded random problems."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from benchmarks.sheet import MEAN_THICKNESS, Sheet, element_stiffness, optimise
from raystudy import InputError, arrow, minimize, psd, variables
from raystudy.decomposition.arrow import decompose
from raystudy.frame.partitions import split
from raystudy.frame.statement import frame_arrows
from raystudy.frame.structure import Structure
from raystudy.library.model import read_model
from raystudy.library.scaling import first_scaling, scale_problem
from raystudy.relaxation.posterior import MANY_FORCES
from tests.structures import CLAMPED, beam


def placed(matrix, rows, size):
    whole = np.zeros((size, size), object)
    whole[np.ix_(rows, rows)] = matrix
    return whole


def assembled(pieces, corner):
    a, b = sum(a for a, _ in pieces), sum(np.reshape(b, (len(a), -1)) for a, b in pieces)
    return psd(np.block([[a, b], [b.T, np.atleast_2d(corner)]]))


def test_the_papers_first_example():
    a1, a2, a3, gamma = variables("a1 a2 a3 gamma")
    pieces = [
        (placed(a1 * np.array([[2, 1, 1], [1, 2, 1], [1, 1, 1]]), [0, 1, 2], 5), [1, 2, 3, 0, 0]),
        (placed(a2 * np.ones((3, 3)), [0, 2, 3], 5), [0, 0, 0, 4, 0]),
        (placed(a3 * np.array([[1, 1], [1, 2]]), [3, 4], 5), [0, 0, 0, 0, 5]),
    ]
    rest = [a1 >= 0, a2 >= 0, a3 >= 0, a1 + a2 + a3 <= 3]
    result = minimize(gamma, [arrow(pieces, gamma), *rest])
    assert (result.status, result.order, result.assumption) == ("optimal", 0, "proved")
    assert (result.blocks, result.interface_variables, result.sdp_variables) == ("4x1 1x2 1x3 1x4", 1, 7)
    plain = minimize(gamma, [arrow(pieces, gamma), *rest], decomposition="none")
    assert plain.blocks == "4x1 1x6" and result.lower_bound == pytest.approx(plain.lower_bound, rel=1e-6)
    model = read_model(gamma, arrow(pieces, gamma), (0, 1))
    problem = scale_problem(model, first_scaling(model, model.lower, model.upper), decompose=True).problem
    assert decompose(problem.arrows[0]).variables_before_elimination == 3


@pytest.mark.parametrize(("order", "whole", "piece"), [(2, 16, 18), (3, 40, 63)])
def test_the_papers_example_of_the_prior_decomposition(order, whole, piece):
    x1, x2, x3 = variables("x1 x2 x3")
    pieces = [
        (placed([[2 * x1**2, x1], [x1, x1**2]], [0, 1], 3), [1, 2, 0]),
        (placed([[2 * x2**2, x2], [x2, x2**2]], [1, 2], 3), [0, 0, 1]),
    ]
    plain, posterior, prior = (
        minimize(x1 + x2 + x3, arrow(pieces, x3), order, bounds=(1, 4), decomposition=name)
        for name in ("none", "posterior", "prior")
    )
    assert f"1x{whole}" in plain.blocks.split()
    assert f"2x{piece}" in prior.blocks.split()
    assert plain.lower_bound - 1e-6 <= posterior.lower_bound <= prior.lower_bound + 1e-6
    assert prior.status == "optimal" and prior.minimizers.shape == (1, 3)


def test_the_papers_beam_of_three_segments():
    frame, _ = beam(3)
    structure = Structure(replace(frame, nodes=(*frame.nodes[:-1], replace(frame.nodes[-1], held=CLAMPED))))
    (whole,) = frame_arrows(structure, split(structure, "elements"), "worst", 0.02, 1.0)
    decomposition = decompose(whole, np.ones(3))
    assert [len(piece.rows) + 1 for piece in whole.pieces] == [5, 7, 4]
    assert [piece.rank + 1 for piece in decomposition.pieces] == [4, 4, 4]
    # The paper shows three free forces, but its four independent equations leave two.
    assert (decomposition.variables_before_elimination, decomposition.interface_variables) == (6, 2)


def random_arrow(rng, weights, loads, columns):
    """Overlapping pieces of low rank, whose sum is often singular too. Each B_k lies in the range of its A_k."""
    size, pieces = 3 * len(weights) - 1, []
    for k, weight in enumerate(weights):
        rows = np.unique([*range(3 * k, min(3 * k + 4, size)), rng.integers(size)])
        factors = rng.normal(size=(rng.integers(1, len(rows) + 1), len(rows)))
        matrix = placed(factors.T @ factors, rows, size).astype(float)
        pieces.append((weight * matrix, loads[k] * (matrix @ rng.normal(size=(size, columns))) / len(rows)))
    return pieces


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 10)) for seed in range(24)])
def test_linear_arrows_have_equal_optima_with_and_without_the_decomposition(seed):
    rng, columns = np.random.default_rng(seed), 1 + seed % 3
    x, gamma = variables("x", 3 + seed % 2), variables("gamma")
    # Every other corner has a null space, and B has the same.
    span = rng.normal(size=(columns, columns + seed % 2))
    pieces = random_arrow(rng, x, 1 + rng.normal(size=len(x)) * x[::-1], columns)
    pieces, corner = (
        [(a, b @ span) for a, b in pieces],
        span.T @ (gamma * np.eye(columns) + np.diag(x[:columns])) @ span,
    )
    objective, bounds = gamma + rng.uniform(1, 5, len(x)) @ x, [(0, 2)] * len(x) + [(0, 100)]
    split_up = minimize(objective, arrow(pieces, corner), bounds=bounds)
    whole = minimize(objective, assembled(pieces, corner), bounds=bounds)
    assert split_up.status == "optimal" and split_up.safe
    assert split_up.lower_bound == pytest.approx(whole.lower_bound, rel=1e-5)


def least_corner(pieces, symbols, point):
    """λ_max(BᵀA⁺B), by plain linear algebra."""
    values = {variable.symbol: value for variable, value in zip(symbols, point, strict=True)}

    def evaluate(entry):
        terms = getattr(entry, "terms", {(): entry})
        return sum(factor * np.prod([values[symbol] for symbol in word]) for word, factor in terms.items())

    a, b = (np.vectorize(evaluate, [float])(np.asarray(sum(piece[side] for piece in pieces))) for side in (0, 1))
    return np.linalg.eigvalsh(b.T @ np.linalg.pinv(a, 1e-12, hermitian=True) @ b)[-1]


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 6)) for seed in range(12)])
def test_polynomial_arrows_lie_between_the_plain_bound_and_the_optimum(seed):
    rng, columns, order = np.random.default_rng(seed), 1 + seed % 2, 1 + (seed % 3 > 0)
    x, y, gamma = variables("x y gamma")
    pieces = random_arrow(rng, [x**2, y + x * y, y**2], [1 + x * y, 2 - x**2, 1 + y], columns)
    corner, costs = gamma * np.eye(columns), rng.uniform(1, 20, 2)
    settings = {"order": order, "bounds": [(0.2, 2), (0.2, 2), (0, 100)], "basis": ("standard", "nmt")[seed % 4 // 2]}
    objective = gamma + costs @ [x, y] - x * y
    plain = minimize(objective, assembled(pieces, corner), **settings)
    posterior = minimize(
        objective, arrow(pieces, corner), interface=("hankel", "symmetric", "full")[seed // 4], **settings
    )

    def value(point):
        return least_corner(pieces, (x, y), point) + costs @ point - point.prod()

    grid = np.stack(np.meshgrid(*[np.linspace(0.2, 2, 6)] * 2), axis=-1).reshape(-1, 2)
    optimum = optimize.minimize(value, min(grid, key=value), bounds=[(0.2, 2)] * 2).fun
    assert plain.lower_bound - 1e-5 * optimum <= posterior.lower_bound <= optimum
    assert posterior.safe and (posterior.status != "optimal" or posterior.lower_bound > optimum * (1 - 1e-4))


def test_rank_deficiency_becomes_equalities():
    x, y, gamma = variables("x y gamma")
    spring = np.array([[1, -1], [-1, 1]])
    # Nothing holds the chain, so its loads must balance: x = 2.
    chain = arrow([(placed(spring, [0, 1], 3), [x, 0, 0]), (placed(spring, [1, 2], 3), [0, 0, -2])], gamma)
    assert minimize(gamma + x, chain).minimizers == pytest.approx(np.array([[2, 8]]))
    # The corner's second row is zero, and so must B's second column be: y = 3.
    pieces = [(np.diag([1, 0]), [[1, y], [0, 0]]), (np.eye(2), [[0, -3], [1, 0]])]
    result = minimize(gamma + y, arrow(pieces, [[gamma, 0], [0, 0]]))
    assert result.minimizers == pytest.approx(np.array([[3, 1.5]]))
    assert minimize(
        x + y, arrow([(x * np.eye(2), [y - 1, 0]), (np.eye(2), 0)], 0), bounds=(0, 5)
    ).point == pytest.approx([0, 1], abs=1e-6)
    assert minimize(x, arrow([(spring, [1, 0]), (spring, 0)], x)).status == "infeasible"
    assert minimize(x, arrow([(np.zeros((2, 2)), 0)] * 2, x - 1)).lower_bound == pytest.approx(1)


def test_the_assumption_is_proved_refuted_or_recorded():
    x, y = variables("x y")

    def solve(first, *constraints, **settings):
        pieces = [(np.diag([first, 0]), [1, 0]), (np.diag([2, 1]), [0, 1])]
        return minimize(x + y, [arrow(pieces, y), *constraints], bounds=[(-1, 1), (0, 9)], **settings)

    assert solve(x**2).assumption == solve(x, x >= 0).assumption == solve(1 - x).assumption == "proved"
    with pytest.raises(InputError, match=r'piece 1 .* feasible point x = -.* decomposition="none"'):
        solve(x)
    assert solve(x, decomposition="none").lower_bound == pytest.approx(1, abs=1e-6)
    # No random point lies on this curve.
    with pytest.raises(InputError, match="not positive semidefinite"):
        solve(x, y == 3 + x**3)
    assumed = solve(x, x**3 >= 0.001)
    assert (assumed.assumption, assumed.safe) == ("assumed", False) and "assumed" in str(assumed)


def test_sparse_pieces_are_the_same_as_dense_ones():
    x, gamma = variables("x", 2), variables("gamma")
    spring, picks = np.array([[2.0, -1.0], [-1.0, 1.0]]), [sparse.eye_array(2, 3, k=k, format="csr") for k in (0, 1)]
    loads = sparse.csr_matrix([[1.0], [0], [0]]), sparse.coo_array([[0], [0], [2.0]])
    pieces = [(pick.T @ (sparse.csr_array(spring) * x[k]) @ pick, loads[k]) for k, pick in enumerate(picks)]
    dense = [(x[k] * (pick.T @ spring @ pick), loads[k].toarray()) for k, pick in enumerate(picks)]
    values = [minimize(gamma + x.sum(), [arrow(own, gamma), x >= 0]).lower_bound for own in (pieces, dense)]
    assert values[0] == pytest.approx(values[1], rel=1e-7)


def dual_bound(sheet, thickness):
    """For any u the optimum is at least 2fᵀu − max Σ t_e·uᵀK_e·u, and the best t fills the most strained elements."""
    displacements = sheet.displacements(thickness)
    local = np.where(sheet.dofs() >= 0, displacements[sheet.dofs()], 0.0)
    energies = np.sort(np.einsum("ei,ij,ej->e", local, element_stiffness(), local))[::-1]
    compliance = sheet.load() @ displacements
    return 2 * compliance - energies[: round(MEAN_THICKNESS * sheet.elements)].sum(), compliance


@pytest.mark.parametrize(("rows", "patch"), [(5, 2), pytest.param(20, 5, marks=pytest.mark.slow)])
def test_the_sheet_meets_its_optimality_conditions(rows, patch):
    sheet = Sheet(2 * rows, rows)
    result = optimise(sheet, patch)
    assert result.status == "optimal" and result.safe and result.interface_variables >= MANY_FORCES
    thickness = result.minimizers[0, :-1]
    lower, upper = dual_bound(sheet, thickness)
    assert thickness.mean() <= MEAN_THICKNESS + 1e-7 and upper * (1 - 1e-3) < lower
    assert result.lower_bound == pytest.approx(upper, rel=1e-6)
    if rows == 5:
        assert optimise(sheet, patch, "none").lower_bound == pytest.approx(result.lower_bound, rel=1e-6)
