"""The user's problem, checked and with its variables numbered."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.errors import InputError
from raystudy.library.constraints import ArrowConstraint, Semidefinite, finite_entries
from raystudy.library.entries import Entries
from raystudy.library.expressions import Comparison, Polynomial, Symbol, Variable
from raystudy.library.precise import EXACT, added, multiplied


@dataclass(frozen=True)
class Model:
    """In the user's units. Scalar inequalities are 1 × 1 matrices. `lower` and `upper` are the argument `bounds`.

    The objective was written as Σ weight·root² over its `squares`, plus the `rest`."""

    names: tuple[str, ...]
    objective: Entries
    inequalities: tuple[Entries, ...]
    equalities: tuple[Entries, ...]
    arrows: tuple[ArrowConstraint, ...]
    lower: Floats
    upper: Floats
    squares: tuple[tuple[float, Entries], ...]
    rest: Entries

    @cached_property
    def matrices(self) -> tuple[Entries, ...]:
        """Everything that must be positive semidefinite."""
        return (*self.inequalities, *(arrow.assembled() for arrow in self.arrows))

    @cached_property
    def blocks(self) -> tuple[Entries, ...]:
        """The matrices of more than one row."""
        return tuple(matrix for matrix in self.matrices if matrix.shape[0] > 1)

    @cached_property
    def scalars(self) -> Entries:
        """The equalities and then the scalar inequalities, as one column."""
        return stacked([*self.equalities, *(matrix for matrix in self.matrices if matrix.shape[0] == 1)])

    @cached_property
    def constrained(self) -> Ints:
        """Marks the variables that are in a constraint other than `bounds`."""
        used = {letter for matrix in (self.scalars, *self.blocks) for word in matrix.words for letter in word}
        return np.isin(np.arange(len(self.names)), list(used))

    def below(self, level: float) -> Entries:
        """level − objective."""
        return self.objective.times((), -1.0).plus(level)


def stacked(matrices: Sequence[Entries]) -> Entries:
    """The diagonals of square matrices, as one column."""
    starts = np.cumsum([0, *(matrix.shape[0] for matrix in matrices)]).tolist()
    parts = [Entries.listed((0, 1), [])]
    for matrix, start in zip(matrices, starts, strict=False):
        diagonal = matrix.selected(matrix.rows == matrix.columns) if matrix.shape[0] > 1 else matrix
        parts.append(replace(diagonal, rows=diagonal.rows + start, columns=np.zeros_like(diagonal.rows)))
    return Entries.total((starts[-1], 1), parts).merged()


def read_model(objective: Any, constraints: Any, bounds: Any) -> Model:
    goal = finite_entries(objective, "the objective")
    if goal.shape != (1, 1):
        raise InputError(f"the objective must be one polynomial, but has the shape {goal.shape}")
    inequalities: list[Entries] = []
    equalities: list[Entries] = []
    arrows = []
    for number, constraint in enumerate(_flatten(constraints), 1):
        if isinstance(constraint, Comparison):
            rows = [finite_entries(polynomial, f"constraint {number}") for polynomial in constraint.polynomials]
            (equalities if constraint.equal else inequalities).extend(rows)
        elif isinstance(constraint, Semidefinite):
            inequalities.append(constraint.matrix)
        elif isinstance(constraint, ArrowConstraint):
            arrows.append(constraint)
        else:
            raise InputError(
                f"constraint {number} is {constraint!r}, which is not a constraint: write p >= q, p <= q or p == q "
                "with a variable in p or q, or use raystudy.psd() or raystudy.arrow()"
            )
    parts = [goal, *inequalities, *equalities, *(part for arrow in arrows for part in arrow.parts())]
    symbols = sorted({symbol for part in parts for word in part.words for symbol in word})
    if not symbols:
        raise InputError("the problem has no variable: declare some with raystudy.variables()")
    places = {symbol: place for place, symbol in enumerate(symbols)}

    def numbered(entries: Entries) -> Entries:
        return entries.renamed(places.__getitem__)

    squares, rest = _split_squares(objective, goal)
    if not all(symbol in places for _, root in squares for word in root.words for symbol in word):
        squares, rest = [], goal
    return Model(
        tuple(symbol.name for symbol in symbols),
        numbered(goal),
        tuple(map(numbered, inequalities)),
        tuple(map(numbered, equalities)),
        tuple(arrow.changed(numbered) for arrow in arrows),
        *_read_bounds(bounds, symbols),
        tuple((weight, numbered(root)) for weight, root in squares),
        numbered(rest),
    )


def _split_squares(objective: Any, goal: Entries) -> tuple[list[tuple[float, Entries]], Entries]:
    """The rest is worked out, so that it is right whatever was added, subtracted or lost to cancellation."""
    if not (isinstance(objective, Polynomial) and objective.squares):
        return [], goal
    rest = sizes = goal.polynomials().get((0, 0), {})
    for weight, root in objective.squares:
        square = multiplied(multiplied(root, root), {(): weight.copy_negate()})
        rest, sizes = added(rest, square), sizes | square
    rest = {word: value for word, value in rest.items() if abs(value) > EXACT * abs(sizes[word])}
    roots = [(float(weight), Entries.listed((1, 1), [(0, 0, root)])) for weight, root in objective.squares]
    return roots, Entries.listed((1, 1), [(0, 0, rest)])


def _flatten(constraints: Any) -> Iterator[Any]:
    if isinstance(constraints, Iterable) and not isinstance(constraints, str | Variable):
        for item in constraints:
            yield from _flatten(item)
    elif constraints is not None:
        yield constraints


def _read_bounds(bounds: Any, symbols: list[Symbol]) -> tuple[Floats, Floats]:
    if bounds is None or _is_pair(bounds):
        pairs = [bounds] * len(symbols)
    elif isinstance(bounds, Mapping):
        names = {symbol.name for symbol in symbols}
        for key in bounds:
            if not (isinstance(key, Variable) or (isinstance(key, str) and key in names)):
                raise InputError(f"bounds has the key {key!r}, which is not a variable of the problem")
        given = {key.symbol if isinstance(key, Variable) else key: pair for key, pair in bounds.items()}
        pairs = [given.get(symbol, given.get(symbol.name)) for symbol in symbols]
    else:
        pairs = list(bounds) if isinstance(bounds, Iterable) else []
        if len(pairs) != len(symbols):
            raise InputError(
                f"bounds must be one pair (low, high), a dict from variables to pairs, or a list with a pair for each "
                f"of the {len(symbols)} variables that the problem uses"
            )
    lower, upper = np.array([_read_pair(pair, symbol.name) for pair, symbol in zip(pairs, symbols, strict=True)]).T
    return lower, upper


def _is_pair(value: Any) -> bool:
    is_sequence = isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim == 1)
    return is_sequence and len(value) == 2 and all(side is None or isinstance(side, Real) for side in value)


def _read_pair(pair: Any, name: str) -> tuple[float, float]:
    if pair is None:
        return -np.inf, np.inf
    if not _is_pair(pair):
        raise InputError(f"the bounds of {name} must be a pair (low, high) of numbers or None, not {pair!r}")
    low, high = -np.inf if pair[0] is None else float(pair[0]), np.inf if pair[1] is None else float(pair[1])
    if not (low <= high and low < np.inf and high > -np.inf):
        raise InputError(f"the bounds of {name} hold no number: {pair!r}")
    return low, high
