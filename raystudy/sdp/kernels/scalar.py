"""The Newton matrix of blocks with L = 1, whose coefficients may be many and sparse: M_tu = ⟨G_u, W·G_t·W⟩.

As in `schur`, only t ≤ u is visited, and M = N + Nᵀ.
"""

from raystudy.arrays import Floats, Ints
from raystudy.sdp.kernels.dense import product
from raystudy.sdp.kernels.native import Pointer, at, inner, kernel
from raystudy.sdp.kernels.operators import INDICES, MATRIX, NONZEROS, ROWS, TERMS, Packed


@inner
def _support_products(
    packed: Packed, term: int, n: int, w: Pointer, slots: Pointer, support: Pointer, rows: Pointer, products: Pointer
) -> int:
    """The rows of W and of sym(G)·W on the rows where G is not zero. Gives their number."""
    count = 0
    for nonzero in range(packed.terms[term, NONZEROS], packed.terms[term + 1, NONZEROS]):
        row, column = divmod(packed.positions[nonzero], n)
        value = packed.values[nonzero] / 2
        for _ in range(2):
            if slots[row] >= count or support[slots[row]] != row:
                slots[row], support[count] = count, row
                for j in range(n):
                    rows[count * n + j], products[count * n + j] = w[row * n + j], 0.0
                count += 1
            target, source = at(products, slots[row] * n), at(w, column * n)
            for j in range(n):
                target[j] += value * source[j]
            row, column = column, row
    return count


@kernel
def add_scalar_terms(
    packed: Packed, chosen: Ints, places: Ints, w: Floats, space: Floats, slots: Ints, out: Floats
) -> None:
    """Adds the blocks with L = 1 to N. Rows of `chosen` are (block, target, stride), and `places` follows `indices`."""
    for choice in range(len(chosen)):
        block, target, stride = chosen[choice, 0], at(out, chosen[choice, 1]), chosen[choice, 2]
        n, last = packed.blocks[block, ROWS], packed.blocks[block + 1, TERMS]
        rows, products, full = at(space, 0), at(space, n * n), at(space, 2 * n * n)
        scaling = at(w, packed.blocks[block, MATRIX])
        for term in range(packed.blocks[block, TERMS], last):
            place = places[packed.terms[term, INDICES]]
            if place == stride - 1:
                continue
            count = _support_products(packed, term, n, scaling, at(slots, 0), at(slots, n), rows, products)
            whole = count > 0 and 12 * (packed.terms[last, NONZEROS] - packed.terms[term, NONZEROS]) > n * n
            if whole:
                product(n, n, count, rows, 1, n, products, n, 1, full)
            for other in range(term, last):
                total = 0.0
                for nonzero in range(packed.terms[other, NONZEROS], packed.terms[other + 1, NONZEROS]):
                    if whole:
                        total += packed.values[nonzero] * full[packed.positions[nonzero]]
                    else:
                        row, column = divmod(packed.positions[nonzero], n)
                        for k in range(count):
                            total += packed.values[nonzero] * rows[k * n + row] * products[k * n + column]
                target[place * stride + places[packed.terms[other, INDICES]]] += total / 2 if other == term else total
