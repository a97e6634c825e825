"""The solver's peak memory, before anything is allocated."""

from collections.abc import Sequence

# Per block: T, ΔX̃ and ΔS̃ with a copy each, U and V in two layouts each, and the split of a condensed scaling.
BLOCK_COPIES = 12
WORKSPACE_COPIES = 8  # of the largest block
FIXED_BYTES = 30e6


def peak_bytes(newton_order: int, block_sizes: Sequence[int], groups: int = 1) -> float:
    """What a solve adds to its processes' memory. `newton_order` is the number of variables less the condensed ones.

    In one process M is formed and factored in a single buffer, and a tenth more covers the corners' coupling. Each
    further block group forms its own M, and sends a triangle of it through shared memory.
    """
    squares = [float(size) ** 2 for size in block_sizes]
    copies = 1.1 + 2.1 * (groups - 1)
    blocks = BLOCK_COPIES * sum(squares) + WORKSPACE_COPIES * max(squares, default=0)
    return 8 * (copies * float(newton_order) ** 2 + blocks) + FIXED_BYTES * groups
