"""Variables, and what arithmetic makes of them: polynomials, arrays of polynomials and sparse matrices of them."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import count
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from raystudy.errors import InputError
from raystudy.library.entries import Entries
from raystudy.library.precise import DIGITS, AnyWord, Terms, added, multiplied
from raystudy.library.printing import format_terms

MAX_DEGREE = 64
_declared = count()
Squares = tuple[tuple[Decimal, Terms], ...]


class Symbol(NamedTuple):
    """Symbols sort in the order of their declaration."""

    number: int
    name: str


def variables(names: str, size: int | None = None) -> Any:
    """New variables. `variables("x y")` is a pair, `variables("x")` is one, and `variables("x", 5)` is the array
    x[0] … x[4]."""
    parts = names.replace(",", " ").split() if isinstance(names, str) else []
    if not parts:
        raise InputError(f'variables() needs names in a string, such as "x y", not {names!r}')
    if len(set(parts)) < len(parts):
        raise InputError(f"variables({names!r}) repeats a name: give each variable its own")
    if size is None:
        made: list[Any] = [Variable(name) for name in parts]
    elif isinstance(size, Integral) and size > 0:
        made = [np.array([Variable(f"{name}[{i}]") for i in range(size)]).view(PolynomialArray) for name in parts]
    else:
        raise InputError(f"the size of an array of variables must be a positive whole number, not {size!r}")
    return made[0] if len(made) == 1 else tuple(made)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Each of the `polynomials` is ≥ 0, or 0 if `equal`."""

    polynomials: tuple["Polynomial", ...]
    equal: bool

    def __bool__(self) -> bool:
        raise InputError(
            "a constraint has no truth value. Write a chained comparison such as 0 <= x <= 1 as two constraints, "
            "0 <= x and x <= 1. To compare a whole array, build it from raystudy.variables(name, size), or compare "
            "its entries one by one"
        )

    def __repr__(self) -> str:
        return ", ".join(f"{polynomial} {'==' if self.equal else '>='} 0" for polynomial in self.polynomials)


class _Comparable:
    """Comparisons that make constraints, entry by entry."""

    def _compare(self: Any, other: Any, sign: float, equal: bool) -> Any:
        if other is None or isinstance(other, str):
            return NotImplemented
        difference = sign * (self - other)
        if isinstance(difference, SparseExpression):
            raise InputError("a sparse matrix cannot be compared: use raystudy.psd() for a matrix inequality")
        return Comparison(tuple(map(as_polynomial, np.asarray(difference, object).flat)), equal)

    def __ge__(self, other: Any) -> Any:
        return self._compare(other, 1.0, False)

    def __le__(self, other: Any) -> Any:
        return self._compare(other, -1.0, False)

    def __eq__(self, other: Any) -> Any:
        return self._compare(other, 1.0, True)

    def __gt__(self, other: Any) -> Any:
        raise InputError("the comparisons <, > and != are not constraints: use <=, >= or ==")

    __lt__ = __ne__ = __gt__
    __hash__ = object.__hash__


class _Arithmetic(_Comparable):
    """What follows from + and *."""

    __array_priority__ = 1000.0  # NumPy then leaves `array * polynomial` to us.

    def __radd__(self: Any, other: Any) -> Any:
        return self + other

    def __rmul__(self: Any, other: Any) -> Any:
        return self * other

    def __neg__(self: Any) -> Any:
        return self * -1.0

    def __pos__(self) -> Any:
        return self

    def __sub__(self: Any, other: Any) -> Any:
        return self + -other if isinstance(other, Polynomial | float | int) else -(-self + other)

    def __rsub__(self: Any, other: Any) -> Any:
        return -self + other

    def __truediv__(self: Any, other: Any) -> Any:
        if isinstance(other, _Arithmetic):
            return other.__rtruediv__(self)
        return self * (1 / other)

    def __rtruediv__(self, other: Any) -> Any:
        raise InputError(f"dividing by {self} does not give a polynomial: multiply the constraint by it instead")


