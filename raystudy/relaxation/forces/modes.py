"""A sizing problem in its mode forces."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints


@dataclass(frozen=True)
class ModeForm:
    """Under loading l, the compliance of the areas x is the least of Σ_i s_i²/k_i over the forces s with

        `equilibrium`·s = `loads[l]` + `loads_by_area[l]`·x.

    Mode i belongs to term `term[i]`, whose stiffness is k = Σ_p `laws[t, p]`·x^(p+1) in the area `variable[t]`. Modes
    are sorted by term, and terms by variable. The variable past the last is fixed at 1. `loads_by_area` has no columns
    if the loads do not depend on the areas.
    """

    equilibrium: sparse.csr_array
    loads: Floats
    loads_by_area: Floats
    term: Ints
    laws: Floats
    variable: Ints

    def by_term(self, values: Floats, fixed: float = 1.0) -> Floats:
        """From one value for each area."""
        return np.append(values, fixed)[self.variable]

    def stiffnesses(self, areas: Floats) -> Floats:
        """Of each term."""
        x = self.by_term(areas)
        return x * (self.laws[:, 0] + x * (self.laws[:, 1] + x * self.laws[:, 2]))

    def slopes(self, areas: Floats) -> Floats:
        x = self.by_term(areas)
        return self.laws[:, 0] + x * (2 * self.laws[:, 1] + 3 * x * self.laws[:, 2])


@dataclass(frozen=True)
class Prices:
    """L(x) = `weights`·x + Σ_l `loadings[l]`·compliance_l(x). No design's objective is below L(x) − `offset`."""

    weights: Floats
    loadings: Floats
    offset: float
