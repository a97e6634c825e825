"""A small matrix product that sums in vector registers.

The Newton matrix is made of very many products with a side of a few dozen. BLAS copies both factors and clears the
result for each, which takes longer than the arithmetic. This reads the factors where they lie.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen
from numba.extending import intrinsic

from raystudy.sdp.kernels.native import Pointer, at, inner

LANES = 8 if "+avx512f" in codegen.get_host_cpu_features() else 4
PATCH_ROWS = 4


def _patch(vectors: int) -> Any:
    """`multiply` for PATCH_ROWS rows of `vectors` registers. Twelve sums leave AVX2 enough for the factors."""
    vector = ir.VectorType(ir.DoubleType(), LANES)
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        depth, a, a_row, a_sum, b, b_sum, c, c_row = arguments

        def past(pointer: Any, count: Any, stride: Any) -> Any:
            return builder.gep(pointer, [builder.mul(depth.type(count) if isinstance(count, int) else count, stride)])

        def register(pointer: Any, number: int) -> Any:
            return builder.bitcast(past(pointer, number, depth.type(LANES)), vector.as_pointer())

        zero, fused = ir.Constant(vector, None), ("contract",)
        sums = [[cgutils.alloca_once_value(builder, zero) for _ in range(vectors)] for _ in range(PATCH_ROWS)]
        with cgutils.for_range(builder, depth) as loop:
            left, right = past(a, loop.index, a_sum), past(b, loop.index, b_sum)
            loaded = [builder.load(register(right, j), align=8) for j in range(vectors)]
            for i, row in enumerate(sums):
                single = builder.insert_element(zero, builder.load(past(left, i, a_row)), ir.IntType(32)(0))
                repeated = builder.shuffle_vector(single, zero, first_lane)
                for total, factor in zip(row, loaded, strict=True):
                    term = builder.fmul(repeated, factor, flags=fused)
                    builder.store(builder.fadd(builder.load(total), term, flags=fused), total)
        for i, row in enumerate(sums):
            for j, total in enumerate(row):
                builder.store(builder.load(total), register(past(c, i, c_row), j), align=8)

    def call(context: Any, k: Any, a: Any, a_row: Any, a_sum: Any, b: Any, b_sum: Any, c: Any, c_row: Any) -> Any:
        return types.void(types.intp, a, types.intp, types.intp, b, types.intp, c, types.intp), generate

    return intrinsic(call)


_narrow, _medium, _wide = _patch(1), _patch(2), _patch(3)


@inner
def padded(n: int) -> int:
    return (n + LANES - 1) // LANES * LANES


@inner
def multiply(m: int, n: int, k: int, a: Pointer, a_row: int, a_sum: int, b: Pointer, b_sum: int, c: Pointer) -> None:
    """c[i·n + j] = Σ_l a[i·a_row + l·a_sum]·b[l·b_sum + j], for m ≥ PATCH_ROWS and n ≥ LANES.

    The last patch of a row or a column overlaps the one before it, so nothing past the matrices is touched.
    """
    done = 0
    while done < n:
        wanted = padded(n - done) // LANES
        vectors = 2 if wanted == 4 else min(wanted, 3, n // LANES)
        j = min(done, n - vectors * LANES)
        for top in range(0, m, PATCH_ROWS):
            i = min(top, m - PATCH_ROWS)
            if vectors == 3:
                _wide(k, at(a, i * a_row), a_row, a_sum, at(b, j), b_sum, at(c, i * n + j), n)
            elif vectors == 2:
                _medium(k, at(a, i * a_row), a_row, a_sum, at(b, j), b_sum, at(c, i * n + j), n)
            else:
                _narrow(k, at(a, i * a_row), a_row, a_sum, at(b, j), b_sum, at(c, i * n + j), n)
        done += vectors * LANES