class Polynomial(_Arithmetic):
    """`terms` maps words of symbols to their non-zero coefficients. Products of variables keep them in `digits` too,
    without rounding. A monomial that cancels in floats is gone from both, as x**2 / 3 * 3 - x**2 is meant to.

    `squares` has the weight and root of each square of a sum that was added in with a positive weight."""

    def __init__(self, terms: dict[AnyWord, float], digits: Terms | None = None, squares: Squares = ()) -> None:
        self.squares = squares
        if digits and digits.get(()) and () not in terms:
            terms[()] = float(digits[()])
        self.terms = terms
        self.digits = digits if digits is None or len(digits) == len(terms) else {word: digits[word] for word in terms}

    @property
    def precise(self) -> Terms:
        return self.digits or {word: Decimal(value) for word, value in self.terms.items()}

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Polynomial | Real):
            return self._spread(operator.add, other)
        terms, summand = dict(self.terms), as_polynomial(other)
        for word, value in summand.terms.items():
            if total := terms.pop(word, 0.0) + value:
                terms[word] = total
        digits = added(self.precise, summand.precise) if self.digits or summand.digits else None
        return Polynomial(terms, digits, self.squares + summand.squares)

    def __mul__(self, other: Any) -> Any:
        if sparse.issparse(other):
            return SparseExpression(as_entries(other, "the matrix")) * self
        if not isinstance(other, Polynomial | Real):
            return self._spread(operator.mul, other)
        terms: dict[AnyWord, float] = {}
        multiplier = as_polynomial(other)
        for right, factor in multiplier.terms.items():
            for left, value in self.terms.items():
                word = tuple(sorted(left + right)) if right else left
                terms[word] = terms.get(word, 0.0) + value * factor
        linear = not (self.digits or multiplier.digits or (any(self.terms) and any(multiplier.terms)))
        digits = None if linear else multiplied(self.precise, multiplier.precise)
        squares = self._squares_times(multiplier) or multiplier._squares_times(self)
        return Polynomial({word: value for word, value in terms.items() if value}, digits, squares)

    def __pow__(self, power: Any) -> "Polynomial":
        if not (isinstance(power, Real) and 0 <= float(power) <= MAX_DEGREE and float(power).is_integer()):
            raise InputError(f"the power of a polynomial must be a whole number from 0 to {MAX_DEGREE}, not {power!r}")
        result = Polynomial({(): 1.0})
        for _ in range(round(power)):
            result *= self
        if len(self.terms) > 1 and power and not power % 2:
            result.squares = ((Decimal(1), (self ** (power // 2)).precise),)
        return result

    def __repr__(self) -> str:
        return format_terms(self.terms)

    def _squares_times(self, other: "Polynomial") -> Squares:
        if len(self.terms) > 1 and self.terms == other.terms:
            return ((Decimal(1), self.precise),)
        if self.squares and list(other.terms) == [()] and other.terms[()] > 0:
            return tuple((DIGITS.multiply(weight, other.precise[()]), root) for weight, root in self.squares)
        return ()

    def _spread(self, operation: Callable[[Any, Any], Any], other: Any) -> Any:
        if not isinstance(other, np.ndarray | list | tuple):
            return NotImplemented
        array = np.asarray(other)
        result = np.full(array.shape, 0.0, object)
        # Zeros stay plain numbers, so that a large and mostly empty matrix stays cheap.
        used = array != 0 if operation is operator.mul and array.dtype != object else np.ones(array.shape, bool)
        result[used] = [operation(self, entry) for entry in array[used].tolist()]
        return result.view(PolynomialArray) if result.ndim else result.item()


class Variable(Polynomial):
    def __init__(self, name: str) -> None:
        self.symbol = Symbol(next(_declared), name)
        super().__init__({(self.symbol,): 1.0})

    def __iter__(self) -> Iterator["Variable"]:
        """So that `(x,) = variables("x")` works as it does for several names."""
        yield self


class PolynomialArray(_Comparable, np.ndarray):  # type: ignore[misc]
    """A NumPy array of polynomials and numbers, whose comparisons make constraints."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array.view(PolynomialArray) if array.ndim else array[()]

    def __repr__(self) -> str:
        return np.array2string(self.view(np.ndarray), separator=", ")

    __str__ = __repr__


class SparseExpression(_Arithmetic):
    """A polynomial times a SciPy sparse matrix, and sums of such."""

    def __init__(self, entries: Entries) -> None:
        self.entries, self.shape = entries, entries.shape

    @property
    def T(self) -> "SparseExpression":
        return SparseExpression(self.entries.transposed())

    def __add__(self, other: Any) -> "SparseExpression":
        if isinstance(other, Real) and other == 0:  # where sum() starts
            return self
        entries = as_entries(other, "the summand")
        if entries.shape != self.shape:
            raise InputError(f"a matrix of shape {entries.shape} cannot be added to one of shape {self.shape}")
        return SparseExpression(Entries.total(self.shape, [self.entries, entries]))

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Polynomial | Real):
            return NotImplemented
        terms = as_polynomial(other).terms or {(): 0.0}
        return SparseExpression(Entries.total(self.shape, [self.entries.times(*term) for term in terms.items()]))

    def __matmul__(self, other: Any) -> Any:
        if not (sparse.issparse(other) or (isinstance(other, np.ndarray) and other.dtype != object)):
            return NotImplemented
        if other.shape[0] != self.shape[1]:
            raise InputError(f"the shapes in a matrix product do not match: {self.shape[1]} and {other.shape[0]}")
        return SparseExpression(self.entries.times_matrix(other.reshape((other.shape[0], -1))))

    def __rmatmul__(self, other: Any) -> Any:
        return (self.T @ other.T).T

    def __repr__(self) -> str:
        return f"<sparse {self.shape[0]} x {self.shape[1]} matrix of polynomials>"


def as_polynomial(value: Any) -> Polynomial:
    if isinstance(value, Polynomial):
        return value
    if isinstance(value, Real):
        return Polynomial({(): float(value)} if value else {})
    raise InputError(f"expected a real number or a polynomial, not {value!r}")


def as_entries(value: Any, name: str) -> Entries:
    """Any scalar, vector or matrix of numbers and polynomials. A vector is a column."""
    if isinstance(value, SparseExpression):
        return value.entries
    array = value if sparse.issparse(value) or isinstance(value, np.ndarray) else np.array(value, object)
    if array.ndim > 2 or 0 in array.shape:
        raise InputError(f"{name} must be a matrix, but has the shape {array.shape}")
    array = array if array.ndim == 2 else array.reshape((-1, 1))
    if array.dtype.kind in "biuf":
        return Entries.constant(array)
    if array.dtype != object:
        raise InputError(f"{name} must hold real numbers or polynomials, not {array.dtype}")
    items = []
    for row, line in enumerate(array.tolist()):
        for column, entry in enumerate(line):
            if isinstance(entry, list | tuple | np.ndarray):
                raise InputError(f"{name} has rows of different lengths, or an array as an entry (see numpy.block)")
            if not isinstance(entry, float | int) or entry:
                polynomial = as_polynomial(entry)
                items.append((row, column, polynomial.digits or polynomial.terms))
    return Entries.listed(array.shape, items)
