"""A block group's part of the Newton matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.sdp.kernels import newton, scalar, schur
from raystudy.sdp.kernels.operators import BASIS, INDICES, ROWS, TERMS, Packed
from raystudy.sdp.packing import factor_terms, offsets
from raystudy.sdp.threads import shares, spread


@dataclass(frozen=True)
class Clique:
    """Some of a group's subdomains, which add to one dense matrix on `entries`. The first `private` of those occur
    in no other clique."""

    subdomains: Sequence[int]
    entries: Ints
    private: int = 0


def clique_table(cliques: Sequence[Clique]) -> Ints:
    """The kernels' table of cliques, for matrices that follow one another in one buffer."""
    sizes = np.array([len(clique.entries) for clique in cliques], np.int64)
    private = np.array([clique.private for clique in cliques], np.int64)
    return np.column_stack((offsets((sizes + 1) ** 2)[:-1], sizes, private, offsets(sizes)[:-1]))


class Assembly:
    """Forms the cliques' matrices from the scalings W, always in the same buffer."""

    def __init__(
        self, packed: Packed, first_blocks: Ints, cliques: Sequence[Clique], count: int, corner_rows: Ints, threads: int
    ) -> None:
        self._packed, self._threads = packed, threads
        self.cliques = clique_table(cliques)
        self.matrices = np.empty(int(((self.cliques[:, newton.SIZE] + 1) ** 2).sum()))
        self._places = np.empty_like(packed.indices)
        first_indices = packed.terms[packed.blocks[first_blocks, TERMS], INDICES]
        basis_sizes = packed.blocks[:, BASIS].tolist()
        place_of = np.full(count, -1)
        scalars, families, targets = [], [], []
        for clique, (offset, size, _, _) in zip(cliques, self.cliques.tolist(), strict=True):
            place_of[clique.entries] = np.arange(size)
            by_basis: dict[int, list[int]] = {}
            for subdomain in clique.subdomains:
                span = slice(first_indices[subdomain], first_indices[subdomain + 1])
                self._places[span] = place_of[packed.indices[span]] % (size + 1)
                for block in range(first_blocks[subdomain], first_blocks[subdomain + 1]):
                    by_basis.setdefault(basis_sizes[block], []).append(block)
            place_of[clique.entries] = -1
            scalars += [(block, offset, size + 1) for block in by_basis.pop(1, [])]
            families += [(basis, size, sorted(blocks)) for basis, blocks in by_basis.items()]
            targets += [(basis, offset, size + 1) for basis in by_basis]
        self._scalar = np.array(scalars, np.int64).reshape(-1, 3)
        largest = int(packed.blocks[self._scalar[:, 0], ROWS].max(initial=0))
        self._scalar_space = np.empty(3 * largest**2), np.zeros(2 * largest, np.int64)
        self._factors, first_units = factor_terms(packed, families, self._places, corner_rows)
        self._families = np.column_stack(
            (first_units[:-1], first_units[1:], np.array(targets, np.int64).reshape(-1, 3))
        )
        self._room = schur.kronecker_workspace(packed, self._factors, self._families, np.zeros_like(corner_rows))
        self._spaces = np.zeros((threads, sum(self._room) + self._room[1]))
        self._tiled = np.flatnonzero(packed.blocks[:, BASIS] > 1)

    def form(self, first: Floats, second: Floats) -> None:
        """`first` holds each block's W or U, and `second` the V/2 of the condensed ones. Both are overwritten."""
        packed, threads, out = self._packed, self._threads, self.matrices
        spread(threads, lambda share: newton.clear_share(out, share), shares(threads))
        scalar.add_scalar_terms(packed, self._scalar, self._places, first, *self._scalar_space, out)
        u, v = np.empty_like(first), first
        schur.tile_scalings(packed, self._tiled, first, u)
        if second is not first:
            schur.tile_scalings(packed, self._tiled, second, v)

        def add(share: tuple[int, int]) -> None:
            space = self._spaces[share[0]]
            schur.add_kronecker(packed, self._factors, self._families, u, v, self._room, space, share, out)

        spread(threads, add, shares(threads))

    def folded(self) -> Floats:
        """The buffer, with each matrix in its upper triangle."""
        spread(
            self._threads, lambda share: newton.fold_cliques(self.cliques, self.matrices, share), shares(self._threads)
        )
        return self.matrices

    def triangle(self) -> Floats:
        """The only matrix's upper triangle, row by row."""
        size = int(self.cliques[0, newton.SIZE])
        out = np.empty(size * (size + 1) // 2)
        newton.fold_to_triangle(size, self.matrices, out)
        return out

    def coupling(self, basis: int, starts: Ints, carriers: Floats, columns: Ints) -> Floats:
        """Bᵀ of one arrow, whose blocks' Y begin at `starts` in `carriers`: a row for each coordinate of the corner."""
        size = int(self.cliques[0, newton.SIZE])
        out = np.zeros((size + 1, len(columns) * (len(columns) + 1) // 2))
        family = self._families[self._families[:, schur.FAMILY_BASIS] == basis][0]

        def add(share: tuple[int, int]) -> None:
            schur.add_coupling(self._packed, self._factors, family, starts, carriers, columns, share, out)

        spread(self._threads, add, shares(self._threads))
        return np.ascontiguousarray(out[:size].T)
