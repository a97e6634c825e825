"""What a run has to do: which results it keeps, and which cases it solves."""

import json
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.metadata import version

import numpy as np

import raystudy
from raystudy.arrays import Ints
from raystudy.study.study import Study
from raystudy.sweep.demand import Demand, predict_demand
from raystudy.sweep.resume import find_sources
from raystudy.sweep.spoiled import spoiled_cases
from raystudy.sweep.survey import Survey, index_of, survey_cases, task_of
from raystudy_storage.layout import Layout
from raystudy_storage.stored import StoredCases

_PACKAGES = ("numpy", "scipy", "numba", "clarabel", "ray")


@dataclass(eq=False)
class Queue:
    """Cases of one kind that wait to be solved. `checkpoints` holds those of the cases that were paused."""

    demand: Demand
    cases: deque[int] = field(default_factory=deque)
    checkpoints: dict[int, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """`sources` is as for `CubeWriter.arrange`, and `in_place` says that the stored cube needs no arranging.

    `kept` counts the results that stand, by status. `retried` holds the `bounded` cases that are solved again.
    `twins` maps a queued case to the equal ones that share its solve. The costly queues come first.
    """

    study: Study
    survey: Survey
    layout: Layout
    sources: Ints | None
    in_place: bool
    kept: Counter[str]
    retried: set[int]
    twins: dict[int, list[int]]
    queues: list[Queue]

    @property
    def solves(self) -> int:
        return sum(len(queue.cases) for queue in self.queues)

    def name(self, case: int) -> str:
        return self.study.describe(index_of(self.study, case)) if self.study.axes else "the case"


def make_plan(
    study: Study, stored: StoredCases | None, place: str, cores: int | None, on_case: Callable[[int], None]
) -> Plan:
    survey, layout = survey_cases(study, on_case), _layout(study)
    sources, in_place, kept, retried = None, False, Counter[str](), set()
    to_do = survey.queues >= 0
    if stored:
        sources = find_sources(study, survey, stored, place)
        statuses, hashes = stored.column("status"), stored.column("case_hash")
        keeps = np.flatnonzero(sources >= 0)
        more_time = stored.column("allowed_seconds")[sources[keeps]] < survey.limits[keeps]
        bounded = statuses[sources[keeps]] == "bounded"
        again = (more_time & bounded) | np.isin(keeps, spoiled_cases(study, stored, keeps, sources[keeps]))
        kept, retried = Counter(statuses[sources[keeps[~again]]].tolist()), set(keeps[again & bounded].tolist())
        to_do[keeps[~again]] = False
        in_place = _same(stored, layout) and all(
            hashes[case] == survey.hashes[case] and statuses[case] == statuses[sources[case]] for case in keeps.tolist()
        )

    queues: dict[int, Queue] = {}
    first: dict[tuple[str, float], int] = {}
    twins: dict[int, list[int]] = {}
    for case in np.flatnonzero(to_do).tolist():
        if (original := first.setdefault((survey.hashes[case], survey.limits[case]), case)) != case:
            twins.setdefault(original, []).append(case)
            continue
        if (kind := int(survey.queues[case])) not in queues:
            queues[kind] = Queue(predict_demand(task_of(study, case), study.placement_of(index_of(study, case)), cores))
        queues[kind].cases.append(case)
    costly_first = sorted(queues.values(), key=lambda queue: -queue.demand.seconds)
    return Plan(study, survey, layout, sources, in_place, kept, retried, twins, costly_first)


def _layout(study: Study) -> Layout:
    labels = study.labels()
    attributes = {
        "study_name": study.name,
        "study": study.text,
        "overrides": list(study.overrides),
        "versions": {"raystudy": raystudy.__version__, **{name: version(name) for name in _PACKAGES}},
    }
    axes = {axis.name: list(axis.coordinates) for axis in study.axes}
    if study.files:
        attributes["files"] = json.dumps(study.file_texts)
    names = {"variable": list(labels.variables), "loading": list(labels.loadings)}
    return Layout(
        axes, names | ({"limit": list(labels.limits)} if labels.limits else {}), attributes, labels.has_profiles
    )


def _same(stored: StoredCases, wanted: Layout) -> bool:
    """The same study has the same axes."""
    same_results = (stored.layout.labels, stored.fields) == (wanted.labels, wanted.fields)
    return same_results and wanted.attributes.items() <= stored.layout.attributes.items()
