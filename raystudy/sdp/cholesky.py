"""A tiled Cholesky factorisation in place, on threads, that replaces failing pivots and goes on.

It keeps to double precision: a factor in single precision exists in only about half of the iterations.
"""

from threading import Event

import numpy as np

from raystudy.arrays import Floats
from raystudy.sdp.kernels.newton import divide_panel, factor_tile, substitute, update_rows
from raystudy.sdp.threads import spread

THREADED_ORDER = 600


def _tile(n: int) -> int:
    return 128 if n < 1500 else 192 if n < 8000 else 384


def _strips(n: int, threads: int) -> list[tuple[int, int]]:
    """The rows, in strips that a thread takes at a time: wide while much is left, as those run faster."""
    strips, first, tile = [], 0, _tile(n)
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
    tops = range(0, n, tile)
    finished = [Event() for _ in tops]

    def factor_rows(step: int) -> int:
        """Takes in the rows above as they are finished, so a thread waits only for the last of them."""
        top, bottom, taken = tops[step], min(tops[step] + tile, n), 0
        try:
            while taken < step:
                finished[taken].wait()
                ready = taken + 1
                while ready < step and finished[ready].is_set():
                    ready += 1
                update_rows(matrix, top, bottom, n, -1.0, matrix, taken * tile, ready * tile)
                taken = ready
            replaced = factor_tile(matrix, top, bottom, diagonal, np.empty((bottom - top) ** 2))
            if bottom < n:
                divide_panel(matrix, top, bottom, matrix, bottom, n)
        finally:
            finished[step].set()
        return replaced

    return sum(spread(threads, factor_rows, range(len(tops))))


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
    spread(threads, lambda rows: update_rows(matrix, *rows, n, 1.0, panel, 0, depth), _strips(n, threads))
