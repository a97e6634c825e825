"""What follows from how the objective was written. Where it is a sum of squares and a rest that is bounded below, no
square can be large at a good point. That bounds Rosenbrock's function, whose leading form does not."""

from math import inf, sqrt

from raystudy.library.entries import Entries
from raystudy.library.model import Model
from raystudy.library.propagation import Box, narrowed, top


def least_value(model: Model, box: Box) -> float:
    """A safe lower bound on the objective, from its terms alone."""
    return 0.0 - min(top(own.times((), -1.0), box) for own in (model.objective, model.rest))


def sublevel_constraints(model: Model, box: Box, level: float) -> list[Entries]:
    """Each is at least 0 wherever in the box the objective is at most `level`."""
    if level == inf:
        return []
    constraints = [model.below(level)]
    if model.squares and model.rest.degree:
        constraints.append(model.rest.times((), -1.0).plus(level))
    if model.squares and (room := level + top(model.rest.times((), -1.0), box)) < inf:
        for weight, root in model.squares:
            most = sqrt((max(room, 0.0) + 1e-15 * abs(level)) / weight) * (1 + 1e-12)
            constraints += [root.times((), sign).plus(most) for sign in (1.0, -1.0)]
    return constraints


def shrunk_box(model: Model, box: Box, level: float) -> Box | None:
    """Holds every feasible point in `box` whose objective is at most `level`. None when there is no such point."""
    return narrowed(model, box, sublevel_constraints(model, box, level))
