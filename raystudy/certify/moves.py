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
S = dict(untried=0.6, revive=0.25, split=0.12, patience=4, shrink=0.3, after=0.3, verbose=0, batch=10)


@dataclass(frozen=True)
class Sweep:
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
    return sweeps


def first_hopes(sweeps: Sequence[Sweep]) -> Floats:
    return np.full(len(sweeps), S["untried"])


def choose(sweeps: Sequence[Sweep], hopes: Floats, split_seconds: float, seconds_left: float) -> int | None:
    """The sweep to make, or None to split. `split_seconds` is the work that splitting has cost so far: the more of it,
    the dearer the sweeps that are tried first."""
    seconds = np.array([sweep.seconds for sweep in sweeps])
    rates = np.where((seconds < seconds_left) | (seconds == seconds.min()), hopes / seconds, 0.0)
    split_rate = S["split"] / max(3 * seconds.min(), split_seconds / S["patience"])
    return int(rates.argmax()) if rates.max() > split_rate else None


def after_sweep(sweeps: Sequence[Sweep], hopes: Floats, made: int, gain: float) -> Floats:
    """What one sweep gains opens the way for the others. It also says what to expect of itself."""
    hopes = np.where(hopes < S["untried"], np.minimum(hopes + S["revive"] * gain, S["untried"]), hopes)
    hopes[made] = 0.7 * min(gain, 2.0)
    return hopes


def after_split(hopes: Floats) -> Floats:
    return np.maximum(hopes, S["after"])


def gain_of(gap_before: float, gap_after: float, radii_before: Floats, radii_after: Floats) -> float:
    """A narrower box counts as well as a smaller gap, which often follows only later."""
    ratios = np.divide(radii_after, radii_before, out=np.ones(len(radii_before)), where=radii_before > 0)
    return float(np.log(gap_before / gap_after) + S["shrink"] * (1 - ratios).mean())
