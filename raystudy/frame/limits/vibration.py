"""A limit on the lowest frequency: K − ω²M ⪰ 0, with both linear in the features.

Any shape φ gives the row ω²·φᵀMφ ≤ φᵀKφ, which is exact at a design whose lowest mode it is.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from raystudy.arrays import Floats
from raystudy.frame.enriched import Enriched
from raystudy.frame.limits.properties import AREA, Properties
from raystudy.frame.spectra import DENSE_SIZE, SHIFT, Pencil
from raystudy.relaxation.compatible.rows import ALWAYS, CAPACITY, CONSTANT, IF_WHOLE, Rows, Terms, joined

# Fewer than an analysis has, which can only raise a frequency. The lowest does not feel it.
BUBBLES = 6
SHAPES = 3
# What has vanished keeps this share of its stiffness, so that the matrix can be factored.
TRACE = 1e-11


class Vibration:
    """`model` is of the reference design."""

    def __init__(self, model: Enriched, properties: Properties) -> None:
        structure, kind = model.structure, model.structure.type
        self._acceleration, self._strains = structure.frame.units.acceleration, model.strains
        self._stiffness = np.zeros(len(model.row_actions), dtype=int)
        for action in range(len(kind.actions)):
            own = model.row_actions == action
            self._stiffness[own] = properties.of({action: 1})[0][model.source[model.row_elements[own]]]
        parts = [(sparse.diags_array(np.sqrt(model.node_masses)), np.zeros(model.size, int), False)]
        for values, density, twists in model.masses():
            for name in [number for number, _ in kind.bendings] if twists else [AREA]:
                features, scales = (
                    np.repeat(own[model.source[model.element]], density.shape[1]) for own in properties.of({name: 1})
                )
                parts.append((values * np.sqrt(density.ravel() * scales)[:, None], features, twists))
        self._movements = sparse.csr_array(sparse.vstack([part[0] for part in parts]))
        self._mass = np.concatenate([part[1] for part in parts])
        self._twists = np.repeat([part[2] for part in parts], [len(part[1]) for part in parts])
        self._masses: dict[int, Floats] | None = None
        if model.size <= DENSE_SIZE:
            own_rows = {int(feature): self._movements[self._mass == feature] for feature in np.unique(self._mass)}
            self._masses = {feature: (own.T @ own).toarray() for feature, own in own_rows.items()}
            self._strains = self._strains.toarray()

    def shapes(self, features: Floats) -> Floats:
        """The lowest modes of a design, as columns. Fewer, or none, if they cannot be found."""
        stiffness = features[self._stiffness]
        stiffness = np.where(stiffness > 0, stiffness, TRACE * stiffness[stiffness > 0].min(initial=1.0))
        strains = self._strains * np.sqrt(stiffness)[:, None]
        if self._masses is None:
            moving = self._movements * np.sqrt(features[self._mass])[:, None]
            return Pencil(sparse.csr_array(strains)).modes(moving.T @ moving, SHAPES)
        matrix, size = strains.T @ strains, strains.shape[1]
        matrix[np.diag_indices(size)] *= 1 + SHIFT
        mass = sum(features[feature] * own for feature, own in self._masses.items())
        with suppress(np.linalg.LinAlgError):
            return eigh(mass, matrix, subset_by_index=(max(size - SHAPES, 0), size - 1), check_finite=False)[1][:, ::-1]
        return np.zeros((size, 0))

    def quotients(self, shapes: Floats, frequency: float, count: int, twisting: bool = True) -> tuple[Floats, Floats]:
        """The demand and the capacity of each shape, as factors on `count` features."""
        moves = (self._movements @ shapes) ** 2 * (~self._twists | twisting)[:, None]
        demand = np.array([np.bincount(self._mass, own, count) for own in moves.T]).reshape(-1, count)
        capacity = np.array(
            [np.bincount(self._stiffness, own**2, count) for own in (self._strains @ shapes).T]
        ).reshape(-1, count)
        return demand * (2 * np.pi * frequency) ** 2 / self._acceleration, capacity

    def rows(self, features: Floats, frequency: float, limit: int, may_vanish: bool) -> Rows:
        """Where members vanish others may spin freely, and then their twist has no mass."""
        shapes, parts = self.shapes(features), []
        kinds = {IF_WHOLE: True, ALWAYS: False} if may_vanish and self._twists.any() else {ALWAYS: True}
        for owner, twisting in kinds.items():
            both = np.array(self.quotients(shapes, frequency, len(features), twisting))
            side, row, feature = np.nonzero(both)
            terms, count = (
                Terms(row, np.where(side, CAPACITY, CONSTANT), feature, both[side, row, feature]),
                shapes.shape[1],
            )
            parts.append(Rows(np.zeros(count, int), np.full(count, limit), np.full(count, owner), terms))
        return joined(parts)
