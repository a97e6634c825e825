"""How large a relaxation is."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple


class BlockShape(NamedTuple):
    """A block Σ_t G_t ⊗ z[J_t] has `terms` matrices G_t of order `rows`, and J_t of order `basis_size`."""

    rows: int
    basis_size: int
    terms: int


@dataclass(frozen=True)
class Sizes:
    """`sdp_variables` is counted as in the paper, and `newton_order` leaves out the corner variables, which the
    built-in solver condenses."""

    sdp_variables: int
    shapes: tuple[BlockShape, ...]
    newton_order: int
    subdomains: int
    interface_variables: int

    @property
    def block_sizes(self) -> tuple[int, ...]:
        return tuple(shape.rows * shape.basis_size for shape in self.shapes)

    @property
    def largest_block(self) -> int:
        return max(self.block_sizes, default=0)

    @property
    def blocks(self) -> str:
        """Count x size, by rising size."""
        return " ".join(f"{count}x{size}" for size, count in sorted(Counter(self.block_sizes).items()))
