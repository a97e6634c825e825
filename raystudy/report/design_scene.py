"""A design, coloured by how much of its limits each element uses."""

from collections.abc import Iterator

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.report.cells import cell
from raystudy.report.column_units import unit_of, with_unit
from raystudy.report.members import BROKEN
from raystudy.report.scene import FAINT, FIXED_FILL, INK, MEMBER_FILL, NODE_NAME, Dot, Label, Line, Mark, Scene, flat
from raystudy.report.sketch import Sketch, sketch_of
from raystudy.report.usage import Usage, groups_of
from raystudy.study.design_warnings import BUCKLES

# A share up to each of the steps has its colour. They differ in lightness too, for colour blindness.
STEPS = np.array([0.25, 0.5, 0.75, 0.9, 1.0])
COLOURS = ("#2c5aa0", "#56b4d3", "#74b56f", "#e6c235", "#ee7f1b")
FAILING = "#b71c3c"
# With more than these they get no labels: in the plane, and in space.
_LABELLED_GROUPS, _LABELLED_MEMBERS = (40, 8), (60, 15)


def design_scene(analysis: Analysis, usage: Usage) -> Scene:
    """Width shows the area. Where no limit is on any member, the colour shows the stress."""
    sketch, areas = sketch_of(analysis.structure.skeleton), analysis.element_areas
    colours, meaning, legend = _colours(analysis, usage)
    widest = min(max(0.08 * sketch.typical, 5.0), 8.0 if sketch.space else 11.0)
    widths = np.maximum(widest * areas / (areas.max() or 1.0), 2.2).round(1).tolist()
    members = [
        Line(sketch.lines[k], colours[k], widths[k]) if areas[k] else Line(sketch.lines[k], FAINT, 1.0, dashed=True)
        for k in np.argsort(areas).tolist()
    ]
    hinges = sketch.all_hinges if areas.all() else sketch.hinges(np.flatnonzero(areas))
    labels = [*_governing(sketch, usage), *_sizes(sketch, analysis), *_utilisations(sketch, usage)]
    caption = f"{meaning}Width shows the area." + " Dashed members have vanished." * (not areas.all())
    return Scene([sketch.supports, members, hinges, labels], sketch.space, caption, legend)


def _colours(analysis: Analysis, usage: Usage) -> tuple[list[str], str, list[tuple[str, str]]]:
    """Of each element, with the sentence and the legend that explain them."""
    if not np.isnan(usage.utilisation).all():
        values, top, meaning = usage.utilisation, 1.0, "Colour shows the utilisation. "
        over, unknown = values > BROKEN, "no limit"
    else:
        values, top = usage.stress, np.fmax.reduce(usage.stress)
        unit = unit_of("stress", analysis.structure.frame.units)
        meaning = f"No limit is on the members. Colour shows their peak stress{f', in {unit}' * bool(unit)}. "
        over, unknown = np.zeros(len(values), dtype=bool), "stress not known"
    buckles = usage.buckling > BUCKLES
    failing, failure = over | buckles, " or ".join(["above 1"] * bool(over.any()) + ["buckles"] * bool(buckles.any()))
    if top > 0:
        steps = np.where(np.isnan(values), len(STEPS), np.searchsorted(STEPS[:-1], values / top))
        palette = [*COLOURS, FIXED_FILL]
        legend = [(colour, f"up to {cell(top * step, 3)}") for colour, step in zip(COLOURS, STEPS, strict=True)]
        legend += [(FIXED_FILL, unknown)] * bool(np.isnan(values[analysis.element_areas > 0]).any())
    else:
        steps, palette, meaning = (analysis.structure.variable < 0).astype(int), [MEMBER_FILL, FIXED_FILL], ""
        legend = [(FIXED_FILL, "fixed area")] * bool(steps.any())
    colours = [
        FAILING if fails else palette[step] for step, fails in zip(steps.tolist(), failing.tolist(), strict=True)
    ]
    return colours, meaning, legend + [(FAILING, failure)] * bool(failing.any())


def _governing(sketch: Sketch, usage: Usage) -> list[Mark]:
    at: Floats | None = (
        sketch.points[usage.node] if usage.node is not None else usage.place and sketch.along(*usage.place)
    )
    if at is None or usage.governing is None:
        return []
    aways = np.array([(0, 1), (1, 1), (-1, 1), (1, 0), (0, -1)]) @ sketch.seen
    text = f"{cell(usage.governing['limit'])} {usage.governing['utilisation']:.2f}"
    return [Dot(flat(at), 11, "none", INK), Label(flat(at + 10 * aways), flat(aways), text, bold=True)]


def _sizes(sketch: Sketch, analysis: Analysis) -> Iterator[Label]:
    """Each group's profile or area, on one of its members."""
    frame, groups, members = analysis.structure.frame, groups_of(analysis), analysis.structure.skeleton.members.tolist()
    for number, group in enumerate(groups) if len(groups) <= _LABELLED_GROUPS[sketch.space] else ():
        if area := analysis.element_areas[group[0]]:
            # Each at another stage of its group, since groups tend to run side by side.
            chosen = members[group[len(group) * (2 * number + 1) // (2 * len(groups))]]
            own = [k for k in group if members[k] == chosen]
            profile = frame.elements[group[0]].section.profile
            text = cell(profile.name) if profile else with_unit(f"A = {cell(area, 3)}", "area", frame.units)
            yield sketch.beside(own[0], own[-1], 1)._replace(text=text)


def _utilisations(sketch: Sketch, usage: Usage) -> Iterator[Label]:
    """Each member's, the highest first."""
    if len(sketch.firsts) > _LABELLED_MEMBERS[sketch.space]:
        return
    values, lasts = np.fmax.reduceat(usage.utilisation, sketch.firsts), np.roll(sketch.firsts, -1) - 1
    for k in np.argsort(-values)[: np.count_nonzero(~np.isnan(values))].tolist():
        yield sketch.beside(sketch.firsts[k], lasts[k], -1)._replace(text=f"{values[k]:.2f}", colour=NODE_NAME)
