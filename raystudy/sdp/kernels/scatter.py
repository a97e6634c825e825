"""Adding sums of Kronecker products to the rows and columns that their index matrices name."""

from raystudy.sdp.kernels.native import Pointer, at, inner
from raystudy.sdp.kernels.registers import PATCH_ROWS, multiply, padded

# A batch lists its sums by these: the layers of the stack that one takes, where its columns are listed, and whether
# their index matrix is symmetric.
DEPTH, COLUMNS, FOLDED, RECORD = range(4)


@inner
def tile_size(width: int) -> int:
    """One product, and after it a zero."""
    return padded(width) ** 2 + 1


@inner
def list_columns(width: int, matrix: Pointer, symmetric: int, out: Pointer) -> None:
    """An index matrix by rows: of a symmetric one, the upper triangle."""
    count = 0
    for i in range(width):
        for j in range(i if symmetric else 0, width):
            out[count], count = matrix[i * width + j], count + 1


@inner
def prepare_tile(width: int, tile: Pointer, slots: Pointer) -> None:
    """Lists where in the tile each column's value lies, so that the scatter is one flat loop and not short rows.

    First come width² places for an unsymmetric index matrix, and then width·(width + 1) in pairs for a symmetric one.
    """
    stride, count = padded(width), width * width
    tile[stride * stride] = 0.0
    for i in range(width):
        for j in range(width):
            slots[i * width + j] = i * stride + j
            if j >= i:
                slots[count], slots[count + 1] = i * stride + j, j * stride + i if j > i else stride * stride
                count += 2


@inner
def scatter(
    stack: tuple[int, int, Pointer, Pointer],
    batch: tuple[int, Pointer, Pointer],
    left: tuple[Pointer, int],
    out: tuple[Pointer, int],
    share: tuple[int, int],
    work: tuple[Pointer, Pointer],
) -> None:
    """target[rows[p, q], columns[p', q']] += Σ_k first[k, q, p']·second[k, p, q'] for each sum of the batch, on this
    share of the rows. A row takes all the sums while it is in the cache."""
    (basis, width, first, second), (sums, records, lists), (rows, rows_symmetric) = stack, batch, left
    (target, stride), (thread, threads), (tile, slots) = out, share, work
    layer, pairs = basis * width, at(slots, width * width)
    for q in range(basis):
        for p in range(q + 1 if rows_symmetric else basis):
            if threads > 1 and rows[p * basis + q] % threads != thread:
                continue
            row, factor = at(target, rows[p * basis + q] * stride), 2.0 if rows_symmetric and p != q else 1.0
            a, b = at(first, q * width), at(second, p * width)
            for position in range(sums):
                record = at(records, position * RECORD)
                depth, columns = record[DEPTH], at(lists, record[COLUMNS])
                multiply(max(width, PATCH_ROWS), padded(width), depth, a, 1, layer, b, layer, tile)
                a, b = at(a, depth * layer), at(b, depth * layer)
                if record[FOLDED]:
                    for k in range(width * (width + 1) // 2):
                        row[columns[k]] += factor * (tile[pairs[2 * k]] + tile[pairs[2 * k + 1]])
                else:
                    for k in range(width * width):
                        row[columns[k]] += factor * tile[slots[k]]
