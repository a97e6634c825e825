"""A node of the search tree, as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import Self

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.bounds import Bounds
from raystudy.search.interface import BoundResult, Relaxation, Side

# An interval that is narrower, relative to its values, is not worth a solve.
NARROW = 2e-6


@dataclass(frozen=True, eq=False)
class Node:
    """A box on the variables, and on the quantities of each family of relaxations that has worked on it.

    No point in it has an objective below `lower`. `latest` holds the position of the relaxation that came nearest to
    that, and its result. `expected_gains` has an entry for each tightening pass of the strategy.
    """

    variables: Bounds
    expected_gains: Floats
    lower: float = 0.0
    quantities: Mapping[int, Bounds] = field(default_factory=dict)
    latest: tuple[int, BoundResult] | None = None

    def bounds(self, relaxation: Relaxation, cutoff: float) -> Bounds:
        derived = relaxation.enclose(self.variables, cutoff)
        return derived.meet(self.quantities[relaxation.family]) if relaxation.family in self.quantities else derived

    def narrowed(self, relaxation: Relaxation, bounds: Bounds) -> Self:
        count = len(self.variables.lower)
        return replace(
            self,
            variables=self.variables.meet(Bounds(bounds.lower[:count], bounds.upper[:count])),
            quantities={**self.quantities, relaxation.family: bounds},
            lower=inf if bounds.empty else self.lower,
        )

    def bounded(self, position: int, result: BoundResult) -> Self:
        """With the bound on the objective that the relaxation at `position` gave."""
        nearest = self.latest is None or result.lower >= self.lower or self.latest[0] == position
        return replace(self, lower=max(self.lower, result.lower), latest=(position, result) if nearest else self.latest)


def open_sides(bounds: Bounds, quantities: range) -> list[Side]:
    wide = 2 * bounds.radius > NARROW * (1e-2 + np.abs(bounds.middle))
    return [(quantity, sign) for sign in (-1, 1) for quantity in quantities if wide[quantity]]
