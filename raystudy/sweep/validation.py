"""Every case of a study validated, and the size of its SDP counted, with no solve."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from math import inf

from raystudy.certify.predict import Prediction, predict
from raystudy.certify.task import Task
from raystudy.errors import InputError
from raystudy.study.study import Index, Study


@dataclass
class Tally:
    """The first of some cases that are alike, and how many they are."""

    first: Index
    count: int = 0


@dataclass
class Survey:
    """`sizes` has one entry for each kind of SDP."""

    faults: dict[str, Tally] = field(default_factory=dict)
    sizes: list[tuple[Prediction, Tally]] = field(default_factory=list)


def survey(study: Study, advance: Callable[[], None] = lambda: None) -> Survey:
    """Calls `advance` after each case."""
    result = Survey()
    kinds: dict[Hashable, Tally] = {}
    for index in study.indices():
        try:
            task = study.task(index, mechanics=True)
            if (tally := kinds.get(kind := _kind(task))) is None:
                prediction = predict(task)
                tally = kinds[kind] = Tally(index)
                result.sizes.append((prediction, tally))
        except InputError as error:
            tally = result.faults.setdefault(str(error), Tally(index))
        tally.count += 1
        advance()
    return result


def _kind(task: Task) -> Hashable:
    """What the sizes depend on: the layout and the settings, and of the other numbers only which are zero."""

    def pattern(*numbers: float) -> tuple[bool, ...]:
        return tuple(map(bool, numbers))

    frame = task.frame
    return (
        tuple(node.held for node in frame.nodes),
        tuple((e.start, e.end, e.variable, e.hinges, pattern(*e.section.inertia)) for e in frame.elements),
        tuple(variable.min_area == variable.max_area for variable in frame.variables),
        tuple((f.node, f.elements, pattern(f.scale, f.gravity, *f.force, *f.line)) for f in frame.loads),
        tuple(pattern(*loading.factors) for loading in frame.loadings),
        frame.compliance,
        replace(task.goal, bound=inf),
        replace(task.relaxation, gap=0.0, time_limit=None),
    )
