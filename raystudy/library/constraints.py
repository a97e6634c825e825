"""Matrix inequalities: plain ones and arrows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from raystudy.errors import InputError
from raystudy.library.entries import Entries
from raystudy.library.expressions import as_entries

ASYMMETRY = 1e-10


@dataclass(frozen=True, repr=False)
class Semidefinite:
    matrix: Entries

    def __repr__(self) -> str:
        return "psd(<{} x {} matrix>)".format(*self.matrix.shape)


@dataclass(frozen=True, repr=False)
class ArrowConstraint:
    """`pieces` holds the pairs (A_k, B_k), with all n rows."""

    pieces: tuple[tuple[Entries, Entries], ...]
    corner: Entries

    def changed(self, change: Callable[[Entries], Entries]) -> "ArrowConstraint":
        return ArrowConstraint(tuple((change(a), change(b)) for a, b in self.pieces), change(self.corner))

    def parts(self) -> list[Entries]:
        return [self.corner, *(part for piece in self.pieces for part in piece)]

    def assembled(self) -> Entries:
        n, m = self.pieces[0][1].shape
        parts = [part for a, b in self.pieces for part in (a, b.moved(0, n), b.transposed().moved(n, 0))]
        return Entries.total((n + m, n + m), [*parts, self.corner.moved(n, n)]).merged()

    def __repr__(self) -> str:
        n, m = self.pieces[0][1].shape
        return f"arrow(<{len(self.pieces)} pieces of {n} rows>, <{m} x {m} corner>)"


def psd(matrix: Any) -> Semidefinite:
    """The constraint that a symmetric matrix of polynomials is positive semidefinite."""
    return Semidefinite(_symmetric(matrix, "the matrix of psd()"))


def arrow(pieces: Iterable[tuple[Any, Any]], corner: Any) -> ArrowConstraint:
    """The constraint [ΣA_k ΣB_k; ΣB_kᵀ corner] ⪰ 0, from the pairs (A_k, B_k).

    Each A_k is n × n and each B_k is n × m, dense or sparse, and zero outside the piece's own rows. To be decomposed,
    each A_k must be positive semidefinite at every feasible point.
    """
    gamma = _symmetric(corner, "the corner of arrow()")
    checked: list[tuple[Entries, Entries]] = []
    for k, piece in enumerate(pieces, 1):
        if not isinstance(piece, tuple | list) or len(piece) != 2:
            raise InputError(f"piece {k} of arrow() must be a pair (A, B)")
        a = _symmetric(piece[0], f"A of piece {k}")
        shape = (checked[0][0] if checked else a).shape[0], gamma.shape[0]
        if a.shape[0] != shape[0]:
            raise InputError(
                f"A of piece {k} has the shape {a.shape}, but that of piece 1 has {shape[0]} rows: give every piece "
                "all the rows, with zeros outside its own"
            )
        unloaded = isinstance(piece[1], Real) and piece[1] == 0
        b = Entries.listed(shape, []) if unloaded else finite_entries(piece[1], f"B of piece {k}")
        if b.shape != shape:
            raise InputError(f"B of piece {k} has the shape {b.shape}, but its A and the corner need {shape}")
        checked.append((a, b))
    if not checked:
        raise InputError("arrow() needs at least one piece (A, B)")
    return ArrowConstraint(tuple(checked), gamma)


def finite_entries(value: Any, name: str) -> Entries:
    entries = as_entries(value, name)
    if not np.isfinite(entries.values).all():
        raise InputError(f"{name} has a coefficient that is NaN or infinite")
    return entries.merged()


def _symmetric(value: Any, name: str) -> Entries:
    entries = finite_entries(value, name)
    if entries.shape[0] != entries.shape[1]:
        raise InputError(f"{name} must be square, but has the shape {entries.shape}")
    half, mirrored = entries.times((), 0.5), entries.transposed().times((), 0.5)
    skew = Entries.total(entries.shape, [half, mirrored.times((), -1.0)]).merged()
    largest = np.zeros(len(entries.words))
    np.maximum.at(largest, entries.terms, np.abs(entries.values))
    sizes = dict(zip(entries.words, largest, strict=True))
    faults = np.flatnonzero(np.abs(skew.values) > ASYMMETRY * np.array([sizes[w] for w in skew.words])[skew.terms])
    if len(faults):
        row, column = skew.rows[faults[0]], skew.columns[faults[0]]
        raise InputError(
            f"{name} is not symmetric: its entries [{row}, {column}] and [{column}, {row}] differ. Make them equal, "
            "or pass (M + M.T) / 2"
        )
    return Entries.total(entries.shape, [half, mirrored]).merged()
