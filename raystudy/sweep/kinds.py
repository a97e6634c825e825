"""Which cases differ only in magnitudes, so that one prediction serves them all."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import chain
from math import inf

from raystudy.certify.task import Task
from raystudy.frame.elements import element_type


def kind_of(task: Task) -> Hashable:
    """What the sizes depend on: the layout and the settings, and of the other numbers only which are zero."""

    def pattern(*numbers: float) -> tuple[bool, ...]:
        return tuple(map(bool, numbers))

    frame, laws = task.frame, element_type(task.frame).laws
    return (
        tuple((node.held, pattern(node.angle, *node.springs)) for node in frame.nodes),
        tuple(
            (e.start, e.end, e.variable, e.hinges, pattern(e.roll, *chain(*laws(e.section)))) for e in frame.elements
        ),
        tuple((variable.min_area == variable.max_area, len(variable.areas)) for variable in frame.variables),
        tuple(
            (f.nodes, f.elements, pattern(f.scale, f.gravity, *f.force, *f.line, *f.normal, *(f.line_end or ())))
            for f in frame.loads
        ),
        tuple(pattern(*loading.factors) for loading in frame.loadings),
        frame.compliance,
        replace(task.goal, bound=inf, limits=tuple(replace(own, value=0, compression=0) for own in task.goal.limits)),
        replace(task.relaxation, gap=0.0, time_limit=None),
    )
