"""Reads an SDPA sparse file."""

from array import array
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.errors import InputError
from raystudy.sdp.problem import Block, GivenBlocks, Sdp
from raystudy.sdp.sdpa.header import Header, read_header
from raystudy.sdp.sdpa.text import Line, data_lines, line_fault


def read_sdpa(path: str | Path, admit: Callable[[Header], None] | None = None) -> Sdp:
    """Gives a subdomain for each block, with L = 1. Blocks that are all zero constrain nothing, and are left out.

    `admit` sees the header before any entry is read, and may refuse the problem by raising.
    """
    lines = data_lines(path)
    header = read_header(str(path), lines)
    if admit is not None:
        admit(header)
    if (first := next(lines, None)) is not None:
        header.refuse_short_objective(first)
        lines = chain([first], lines)
    table, values = _without_mirror_images(str(path), *_read_entries(header, lines))
    table, values = table[values != 0], values[values != 0]
    if not len(values):
        raise InputError(f"{path}: the file ends before any non-zero entry of the matrices.")
    sizes = header.block_sizes
    cuts = np.flatnonzero(np.diff(table[:, 0])) + 1
    parts = zip(np.split(table, cuts), np.split(values, cuts), strict=True)
    subdomains = [GivenBlocks([_block(sizes[part[0, 0]], part, numbers)]) for part, numbers in parts]
    return Sdp(np.array([0.0, *header.cost]), subdomains, np.full(header.variables, np.inf))


def _read_entries(header: Header, lines: Iterator[Line]) -> tuple[Ints, Floats]:
    """A table of (block, matrix, row, column, line number), and the values. Blocks count as in `block_sizes`."""
    first_blocks = np.cumsum([0] + [max(1, -size) for size in header.sizes]).tolist()
    table, values = array("i"), array("d")
    for line in lines:
        matrix, block, row, column = _position(header, line)
        values.append(line.real(line.fields[4], "the value"))
        if header.sizes[block] > 0:
            table.extend((first_blocks[block], matrix, row, column, line.number))
        else:
            table.extend((first_blocks[block] + row, matrix, 0, 0, line.number))
    return np.array(table).reshape(-1, 5), np.array(values)


def _position(header: Header, line: Line) -> tuple[int, int, int, int]:
    """An entry's matrix, block, row and column, all counted from 0."""
    if len(line.fields) != 5:
        if line.text.count("{") > 1 or line.text.strip() == "{":
            raise line.fault("nested braces mark the dense format (.dat), and only the sparse one (.dat-s) is read.")
        raise line.miscount(f"an entry has 5 fields (matrix, block, row, column, value), not {len(line.fields)}.")
    matrix, block, row, column = map(line.whole, line.fields, ("the matrix", "the block", "the row", "the column"))
    if not 0 <= matrix <= header.variables:
        raise line.fault(f"there is no matrix {matrix}: they run from 0 to {header.variables}.")
    if not 1 <= block <= len(header.sizes):
        raise line.fault(f"there is no block {block}: they run from 1 to {len(header.sizes)}.")
    size = header.sizes[block - 1]
    if not (1 <= row <= abs(size) and 1 <= column <= abs(size)):
        raise line.fault(f"({row}, {column}) is outside block {block}, whose rows run from 1 to {abs(size)}.")
    if size < 0 and row != column:
        raise line.fault(f"({row}, {column}) is off the diagonal of block {block}, which is diagonal.")
    return matrix, block - 1, row - 1, column - 1


def _without_mirror_images(path: str, table: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Sorts by block and matrix. Both triangles may be given if they agree. Any other repeat is refused, since it could
    mean a sum or a correction."""
    places = np.column_stack((table[:, :2], np.sort(table[:, 2:4], axis=1)))
    order = np.lexsort((table[:, 2], *places.T[::-1]))
    table, values, places = table[order], values[order], places[order]
    repeats = np.flatnonzero((places[1:] == places[:-1]).all(axis=1)) + 1
    faults = repeats[(table[repeats, 2] == table[repeats - 1, 2]) | (values[repeats] != values[repeats - 1])]
    if len(faults):
        earlier, later = sorted(table[faults[0] - 1 : faults[0] + 1, 4])
        raise line_fault(path, later, f"line {earlier} gave this entry already, or its mirror image. Keep one of them.")
    return np.delete(table, repeats, axis=0), np.delete(values, repeats)


def _block(size: int, table: Ints, values: Floats) -> Block:
    _, matrices, rows, columns, _ = table.astype(np.int64).T
    used, terms = np.unique(matrices, return_inverse=True)
    values = np.where(matrices == 0, -values, values)
    off = rows != columns
    positions = np.concatenate((rows * size + columns, columns[off] * size + rows[off]))
    coefficients = sparse.csr_array(
        (np.concatenate((values, values[off])), (np.concatenate((terms, terms[off])), positions)),
        shape=(len(used), size * size),
    )
    return Block(coefficients, used.reshape(-1, 1, 1))
