"""Writes a frame's internal forces and displacements into rows."""

from collections import Counter

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.limits.properties import AREA, Product, Properties
from raystudy.frame.segments import evaluate
from raystudy.frame.structure import Structure
from raystudy.relaxation.compatible.rows import ALWAYS, CAPACITY, CONSTANT, NO_MOVEMENTS, Movements, Rows, Terms


class ScaledModes:
    """A structure's modes, scaled so that the stiffness of each is a feature.

    `of_actions` (elements, actions, 2) numbers the modes of each action, with −1 for none. A unit force of a mode gives
    the internal forces `end_forces` (modes, 2) at its element's ends.
    """

    def __init__(self, structure: Structure, properties: Properties) -> None:
        self.structure, self.properties, modes = structure, properties, structure.modes
        count, actions = len(modes.local_rows), range(len(structure.type.actions))
        element, action = modes.element[:count], modes.action[:count]
        self.stiffness, self.flexibility = np.zeros((2, len(modes)), dtype=int)
        scales = modes.powers[:, 0].copy()
        for number in actions:
            own, (features, sizes) = np.flatnonzero(action == number), properties.of({number: 1})
            self.stiffness[own], scales[own] = features[element[own]], sizes[element[own]]
            self.flexibility[own] = properties.of({number: -1})[0][element[own]]
        self.roots = np.sqrt(scales)
        directions = np.array([own.direction for own in structure.type.actions])[action]
        self.end_forces = modes.local_rows[np.arange(count), :, directions] * (-1.0, 1.0) * self.roots[:count, None]
        self.of_actions = np.full((len(structure.lengths), len(actions), 2), -1)
        second = np.append(False, (element[1:] == element[:-1]) & (action[1:] == action[:-1]))[:count]
        self.of_actions[element, action, second.astype(int)] = np.arange(count)


class RowWriter:
    """For one row under each of the `loadings`. The arrays that a method takes broadcast against each other."""

    def __init__(self, modes: ScaledModes, loadings: Ints) -> None:
        self._modes, self._loadings = modes, loadings
        self._terms: list[tuple[Ints, Ints, Ints, Floats]] = []
        self._movements: list[tuple[Ints, Ints, Floats]] = [NO_MOVEMENTS]

    def internal_force(
        self, rows: Ints, segments: Ints, places: Floats, action: int, weights: Floats, times: Product
    ) -> None:
        """Adds `weights` times an action's force at the `places` of the `segments`, `times` their properties."""
        structure, properties = self._modes.structure, self._modes.properties
        rows, segments, places, weights = (own.ravel() for own in np.broadcast_arrays(rows, segments, places, weights))
        cut, (features, scales) = structure.applied.segments, properties.of(times)
        element, fractions = cut.element[segments], cut.start[segments] + cut.width[segments] * places
        for modes in self._modes.of_actions[element, action].T:
            own = modes >= 0
            start, end = self._modes.end_forces[modes[own]].T
            values = (start + (end - start) * fractions[own]) * (weights * scales[element])[own]
            self._add(rows[own], modes[own], features[element[own]], values)
        with_area = Counter(times)
        with_area[AREA] += 1
        for cubics, product in zip(structure.clamped_forces, (times, with_area), strict=True):
            if cubics[:, :, action].any():
                values, (features, scales) = (
                    evaluate(cubics[self._loadings[rows], segments, action], places[:, None])[:, 0],
                    properties.of(product),
                )
                self._add(rows, CONSTANT, features[element], values * weights * scales[element])

    def movement(self, rows: Ints, nodes: Ints, vectors: Floats) -> None:
        """Adds the nodes' displacements along vectors (count, directions) in global axes."""
        numbering = self._modes.structure.numbering
        values, dofs = np.einsum("nij,nj->ni", numbering.to_node[nodes], vectors), numbering.of_nodes[nodes]
        entry, direction = np.nonzero(
            (dofs >= 0) & (np.abs(values) > 1e-14 * np.abs(vectors).max(axis=1, keepdims=True))
        )
        self._movements.append((rows[entry], dofs[entry, direction], values[entry, direction]))

    def capacity(self, rows: Ints, elements: Ints, weights: Floats | float, times: Product) -> None:
        features, scales = self._modes.properties.of(times)
        self._add(rows, CAPACITY, features[elements], weights * scales[elements])

    def rows(self, limit: int, owners: Ints | int = ALWAYS) -> Rows:
        terms = Terms(*map(np.concatenate, zip(*self._terms, strict=True)))
        movements, count = Movements(*map(np.concatenate, zip(*self._movements, strict=True))), len(self._loadings)
        return Rows(self._loadings, np.full(count, limit), np.broadcast_to(owners, count), terms, movements)

    def _add(self, rows: Ints, modes: Ints | int, features: Ints, values: Floats) -> None:
        rows, modes, features, values = np.broadcast_arrays(rows, modes, features, values)
        used = values != 0
        self._terms.append((rows[used], modes[used], features[used], values[used]))
