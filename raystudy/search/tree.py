"""The search's main loop: take the node with the lowest bound, and tighten it or split it.

With several cores, nodes go out on outings as the cores come free. While the nodes are too few for that, the cores
share the solves of each step instead.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from math import inf
from operator import attrgetter

import numpy as np

from raystudy.relaxation.bounds import Bounds
from raystudy.search import outing as outings
from raystudy.search.branching import branch
from raystudy.search.crew import ALONE, Crew
from raystudy.search.interface import BoundResult, Incumbent, Relaxation
from raystudy.search.node import Node
from raystudy.search.outing import Outing, Report, StandIn
from raystudy.search.step import Context, Effort, Step, Stop
from raystudy.search.strategy import ITERATIONS_PER_BOUND, Strategy
from raystudy.search.tightening import bound, tighten

# So many splits in a row may end at the limit on iterations with no gain.
FUTILE_SPLITS = 5

_LOWER = attrgetter("lower")


class Search:
    """Every point that all the relaxations hold, and that reaches the cut-off, lies in one of the `nodes`.

    They are sorted by their bounds, and include those that are out. It starts from the box `variables` with the bound
    `lower`. `latest` is the last result that became a node's own, with the position of its relaxation. Between two
    steps it can be pickled, if the incumbent can.
    """

    def __init__(
        self,
        relaxations: Sequence[Relaxation],
        incumbent: Incumbent,
        variables: Bounds,
        lower: float = 0.0,
        auxiliary: int = 0,
    ) -> None:
        self.relaxations, self.incumbent, self._auxiliary = relaxations, incumbent, auxiliary
        self._strategy = Strategy(relaxations, auxiliary)
        self.nodes = [Node(variables, self._strategy.first_gains(), lower)]
        self.latest: tuple[int, BoundResult] | None = None
        self.effort = Effort()
        self._begun, self._split_seconds, self._futile_splits = False, 0.0, 0

    @property
    def lower(self) -> float:
        """Without any node, no point is below the cut-off."""
        return min(self.nodes[0].lower if self.nodes else inf, self.incumbent.cutoff)

    @property
    def gap(self) -> float:
        """Of its own bound, from 1 down to 0."""
        return 1 - self.lower / self.incumbent.cutoff

    def hull(self) -> Bounds:
        """The least box on the variables around every node that may hold a good point. There must be one."""
        boxes = [node.variables for node in self.nodes if node.lower <= self.incumbent.cutoff]
        return Bounds(np.min([box.lower for box in boxes], axis=0), np.max([box.upper for box in boxes], axis=0))

    def run(self, crew: Crew = ALONE, pause: Callable[[float], bool] = lambda work: False) -> Stop:
        """Before each step, `pause` is told the modelled seconds of work up to that step's middle."""
        while not (stop := self._reason_to_stop()):
            if not self._begun:
                self._bound_root(self._context(crew))
            elif stop := self._share_out(crew, pause) if self._is_wide(crew) else self._step(crew, pause):
                break
        return stop

    def _reason_to_stop(self) -> Stop | None:
        if self.incumbent.prove(self.lower):
            return Stop.GAP_MET
        if self.incumbent.seconds_left <= 0:
            return Stop.OUT_OF_TIME
        return Stop.OUT_OF_ITERATIONS if self._futile_splits >= FUTILE_SPLITS else None

    def _open(self) -> int:
        return bisect_left(self.nodes, self.incumbent.sufficient, key=_LOWER)

    def _is_wide(self, crew: Crew) -> bool:
        """Whether its nodes keep more cores busy than the solves of one step would."""
        return crew.size > 1 and self._open() >= max(min(crew.size, self._strategy.jobs), 2)

    def _step(self, crew: Crew, pause: Callable[[float], bool]) -> Stop | None:
        context, node = self._context(crew), self.nodes[0]
        chosen = self._strategy.choose(node.expected_gains, self._split_seconds, context.seconds * crew.size)
        if pause(self.effort.work + (0.0 if chosen is None else self._strategy.passes[chosen].seconds / 2)):
            return Stop.PAUSED
        if chosen is not None:
            self._tighten(context, node, chosen)
        elif not self._split(context, node):
            return Stop.TOO_NARROW
        return None

    def _share_out(self, crew: Crew, pause: Callable[[float], bool]) -> Stop | None:
        """Until the search stops or its nodes become few. No outing is left unfinished."""
        go, stop = partial(_go_out, self.relaxations, self._auxiliary), None
        out: dict[Future[Report], list[Node]] = {}
        # The lowest bound of a node that is too narrow to split. Only the nodes below it are worth more work.
        ceiling = inf
        try:
            while True:
                stop = self._reason_to_stop() or stop or (Stop.PAUSED if pause(self.effort.work) else None)
                while not stop and (outing := self._next_outing(crew, list(out.values()), ceiling)):
                    out[crew.submit(go, outing)] = outing.nodes
                if not out:
                    return stop or (Stop.TOO_NARROW if self.lower >= ceiling else None)
                for done in wait(out, return_when=FIRST_COMPLETED).done:
                    lent, report = out.pop(done), done.result()
                    self._take_back(lent, report, crew.size)
                    if report.stop is Stop.TOO_NARROW:
                        ceiling = min(ceiling, report.nodes[0].lower)
        except Exception:
            wait(out)
            raise

    def _next_outing(self, crew: Crew, out: list[list[Node]], ceiling: float) -> Outing | None:
        if len(out) >= crew.size or not self._is_wide(crew):
            return None
        lent, level = {node for nodes in out for node in nodes}, min(ceiling, self.incumbent.sufficient)
        share = self._open() // (2 * crew.size)
        lowest = islice((node for node in self.nodes if node not in lent), min(max(share, 1), outings.MOST_NODES))
        nodes = [node for node in lowest if node.lower < level]
        if not nodes:
            return None
        return Outing(nodes, StandIn(self.incumbent), self._split_seconds, self._futile_splits, scarce=not share)

    def _take_back(self, lent: list[Node], report: Report, cores: int) -> None:
        self._replace(lent, report.nodes)
        self.effort += replace(report.effort, seconds=report.effort.seconds / cores)
        self.latest, self._futile_splits = report.latest or self.latest, report.futile_splits
        self._split_seconds += report.split_seconds
        for point, gap in report.suggestions:
            self.incumbent.improve_from(point, gap)

    def _replace(self, old: Iterable[Node], new: Iterable[Node]) -> None:
        for node in old:
            with suppress(ValueError):  # a better incumbent has cut it off while it was out
                del self.nodes[self.nodes.index(node, bisect_left(self.nodes, node.lower, key=_LOWER))]
        for node in new:
            insort(self.nodes, node, key=_LOWER)
        del self.nodes[bisect_right(self.nodes, self.incumbent.cutoff, key=_LOWER) :]

    def _context(self, crew: Crew) -> Context:
        best = self.incumbent
        return Context(self.relaxations, best.point, best.cutoff, best.margin, best.sufficient, best.seconds_left, crew)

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
        self._replace([node], [replace(narrowed, expected_gains=gains)])
        self._split_seconds += made.seconds * (self._split_seconds > 0)

    def _split(self, context: Context, node: Node) -> bool:
        step = branch(context, node)
        if step is None:
            return False
        self._learn(context, step)
        gains = self._strategy.after_split(node.expected_gains)
        self._replace([node], [replace(child, expected_gains=gains) for child in step.nodes])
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
                context = self._context(context.crew)
        return context


def _go_out(relaxations: Sequence[Relaxation], auxiliary: int, outing: Outing) -> Report:
    search = Search(relaxations, outing.incumbent, outing.nodes[0].variables, auxiliary=auxiliary)
    search.nodes, search._begun = list(outing.nodes), True
    search._split_seconds, search._futile_splits = outing.split_seconds, outing.futile_splits

    def is_over(_: float) -> bool:
        return search.effort.work > outings.SECONDS or (outing.scarce and len(search.nodes) > len(outing.nodes))

    stop = search.run(pause=is_over)
    splitting = search._split_seconds - outing.split_seconds, search._futile_splits
    return Report(search.nodes, stop, search.effort, *splitting, search.latest, outing.incumbent.suggestions)
