"""Whether a polynomial plus any constant is a sum of squares, which decides if an unconstrained relaxation is bounded.

On the full basis an unbounded relaxation has no ray of descent, and solvers report a finite value. Squares can only
use monomials from half the Newton polytope, and on those the ray appears.
"""

from collections import Counter

import numpy as np

from raystudy.polynomial.matrix import PolynomialMatrix, degree_of
from raystudy.polynomial.monomials import Basis, monomial_basis, outer_product, padded, ranks
from raystudy.relaxation.blocks import Localised
from raystudy.relaxation.moments import Moments
from raystudy.sdp.problem import Sdp, block_cost


def reduced_basis(objective: PolynomialMatrix) -> Basis:
    """Drops each monomial m whose square is neither a term nor a product of two others: the squares' coefficients of m
    must then be zero. Repeating this leaves at most half the Newton polytope, and needs no convex hull."""
    basis = list(monomial_basis(objective.variables, degree_of(objective) // 2, "standard"))
    terms = {(), *objective.words}
    products = Counter(tuple(sorted(left + right)) for k, left in enumerate(basis) for right in basis[:k])
    while idle := [word for word in basis if (square := tuple(sorted(2 * word))) not in terms and not products[square]]:
        for word in idle:
            basis.remove(word)
            products.subtract(tuple(sorted(word + other)) for other in basis)
    return tuple(basis)


def reduced_relaxation(objective: PolynomialMatrix) -> Sdp | None:
    """None when a term is no product of the reduced basis, so that no sum of squares has it."""
    basis, variables, degree = reduced_basis(objective), objective.variables, degree_of(objective)
    places = np.sort(ranks(outer_product(basis)[0], variables, degree))
    if not np.isin(ranks(padded(objective.words), variables, degree), places).all():
        return None
    moments, costs = Moments(variables, degree, places), np.zeros(len(places))
    costs[moments.index(padded(objective.words))] = objective.coefficients[:, 0, 0]
    recipe = Localised(moments, ((((),), np.ones((1, 1, 1)), basis),), block_cost(1, len(basis)))
    return Sdp(costs, [recipe], np.full(len(places) - 1, np.inf))
