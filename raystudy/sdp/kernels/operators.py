"""A block's map z ↦ F(z) and its adjoint, straight from the Kronecker form."""

from typing import NamedTuple

from raystudy.arrays import Floats, Ints
from raystudy.sdp.kernels.dense import clear
from raystudy.sdp.kernels.native import Pointer, at, inner, kernel

# Columns of `Packed.blocks`. The last three are offsets: into matrix buffers, spectra and terms.
ROWS, BASIS, MATRIX, SPECTRUM, TERMS = range(5)
# Columns of `Packed.terms`: offsets into `indices`, and into `positions` and `values`.
INDICES, NONZEROS = range(2)


class Packed(NamedTuple):
    """Many blocks in flat arrays. Both tables end with a row of totals. A position is row·s + column in G_t."""

    blocks: Ints
    terms: Ints
    indices: Ints
    positions: Ints
    values: Floats


@inner
def order(packed: Packed, block: int) -> int:
    return packed.blocks[block, ROWS] * packed.blocks[block, BASIS]


@inner
def largest_order(packed: Packed, chosen: Ints) -> int:
    largest = 1
    for block in chosen:
        largest = max(largest, order(packed, block))
    return largest


@inner
def to_tiles(s: int, basis: int, matrix: Pointer, tiles: Pointer) -> None:
    """tiles[a, c, p, q] = matrix[(a, p), (c, q)], so that each coefficient meets one contiguous L × L tile."""
    for a in range(s):
        for c in range(s):
            for p in range(basis):
                source = at(matrix, ((a * basis + p) * s + c) * basis)
                target = at(tiles, ((a * s + c) * basis + p) * basis)
                for q in range(basis):
                    target[q] = source[q]


@inner
def apply(packed: Packed, block: int, entries: Pointer, out: Pointer, work: Pointer) -> None:
    """out = F(entries). `work` holds two matrices."""
    s, basis = packed.blocks[block, ROWS], packed.blocks[block, BASIS]
    n, tile = s * basis, basis * basis
    gathered = at(work, n * n)
    positions, values = at(packed.positions, 0), at(packed.values, 0)
    clear(n * n, work)
    for term in range(packed.blocks[block, TERMS], packed.blocks[block + 1, TERMS]):
        indices = at(packed.indices, packed.terms[term, INDICES])
        for i in range(tile):
            gathered[i] = entries[indices[i]]
        for nonzero in range(packed.terms[term, NONZEROS], packed.terms[term + 1, NONZEROS]):
            target, value = at(work, positions[nonzero] * tile), values[nonzero]
            for i in range(tile):
                target[i] += value * gathered[i]
    for a in range(s):
        for c in range(s):
            direct, mirrored = at(work, (a * s + c) * tile), at(work, (c * s + a) * tile)
            for p in range(basis):
                target = at(out, (a * basis + p) * n + c * basis)
                for q in range(basis):
                    target[q] = 0.5 * (direct[p * basis + q] + mirrored[q * basis + p])


@inner
def add_adjoint(packed: Packed, block: int, matrix: Pointer, out: Pointer, work: Pointer) -> None:
    """out[i] += ⟨F_i, matrix⟩ for each entry i and a symmetric matrix. `work` holds two matrices."""
    s, basis = packed.blocks[block, ROWS], packed.blocks[block, BASIS]
    tile = basis * basis
    total = at(work, s * s * tile)
    positions, values = at(packed.positions, 0), at(packed.values, 0)
    to_tiles(s, basis, matrix, work)
    for term in range(packed.blocks[block, TERMS], packed.blocks[block + 1, TERMS]):
        clear(tile, total)
        for nonzero in range(packed.terms[term, NONZEROS], packed.terms[term + 1, NONZEROS]):
            source, value = at(work, positions[nonzero] * tile), values[nonzero]
            for i in range(tile):
                total[i] += value * source[i]
        indices = at(packed.indices, packed.terms[term, INDICES])
        for i in range(tile):
            out[indices[i]] += total[i]


@kernel
def block_value(packed: Packed, block: int, entries: Floats, out: Floats, work: Floats) -> None:
    apply(packed, block, at(entries, 0), at(out, 0), at(work, 0))


@kernel
def block_adjoint(packed: Packed, block: int, matrix: Floats, out: Floats, work: Floats) -> None:
    add_adjoint(packed, block, at(matrix, 0), at(out, 0), at(work, 0))
