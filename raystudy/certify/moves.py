"""The search's strategy: which sweep to make next over a box, or whether to split it.

A sweep tightens one kind of quantity at one level. Each is expected to gain what it gained last time, and the one
that promises most for its cost is next. So the search goes on to merged subdomains and higher orders just when the
cheap sweeps stall. Costs come from a model and not from the clock, so a run can be repeated.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats
from raystudy.certify.levels import Level

ITERATIONS_PER_SIDE, ITERATIONS_PER_BOUND = 8, 25
# Gains are falls in the logarithm of the gap.
UNTRIED = 0.6
# The frame taken whole often closes the gap at once: by one sweep, or by one bound when others have gained this much.
WHOLE_SWEEP, WHOLE_BOUND, RIPE = 3.0, 4.0, 3.0
SPLIT = 0.5
STALL = 0.15
# The share of one sweep's gain that is hoped for from a stalled other, and what a wholly collapsed box would count.
REVIVAL, COLLAPSE = 0.04, 0.6
# A dearer sweep is tried once splitting has cost about this many times as much.
PATIENCE = 4


@dataclass(frozen=True)
class Sweep:
    """Without `quantities` it only bounds the objective."""

    level: Level
    quantities: range

    @property
    def seconds(self) -> float:
        return self.level.iteration_seconds * (2 * len(self.quantities) * ITERATIONS_PER_SIDE + ITERATIONS_PER_BOUND)


def sweeps_of(levels: Sequence[Level]) -> list[Sweep]:
    """Areas and forms at each level. Bounds on the forms do nothing without a basis to multiply them."""
    sweeps = []
    for level in levels:
        model = level.model
        sweeps.append(Sweep(level, range(model.variables)))
        if model.first_share > model.variables and level.order > model.half_degree:
            sweeps.append(Sweep(level, range(model.variables, model.first_share)))
    if (whole := _whole(levels)) and any(level.iteration_seconds < whole.iteration_seconds for level in levels):
        sweeps.append(Sweep(whole, range(0)))
    return sweeps


def _whole(levels: Sequence[Level]) -> Level | None:
    """The lowest order without decomposition."""
    return next((level for level in levels if len(level.partition) == 1), None)


def first_hopes(sweeps: Sequence[Sweep]) -> Floats:
    whole = _whole([sweep.level for sweep in sweeps])
    return np.array([(WHOLE_SWEEP if sweep.level is whole else UNTRIED) * bool(sweep.quantities) for sweep in sweeps])


def choose(sweeps: Sequence[Sweep], hopes: Floats, split_seconds: float, seconds_left: float) -> int | None:
    """The sweep to make, or None to split. `split_seconds` is the work that splitting has cost so far: the more of it,
    the dearer the sweeps that are tried first."""
    seconds = np.array([sweep.seconds for sweep in sweeps])
    least = min(sweep.seconds for sweep in sweeps if sweep.quantities)
    rates = np.where((seconds < seconds_left) | (seconds <= least), hopes / seconds, 0.0)
    split_rate = SPLIT / max(3 * least, split_seconds / PATIENCE)
    return int(rates.argmax()) if rates.max() > split_rate else None


def after_sweep(sweeps: Sequence[Sweep], hopes: Floats, made: int, gain: float) -> Floats:
    """What one sweep gains opens the way for the others. It also says what to expect of itself."""
    revived = np.minimum(hopes * (1 + gain) + REVIVAL * gain, UNTRIED)
    ripened = np.minimum(hopes + WHOLE_BOUND * gain / RIPE, WHOLE_BOUND)
    hopes = np.where([bool(sweep.quantities) for sweep in sweeps], np.maximum(hopes, revived), ripened)
    if gain < STALL:
        # A stall is more often the partition's fault than the order's.
        level = sweeps[made].level
        hopes[[sweep.level.model is level.model and sweep.level.order > level.order for sweep in sweeps]] /= 2
    hopes[made] = 0.7 * min(gain, 2.0) if sweeps[made].quantities else 0.0
    return hopes


def after_split(hopes: Floats) -> Floats:
    """In half the box, a sweep that had stalled may move again."""
    return np.maximum(hopes, np.minimum(3 * hopes + 0.03, UNTRIED / 2))


def gain_of(gap_before: float, gap_after: float, radii_before: Floats, radii_after: Floats) -> float:
    """A narrower box counts as well as a smaller gap, which often follows only later."""
    ratios = np.divide(radii_after, radii_before, out=np.ones(len(radii_before)), where=radii_before > 0)
    return float(np.log(gap_before / gap_after) + COLLAPSE * ((1 - ratios).mean() if len(ratios) else 0.0))
