"""How much of its limits a design uses: limit by limit, element by element, and group by group."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.analysis import Analysis
from raystudy.frame.limits.utilisation import Utilisation, utilisations
from raystudy.frame.model import Frame, Goal, Limit
from raystudy.report.cells import Rows
from raystudy.report.extremes import largest_at
from raystudy.report.members import limit_rows, section_row
from raystudy.study.all_loadings import AllLoadings
from raystudy.study.loads import DEFAULT_LOADING
from raystudy.study.settings import BOUNDS

_REACHED = 0.99
# The last columns of a group's row. Its sizes come before them, and an area is one unless a profile stands for it.
_LAST = ("utilisation", "limit", "member", "under", "peak_stress", "buckling_ratio", "area", "weight")


@dataclass(frozen=True)
class Usage:
    """The problem's bound is the last of the `limits`, and `governing` is the most used of them. It is not `binding`
    where it has room to spare and no larger profile was needed either.

    The arrays are by element: its highest `utilisation`, which is NaN where no limit is on the member, and the `limit`
    and the `loading` of that. `stress` and `buckling` are the peaks under the loadings that act on their own.
    `node` and `place`, an element and a fraction of it, say where the governing limit is reached, if it has a place. A
    limit on the `frequency` has that instead.
    """

    limits: Rows
    governing: dict[str, Any] | None
    binding: bool
    utilisation: Floats
    limit: Ints
    loading: Ints
    stress: Floats
    buckling: Floats
    node: int | None = None
    place: tuple[int, float] | None = None
    frequency: float | None = None


def usage_of(case: AllLoadings, analysis: Analysis) -> Usage:
    goal, structure = case.task.goal, analysis.structure
    found, segments, members = (
        utilisations(analysis, goal.limits),
        structure.applied.segments,
        structure.skeleton.members,
    )
    rows = limit_rows(case.frame, goal.limits, found)
    if goal.bound < np.inf:
        name, value, loading = bound_use(goal, analysis.weight, analysis.compliance[: case.optimised])
        under = "" if loading is None else case.frame.loadings[loading].name
        rows.append(
            {"limit": name, "kind": name.partition("_")[0], "utilisation": value, "governed_by": "", "under": under}
        )
    if not any(_loading_names(case.frame)):
        rows = [row | {"under": ""} for row in rows]
    worst, limits, loadings = np.full(len(members), np.nan), np.zeros(len(members), int), np.zeros(len(members), int)
    for number, (limit, own) in enumerate(zip(goal.limits, found, strict=True)):
        if own.sites is None or limit.nodes:
            continue
        # A movement is the whole member's, and a stress each element's own.
        owners = members if limit.kind in ("deflection", "drift", "displacement") else np.arange(len(members))
        values = np.full((len(members), len(case.frame.loadings)), -np.inf)
        np.fmax.at(values, (owners[segments.element[own.sites.item]], own.sites.loading), np.maximum(own.values, 0.0))
        most, under = values.max(axis=1)[owners], values.argmax(axis=1)[owners]
        higher = most > np.fmax(worst, -1.0)
        worst[higher], limits[higher], loadings[higher] = most[higher], number, under[higher]
    first = largest_at(np.array([row["utilisation"] for row in rows]))[0] if rows else None
    peaks = (np.fmax.reduce(own[: case.whole], axis=0) for own in (analysis.stress, analysis.buckling))
    site = _site(analysis, found[first], goal.limits[first]) if first is not None and first < len(found) else {}
    governing, least = None if first is None else rows[first], structure.element_areas(structure.min_area)
    listed = np.array([*(bool(own.areas) for own in case.frame.variables), False])[structure.variable]
    binding = bool(
        governing and (governing["utilisation"] >= _REACHED or (analysis.element_areas > least)[listed].any())
    )
    return Usage(rows, governing, binding, worst, limits, loadings, *peaks, **site)


def _loading_names(frame: Frame) -> list[str]:
    """The only loading of a study that names none needs no mention."""
    names = [loading.name for loading in frame.loadings]
    return [""] if names == [DEFAULT_LOADING] else names


def bound_use(goal: Goal, weight: float, compliances: Floats) -> tuple[str, float, int | None]:
    """The key of the problem's bound, its utilisation, and the loading that governs it, if one does."""
    value, loading = (weight, None) if goal.minimize == "compliance" else counted_compliance(goal, compliances)
    return BOUNDS[goal.minimize], value / goal.bound, loading


def counted_compliance(goal: Goal, compliances: Floats) -> tuple[float, int | None]:
    """The sum, or the worst with its loading."""
    counted = compliances[: len(compliances) - goal.uncounted]
    return (float(counted.sum()), None) if goal.aggregate == "sum" else (float(counted.max()), int(counted.argmax()))


def _site(analysis: Analysis, found: Utilisation, limit: Limit) -> dict[str, Any]:
    if found.sites is None:
        return {"frequency": limit.value / found.value} if limit.kind == "frequency" else {}
    worst, segments = int(np.nanargmax(found.values)), analysis.structure.applied.segments
    item = int(found.sites.item[worst])
    if limit.nodes:
        return {"node": item}
    place = segments.start[item] + segments.width[item] * found.sites.place[worst]
    return {"place": (int(segments.element[item]), 0.5 if limit.kind in ("buckling", "drift") else place)}


def groups_of(analysis: Analysis) -> list[list[int]]:
    """The elements of each design variable, and then the fixed ones of each section and area."""
    frame, fixed = analysis.structure.frame, dict[Any, list[int]]()
    free: list[list[int]] = [[] for _ in frame.variables]
    for index, own in enumerate(frame.elements):
        (fixed.setdefault((own.section, own.area), []) if own.variable is None else free[own.variable]).append(index)
    return [*free, *fixed.values()]


def group_rows(analysis: Analysis, usage: Usage) -> Rows:
    """A row for each group, with what is worst in it: its utilisation, or where it has none its stress and buckling."""
    structure, frame, rows = analysis.structure, analysis.structure.frame, Rows()
    lengths, areas = structure.lengths.tolist(), analysis.element_areas.tolist()
    used, stress, buckling = (np.fmax(own, -1.0).tolist() for own in (usage.utilisation, usage.stress, usage.buckling))
    names = _loading_names(frame)
    for group in groups_of(analysis):
        first, area = frame.elements[group[0]], areas[group[0]]
        if first.variable is None:
            others = len({frame.elements[k].member for k in group}) - 1
            name = f"{first.member}{f' and {others} more' * bool(others)} (fixed)"
        else:
            name = frame.variables[first.variable].label
        weight = area * sum(lengths[k] * frame.elements[k].density for k in group)
        row = {"group": name, **section_row(first.section, area), "area": area, "weight": weight}
        if used[worst := max(group, key=used.__getitem__)] >= 0:
            row |= {"utilisation": used[worst], "limit": usage.limits[usage.limit[worst]]["limit"]}
            row |= {"member": frame.elements[worst].member, "under": names[usage.loading[worst]]}
        else:
            peaks = {"peak_stress": max(stress[k] for k in group), "buckling_ratio": max(buckling[k] for k in group)}
            row |= {column: value for column, value in peaks.items() if value >= 0}
        rows.append(row)
    given = dict.fromkeys(column for row in rows for column in row)
    last = [column for column in _LAST if column in given and (column != "area" or "profile" in given)]
    columns = [column for column in given if column not in _LAST] + ["area"] * ("area" not in last) + last
    return [{column: row.get(column) for column in columns} for row in rows]
