"""Many designs at once, by the force method. None may have a variable that has vanished."""

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.compatible.form import LimitForm
from raystudy.relaxation.compatible.rows import RowMatrices, Rows
from raystudy.relaxation.compatible.statics import Statics

# The designs of one batch hold about so many numbers, which keeps them in the processor's cache.
BATCH_NUMBERS = 150_000

WIDEST = 1e7


class Reanalysis:
    def __init__(self, form: LimitForm, statics: Statics) -> None:
        self._form, self._statics = form, statics
        self._terms, term = np.unique(form.flexibility, return_inverse=True)
        stresses = statics.self_stresses
        self._flexibilities = np.array(
            [(stresses[term == own].T @ stresses[term == own]).ravel() for own in range(len(self._terms))]
        ).reshape(len(self._terms), stresses.shape[1] ** 2)

    @property
    def seconds(self) -> float:
        """The modelled time for one design."""
        (loadings, modes), redundant = self._form.shape, len(self._statics.redundant)
        return 3e-7 + 2.5e-8 * loadings * modes + 7e-9 * redundant**2 + 4e-11 * redundant**3

    @property
    def batch(self) -> int:
        return max(BATCH_NUMBERS // (len(self._statics.redundant) ** 2 + 3 * int(np.prod(self._form.shape)) + 10), 16)

    def matrices(self, rows: Rows) -> RowMatrices:
        return self._form.matrices(rows.by_virtual_work(self._statics.unit_forces, self._form.flexibility))

    def is_doubtful(self, features: Floats) -> Floats:
        """For each design, whether one member's flexibility swamps another's, and so the digits of its response."""
        flexibility = features[np.unique(self._form.flexibility)]
        return (flexibility.max(axis=0) > WIDEST * flexibility.min(axis=0)) & bool(len(self._statics.redundant))

    def respond(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """With a column for each design: its features and its forces. Then its objective, and what is bounded beside
        that, over its bound."""
        form, statics = self._form, self._statics
        features, count = form.features.at(points), len(statics.redundant)
        flexibility = features[form.flexibility].T[:, None]
        forces = np.broadcast_to(statics.forces, (len(points), *form.shape))
        if statics.by_area is not None:
            forces = forces + np.tensordot(features[form.areas], statics.by_area, (0, 2))
        if count:
            matrices = (features[self._terms].T @ self._flexibilities).reshape(-1, count, count)
            gaps = ((forces * flexibility).reshape(-1, form.shape[1]) @ statics.self_stresses).reshape(
                len(points), -1, count
            )
            try:
                redundants = np.linalg.solve(matrices, gaps.mT)
            except np.linalg.LinAlgError:
                redundants = np.linalg.pinv(matrices, hermitian=True) @ gaps.mT
            forces = forces - (redundants.mT.reshape(-1, count) @ statics.self_stresses.T).reshape(forces.shape)
        weight, compliance = form.weights @ features, np.zeros(len(points))
        if form.counts_compliance:
            compliance = form.counted_compliances((forces**2 * flexibility).sum(axis=2).T + form.sag @ features).max(
                axis=0
            )
        objective, bounded = (weight, compliance) if form.least_weight else (compliance, weight)
        return features, forces.reshape(len(points), -1).T.copy(), objective, bounded / form.bound
