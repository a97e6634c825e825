"""What a design loses under a load that it was not made for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.compliance import Compliance
from raystudy.frame.model import Frame, Goal, Load, Loading
from raystudy.frame.structure import Structure


def regrets(frames: Sequence[Frame], goal: Goal, designs: Sequence[Floats | None]) -> Floats:
    """Entry (i, j) is for design i under the loads of frame j. The frames differ in their loads alone.

    For least compliance it is the relative excess over design j, and for least weight that over the bound. It is
    infinite where the design cannot carry the load, and NaN where a design that it needs is missing.
    """
    compliance = Compliance(Structure(_with_all_loadings(frames)))
    starts = np.cumsum([0, *(len(frame.loadings) for frame in frames[:-1])])
    aggregate = np.add if goal.aggregate == "sum" else np.maximum
    missing = np.full(len(frames), np.nan)
    values = np.array([missing if x is None else aggregate.reduceat(compliance(x), starts) for x in designs])
    reference = goal.bound if goal.minimize == "weight" else values.diagonal()
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = np.where(values == reference, 0.0, values / reference - 1)
    # Meeting the bound with room to spare is no regret, and neither is rounding.
    return np.where(excess < 1e-9, 0.0, excess)


def _with_all_loadings(frames: Sequence[Frame]) -> Frame:
    """One frame under every loading of all of them, so that each design is factored once."""
    columns: dict[Load, int] = {}
    for frame in frames:
        for load in frame.loads:
            columns.setdefault(load, len(columns))
    loadings = []
    for frame in frames:
        for loading in frame.loadings:
            factors = np.zeros(len(columns))
            factors[[columns[load] for load in frame.loads]] = loading.factors
            loadings.append(Loading(loading.name, tuple(factors.tolist())))
    return replace(frames[0], loads=tuple(columns), loadings=tuple(loadings))
