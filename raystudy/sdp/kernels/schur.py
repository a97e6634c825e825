"""The Newton matrix M_ij = Σ_b ⟨F_bi, U·F_bj·V⟩, where U = V = W in a block that is not condensed.

With G_t = Σ a_r·b_rᵀ and G_u = Σ a'_r'·b'_r'ᵀ, the terms t and u add

    Σ_(r, r') (b_rᵀ U a'_r')[q, p'] · (a_rᵀ V b'_r')[p, q']      to      M[J_t[p, q], J_u[p', q']],

where each bracket is an L × L matrix. The sum runs on over all blocks that share J_t and J_u, so the brackets are
stacked, and each (p, q) takes one matrix product. Only pairs t ≤ u are visited, and only p ≤ q of a symmetric J_t:
the kernels build N, and M = N + Nᵀ.
"""

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.sdp.kernels.dense import clear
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
from raystudy.sdp.kernels.registers import LANES, PATCH_ROWS, multiply
from raystudy.sdp.kernels.scatter import COLUMNS, DEPTH, FOLDED, RECORD, list_columns, prepare_tile, scatter, tile_size

# Columns of `families`: blocks of one L that add to one matrix, by their first and last unit.
FIRST_UNIT, LAST_UNIT, FAMILY_BASIS, TARGET, STRIDE = range(5)
BATCH_DOUBLES = 1 << 15  # a stack takes in more pairs while it is smaller than this


