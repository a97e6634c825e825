"""A frame as the relaxations see it: a list of modes, each with a stiffness that is a polynomial in one area."""

from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats, Ints


@dataclass(frozen=True)
class Laws:
    """Mode i belongs to `element[i]`, and has the stiffness Σ_p `powers[i, p]`·A^(p+1). Its area A is x[`variable[i]`],
    or `fixed_area[i]` where that index is −1. `action[i]` is of the element's type, and −1 for a spring."""

    element: Ints
    action: Ints
    variable: Ints
    fixed_area: Floats
    powers: Floats

    def __len__(self) -> int:
        return len(self.element)

    def areas(self, areas: Floats) -> Floats:
        return np.append(areas, 0.0)[self.variable] + self.fixed_area

    def stiffnesses(self, areas: Floats) -> Floats:
        return law_values(self.powers, self.areas(areas))

    def slopes(self, areas: Floats) -> Floats:
        a, (k1, k2, k3) = self.areas(areas), self.powers.T
        return k1 + a * (2 * k2 + 3 * a * k3)

    def scaled(self, area_unit: float) -> Floats:
        """The powers for areas in that unit. A fixed area is its own unit."""
        return self.powers * np.where(self.variable < 0, self.fixed_area, area_unit)[:, None] ** np.arange(1, 4)


@dataclass(frozen=True)
class Modes(Laws):
    """K = Σ kᵢ·bᵢbᵢᵀ, where bᵢ has the entries `rows[i]` at `dofs[i]`. `local_rows` are in the element's axes.

    The springs come last. Each is a mode of fixed area, without a local row, that belongs to an element at its node.
    """

    rows: Floats
    dofs: Ints
    local_rows: Floats


@dataclass(frozen=True)
class SagModes(Laws):
    """The ways in which loads deform elements whose ends are clamped. Under loading l, mode i has the force s =
    `forces[l, i]` + `by_area[l, i]`·A and the energy s²/k. They do no work on each other, or on the `Modes`."""

    bending: Floats
    forces: Floats
    by_area: Floats


def law_values(powers: Floats, areas: Floats) -> Floats:
    return areas * (powers[..., 0] + areas * (powers[..., 1] + areas * powers[..., 2]))


def sums(values: Floats, places: Ints, count: int) -> Floats:
    """Adds up the columns of (rows, entries) by their places, of which −1 is left out, to (rows, count)."""
    slots = places + 1
    return np.array([np.bincount(slots, row, count + 1)[1:] for row in values], float).reshape(len(values), count)
