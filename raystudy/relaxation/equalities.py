"""Equalities h(x) = 0. They make some moments affine in the others, and some members of a basis redundant."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from raystudy.arrays import Floats, Ints
from raystudy.polynomial.matrix import PolynomialMatrix
from raystudy.polynomial.monomials import Basis, Word, monomial_basis, multiply, padded
from raystudy.relaxation.moments import Moments, number_moments

# Leaving out an equation that nearly follows from the others only weakens the relaxation. Solving it would magnify
# its rounding errors, which no bound allows for.
DEPENDENT = 1e-7
CONTRADICTORY = 1e-6


@dataclass(frozen=True)
class Equation:
    """A scalar h, with coefficients of norm one."""

    words: tuple[Word, ...]
    coefficients: Floats

    @property
    def degree(self) -> int:
        return max(map(len, self.words))

    @property
    def sign(self) -> int | None:
        """i, if this says x_i² = 1."""
        low, high = min(self.words), max(self.words)
        square = len(self.words) == len(high) == 2 and not low and high[0] == high[1]
        return high[0] if square and abs(self.coefficients.sum()) < 1e-14 else None


@dataclass(frozen=True)
class Elimination:
    """y[`dependent`] = `forms`·y[`free`], where free[0] is the constant. A `contradiction` has no solution with
    |y| ≤ 1, but may have a larger one."""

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
    """Solves L(h·m) = 0, for each h and its padded `multipliers` m. `words` has a monomial for each entry of `moments`.

    Moments of high degree go first, but only where their pivots are about as good: in a small box every equation is
    nearly linear.
    """
    parts = [np.zeros((0, len(words)))]
    for equation in equations:
        places = moments.index(multiply(multipliers(equation), padded(equation.words)))
        parts.append(np.zeros((len(places), len(words))))
        np.add.at(parts[-1], (np.arange(len(places))[:, None], places), equation.coefficients)
    rows = np.vstack(parts)
    degrees = np.sum(words[1:] >= 0, axis=1)
    weights = 2.0 ** ((degrees - degrees.max(initial=0)) * min(1.0, 8 / degrees.max(initial=1)))
    dependent, forms = np.zeros(0, int), np.zeros((0, len(words)))
    if rows[:, 1:].any():
        turn, triangle, order = linalg.qr(rows[:, 1:] * weights, mode="economic", pivoting=True)
        rank = int(np.argmin(np.append(np.abs(np.diag(triangle)) > DEPENDENT * weights[order[: len(triangle)]], False)))
        dependent, solved = 1 + order[:rank], turn[:, :rank].T @ rows
        forms, rows = -linalg.solve_triangular(solved[:, dependent], solved), rows - turn[:, :rank] @ solved
    free = np.setdiff1d(np.arange(len(words)), dependent)
    forms = forms[:, free]
    forms[np.abs(forms) < 1e-14] = 0.0
    leftover = np.abs(rows[:, 0] @ rows) / (np.linalg.norm(rows[:, 0]) or 1.0)
    return Elimination(free, dependent, forms, bool(leftover[0] > CONTRADICTORY + 2 * leftover[1:].sum()))


def standard_multipliers(variables: int, degree: int, signs: Ints) -> Callable[[Equation], Ints]:
    """Every monomial that keeps h·m within the degree, and has no square of one of the `signs`."""

    def multipliers(equation: Equation) -> Ints:
        words = padded(monomial_basis(variables, degree - equation.degree, "standard"))
        return words[(_without_squares(words, signs) == words).all(axis=1)]

    return multipliers


def merge_squares(moments: Moments, words: Ints, signs: Ints) -> tuple[Moments, Ints]:
    """The standard numbering, with one entry for all monomials that are equal when each of the `signs` is ±1, and the
    word of each entry. That takes no elimination, which could not cope with the many monomials of a cut problem."""
    if not len(signs):
        return moments, words
    kept, entries = np.unique(moments.index(_without_squares(words, signs)), return_inverse=True)
    return replace(moments, entries=entries), words[kept]


def independent_basis(equations: Sequence[Equation], signs: Ints, variables: int, degree: int) -> Basis:
    """The standard basis, less the members that the equations express by others. With them the blocks would be
    singular at every feasible point, which costs an interior-point method its accuracy."""
    moments, words = merge_squares(*number_moments(variables, degree, "standard", frozenset()), signs)
    low = [equation for equation in equations if equation.degree <= degree]
    found = eliminate(low, standard_multipliers(variables, degree, signs), moments, words)
    free = {tuple(letter for letter in word if letter >= 0) for word in words[found.free].tolist()}
    return tuple(word for word in monomial_basis(variables, degree, "standard") if word in free)


def _without_squares(words: Ints, signs: Ints) -> Ints:
    words = words.copy()
    for k in range(words.shape[1] - 1):
        words[(words[:, k] == words[:, k + 1]) & np.isin(words[:, k], signs), k : k + 2] = -1
    return np.sort(words, axis=1)
