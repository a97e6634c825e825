"""Writes an SDPA sparse file."""

from pathlib import Path

import numpy as np

from raystudy.sdp.expand import expand
from raystudy.sdp.problem import Sdp

_LINES_AT_ONCE = 100_000


def conversion_note(sdp: Sdp, scale: float, offset: float) -> str:
    """How to get scale·(c₀ + cᵀy) + offset from a file's objective cᵀy, which has no constant."""
    return f"scale = {float(scale)!r} offset = {float(offset + scale * sdp.objective[0])!r}"


def write_sdpa(sdp: Sdp, path: str | Path, scale: float = 1.0, offset: float = 0.0) -> None:
    """The blocks of size 1 become one diagonal block, which other solvers treat as linear inequalities."""
    expanded = expand(sdp).without_noise()
    scalars = expanded.scalars
    sizes = ([-scalars] if scalars else []) + expanded.sizes[scalars:].tolist()
    entries = expanded.matrices.tocoo()
    blocks, rows, columns = expanded.locate(entries.row.astype(np.int64))
    along_diagonal = np.where(blocks < scalars, blocks, 0)
    fields = (
        entries.col,
        np.maximum(blocks - max(scalars - 1, 0), 0) + 1,
        rows + along_diagonal + 1,
        columns + along_diagonal + 1,
        np.where(entries.col == 0, -entries.data, entries.data),
    )
    with open(path, "w", encoding="ascii", newline="\n") as file:
        file.write(f"* {conversion_note(sdp, scale, offset)}\n")
        file.write("* The original objective is scale * (this file's objective) + offset.\n")
        for numbers in ([sdp.variables], [len(sizes)], sizes, sdp.objective[1:].tolist()):
            print(*numbers, file=file)
        for start in range(0, entries.nnz, _LINES_AT_ONCE):
            lines = zip(*(field[start : start + _LINES_AT_ONCE].tolist() for field in fields), strict=True)
            file.writelines(f"{matrix} {block} {i} {j} {value!r}\n" for matrix, block, i, j, value in lines)
