"""Sobol indices by Saltelli's scheme: the share of the objective's variance that each factor causes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats

CONFIDENCE = 0.95
_RESAMPLES = 999
# With fewer base samples, the intervals of equal factors often lie apart by chance.
LEAST_TO_RANK = 8


@dataclass(frozen=True)
class Indices:
    """Each is (3, factors): the estimate, and the low and high ends of its confidence interval."""

    first: Floats
    total: Floats


def base_count(samples: int) -> int:
    """A Sobol sequence is balanced only at powers of two."""
    return max(2, 1 << (samples - 1).bit_length())


def sample_points(ranges: Sequence[tuple[float, float]], samples: int, seed: int) -> Floats:
    """(base_count·(factors + 2), factors), uniform on the ranges.

    Each base sample gives a point A, a point B, and A with one factor after another taken from B. More samples only
    add rows at the end, so that a stored sweep can be extended.
    """
    from scipy.stats import qmc

    factors = len(ranges)
    pairs = qmc.Sobol(2 * factors, rng=seed).random(base_count(samples))
    a, b = pairs[:, None, :factors], pairs[:, None, factors:]
    points = np.concatenate([a, b, np.where(np.eye(factors, dtype=bool), b, a)], axis=1).reshape(-1, factors)
    low, high = np.array(ranges).T
    return low + (high - low) * points


def estimate(values: Floats, factors: int, seed: int) -> Indices:
    """From the values at `sample_points`. The intervals are percentiles of a bootstrap over the base samples."""
    table = np.asarray(values, dtype=float).reshape(-1, factors + 2)
    rng = np.random.default_rng(seed)
    resampled = [_indices(rng.choice(table, len(table))) for _ in range(_RESAMPLES)]
    low, high = np.quantile(resampled, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    first, total = np.stack([_indices(table), low, high], axis=1)
    return Indices(first, total)


def contenders(total: Floats) -> list[int]:
    """The factors that may have the largest index, the likeliest first: no other's interval lies wholly above theirs.
    `total` is as in `Indices`."""
    value, low, high = total
    floor = np.minimum(low, value).max()
    return [factor for factor in np.argsort(-value).tolist() if not max(high[factor], value[factor]) < floor]


def _indices(table: Floats) -> Floats:
    from scipy.stats import sobol_indices

    outputs = {"f_A": table[:, :1].T, "f_B": table[:, 1:2].T, "f_AB": table[:, 2:].T[:, None]}
    # SciPy fails on one factor with one output, so each output is given twice.
    result = sobol_indices(func={name: np.repeat(f, 2, axis=-2) for name, f in outputs.items()}, n=len(table))
    return np.array([np.reshape(found, (2, -1))[0] for found in (result.first_order, result.total_order)])
