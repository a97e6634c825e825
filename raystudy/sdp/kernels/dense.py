"""Dense linear algebra on row-major matrices. Tiny sizes take plain loops, which beat a library call."""

import numpy as np

from raystudy.sdp.kernels.native import L, N, Pointer, R, T, V, at, dgemm, dpotrf, dsyevd, dsyrk, dtrmm, inner

TINY_PRODUCT = 64
SMALL_ORDER = 20
TRIANGULAR_ORDER = 100  # from here on, routines that use a triangle beat the general product


@inner
def product(
    m: int, n: int, k: int, a: Pointer, a_row: int, a_sum: int, b: Pointer, b_sum: int, b_column: int, c: Pointer
) -> None:
    """c[i, j] = Σ_l a[i·a_row + l·a_sum]·b[l·b_sum + j·b_column], with one stride of each factor equal to 1."""
    if m * n * k <= TINY_PRODUCT:
        for i in range(m):
            for j in range(n):
                total = 0.0
                for step in range(k):
                    total += a[i * a_row + step * a_sum] * b[step * b_sum + j * b_column]
                c[i * n + j] = total
        return
    a_flag, a_stride = (N, max(a_row, k)) if a_sum == 1 else (T, a_sum)
    b_flag, b_stride = (N, max(b_sum, n)) if b_column == 1 else (T, b_column)
    dgemm((b_flag, a_flag, n, m, k, 1.0, b, b_stride, a, a_stride, 0.0, c, n))


@inner
def copy(count: int, source: Pointer, target: Pointer) -> None:
    for i in range(count):
        target[i] = source[i]


@inner
def clear(count: int, target: Pointer) -> None:
    for i in range(count):
        target[i] = 0.0


@inner
def mirror(n: int, a: Pointer) -> None:
    """Copies the upper triangle to the lower."""
    for i in range(n):
        for j in range(i):
            a[i * n + j] = a[j * n + i]


@inner
def gram(n: int, a: Pointer, out: Pointer) -> None:
    """out = AᵀA."""
    if n < TRIANGULAR_ORDER:
        product(n, n, n, a, 1, n, a, n, 1, out)
    else:
        dsyrk((L, N, n, n, 1.0, a, n, 0.0, out, n))
        mirror(n, out)


@inner
def congruence(n: int, t: Pointer, row: int, column: int, a: Pointer, work: Pointer) -> None:
    """A ← B·A·Bᵀ for symmetric A and B[i, j] = t[i·row + j·column]."""
    product(n, n, n, t, row, column, a, n, 1, work)
    if n < TRIANGULAR_ORDER:
        product(n, n, n, work, n, 1, t, column, row, a)
    else:
        # Only the upper triangle, in strips.
        strip = (n + 3) // 4
        flag, stride = (T, row) if column == 1 else (N, column)
        for first in range(0, n, strip):
            rows, right, out = min(strip, n - first), at(t, first * row), at(a, first * n + first)
            dgemm((flag, N, n - first, rows, n, 1.0, right, stride, at(work, first * n), n, 0.0, out, n))
    mirror(n, a)


@inner
def upper_times(n: int, u: Pointer, a: Pointer, work: Pointer) -> None:
    """A ← U·A for upper triangular U, whose lower triangle is zero."""
    if n < TRIANGULAR_ORDER:
        product(n, n, n, u, n, 1, a, n, 1, work)
        copy(n * n, work, a)
    else:
        dtrmm((R, L, N, N, n, n, 1.0, u, n, a, n))


@inner
def cholesky(n: int, a: Pointer) -> bool:
    """Overwrites the upper triangle with U, where A = UᵀU. False when A is not positive definite."""
    if n > SMALL_ORDER:
        return dpotrf((L, n, a, n)) == 0
    for i in range(n):
        row = at(a, i * n)
        if not row[i] > 0:
            return False
        scale = 1 / np.sqrt(row[i])
        for j in range(i, n):
            row[j] *= scale
        for k in range(i + 1, n):
            for j in range(k, n):
                a[k * n + j] -= row[k] * row[j]
    return True


@inner
def eigen_work(n: int) -> int:
    """The doubles of workspace that `eigen` needs."""
    return 2 * n * n + 80 * n + 8


@inner
def eigen(n: int, a: Pointer, values: Pointer, vectors: bool, work: Pointer) -> bool:
    """The eigenvalues of symmetric A, in no order. With `vectors`, A's rows become its eigenvectors."""
    if n > 4:
        size = eigen_work(n) - 3 * n - 2
        return dsyevd((V if vectors else N, L, n, a, n, values, work, size, at(work, size), 5 * n + 3)) == 0
    _jacobi(n, a, work)
    for i in range(n):
        values[i] = a[i * n + i]
    copy(n * n, work, a)
    return True


@inner
def _jacobi(n: int, a: Pointer, vectors: Pointer) -> None:
    clear(n * n, vectors)
    for i in range(n):
        vectors[i * n + i] = 1.0
    for _ in range(12):
        rotated = False
        for p in range(n):
            for q in range(p + 1, n):
                off = a[p * n + q]
                if not off * off > 1e-31 * abs(a[p * n + p] * a[q * n + q]):
                    continue
                rotated = True
                half = (a[q * n + q] - a[p * n + p]) / 2
                tangent = off / (half + np.copysign(np.sqrt(half * half + off * off), half))
                cosine = 1 / np.sqrt(1 + tangent * tangent)
                sine = tangent * cosine
                a[p * n + p] -= tangent * off
                a[q * n + q] += tangent * off
                a[p * n + q] = a[q * n + p] = 0.0
                for k in range(n):
                    if k != p and k != q:
                        x, y = a[p * n + k], a[q * n + k]
                        a[p * n + k] = a[k * n + p] = cosine * x - sine * y
                        a[q * n + k] = a[k * n + q] = sine * x + cosine * y
                    x, y = vectors[p * n + k], vectors[q * n + k]
                    vectors[p * n + k] = cosine * x - sine * y
                    vectors[q * n + k] = sine * x + cosine * y
        if not rotated:
            return
