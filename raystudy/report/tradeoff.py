"""What changes along a sweep: the limit that governs, and the profiles."""

from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.report.results import Results
from raystudy.report.source import has
from raystudy.report.usage import bound_use
from raystudy.study.settings import BOUNDS

GOVERNS = "governs"
_MOST_GROUPS = 12


class TradeOff(NamedTuple):
    """By case: the highest `utilisation`, and which of the `limits` has it. The `profiles` are of the groups that take
    more than one. Without a design they are empty, as the `limits` are."""

    utilisation: Floats
    limits: list[str]
    profiles: dict[str, list[str]]
    statuses: list[str]

    def strips(self) -> dict[str, list[str]]:
        """Each one's title, and its text in each case."""
        groups = {name + " " * (name == GOVERNS): self.profiles[name] for name in list(self.profiles)[:_MOST_GROUPS]}
        governs = [limit or f"({status})" for limit, status in zip(self.limits, self.statuses, strict=True)]
        return {GOVERNS: governs} | groups if any(self.limits) else groups


def trade_off(results: Results) -> TradeOff:
    """Beside [limits], a bound in [problem] counts as one more."""
    chosen = results.column("profile").T.tolist() if has(results.cube, "profile") else []
    profiles = {name: own for name, own in zip(results.labels("variable"), chosen, strict=False) if len({*own, ""}) > 2}
    statuses = results.column("status").tolist()
    if not has(results.cube, "utilisation"):
        return TradeOff(np.full(results.size, np.nan), [""] * results.size, profiles, statuses)
    names = np.array([*results.labels("limit"), *BOUNDS.values(), ""], dtype=object)
    values = np.column_stack((results.column("utilisation"), _bound_uses(results)))
    most = np.fmax.reduce(values, axis=1)
    governing: Ints = np.where(np.isnan(most), -1, (values >= most[:, None] * (1 - 1e-9)).argmax(axis=1))
    return TradeOff(most, names[governing].tolist(), profiles, statuses)


def _bound_uses(results: Results) -> Floats:
    study, keys = results.study, list(BOUNDS.values())
    values, places = np.full((results.size, len(keys)), np.nan), {n: k for k, n in enumerate(results.labels("loading"))}
    if study.task(study.sound).goal.bound < np.inf or any(
        key[0] == "problem" for own in study.axes for key in own.targets
    ):
        for number in np.flatnonzero(np.isfinite(results.column("upper_bound"))).tolist():
            if (task := results.task(number)).goal.bound < np.inf:
                compliances = results.column("compliance")[number, [places[own.name] for own in task.frame.loadings]]
                key, value, _ = bound_use(task.goal, results.column("weight")[number], compliances)
                values[number, keys.index(key)] = value
    return values
