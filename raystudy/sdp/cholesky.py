"""A tiled Cholesky factorisation in place, on threads, that replaces failing pivots and goes on."""

import numpy as np

from raystudy.arrays import Floats
from raystudy.sdp.kernels.newton import divide_panel, factor_tile, substitute, update_rows
from raystudy.sdp.threads import spread

THREADED_ORDER = 600


def _tile(n: int) -> int:
    return 128 if n < 2000 else 256 if n < 8000 else 384


def _strips(first: int, n: int, threads: int) -> list[tuple[int, int]]:
    """Rows from `first` on, in strips that a thread takes at a time: wide while much is left, as those run faster."""
    strips, tile = [], _tile(n)
    while first < n:
        height = n if threads == 1 else max(tile, min(4 * tile, (n - first) // (4 * threads)))
        strips.append((first, min(first + height, n)))
        first += height
    return strips


def factor(matrix: Floats, n: int, shift: float, threads: int) -> int:
    """Overwrites the upper triangle of matrix[:n, :n] with U, where UᵀU = A + shift·diag(A).

    Gives the number of pivots that were replaced.
    """
    tile, threads = _tile(n), threads if n >= THREADED_ORDER else 1
    diagonal_view = matrix.reshape(-1)[:: matrix.shape[1] + 1][:n]
    diagonal = diagonal_view.copy()
    diagonal_view *= 1 + shift
    backup = np.empty(min(tile, n) ** 2)

    def finish_panel(first: int) -> int:
        last = min(first + tile, n)
        replaced = factor_tile(matrix, first, last, diagonal, backup)
        if last < n:
            divide_panel(matrix, first, last, matrix, last, n)
        return replaced

    def update(job: tuple[int, int, int]) -> int:
        first, top, bottom = job
        update_rows(matrix, top, bottom, n, -1.0, matrix, first, first + tile)
        # The next panel is factored while the other threads still update the rows below it.
        return finish_panel(top) if top == first + tile else 0

    replaced = finish_panel(0) if n else 0
    for first in range(0, n - tile, tile):
        following = (first + tile, min(first + 2 * tile, n))
        jobs = [(first, *rows) for rows in (following, *_strips(following[1], n, threads))]
        replaced += sum(spread(threads, update, jobs))
    return replaced


def solve(factored: Floats, vector: Floats) -> Floats:
    """A⁻¹·vector, in place."""
    if len(vector):
        substitute(factored, vector, True)
        substitute(factored, vector, False)
    return vector


def add_inverse_form(matrix: Floats, n: int, factored: Floats, panel: Floats, threads: int) -> None:
    """matrix[:n, :n] += PᵀA⁻¹P. The panel P becomes U⁻ᵀP."""
    threads, depth = threads if n >= THREADED_ORDER else 1, len(panel)
    columns = [(n * thread // threads, n * (thread + 1) // threads) for thread in range(threads)]
    spread(threads, lambda part: divide_panel(factored, 0, depth, panel, *part), columns)
    spread(threads, lambda rows: update_rows(matrix, *rows, n, 1.0, panel, 0, depth), _strips(0, n, threads))