@kernel
def tile_scalings(packed: Packed, chosen: Ints, source: Floats, target: Floats) -> None:
    for block in chosen:
        s, first = packed.blocks[block, ROWS], packed.blocks[block, MATRIX]
        to_tiles(s, order(packed, block) // s, at(source, first), at(target, first))


@inner
def _combine(count: int, s: int, vectors: Pointer, length: int, lines: Pointer, out: Pointer) -> None:
    """out = vectors·lines, for `count` vectors and s lines. A few vectors are mostly sparse ones."""
    if count >= PATCH_ROWS and length >= LANES:
        multiply(count, length, s, vectors, s, 1, lines, length, out)
        return
    for r in range(count):
        target, begun = at(out, r * length), False
        for c in range(s):
            value, source = vectors[r * s + c], at(lines, c * length)
            if value != 0 and begun:
                for i in range(length):
                    target[i] += value * source[i]
            elif value != 0:
                for i in range(length):
                    target[i] = value * source[i]
                begun = True
        if not begun:
            clear(length, target)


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
                _combine(end - start, s, at(factors.right, vectors), length, with_b, out)
                out = at(out, (end - start) * length)
                _combine(end - start, s, at(factors.left, vectors), length, with_a, out)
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
                    _combine(count, s, at(factors.left, vectors), tile, with_b, at(first, depth * tile))
                    _combine(count, s, at(factors.right, vectors), tile, with_a, at(second, depth * tile))
                    depth += count
                other += 1
            projected = at(projected, 2 * (end - start) * s * tile)
    return depth


@kernel
def kronecker_workspace(packed: Packed, factors: Factors, families: Ints, widest: Ints) -> tuple[int, int, int]:
    """The doubles that one unit's projections, one stack and one tile can take. `widest` is zeroed, one for each
    block."""
    for unit in range(len(factors.units) - 1):
        total, previous = 0, -1
        for member in range(factors.units[unit, MEMBERS], factors.units[unit + 1, MEMBERS]):
            block = factors.members[member, BLOCK]
            total = factors.members[member, RANK] + (total if block == previous else 0)
            widest[block], previous = max(widest[block], total), block
    projections = stack = largest = 0
    for family in range(len(families)):
        tile, largest = families[family, FAMILY_BASIS] ** 2, max(largest, families[family, FAMILY_BASIS])
        units = families[family, LAST_UNIT] - families[family, FIRST_UNIT]
        for unit in range(families[family, FIRST_UNIT], families[family, LAST_UNIT]):
            lines = depth = 0
            for member in range(factors.units[unit, MEMBERS], factors.units[unit + 1, MEMBERS]):
                block = factors.members[member, BLOCK]
                count = _passes(factors, block) * factors.members[member, RANK]
                lines += 2 * count * packed.blocks[block, ROWS]
                depth += count * widest[block]
            batch = min(units * depth * tile, BATCH_DOUBLES + depth * tile)
            projections, stack = max(projections, lines * tile), max(stack, batch + LANES)
    return projections, stack, tile_size(largest)


@kernel
def add_kronecker(
    packed: Packed,
    factors: Factors,
    families: Ints,
    u: Floats,
    v: Floats,
    room: tuple[int, int, int],
    space: Floats,
    share: tuple[int, int],
    out: Floats,
) -> None:
    """Adds the blocks with L > 1 to N. `u` and `v` are in tiles: W alone, or U and V/2 in a condensed block."""
    records = np.empty(RECORD * len(factors.units), np.int64)
    lists = np.empty(len(factors.places) + 3 * room[2], np.uint32)
    for family in range(len(families)):
        projected, first, second = at(space, 0), at(space, room[0]), at(space, room[0] + room[1])
        tile, slots = at(space, room[0] + 2 * room[1]), at(lists, len(factors.places))
        basis, last = families[family, FAMILY_BASIS], families[family, LAST_UNIT]
        target, layer = (at(out, families[family, TARGET]), families[family, STRIDE]), basis * basis
        prepare_tile(basis, tile, slots)
        for t in range(families[family, FIRST_UNIT], last):
            places = factors.units[t, PLACES]
            list_columns(basis, at(factors.places, places), factors.units[t, SYMMETRIC], at(lists, places))
        for t in range(families[family, FIRST_UNIT], last):
            _project(packed, factors, t, layer, u, v, projected)
            rows, sums, filled = (at(factors.places, factors.units[t, PLACES]), factors.units[t, SYMMETRIC]), 0, 0
            for other in range(t, last):
                depth = _stack_pair(packed, factors, t, other, layer, projected, at(first, filled), at(second, filled))
                if other == t:  # N + Nᵀ counts this pair twice
                    for i in range(depth * layer):
                        first[i] /= 2
                if depth:
                    record = at(records, sums * RECORD)
                    record[DEPTH], record[COLUMNS] = depth, factors.units[other, PLACES]
                    record[FOLDED] = factors.units[other, SYMMETRIC]
                    sums, filled = sums + 1, filled + depth * layer
                if sums and (filled >= BATCH_DOUBLES or other == last - 1):
                    batch = sums, at(records, 0), at(lists, 0)
                    scatter((basis, basis, first, second), batch, rows, target, share, (tile, slots))
                    sums = filled = 0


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
    stack = deepest * layer + LANES
    space, lists = np.zeros(2 * stack + tile_size(width)), np.empty(4 * width * width, np.uint32)
    record = np.zeros(RECORD, np.int64)
    list_columns(width, at(columns, 0), 1, at(lists, 0))
    prepare_tile(width, at(space, 2 * stack), at(lists, width * width))
    for unit in range(family[FIRST_UNIT], family[LAST_UNIT]):
        first, second, depth = at(space, 0), at(space, stack), 0
        for member in range(factors.units[unit, MEMBERS], factors.units[unit + 1, MEMBERS]):
            block, rank = factors.members[member, BLOCK], factors.members[member, RANK]
            if offsets[block] >= 0 and rank:
                s, vectors = packed.blocks[block, ROWS], factors.members[member, VECTORS]
                carrier = at(carriers, offsets[block])
                _combine(rank, s, at(factors.right, vectors), layer, carrier, at(first, depth * layer))
                _combine(rank, s, at(factors.left, vectors), layer, carrier, at(second, depth * layer))
                depth += rank
        if depth:
            record[DEPTH], record[FOLDED] = depth, 1
            rows = at(factors.places, factors.units[unit, PLACES]), factors.units[unit, SYMMETRIC]
            batch, work = (1, at(record, 0), at(lists, 0)), (at(space, 2 * stack), at(lists, width * width))
            scatter((basis, width, first, second), batch, rows, (at(out, 0), out.shape[1]), share, work)
