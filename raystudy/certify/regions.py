"""The boxes into which the search divides the designs, and where to divide them further."""

from dataclasses import dataclass, field, replace

import numpy as np

from raystudy.arrays import Floats
from raystudy.certify.levels import Level
from raystudy.certify.tightening import Answer, open_sides
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.local.model import LocalModel

CANDIDATES = 2  # of areas, and of forms


@dataclass
class Region:
    """A box on the scaled areas, and on the further quantities of each partition that has worked on it.

    No design in it has a scaled objective below `lower`. `latest` is the relaxation that came nearest to that.
    """

    areas: Bounds
    hopes: Floats
    lower: float = 0.0
    quantities: dict[LocalModel, Bounds] = field(default_factory=dict)
    latest: tuple[Level, Answer] | None = None

    def bounds(self, model: LocalModel, limit: float) -> Bounds:
        derived = model.enclose(self.areas.lower, self.areas.upper, limit)
        return derived.meet(self.quantities[model]) if model in self.quantities else derived

    def narrow(self, model: LocalModel, bounds: Bounds) -> None:
        self.quantities = self.quantities | {model: bounds}
        self.areas = self.areas.meet(Bounds(bounds.lower[: model.variables], bounds.upper[: model.variables]))
        if bounds.empty:
            self.lower = np.inf

    def child(self, model: LocalModel, bounds: Bounds, hopes: Floats) -> "Region":
        child = replace(self, hopes=hopes, latest=None)
        child.narrow(model, bounds)
        return child


def candidate_splits(model: LocalModel, bounds: Bounds, latest: Answer, weights: Floats) -> list[tuple[Bounds, Bounds]]:
    """Halves of the box, across the quantities on which the relaxation mixes the most different designs."""
    count, splits = model.variables, []
    # Where the relaxation tells nothing, the widest side is split.
    scores = np.nan_to_num(latest.spreads) + 1e-3 * bounds.radius
    scores[:count] *= weights
    for kind in (range(count), range(count, model.first_share)):
        wide = {quantity for quantity, _ in open_sides(bounds, kind)}
        for quantity in sorted(wide, key=lambda quantity: -scores[quantity])[:CANDIDATES]:
            low, high = bounds.lower[quantity], bounds.upper[quantity]
            # Near a vanishing area, designs differ by its order of magnitude.
            nearest = (high - low) / (100 if quantity < count and low == 0 else 8)
            point = np.clip(np.nan_to_num(latest.means[quantity]), low + nearest, high - (high - low) / 8)
            upper, lower = bounds.upper.copy(), bounds.lower.copy()
            upper[quantity] = lower[quantity] = point
            splits.append((Bounds(bounds.lower, upper), Bounds(lower, bounds.upper)))
    return splits
