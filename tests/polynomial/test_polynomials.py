from itertools import product

import numpy as np
import pytest

from raystudy.polynomial.gram import Gram
from raystudy.polynomial.matrix import PolynomialMatrix
from raystudy.polynomial.monomials import monomial_basis, outer_product, padded, ranks
from raystudy.relaxation.moments import count_moments, count_products, number_moments


def random_matrix(rng, variables=3, degree=3):
    words = monomial_basis(variables, degree, "standard")
    coefficients = rng.normal(size=(len(words), 4, 4)) * (rng.random((len(words), 1, 1)) < 0.5)
    return PolynomialMatrix.from_terms(words, coefficients + coefficients.mT, variables)


def test_ranks_number_the_monomials_without_a_gap():
    places = ranks(padded(monomial_basis(4, 5, "standard")), 4, 5)
    assert places[0] == 0 and sorted(places) == list(range(126))


@pytest.mark.parametrize("seed", range(5))
def test_substitution_enclosure_and_factors_agree_with_evaluation(seed):
    rng = np.random.default_rng(seed)
    matrix, middle, radius = random_matrix(rng), rng.normal(size=3), rng.random(3) * [0, 1, 1]
    low, high = matrix.enclosure(middle - radius, middle + radius)
    gram = Gram.from_terms(matrix.words, matrix.coefficients, 4, 3)
    for point in rng.uniform(-1, 1, (20, 3)):
        value = matrix(middle + radius * point)
        assert matrix.substituted(middle, radius)(point) == pytest.approx(value)
        assert (low <= value + 1e-12).all() and (value <= high + 1e-12).all()
        assert gram(point) == pytest.approx(matrix(point)) and gram.expanded()(point) == pytest.approx(matrix(point))


def test_factors_keep_the_rank_whatever_the_units_of_the_rows():
    factors = np.random.default_rng(0).normal(size=(3, 5)) * [1e-9, 1e-4, 1, 1e4, 1e9]
    gram = Gram.from_terms([()], [factors.T @ factors], 5, 1)
    assert len(gram.factors) == 3
    assert gram(np.ones(1)) == pytest.approx(factors.T @ factors, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(10))
def test_counting_moments_agrees_with_listing_them(seed):
    rng, variables, order = np.random.default_rng(seed), 9, 3
    support = {(order, ()), (2, (0, 1)), (1, (1, 1, 2))} if seed % 2 else {(order, ())}
    for depth, power in (2, 1), (2, 2), (1, 3):
        support |= {(depth, (i,) * power) for i in range(rng.integers(variables + 1))}
    listed = {
        tuple(sorted(word + left + right))
        for depth, word in support
        for left, right in product(monomial_basis(variables, depth, "nmt"), repeat=2)
    }
    arguments = variables, 2 * order, "nmt", frozenset(support)
    assert count_moments(*arguments) + 1 == len(number_moments(*arguments)[1]) == len(listed)
    assert number_moments(*arguments) is number_moments(*arguments)


@pytest.mark.parametrize("name", ["standard", "nmt"])
def test_counting_products_agrees_with_listing_them(name):
    for variables, depth in product((1, 2, 5), (0, 1, 3)):
        assert count_products(variables, depth, name) == len(outer_product(monomial_basis(variables, depth, name))[0])
