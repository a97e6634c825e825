"""Certification by branch and bound: a frame's relaxations and incumbent, handed to the search."""

from dataclasses import replace

from raystudy.certify.incumbent import FrameIncumbent
from raystudy.certify.levels import search_levels
from raystudy.certify.moment_relaxation import MomentRelaxation
from raystudy.certify.state import CaseState
from raystudy.certify.task import Outcome, Paused, Resources
from raystudy.relaxation.bounds import Bounds
from raystudy.search.tree import Search, Stop

_ADVICE = {
    Stop.GAP_MET: "",
    Stop.OUT_OF_TIME: "the time limit of {seconds:g} s was reached. Raise relaxation.time_limit, or the gap",
    Stop.OUT_OF_ITERATIONS: "solves of {iterations} iterations prove no more. Raise solver.max_iterations",
    Stop.TOO_NARROW: "the box cannot be narrowed further in floating point. Ask for a larger relaxation.gap",
}


def frame_relaxations(incumbent: FrameIncumbent, memory: float) -> list[MomentRelaxation]:
    """Those that fit in `memory` and in the time. The orders on one partition are a family."""
    solver = incumbent.state.task.solver
    solver = replace(solver, tolerance=max(solver.tolerance, incumbent.margin / 10))
    levels = search_levels(incumbent.state, incumbent.area_unit, incumbent.box.compliance_bound, memory)
    models = list(dict.fromkeys(level.model for level in levels))
    return [MomentRelaxation(level, models.index(level.model), incumbent.budget, solver) for level in levels]


class FrameSearch:
    """For a state that has a design."""

    def __init__(self, state: CaseState, cores: int = 1) -> None:
        self.state, self.incumbent = state, FrameIncumbent(state)
        self.relaxations = frame_relaxations(self.incumbent, state.memory / cores)
        box, unit = self.incumbent.box, self.incumbent.area_unit
        areas, lower = Bounds(box.lower / unit, box.upper / unit), state.lower / self.incumbent.objective_unit
        self.search = Search(self.relaxations, self.incumbent, areas, lower)

    def run(self, resources: Resources) -> Outcome:
        """Raises Paused when `resources.pause` asks for it. Another call then goes on."""
        state, search, before = self.state, self.search, self.search.effort
        if not self.relaxations:
            why = f"the time limit of {state.time_limit:g} s allows no relaxation of this frame. Raise it"
            return state.outcome(state.out_of_time(why))
        try:
            stop = search.run(resources.cores, resources.map, resources.pause)
        finally:  # a failed case describes its work too
            state.solve_seconds += search.effort.seconds - before.seconds
            state.iterations += search.effort.iterations - before.iterations
            if search.latest:
                position, result = search.latest
                state.details = self.relaxations[position].level.details(result.sizes)
        if stop is Stop.PAUSED:
            raise Paused(self)
        return state.outcome(
            _ADVICE[stop].format(seconds=state.time_limit, iterations=state.task.solver.max_iterations)
        )
