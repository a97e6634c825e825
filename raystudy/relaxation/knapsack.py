"""The continuous knapsack: how far a linear form can rise over a box, under one budget."""

import numpy as np

from raystudy.arrays import Floats


def knapsack(forms: Floats, widths: Floats, affordable: Floats) -> Floats:
    """For each row c, the most of c·y over 0 ≤ y ≤ `widths` with Σ y_j/`affordable[j]` ≤ 1."""
    costs = np.divide(widths, affordable, out=np.zeros_like(widths), where=affordable > 0)
    worth = np.maximum(forms, 0.0) * affordable
    order = np.argsort(-worth, axis=1)
    spent = np.minimum(np.cumsum(costs[order], axis=1), 1.0)
    return (np.take_along_axis(worth, order, axis=1) * np.diff(spent, axis=1, prepend=0.0)).sum(axis=1)
