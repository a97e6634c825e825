"""Blocks laid out in the flat arrays that the kernels read."""

from collections.abc import Sequence

import numpy as np

from raystudy.arrays import Ints
from raystudy.sdp.kernels.factors import (
    BLOCK,
    HALF,
    RANK,
    SYMMETRISED,
    TERM,
    TRANSPOSED_HALF,
    VECTORS,
    Factors,
    find_factors,
    rank_room,
)
from raystudy.sdp.kernels.operators import INDICES, NONZEROS, ROWS, TERMS, Packed
from raystudy.sdp.problem import Block


def offsets(sizes: Ints | Sequence[int]) -> Ints:
    """Where each of consecutive runs starts, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(sizes, dtype=np.int64)))


def joined(parts: Sequence[np.ndarray], kind: type = np.int64) -> np.ndarray:
    return np.concatenate([np.empty(0, kind), *parts], axis=None, dtype=kind, casting="unsafe")


def pack(blocks: Sequence[Block]) -> Packed:
    rows, basis, terms = np.array([(b.rows, b.basis_size, len(b.indices)) for b in blocks], np.int64).reshape(-1, 3).T
    first_terms, sizes = offsets(terms), rows * basis
    table = np.column_stack((np.append(rows, 0), np.append(basis, 0), offsets(sizes**2), offsets(sizes), first_terms))
    nonzeros = [block.nonzeros() for block in blocks]
    owner = np.repeat(np.arange(len(blocks)), [len(found[0]) for found in nonzeros])
    term, row, column = (joined([found[part] for found in nonzeros]) for part in range(3))
    counts = np.bincount(term + first_terms[owner], minlength=first_terms[-1])
    return Packed(
        blocks=table,
        terms=np.column_stack((offsets(np.repeat(basis**2, terms)), offsets(counts))),
        indices=joined([block.indices for block in blocks]),
        positions=row * rows[owner] + column,
        values=joined([found[3] for found in nonzeros], np.float64),
    )


def factor_terms(
    packed: Packed, families: Sequence[tuple[int, int, list[int]]], places: Ints, corner_rows: Ints
) -> tuple[Factors, Ints]:
    """Groups each family's terms into units, and factors them. Also gives each family's first unit.

    A family is (L, its matrix's spare row, its blocks), and `places` gives the row for each of `packed.indices`.
    """
    starts, first_terms = packed.terms[:, INDICES].tolist(), packed.blocks[:, TERMS].tolist()
    nonzeros = np.diff(packed.terms[:, NONZEROS])
    members: list[tuple[int, int, int]] = []
    first_units, units, matrices, filled = [0], [], [], 0
    for basis, spare, blocks in families:
        by_matrix: dict[bytes, list[tuple[int, int, int]]] = {}
        symmetric = set()
        unused = np.full(basis * basis, spare).tobytes()
        for block in blocks:
            first, last = first_terms[block], first_terms[block + 1]
            for term, matrix in enumerate(places[starts[first] : starts[last]].reshape(-1, basis, basis), first):
                key, mirrored = matrix.tobytes(), matrix.T.tobytes()
                if key == unused or not nonzeros[term]:
                    continue
                if key == mirrored:
                    symmetric.add(key)
                    by_matrix.setdefault(key, []).append((block, term, SYMMETRISED))
                else:
                    by_matrix.setdefault(key, []).append((block, term, HALF))
                    by_matrix.setdefault(mirrored, []).append((block, term, TRANSPOSED_HALF))
        # A symmetric unit may skip p > q only against both halves of an unsymmetric one, so it comes first.
        for key in sorted(by_matrix, key=lambda key: key not in symmetric):
            units.append((filled, len(members), key in symmetric))
            members += by_matrix[key]
            matrices.append(key)
            filled += basis * basis
        first_units.append(len(units))
    units.append((filled, len(members), False))

    table = np.zeros((len(members), RANK + 1), np.int64)
    table[:, :VECTORS] = np.reshape(members, (-1, VECTORS))
    rows = packed.blocks[table[:, BLOCK], ROWS]
    room = rank_room(rows, nonzeros[table[:, TERM]], corner_rows[table[:, BLOCK]])
    vectors = offsets(room * rows)
    table[:, VECTORS] = vectors[:-1]
    unit_places = np.frombuffer(b"".join(matrices), np.int64).copy()
    factors = Factors(
        np.array(units, np.int64), table, unit_places, np.zeros(vectors[-1]), np.zeros(vectors[-1]), corner_rows
    )
    find_factors(packed, factors, room, np.empty(rows.max(initial=1) ** 2))
    return factors, np.array(first_units)
