"""Equalities h(x) = 0. They make some moments affine in the others, and some members of a basis redundant."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from raystudy.arrays import Floats, Ints
from raystudy.polynomial.matrix import PolynomialMatrix
from raystudy.polynomial.monomials import Basis, Word, monomial_basis, multiply, padded
from raystudy.relaxation.moments import Moments

# Leaving out an equation that nearly follows from the others only weakens the relaxation.
DEPENDENT = 1e-9


@dataclass(frozen=True)
class Equation:
    """A scalar h, with coefficients of norm one."""

    words: tuple[Word, ...]
    coefficients: Floats

    @property
    def degree(self) -> int:
        return max(map(len, self.words))


@dataclass(frozen=True)
class Elimination:
    """y[`dependent`] = `forms`·y[`free`], where free[0] is the constant. A `contradiction` has no solution."""

    free: Ints
    dependent: Ints
    forms: Floats
    contradiction: bool


def scalar_equations(equalities: Sequence[PolynomialMatrix]) -> list[Equation]:
    equations = []
    for matrix in equalities:
        for index in np.ndindex(matrix.coefficients.shape[1:]):
            entry = matrix.coefficients[:, *index]
            if len(used := np.flatnonzero(entry)):
                equations.append(Equation(tuple(matrix.words[t] for t in used), entry[used] / np.linalg.norm(entry)))
    return equations


def eliminate(
    equations: Sequence[Equation], multipliers: Callable[[Equation], Ints], moments: Moments, words: Ints
) -> Elimination:
    """Solves L(h·m) = 0, for each h and its padded `multipliers` m, for moments of as high a degree as possible."""
    rest = np.zeros((0, len(words)))
    for equation in equations:
        places = moments.index(multiply(multipliers(equation), padded(equation.words)))
        rows = np.zeros((len(places), len(words)))
        np.put_along_axis(rows, places, equation.coefficients, axis=1)
        rest = np.vstack((rest, rows))
    degrees = np.sum(words >= 0, axis=1)
    solved, dependent = np.zeros((0, len(words))), np.zeros(0, int)
    for degree in range(int(degrees.max()), 0, -1):
        if not len(rest):
            break
        columns = np.flatnonzero(degrees == degree)
        turn, triangle, order = linalg.qr(rest[:, columns], pivoting=True)
        rank = int(np.sum(np.abs(np.diag(triangle)) > DEPENDENT))
        rest = turn.T @ rest
        solved, rest = np.vstack((solved, rest[:rank])), rest[rank:]
        dependent = np.append(dependent, columns[order[:rank]])
        # What is left of these rows must be an equation in its own right, not small terms beside smaller ones.
        rest = rest[
            np.abs(rest[:, degrees < degree]).max(axis=1) > 1e4 * np.abs(rest[:, degrees >= degree]).max(axis=1)
        ]
    free = np.setdiff1d(np.arange(len(words)), dependent)
    forms = -np.linalg.solve(solved[:, dependent], solved[:, free])
    forms[np.abs(forms) < 1e-14] = 0.0
    return Elimination(free, dependent, forms, bool(np.abs(rest[:, 0]).max(initial=0.0) > 1e3 * DEPENDENT))


def standard_multipliers(variables: int, degree: int) -> Callable[[Equation], Ints]:
    """Every monomial that keeps h·m within the degree."""
    return lambda equation: padded(monomial_basis(variables, degree - equation.degree, "standard"))


def independent_basis(equations: Sequence[Equation], variables: int, degree: int) -> Basis:
    """The standard basis, less the members that the equations express by others. With them the blocks would be
    singular at every feasible point, which costs an interior-point method its accuracy."""
    basis, moments = monomial_basis(variables, degree, "standard"), Moments(variables, degree)
    places = moments.index(padded(basis))
    low = [equation for equation in equations if equation.degree <= degree]
    found = eliminate(low, standard_multipliers(variables, degree), moments, padded(basis)[np.argsort(places)])
    return tuple(word for word, free in zip(basis, np.isin(places, found.free), strict=True) if free)
