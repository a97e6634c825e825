"""A case's best design, as the search sees it."""

import numpy as np

from raystudy.arrays import Floats
from raystudy.certify.levels import budget_of
from raystudy.certify.state import CaseState
from raystudy.certify.task import Task
from raystudy.frame.design import polish
from raystudy.frame.design_box import design_box
from raystudy.frame.mode_form import mode_form
from raystudy.frame.statement import equal_area
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.determinate import Determinate
from raystudy.relaxation.forces.redundants import RedundantForm, redundant_form
from raystudy.relaxation.local.model import Budget

# The cut-off's margin, as a share of the target gap.
MARGIN_SHARE = 0.01
LEAST_MARGIN, MOST_MARGIN = 3e-7, 1e-4


class FrameIncumbent:
    """A `search.interface.Incumbent`, for a state that has a design. `areas` holds every design as good as it.

    Areas are in units of `area_unit`, and the objective in `objective_unit`, the first cut-off.
    """

    def __init__(self, state: CaseState) -> None:
        self.state, goal = state, state.task.goal
        self.margin = float(np.clip(MARGIN_SHARE * state.task.relaxation.gap, LEAST_MARGIN, MOST_MARGIN))
        box = design_box(state.structure, goal, state.design, self.margin)
        assert box is not None
        self.box, self.budget = box, budget_of(state.structure, goal, box)
        self.area_unit, self.objective_unit = equal_area(state.structure, box), box.objective_bound(goal)
        self.areas = Bounds(box.lower / self.area_unit, box.upper / self.area_unit)
        self._starts: list[Floats] = []

    @property
    def point(self) -> Floats:
        assert self.state.design is not None
        return self.state.design.areas / self.area_unit

    @property
    def cutoff(self) -> float:
        return self.state.upper * (1 + self.margin) / self.objective_unit

    @property
    def sufficient(self) -> float:
        return self.state.upper / (self.objective_unit * (1 + self.state.task.relaxation.gap))

    @property
    def seconds_left(self) -> float:
        return self.state.seconds_left

    def posed(self) -> tuple[Task, Budget]:
        """The problem that moment relaxations are to bound."""
        return self.state.task, self.budget

    def redundant_form(self, largest: Floats) -> RedundantForm:
        """Raises LinAlgError."""
        modes = mode_form(self.state.structure, self.area_unit, self.box.compliance_bound)
        return redundant_form(modes, self.point, largest)

    def areas_by_statics(self) -> Bounds:
        """`areas`, less those that are too small for the forces which statics fixes. Raises LinAlgError."""
        form, box, loadings = self.redundant_form(self.areas.upper), self.areas, self.state.structure.loadings
        # Each of these sums of compliances is at most 1, in the units of the box.
        for shares in np.ones((1, loadings)) if self.state.task.goal.aggregate == "sum" else np.eye(loadings):
            determinate = Determinate(form, shares, box.upper, 1.0)
            box = Bounds(determinate.least_by_energy(box, 1.0), box.upper)
        return box

    def prove(self, lower: float) -> bool:
        self.state.prove(lower * self.objective_unit)
        return self.state.settled

    def improve_from(self, point: Floats, gap: float) -> None:
        """Searches locally from `point`, unless it is close to the incumbent or an earlier start."""
        state, shares = self.state, self.budget.weights * point
        known = [self.budget.weights * self.point, *self._starts]
        if min(np.abs(shares - other).sum() for other in known) > min(0.05, gap**0.5 / 2):
            self._starts.append(shares)
            state.offer(polish(state.structure, state.task.goal, point * self.area_unit, state.deadline))
