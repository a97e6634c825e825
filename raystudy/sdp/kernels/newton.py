"""Factoring and solving with the Newton matrix. Matrices are row-major, and only their upper triangles count."""

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.sdp.kernels.dense import clear, copy
from raystudy.sdp.kernels.native import (
    L,
    N,
    Pointer,
    R,
    T,
    at,
    dgemm,
    dgemv,
    dpotrf,
    dsyrk,
    dtrsm,
    dtrsv,
    inner,
    kernel,
)

# Columns of `cliques`: a clique's matrix has one spare row and column, which take what the constant entry adds.
OFFSET, SIZE, PRIVATE, PLACES = range(4)
STRIP = 32
# A pivot below this share of its diagonal entry is rounding noise. It is replaced, and refinement makes up for that.
PIVOT_FLOOR = 1e-15
PIVOT_REPLACEMENT = 1e-8


@inner
def _fold(n: int, matrix: Pointer, stride: int, thread: int, threads: int) -> None:
    for top in range(thread * STRIP, n, threads * STRIP):
        for left in range(top, n, STRIP):
            for i in range(top, min(top + STRIP, n)):
                for j in range(max(i, left), min(left + STRIP, n)):
                    matrix[i * stride + j] += matrix[j * stride + i]


@kernel
def fold_cliques(cliques: Ints, matrices: Floats, share: tuple[int, int]) -> None:
    """N ← N + Nᵀ."""
    for clique in range(len(cliques)):
        n = cliques[clique, SIZE]
        _fold(n, at(matrices, cliques[clique, OFFSET]), n + 1, share[0], share[1])


