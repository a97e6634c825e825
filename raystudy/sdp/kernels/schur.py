"""The Newton matrix M_ij = Σ_b ⟨F_bi, U·F_bj·V⟩, where U = V = W in a block that is not condensed.

With G_t = Σ a_r·b_rᵀ and G_u = Σ a'_r'·b'_r'ᵀ, the terms t and u add

    Σ_(r, r') (b_rᵀ U a'_r')[q, p'] · (a_rᵀ V b'_r')[p, q']      to      M[J_t[p, q], J_u[p', q']],

where each bracket is an L × L matrix. The sum runs on over all blocks that share J_t and J_u, so it is one matrix
product, and is scattered while it is still in the cache. Only pairs t ≤ u are visited, and only p ≤ q of a symmetric
J_t: the kernels build N, and M = N + Nᵀ.
"""

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.sdp.kernels.dense import clear, product
from raystudy.sdp.kernels.factors import (
    BLOCK,
    COLUMN_END,
    MEMBERS,
    PLACES,
    PLAIN_END,
    RANK,
    ROW_END,
    SYMMETRIC,
    VECTORS,
    Factors,
)
from raystudy.sdp.kernels.native import Pointer, at, inner, kernel
from raystudy.sdp.kernels.operators import INDICES, MATRIX, NONZEROS, ROWS, TERMS, Packed, order, to_tiles

# Columns of `families`: blocks of one L that add to one matrix, by their first and last unit.
FIRST_UNIT, LAST_UNIT, FAMILY_BASIS, TARGET, STRIDE = range(5)
TILE_DOUBLES = 4096


