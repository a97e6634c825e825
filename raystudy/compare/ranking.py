"""The comparison as a table, a chart and a conclusion."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from raystudy.compare.strategies import AXIS, Strategy
from raystudy.frame.partitions import COUNTED_STRATEGIES, split
from raystudy.frame.structure import Structure
from raystudy.study.keys import format_value, printable
from raystudy_storage.fields import ANSWERS

Row = dict[str, Any]
COLUMNS = (
    *(AXIS, "status", "subdomains", "interface_variables", "largest_block", "sdp_variables"),
    *("predicted_seconds", "solve_seconds", "seconds", "lower_bound", "speedup", "same_as", "message"),
)
BAR_WIDTH = 40
# On a global basis, partitions give the same bound to well within this.
AS_TIGHT = 0.995


def ranked_rows(cube: xr.Dataset, strategies: Sequence[Strategy]) -> list[Row]:
    """The best first. That is the quickest of those that are certified, or else as good as the tightest."""
    strongest = cube.lower_bound.fillna(0.0).max().item()
    certified = (cube.status == "certified").any().item()

    def merit(position: int) -> tuple[float, ...]:
        status, lower, seconds = (cube[name].values[position] for name in ("status", "lower_bound", "seconds"))
        if status not in ANSWERS:
            return (2, strategies[position].prediction.seconds)
        weaker = status == "bounded" and (certified or lower < AS_TIGHT * strongest)
        return (1, -lower, seconds) if weaker else (0, seconds)

    return [{name: cube[name].values[i] for name in COLUMNS} for i in sorted(range(len(strategies)), key=merit)]


def brief(row: Row) -> Row:
    """A row for the terminal, with times to three digits."""
    rounded = {name: float(f"{row[name]:.3g}") for name in row if name.endswith(("seconds", "speedup"))}
    return {name: value for name, value in (row | rounded).items() if name != "message"}


def chart(rows: Sequence[Row], columns: int | None) -> list[str]:
    """A bar of seconds for each solve, or why there is none."""
    solves = [row for row in rows if not row["same_as"]]
    longest = max((row["seconds"] for row in solves if row["status"] in ANSWERS), default=0.0)
    width = max(len(printable(row[AXIS])) for row in solves)
    lines, bar = [], min(BAR_WIDTH, columns - width - len("   0.00123 s")) if columns else BAR_WIDTH
    for row in solves:
        if row["status"] in ANSWERS:
            text = f"{'#' * max(1, round(bar * row['seconds'] / longest))} {row['seconds']:.3g} s"
        else:
            text = f"{row['status']}: {printable(row['message'])}"
        lines.append(f"{printable(row[AXIS]):<{width}}  {text}")
    return lines


def conclusion(best: Row, strategies: Sequence[Strategy]) -> list[str]:
    """The verdict, and the lines that select the winner in a study file."""
    if best["status"] not in ANSWERS:
        return ["No strategy gave an answer."]
    strategy = next(strategy for strategy in strategies if strategy.name == best[AXIS])
    if strategy.prediction.limited:
        return ["Limits and catalogues are proved without an SDP, so every partition comes to the same."]
    gain = f", {best['speedup']:.2g} times as fast as none" if strategy.name != "none" and best["speedup"] > 0 else ""
    lines = [f"The best is {printable(strategy.name)}{gain}. To use it, put this in the study:", "", "[relaxation]"]
    lines.append(f"partition = {format_value(strategy.name)}")
    partition = strategy.prediction.partition
    counted = strategy.name in COUNTED_STRATEGIES
    if counted and split(Structure(strategy.task.frame), strategy.name, len(partition)) == partition:
        lines.append(f"parts = {len(partition)}")
    return lines