@kernel
def fold_to_triangle(n: int, matrix: Floats, out: Floats) -> None:
    """The upper triangle of a clique's N + Nᵀ, row by row."""
    source = at(matrix, 0)
    for top in range(0, n, STRIP):
        for left in range(top, n, STRIP):
            for i in range(top, min(top + STRIP, n)):
                row = at(out, i * n - i * (i + 1) // 2)
                for j in range(max(i, left), min(left + STRIP, n)):
                    row[j] = source[i * (n + 1) + j] + source[j * (n + 1) + i]


@kernel
def add_triangle(triangle: Floats, places: Ints, out: Floats, share: tuple[int, int]) -> None:
    """Adds a packed triangle to the rows and columns `places`, which rise."""
    first, n = 0, len(places)
    for i in range(n):
        if places[i] // STRIP % share[1] == share[0]:
            row, source, columns = at(out, places[i] * out.shape[1]), at(triangle, first), at(places, i)
            for j in range(n - i):
                row[columns[j]] += source[j]
        first += n - i


@inner
def _factor(n: int, a: Pointer, stride: int, diagonal: Pointer, backup: Pointer) -> int:
    """A Cholesky factor that cannot fail. `diagonal` is A's before any update. Gives the number of replaced pivots."""
    for i in range(n):
        copy(n - i, at(a, i * stride + i), at(backup, i * n + i))
    sound = dpotrf((L, n, a, stride)) == 0
    for i in range(n):
        sound = sound and a[i * stride + i] ** 2 > PIVOT_FLOOR * diagonal[i]
    if sound:
        return 0
    replaced = 0
    for i in range(n):
        row, source = at(a, i * stride), at(backup, i * n)
        if not source[i] > PIVOT_FLOOR * diagonal[i]:
            source[i] = max(PIVOT_REPLACEMENT * diagonal[i], abs(source[i])) if diagonal[i] > 0 else 1.0
            replaced += 1
        scale = 1 / np.sqrt(source[i])
        for j in range(i, n):
            row[j] = source[j] * scale
        for k in range(i + 1, n):
            for j in range(k, n):
                backup[k * n + j] -= row[k] * row[j]
    return replaced


@kernel
def factor_tile(matrix: Floats, first: int, last: int, diagonal: Floats, backup: Floats) -> int:
    stride = matrix.shape[1]
    return _factor(last - first, at(matrix, first * (stride + 1)), stride, at(diagonal, first), at(backup, 0))


@inner
def _divide(n: int, factor: Pointer, stride: int, count: int, panel: Pointer, panel_stride: int) -> None:
    """panel ← U⁻ᵀ·panel, in strips so that most of the work is a matrix product."""
    for first in range(0, n, STRIP):
        rows, done = min(STRIP, n - first), at(panel, first * panel_stride)
        if first:
            dgemm(
                (
                    N,
                    T,
                    count,
                    rows,
                    first,
                    -1.0,
                    panel,
                    panel_stride,
                    at(factor, first),
                    stride,
                    1.0,
                    done,
                    panel_stride,
                )
            )
        dtrsm((R, L, T, N, count, rows, 1.0, at(factor, first * (stride + 1)), stride, done, panel_stride))


@kernel
def divide_panel(factor: Floats, first: int, last: int, panel: Floats, left: int, right: int) -> None:
    """panel[first:last, left:right] ← U⁻ᵀ·itself, where U is factor[first:last, first:last]."""
    stride, panel_stride = factor.shape[1], panel.shape[1]
    tile, part = at(factor, first * (stride + 1)), at(panel, first * panel_stride + left)
    _divide(last - first, tile, stride, right - left, part, panel_stride)


@kernel
def update_rows(
    matrix: Floats, top: int, bottom: int, n: int, sign: float, panel: Floats, first: int, last: int
) -> None:
    """matrix[top:bottom, top:n] += sign·(PᵀP)[top:bottom, top:n], where P is panel[first:last]."""
    stride, panel_stride, depth, rows = matrix.shape[1], panel.shape[1], last - first, bottom - top
    own, corner = at(panel, first * panel_stride + top), at(matrix, top * (stride + 1))
    dsyrk((L, N, rows, depth, sign, own, panel_stride, 1.0, corner, stride))
    if bottom < n:
        dgemm(
            (
                N,
                T,
                n - bottom,
                rows,
                depth,
                sign,
                at(own, rows),
                panel_stride,
                own,
                panel_stride,
                1.0,
                at(corner, rows),
                stride,
            )
        )


@kernel
def substitute(factor: Floats, vector: Floats, transposed: bool) -> None:
    """vector ← U⁻¹·vector, or U⁻ᵀ·vector."""
    dtrsv((L, N if transposed else T, N, len(vector), at(factor, 0), factor.shape[1], at(vector, 0), 1))


@kernel
def eliminate_private(
    cliques: Ints, places: Ints, matrices: Floats, shift: float, space: Floats, shared: Floats
) -> int:
    """Factors each clique's leading, private part, and adds its Schur complement to `shared`."""
    replaced = 0
    for clique in range(len(cliques)):
        n, private = cliques[clique, SIZE], cliques[clique, PRIVATE]
        matrix, stride, diagonal = at(matrices, cliques[clique, OFFSET]), n + 1, at(space, 0)
        for i in range(n):
            diagonal[i] = matrix[i * (stride + 1)]
            matrix[i * (stride + 1)] += shift * diagonal[i]
        if private:
            replaced += _factor(private, matrix, stride, diagonal, at(diagonal, n))
        if private and n > private:
            panel, rest = at(matrix, private), at(matrix, private * (stride + 1))
            _divide(private, matrix, stride, n - private, panel, stride)
            dsyrk((L, N, n - private, private, -1.0, panel, stride, 1.0, rest, stride))
        own = at(places, cliques[clique, PLACES])
        for i in range(private, n):
            for j in range(i, n):
                shared[own[i], own[j]] += matrix[i * stride + j]
    return replaced


@kernel
def sweep_private(cliques: Ints, entries: Ints, matrices: Floats, vector: Floats, forward: bool, space: Floats) -> None:
    """The substitution through the private parts, before (`forward`) or after the solve for the shared entries."""
    for clique in range(len(cliques)):
        n, private = cliques[clique, SIZE], cliques[clique, PRIVATE]
        if private == 0:
            continue
        matrix, stride, own = at(matrices, cliques[clique, OFFSET]), n + 1, at(entries, cliques[clique, PLACES])
        head, tail, panel = at(space, 0), at(space, private), at(matrix, private)
        for i in range(n):
            head[i] = vector[own[i]]
        if forward:
            clear(n - private, tail)
            dtrsv((L, N, N, private, matrix, stride, head, 1))
            dgemv((N, n - private, private, 1.0, panel, stride, head, 1, 1.0, tail, 1))
            for i in range(private, n):
                vector[own[i]] -= head[i]
        else:
            dgemv((T, n - private, private, -1.0, panel, stride, tail, 1, 1.0, head, 1))
            dtrsv((L, T, N, private, matrix, stride, head, 1))
        for i in range(private):
            vector[own[i]] = head[i]


@kernel
def add_columns(part: Floats, places: Ints, out: Floats) -> None:
    for i in range(len(part)):
        for j in range(len(places)):
            out[i, places[j]] += part[i, j]


@kernel
def clear_share(out: Floats, share: tuple[int, int]) -> None:
    first, last = len(out) * share[0] // share[1], len(out) * (share[0] + 1) // share[1]
    clear(last - first, at(out, first))
