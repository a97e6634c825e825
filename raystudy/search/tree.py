"""The search's main loop: take the node with the lowest bound, and tighten it or split it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from raystudy.relaxation.bounds import Bounds
from raystudy.search.branching import branch
from raystudy.search.interface import BoundResult, Incumbent, Relaxation
from raystudy.search.node import Node
from raystudy.search.step import Context, Effort, Map, Step, map_in_process
from raystudy.search.strategy import ITERATIONS_PER_BOUND, Strategy
from raystudy.search.tightening import bound, tighten

# So many splits in a row may end at the limit on iterations with no gain.
FUTILE_SPLITS = 5


class Stop(Enum):
    GAP_MET = auto()
    OUT_OF_TIME = auto()
    OUT_OF_ITERATIONS = auto()
    OUT_OF_MEMORY = auto()
    TOO_NARROW = auto()
    PAUSED = auto()


class Search:
    """Every point that all the relaxations hold, and that reaches the cut-off, lies in one of the `nodes`.

    It starts from the box `variables` with the bound `lower`. `latest` is the last result that became a node's own,
    with the position of its relaxation. Between two calls of `run` it can be pickled, if the incumbent can.
    """

    def __init__(
        self,
        relaxations: Sequence[Relaxation],
        incumbent: Incumbent,
        variables: Bounds,
        lower: float = 0.0,
        auxiliary: int = 0,
    ) -> None:
        self.relaxations, self.incumbent, self._strategy = relaxations, incumbent, Strategy(relaxations, auxiliary)
        self.nodes = [Node(variables, self._strategy.first_gains(), lower)]
        self.latest: tuple[int, BoundResult] | None = None
        self.effort = Effort()
        self._begun, self._split_seconds, self._futile_splits = False, 0.0, 0

    @property
    def gap(self) -> float:
        """Of its own bound, from 1 down to 0."""
        return max(1 - min(node.lower for node in self.nodes) / self.incumbent.cutoff, 0.0)

    def hull(self) -> Bounds:
        """The least box on the variables around every node that may hold a good point. There must be one."""
        boxes = [node.variables for node in self.nodes if node.lower <= self.incumbent.cutoff]
        return Bounds(np.min([box.lower for box in boxes], axis=0), np.max([box.upper for box in boxes], axis=0))

    def run(
        self, cores: int = 1, map: Map = map_in_process, pause: Callable[[float], bool] = lambda work: False
    ) -> Stop:
        """Before each step, `pause` is told the modelled seconds of work up to that step's middle."""
        while True:
            context = self._context(cores, map)
            node = min(self.nodes, key=lambda node: node.lower)
            # A node without any good point has none below the cut-off.
            if self.incumbent.prove(min(context.cutoff, node.lower)):
                return Stop.GAP_MET
            if context.seconds <= 0:
                return Stop.OUT_OF_TIME
            if self._futile_splits >= FUTILE_SPLITS:
                return Stop.OUT_OF_ITERATIONS
            if not self._begun:
                self._bound_root(context)
                continue
            chosen = self._strategy.choose(node.expected_gains, self._split_seconds, context.seconds * cores)
            if pause(self.effort.work + (0.0 if chosen is None else self._strategy.passes[chosen].seconds / 2)):
                return Stop.PAUSED
            if chosen is not None:
                self._tighten(context, node, chosen)
            elif not self._split(context, node):
                return Stop.TOO_NARROW

    def _context(self, cores: int, map: Map) -> Context:
        best = self.incumbent
        return Context(
            self.relaxations, best.point, best.cutoff, best.margin, best.sufficient, best.seconds_left, cores, map
        )

    def _bound_root(self, context: Context) -> None:
        cheapest = int(np.argmin([relaxation.iteration_seconds for relaxation in self.relaxations]))
        step = bound(context, self.nodes[0], cheapest)
        self._learn(context, step)
        self.nodes, self._begun = list(step.nodes), True

    def _tighten(self, context: Context, node: Node, chosen: int) -> None:
        made = self._strategy.passes[chosen]
        step = tighten(context, node, made.position, made.quantities)
        (narrowed,) = step.nodes
        gap_ratio = context.gap(node) / self._learn(context, step).gap(narrowed)
        gains = self._strategy.after_pass(node.expected_gains, chosen, gap_ratio, step.shrinkage)
        self.nodes = [replace(narrowed, expected_gains=gains) if other is node else other for other in self.nodes]
        self._split_seconds += made.seconds * (len(self.nodes) > 1)

    def _split(self, context: Context, node: Node) -> bool:
        step = branch(context, node)
        if step is None:
            return False
        self._learn(context, step)
        gains = self._strategy.after_split(node.expected_gains)
        others = [other for other in self.nodes if other is not node]
        self.nodes = others + [replace(child, expected_gains=gains) for child in step.nodes]
        if step.effort.solves and node.latest:
            cost = self.relaxations[node.latest[0]].iteration_seconds
            self._split_seconds += step.effort.solves * ITERATIONS_PER_BOUND * cost
            self._futile_splits = self._futile_splits + 1 if step.futile else 0
        return True

    def _learn(self, context: Context, step: Step) -> Context:
        """Counts the step, and tries the points that its relaxation suggests. Gives the context after that."""
        self.effort += step.effort
        for node, result in zip(step.nodes, step.results, strict=True):
            if result is None:
                continue
            if node.latest and node.latest[1] is result:
                self.latest = node.latest
            point = result.means[: len(context.guess)]
            if not context.closes(node) and np.isfinite(point).all():
                self.incumbent.improve_from(point, context.gap(node))
                context = self._context(context.cores, context.map)
        return context