@kernel
def tile_scalings(packed: Packed, chosen: Ints, source: Floats, target: Floats) -> None:
    for block in chosen:
        s, first = packed.blocks[block, ROWS], packed.blocks[block, MATRIX]
        to_tiles(s, order(packed, block) // s, at(source, first), at(target, first))


@inner
def _scatter(
    basis: int,
    width: int,
    depth: int,
    first: Pointer,
    second: Pointer,
    weight: float,
    rows: Pointer,
    rows_symmetric: int,
    columns: Pointer,
    columns_symmetric: int,
    target: Pointer,
    stride: int,
    share: tuple[int, int],
    tile: Pointer,
) -> None:
    """target[rows[p, q], columns[p', q']] += weight·Σ_k first[k, q, p']·second[k, p, q'], on this share of the rows."""
    thread, threads = share
    longest_run = 1 if threads > 1 else max(1, TILE_DOUBLES // (width * width))
    for q in range(basis):
        end = q + 1 if rows_symmetric else basis
        for start in range(0, end, longest_run):
            if threads > 1 and rows[start * basis + q] % threads != thread:
                continue
            run, layer = min(longest_run, end - start), basis * width
            product(
                run * width, width, depth, at(second, start * width), 1, layer, at(first, q * width), layer, 1, tile
            )
            for p in range(start, start + run):
                factor = 2 * weight if rows_symmetric and p != q else weight
                row, slab = at(target, rows[p * basis + q] * stride), at(tile, (p - start) * width * width)
                for i in range(width):
                    places, line = at(columns, i * width), at(slab, i * width)
                    if columns_symmetric:
                        row[places[i]] += factor * line[i]
                        for j in range(i + 1, width):
                            row[places[j]] += factor * (line[j] + slab[j * width + i])
                    else:
                        for j in range(width):
                            row[places[j]] += factor * slab[j * width + i]


@inner
def _runs(factors: Factors, member: int, swapped: int) -> tuple[int, int]:
    """The factors whose b (swapped: whose a) is outside the corner, where U is zero."""
    if swapped:
        return factors.members[member, ROW_END], factors.members[member, COLUMN_END]
    return 0, factors.members[member, PLAIN_END]


@inner
def _passes(factors: Factors, block: int) -> int:
    """A condensed block takes U and V in both orders, which keeps the symmetry in (p, q)."""
    return 2 if factors.corner_rows[block] else 1


@inner
def _project(packed: Packed, factors: Factors, unit: int, tile: int, u: Floats, v: Floats, out: Pointer) -> None:
    """b_rᵀU and a_rᵀV for each factor of each member of a unit."""
    for member in range(factors.units[unit, MEMBERS], factors.units[unit + 1, MEMBERS]):
        block = factors.members[member, BLOCK]
        s, first = packed.blocks[block, ROWS], packed.blocks[block, MATRIX]
        for swapped in range(_passes(factors, block)):
            start, end = _runs(factors, member, swapped)
            vectors, length = factors.members[member, VECTORS] + start * s, s * tile
            with_b, with_a = (at(v, first), at(u, first)) if swapped else (at(u, first), at(v, first))
            if _passes(factors, block) == 1:
                with_a = with_b
            if end > start:
                product(end - start, length, s, at(factors.right, vectors), s, 1, with_b, length, 1, out)
                out = at(out, (end - start) * length)
                product(end - start, length, s, at(factors.left, vectors), s, 1, with_a, length, 1, out)
                out = at(out, (end - start) * length)


@inner
def _stack_pair(
    packed: Packed, factors: Factors, t: int, u: int, tile: int, projected: Pointer, first: Pointer, second: Pointer
) -> int:
    """Stacks the two brackets for each pair of factors in each block that has both units. Gives the stack's depth."""
    depth, partner, last = 0, factors.units[u, MEMBERS], factors.units[u + 1, MEMBERS]
    for member in range(factors.units[t, MEMBERS], factors.units[t + 1, MEMBERS]):
        block = factors.members[member, BLOCK]
        s = packed.blocks[block, ROWS]
        while partner < last and factors.members[partner, BLOCK] < block:
            partner += 1
        for swapped in range(_passes(factors, block)):
            start, end = _runs(factors, member, swapped)
            other = partner
            while other < last and factors.members[other, BLOCK] == block:
                other_start, other_end = _runs(factors, other, 1 - swapped)
                vectors, count = factors.members[other, VECTORS] + other_start * s, other_end - other_start
                for r in range(end - start if count else 0):
                    with_b, with_a = at(projected, r * s * tile), at(projected, (end - start + r) * s * tile)
                    product(count, tile, s, at(factors.left, vectors), s, 1, with_b, tile, 1, at(first, depth * tile))
                    product(count, tile, s, at(factors.right, vectors), s, 1, with_a, tile, 1, at(second, depth * tile))
                    depth += count
                other += 1
            projected = at(projected, 2 * (end - start) * s * tile)
    return depth


@kernel
def kronecker_workspace(packed: Packed, factors: Factors, families: Ints, widest: Ints) -> tuple[int, int]:
    """The doubles that one unit's projections and one stack can take. `widest` is zeroed, one for each block."""
    for unit in range(len(factors.units) - 1):
        total, previous = 0, -1
        for member in range(factors.units[unit, MEMBERS], factors.units[unit + 1, MEMBERS]):
            block = factors.members[member, BLOCK]
            total = factors.members[member, RANK] + (total if block == previous else 0)
            widest[block], previous = max(widest[block], total), block
    projections = stack = 0
    for family in range(len(families)):
        tile = families[family, FAMILY_BASIS] ** 2
        for unit in range(families[family, FIRST_UNIT], families[family, LAST_UNIT]):
            lines = depth = 0
            for member in range(factors.units[unit, MEMBERS], factors.units[unit + 1, MEMBERS]):
                block = factors.members[member, BLOCK]
                count = _passes(factors, block) * factors.members[member, RANK]
                lines += 2 * count * packed.blocks[block, ROWS]
                depth += count * widest[block]
            projections, stack = max(projections, lines * tile), max(stack, depth * tile)
    return projections, stack


@kernel
def add_kronecker(
    packed: Packed,
    factors: Factors,
    families: Ints,
    u: Floats,
    v: Floats,
    room: tuple[int, int, int],
    share: tuple[int, int],
    out: Floats,
) -> None:
    """Adds the blocks with L > 1 to N. `u` and `v` are in tiles: W alone, or U and V/2 in a condensed block."""
    space = np.empty(room[0] + 2 * room[1] + room[2])
    for family in range(len(families)):
        projected = at(space, 0)
        first, second, tile = (
            at(projected, room[0]),
            at(projected, room[0] + room[1]),
            at(projected, room[0] + 2 * room[1]),
        )
        basis, target, stride = (
            families[family, FAMILY_BASIS],
            at(out, families[family, TARGET]),
            families[family, STRIDE],
        )
        for t in range(families[family, FIRST_UNIT], families[family, LAST_UNIT]):
            _project(packed, factors, t, basis * basis, u, v, projected)
            rows, rows_symmetric = at(factors.places, factors.units[t, PLACES]), factors.units[t, SYMMETRIC]
            for other in range(t, families[family, LAST_UNIT]):
                depth = _stack_pair(packed, factors, t, other, basis * basis, projected, first, second)
                if depth:
                    columns, folded = at(factors.places, factors.units[other, PLACES]), factors.units[other, SYMMETRIC]
                    weight = 0.5 if other == t else 1.0
                    _scatter(basis, basis, depth, first, second, weight, rows, rows_symmetric, columns, folded, target, stride, share, tile)  # fmt: skip


@kernel
def add_coupling(
    packed: Packed,
    factors: Factors,
    family: Ints,
    offsets: Ints,
    carriers: Floats,
    columns: Ints,
    share: tuple[int, int],
    out: Floats,
) -> None:
    """out[i, columns[j, k]] += (Σ_b Y_bᵀ F_bi Y_b)[j, k]. Y_b starts at carriers[offsets[b]], or is absent at −1."""
    basis, width = family[FAMILY_BASIS], len(columns)
    layer, deepest = basis * width, 0
    for unit in range(family[FIRST_UNIT], family[LAST_UNIT]):
        depth = 0
        for member in range(factors.units[unit, MEMBERS], factors.units[unit + 1, MEMBERS]):
            depth += factors.members[member, RANK]
        deepest = max(deepest, depth)
    space = np.empty(2 * deepest * layer + TILE_DOUBLES + width * width)
    for unit in range(family[FIRST_UNIT], family[LAST_UNIT]):
        first, second, tile, depth = at(space, 0), at(space, deepest * layer), at(space, 2 * deepest * layer), 0
        for member in range(factors.units[unit, MEMBERS], factors.units[unit + 1, MEMBERS]):
            block, rank = factors.members[member, BLOCK], factors.members[member, RANK]
            if offsets[block] >= 0 and rank:
                s, vectors, carrier = (
                    packed.blocks[block, ROWS],
                    factors.members[member, VECTORS],
                    at(carriers, offsets[block]),
                )
                product(rank, layer, s, at(factors.right, vectors), s, 1, carrier, layer, 1, at(first, depth * layer))
                product(rank, layer, s, at(factors.left, vectors), s, 1, carrier, layer, 1, at(second, depth * layer))
                depth += rank
        if depth:
            rows, symmetric, stride = (
                at(factors.places, factors.units[unit, PLACES]),
                factors.units[unit, SYMMETRIC],
                out.shape[1],
            )
            _scatter(basis, width, depth, first, second, 1.0, rows, symmetric, at(columns, 0), 1, at(out, 0), stride, share, tile)  # fmt: skip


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


@kernel
def clear_share(out: Floats, share: tuple[int, int]) -> None:
    first, last = len(out) * share[0] // share[1], len(out) * (share[0] + 1) // share[1]
    clear(last - first, at(out, first))
