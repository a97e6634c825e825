"""The Newton matrix M_ij = Σ_b ⟨F_bi, U·F_bj·V⟩, where U = V = W in a block that is not condensed.

With G_t = Σ a_r·b_rᵀ and G_u = Σ a'_r'·b'_r'ᵀ, the terms t and u add

    Σ_(r, r') (b_rᵀ U a'_r')[q, p'] · (a_rᵀ V b'_r')[p, q']      to      M[J_t[p, q], J_u[p', q']],

where each bracket is an L × L matrix. The sum runs on over all blocks that share J_t and J_u, so it is one matrix
product, and is scattered while it is still in the cache. Only pairs t ≤ u are visited, and only p ≤ q of a symmetric
J_t: the kernels build N, and M = N + Nᵀ.
"""

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.sdp.kernels.dense import product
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
from raystudy.sdp.kernels.operators import MATRIX, ROWS, Packed, order, to_tiles

# Columns of `families`: blocks of one L that add to one matrix, by their first and last unit.
FIRST_UNIT, LAST_UNIT, FAMILY_BASIS, TARGET, STRIDE = range(5)
TILE_DOUBLES = 4096


@kernel
def tile_scalings(packed: Packed, chosen: Ints, source: Floats, target: Floats) -> None:
    for block in chosen:
        s, first = packed.blocks[block, ROWS], packed.blocks[block, MATRIX]
        to_tiles(s, order(packed, block) // s, at(source, first), at(target, first))


@inner
def _list_columns(width: int, columns: Pointer, symmetric: int, places: Pointer) -> tuple[int, int]:
    """Triples of a column and its places (i, j) and (j, i), so that the scatter is flat loops and not short rows. The
    first are the pairs of a symmetric matrix, which take both places. Gives their number, and that of all."""
    pairs = width * (width - 1) // 2 if symmetric else 0
    paired, single = 0, pairs
    for i in range(width):
        for j in range(i if symmetric else 0, width):
            if symmetric and i != j:
                triple, paired = at(places, 3 * paired), paired + 1
            else:
                triple, single = at(places, 3 * single), single + 1
            triple[0], triple[1], triple[2] = columns[i * width + j], i * width + j, j * width + i
    return pairs, single


@inner
def _scatter(
    stack: tuple[int, int, int, Pointer, Pointer],
    weight: float,
    left: tuple[Pointer, int],
    right: tuple[Pointer, int],
    out: tuple[Pointer, int],
    share: tuple[int, int],
    work: tuple[Pointer, Pointer],
) -> None:
    """target[rows[p, q], columns[p', q']] += weight·Σ_k first[k, q, p']·second[k, p, q'], on this share of the rows."""
    (basis, width, depth, first, second), (rows, rows_symmetric), (columns, columns_symmetric) = stack, left, right
    (target, stride), (thread, threads), (tile, places) = out, share, work
    pairs, count = _list_columns(width, columns, columns_symmetric, places)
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
                for k in range(pairs):
                    row[places[3 * k]] += factor * (slab[places[3 * k + 1]] + slab[places[3 * k + 2]])
                for k in range(pairs, count):
                    row[places[3 * k]] += factor * slab[places[3 * k + 2]]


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
    space, places = np.empty(room[0] + 2 * room[1] + room[2]), np.empty(3 * room[2], np.uint32)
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
                    stack, work = (basis, basis, depth, first, second), (tile, at(places, 0))
                    _scatter(stack, weight, (rows, rows_symmetric), (columns, folded), (target, stride), share, work)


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
    places = np.empty(3 * width * width, np.uint32)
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
            stack, work = (basis, width, depth, first, second), (tile, at(places, 0))
            _scatter(stack, 1.0, (rows, symmetric), (at(columns, 0), 1), (at(out, 0), stride), share, work)
