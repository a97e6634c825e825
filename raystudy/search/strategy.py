"""Which tightening pass to make next over a node, or whether to split it.

A pass tightens one kind of quantity by one relaxation. Each is expected to gain what it gained last time, and the one
that promises most for its cost is next. So the search goes on to dearer relaxations just when the cheap passes stall.
A *gain* is a fall in the logarithm of the gap. Costs come from a model and not from the clock, so a run can be
repeated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from raystudy.arrays import Floats
from raystudy.search.interface import Relaxation

# Typical of searches on beams and towers. `python -m benchmarks calibrate` counts them afresh.
ITERATIONS_PER_SIDE, ITERATIONS_PER_BOUND = 8, 25


@dataclass(frozen=True)
class Tuning:
    """None of these follows from theory. They were set by trial, to keep the modelled work low. No bound's validity
    depends on them. `python -m benchmarks strategy` halves and doubles each on other frames."""

    # Tried on beams and towers.
    untried: float = 0.6  # expected of a pass that has not been made
    repeat: float = 0.7  # the share of its last gain that is expected of a pass
    most_repeated: float = 2.0  # a larger gain is luck, and counts as this
    split: float = 0.5  # expected of a split
    split_cost: float = 3.0  # a split costs at least so many of the cheapest pass
    patience: float = 4.0  # a dearer pass is tried once splitting has cost about this many times as much
    stall: float = 0.15  # a smaller gain is a stall
    revival: float = 0.04  # the share of one pass's gain that is then expected of each stalled one
    collapse: float = 0.6  # what it counts if a box shrinks to a point: the gap often follows only later
    split_growth: float = 3.0  # a split multiplies the expected gains by this
    split_revival: float = 0.03  # and adds this, up to half of `untried`
    # Tried on portal frames with a few large groups, where the undecomposed relaxation often closes the gap at once.
    whole_pass: float = 3.0  # expected of its first pass
    whole_bound: float = 4.0  # expected of its bound alone
    ripe: float = 3.0  # once other passes have gained this much


TUNING = Tuning()


@dataclass(frozen=True)
class TighteningPass:
    """By the relaxation at `position`. Without `quantities` it only bounds the objective."""

    position: int
    quantities: range
    seconds: float


def pass_seconds(iteration_seconds: float, quantities: range, per_side: float = ITERATIONS_PER_SIDE) -> float:
    return iteration_seconds * (2 * len(quantities) * per_side + ITERATIONS_PER_BOUND)


class Strategy:
    """Its methods take and give a node's expected gains, one for each of `passes`.

    The first `auxiliary` relaxations are far cheaper than the rest, so a split is not priced by their passes.
    `jobs` is the most that one pass has.
    """

    def __init__(self, relaxations: Sequence[Relaxation], auxiliary: int = 0) -> None:
        self._relaxations, self._tuning = relaxations, TUNING
        self._whole = next((k for k, relaxation in enumerate(relaxations) if not relaxation.decomposed), None)
        costs = [relaxation.iteration_seconds for relaxation in relaxations]
        wanted = [(k, kind) for k, relaxation in enumerate(relaxations) for kind in relaxation.tightened]
        if self._whole is not None and min(costs) < costs[self._whole]:
            wanted.append((self._whole, range(0)))
        self.passes = [
            TighteningPass(k, kind, pass_seconds(costs[k], kind, relaxations[k].iterations_per_side))
            for k, kind in wanted
        ]
        self._tightens = np.array([bool(each.quantities) for each in self.passes], bool)
        self._sets_pace = self._tightens & np.array([each.position >= auxiliary for each in self.passes], bool)
        self.jobs = max((ceil(2 * len(kind) / relaxations[k].batch) for k, kind in wanted if k >= auxiliary), default=1)

    def first_gains(self) -> Floats:
        whole = [each.position == self._whole for each in self.passes]
        return np.where(whole, self._tuning.whole_pass, self._tuning.untried) * self._tightens

    def choose(self, gains: Floats, split_seconds: float, seconds_left: float) -> int | None:
        """The pass to make, or None to split. `split_seconds` is the work that splitting has cost so far: the more of
        it, the dearer the passes that are tried first."""
        if not self._tightens.any():
            return None
        tuning, seconds = self._tuning, np.array([each.seconds for each in self.passes])
        least = seconds[self._sets_pace].min()
        rates = np.where((seconds < seconds_left) | (seconds <= least), gains / seconds, 0.0)
        # Only dearer passes gain by the work that splitting has cost. Repeating the cheapest more often does not pay.
        impatience = split_seconds / tuning.patience if seconds.max() > least else 0.0
        split_rate = tuning.split / max(tuning.split_cost * least, impatience)
        return int(rates.argmax()) if rates.max() > split_rate else None

    def after_pass(self, gains: Floats, made: int, gap_ratio: float, shrinkage: float) -> Floats:
        """`gap_ratio` is the gap before over the gap after. What one pass gains opens the way for the others."""
        tuning = self._tuning
        gain = float(np.log(gap_ratio) + tuning.collapse * shrinkage)
        revived = np.minimum(gains * (1 + gain) + tuning.revival * gain, tuning.untried)
        ripened = np.minimum(gains + tuning.whole_bound * gain / tuning.ripe, tuning.whole_bound)
        gains = np.where(self._tightens, np.maximum(gains, revived), ripened)
        if gain < tuning.stall:
            # A stall is more often the family's fault than the order's.
            users = [self._relaxations[each.position] for each in self.passes]
            gains[[user.family == users[made].family and user.order > users[made].order for user in users]] /= 2
        gains[made] = tuning.repeat * min(gain, tuning.most_repeated) if self._tightens[made] else 0.0
        return gains

    def after_split(self, gains: Floats) -> Floats:
        """In half the box, a pass that had stalled may move again."""
        tuning = self._tuning
        return np.maximum(gains, np.minimum(tuning.split_growth * gains + tuning.split_revival, tuning.untried / 2))
