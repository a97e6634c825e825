"""A box on the quantities of a relaxation."""

from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats


@dataclass(frozen=True)
class Bounds:
    lower: Floats
    upper: Floats

    @property
    def middle(self) -> Floats:
        return (self.lower + self.upper) / 2

    @property
    def radius(self) -> Floats:
        return (self.upper - self.lower) / 2

    @property
    def empty(self) -> bool:
        return bool((self.lower > self.upper).any())

    def meet(self, other: "Bounds") -> "Bounds":
        return Bounds(np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper))
