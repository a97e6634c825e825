"""The SDP as one sparse matrix, for solvers and files that know nothing of the Kronecker form."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.sdp.problem import Block, Sdp

_NOISE = 1e-12  # relative to the largest entry of a block


@dataclass(frozen=True)
class ExpandedSdp:
    """Column i of `matrices` holds F_i, for i = 0…m. Its rows are *places*: the upper triangle of each block in turn,
    by columns. A vector over the places is a symmetric block-diagonal matrix. Blocks of size 1 come first, and
    `origins` has the position of each in `Sdp.blocks()`."""

    objective: Floats
    magnitudes: Floats
    sizes: Ints
    matrices: sparse.csc_array
    origins: Ints

    @property
    def scalars(self) -> int:
        """The number of blocks of size 1."""
        return int(np.count_nonzero(self.sizes == 1))

    @cached_property
    def starts(self) -> Ints:
        """The first place of each block, then the number of places."""
        return np.concatenate(([0], np.cumsum(self.sizes * (self.sizes + 1) // 2)))

    def locate(self, places: Ints) -> tuple[Ints, Ints, Ints]:
        """The block, row and column of each place, with row ≤ column."""
        blocks = np.searchsorted(self.starts, places, side="right") - 1
        within = places - self.starts[blocks]
        columns = ((np.sqrt(8 * within + 1) - 1) // 2).astype(np.int64)
        return blocks, within - columns * (columns + 1) // 2, columns

    @cached_property
    def multiplicity(self) -> Floats:
        """How often each place occurs in its matrix: once on the diagonal, else twice."""
        _, rows, columns = self.locate(np.arange(self.starts[-1]))
        return np.where(rows == columns, 1.0, 2.0)

    def unpacked(self, vector: Floats) -> list[Floats]:
        """A vector over the places as a matrix for each of `Sdp.blocks()`."""
        matrices = []
        for block in np.argsort(self.origins):
            matrix, (rows, columns) = np.empty((self.sizes[block],) * 2), np.tril_indices(self.sizes[block])
            matrix[rows, columns] = matrix[columns, rows] = vector[self.starts[block] : self.starts[block + 1]]
            matrices.append(matrix)
        return matrices

    def without_noise(self) -> "ExpandedSdp":
        """A change of basis leaves rounding errors where zeros belong, and a sparse solver pays for each of them."""
        matrices = self.matrices.copy()
        blocks, sizes = self.locate(matrices.indices)[0], np.abs(matrices.data)
        largest = np.zeros(len(self.sizes))
        np.maximum.at(largest, blocks, sizes)
        matrices.data[sizes < _NOISE * largest[blocks]] = 0.0
        matrices.eliminate_zeros()
        return replace(self, matrices=matrices)


def expand(sdp: Sdp) -> ExpandedSdp:
    """Builds every block in this process, and substitutes the links."""
    given = sdp.blocks()
    origins = np.argsort([block.size > 1 for block in given], kind="stable")
    blocks = [given[position] for position in origins]
    substitution = sparse.eye_array(1 + sdp.variables, format="csr")
    if sdp.links is not None:
        substitution = sparse.vstack([substitution, sdp.links], format="csr")
    triangles = sparse.vstack([_triangle(block, substitution.shape[0]) for block in blocks], format="csr")
    matrices = sparse.csc_array(triangles @ substitution)
    matrices.eliminate_zeros()
    matrices.sort_indices()
    return ExpandedSdp(sdp.objective, sdp.magnitudes, np.array([block.size for block in blocks]), matrices, origins)


def _triangle(block: Block, entries: int) -> sparse.csr_array:
    """The map from the entries z to the block's upper triangle."""
    terms, outer_rows, outer_columns, values = block.nonzeros()
    n = block.basis_size
    inner_rows, inner_columns = np.divmod(np.arange(n * n), n)
    rows = outer_rows[:, None] * n + inner_rows
    columns = outer_columns[:, None] * n + inner_columns
    low, high = np.minimum(rows, columns), np.maximum(rows, columns)
    places = high * (high + 1) // 2 + low
    # sym() gives half of a value to its own position and half to its mirror image.
    shares = np.where(low == high, 1.0, 0.5) * values[:, None]
    shape = (block.size * (block.size + 1) // 2, entries)
    return sparse.csr_array((shares.ravel(), (places.ravel(), block.indices[terms].ravel())), shape=shape)
