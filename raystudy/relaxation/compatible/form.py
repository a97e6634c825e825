"""A sizing problem under limits, in its mode forces and strains."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.relaxation.compatible.features import Features
from raystudy.relaxation.compatible.rows import RowMatrices, Rows


class ForceCaps(NamedTuple):
    """What limits on stress leave to the forces: ∓s ≤ `rates[0 or 1]`·(`capacity`) + `constant` + `by_area`·(`area`),
    for each loading and mode. `capacity` and `area` are features, and an infinite rate is no cap."""

    capacity: Ints
    area: Ints
    rates: Floats
    constant: Floats
    by_area: Floats


@dataclass(frozen=True)
class LimitForm:
    """Under each loading the forces s and the strains e of the modes meet

        Bᵀs = `loads` + `loads_by_area`·A,    e = B·u,    s = k·e,

    where B is `strains`, k the features `stiffness`, and A the features `areas`. The features `flexibility` are 1/k.
    The weight is `weights`·φ and a loading's compliance s·e + `sag`·φ, over all the features φ. Only the first
    `counted` loadings' compliances count, `summed` or not. `bound` is on that if the problem is of `least_weight`, and
    else on the weight. No design has s·e above `energy_caps`. Each variable is itself the feature `own`.
    """

    features: Features
    own: Ints
    areas: Ints
    weights: Floats
    strains: sparse.csr_array
    stiffness: Ints
    flexibility: Ints
    loads: Floats
    loads_by_area: sparse.csr_array
    sag: Floats
    counted: int
    summed: bool
    least_weight: bool
    bound: float
    caps: ForceCaps
    energy_caps: Floats

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of loadings and of modes."""
        return len(self.loads), self.strains.shape[0]

    @property
    def counts_compliance(self) -> bool:
        return not self.least_weight or self.bound < np.inf

    def matrices(self, rows: Rows) -> RowMatrices:
        return RowMatrices(rows, *self.shape, len(self.features), self.strains.shape[1])

    def counted_compliances(self, compliances: Floats) -> Floats:
        """Those of which the largest counts, along the first axis."""
        own = compliances[: self.counted]
        return own.sum(axis=0, keepdims=True) if self.summed else own
