"""A study: its axes, and the task of any one of its cases."""

import itertools
import math
import random
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from raystudy.certify.task import Task
from raystudy.study.all_loadings import AllLoadings, with_all_loadings
from raystudy.study.caps import MAX_ELEMENTS
from raystudy.study.case import Case, CaseReader
from raystudy.study.changes import Change, apply_changes
from raystudy.study.faults import Fault, Refusal
from raystudy.study.file_warnings import ambiguity_warnings, layout_warnings, problem_warnings
from raystudy.study.keys import Key, format_key, show
from raystudy.study.limit_warnings import limit_warnings
from raystudy.study.loads import loading_names
from raystudy.study.members import element_count, variable_labels
from raystudy.study.places import Places, Swept
from raystudy.study.profile_files import ProfileFile, with_profile_files
from raystudy.study.schema import StudyFile
from raystudy.study.sweep import Axis, folder_clashes
from raystudy.study.validate import Document, validate

Index = tuple[int, ...]

# The search for one sound case tries this many at most. While all have the same fault, it ends sooner: after a few
# cases and some seconds, or the seconds alone for input past a limit, which is slow to read.
_PROBES = 2000
_FEW_PROBES = 64
_PATIENCE = 0.4
_CATALOGUE_KEYS = ((), ("catalogue",), ("profiles",))


@dataclass(frozen=True)
class Ranges:
    """The [sensitivity] table."""

    ranges: dict[str, tuple[float, float]]
    samples: int
    seed: int


class Labels(NamedTuple):
    variables: tuple[str, ...]
    loadings: tuple[str, ...]
    limits: tuple[str, ...]
    has_profiles: bool


@dataclass(frozen=True)
class Study:
    """`text`, `overrides` and the texts of its `files` are enough to build it again. `sound` is the index of a case
    without faults."""

    name: str
    text: str = field(repr=False)
    overrides: tuple[str, ...]
    axes: tuple[Axis, ...]
    sensitivity: Ranges | None
    document: Document = field(repr=False)
    places: Places = field(repr=False)
    warnings: tuple[str, ...] = ()
    sound: Index = ()
    files: dict[str, ProfileFile] = field(default_factory=dict, repr=False)
    reader: CaseReader = field(default_factory=CaseReader, repr=False, compare=False)

    @property
    def file_texts(self) -> dict[str, str]:
        return {path: file.text for path, file in self.files.items()}

    @property
    def source(self) -> str:
        return self.places.source or self.name

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.coordinates) for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def placement(self) -> str:
        """The cases' placement, or "auto" if they differ."""
        placements = {study.run.placement for study in self._variety(lambda key: key[0] == "run")}
        return placements.pop() if len(placements) == 1 else "auto"

    @property
    def partitions(self) -> tuple[str, ...]:
        """The names under [partitions]."""
        named = self.document.get("partitions")
        return tuple(named) if isinstance(named, dict) else ()

    def indices(self) -> Iterator[Index]:
        return itertools.product(*map(range, self.shape))

    def describe(self, index: Index) -> str:
        return ", ".join(f"{axis.name}={axis.coordinates[i]}" for axis, i in zip(self.axes, index, strict=True))

    def task(self, index: Index, *, mechanics: bool = False) -> Task:
        """Raises InputError for this case's faults, with `mechanics` also for those that take an analysis to find."""
        return self._sound(index, mechanics)[1]

    def base_task(self) -> Task:
        """The case as the file states it, with no axis applied. Raises InputError."""
        return self._sound(None, mechanics=True)[1]

    def all_loadings(self, index: Index | None, *, mechanics: bool = False) -> AllLoadings:
        """As `task`, with the loadings that it leaves out. None is the case with no axis applied."""
        return with_all_loadings(*self._sound(index, mechanics))

    def placement_of(self, index: Index) -> str:
        return self._case(index, mechanics=False).study.run.placement

    def solvers(self) -> set[str]:
        return {study.solver.name for study in self._variety(lambda key: key in (("solver",), ("solver", "name")))}

    def labels(self) -> Labels:
        """The design variables, loadings and limits that any case has, in the order in which they first appear."""
        variables: dict[str, None] = {}
        for study in self._variety(_moves_variables):
            if element_count(study) <= MAX_ELEMENTS:
                labels = (label for item in study.members.items() for label in variable_labels(*item))
                variables |= dict.fromkeys(labels)
        loadings = dict.fromkeys(name for study in self._variety(_moves_loadings) for name in loading_names(study))
        limits = dict.fromkeys(name for key in self._set_keys() if key[0] == "limits" for name in key[1:2])
        limits = (
            dict.fromkeys(name for study in self._variety(lambda key: key == ("limits",)) for name in study.limits)
            | limits
        )
        sections = (
            own
            for study in self._variety(lambda key: key[0] == "sections" and key[2:] in _CATALOGUE_KEYS)
            for own in study.sections.values()
        )
        has_profiles = any(section.catalogue or section.profiles for section in sections)
        return Labels(tuple(variables), tuple(loadings), tuple(limits), has_profiles)

    def _set_keys(self) -> list[Key]:
        return [key for axis in self.axes for key in axis.targets]

    def axis_clashes(self) -> list[Fault]:
        """They are no faults of the cases, and only keep a new cube from being made."""
        return list(folder_clashes([axis.name for axis in self.axes]))

    def vetted(self, faults: Sequence[Fault]) -> "Study":
        """This study with its warnings. Raises InputError for `faults`, and if no case is sound."""
        if faults:
            # The first case's faults come too, but for keys that are named already or that a broken axis might supply.
            first, named = self._case((0,) * len(self.axes), mechanics=False).faults, {fault.key for fault in faults}
            more = (fault for fault in first if fault.key not in named and not fault.missing)
            raise self.places.refuse([*faults, *more])
        index, case = self._find_sound_case()
        warnings = [
            *layout_warnings(case.study),
            *ambiguity_warnings(case.study),
            *limit_warnings(case.study),
            *self._sweep_warnings(),
        ]
        if not any(
            key in (("problem",), ("problem", "minimize"), ("problem", "load_cases"))
            or key[::2] == ("limits", "load_cases")
            for key in self._set_keys()
        ):
            warnings += problem_warnings(case.study)
        return replace(self, sound=index, warnings=(*self.warnings, *self.places.describe(warnings)))

    def _sweep_warnings(self) -> Iterator[Fault]:
        for axis in self.axes:
            for key in axis.targets:
                if key in self.places.overridden:
                    yield Fault(key, f"the axis {show(axis.name)} sets this key again in its cases")
            if axis.single and axis.coordinates[-1] != axis.points[-1] and _repeats(axis.points):
                yield Fault(("sweep", axis.name), f"values of {format_key(axis.targets[0])} repeat: labelled 0, 1, …")

    def _changes(self, index: Index | None) -> tuple[list[Change], Swept]:
        """Whole tables come before the keys in them, whatever the order of the axes."""
        if index is None:
            return [], []
        made = [(*change, axis.name) for axis, i in zip(self.axes, index, strict=True) for change in axis.changes(i)]
        made.sort(key=lambda change: len(change[0]))
        return [(key, value) for key, value, _ in made], [(key, ("sweep", axis)) for key, _, axis in reversed(made)]

    def _document(self, index: Index | None) -> Document:
        """Raises Refusal."""
        return with_profile_files(apply_changes(self.document, self._changes(index)[0]), self.files)

    def _case(self, index: Index | None, mechanics: bool) -> Case:
        try:
            document = self._document(index)
        except Refusal as refusal:
            return Case(StudyFile(), refusal.faults)
        # Where the mesh varies, a named partition need only fit the cases that use it.
        keys = (*self.places.overridden, *self._set_keys())
        return self.reader.read(document, mechanics=mechanics, unused_partitions=not any(map(_moves_elements, keys)))

    def _sound(self, index: Index | None, mechanics: bool) -> tuple[StudyFile, Task]:
        case = self._case(index, mechanics)
        if case.task is None:
            raise self.places.refuse(case.faults, self._changes(index)[1])
        return case.study, case.task

    def _variety(self, matters: Callable[[Key], bool]) -> Iterator[StudyFile]:
        """The cases along the axes that set a key which matters. The other axes stay at the sound case."""
        spans = [
            range(size) if any(map(matters, axis.targets)) else [position]
            for axis, size, position in zip(self.axes, self.shape, self.sound, strict=True)
        ]
        for index in itertools.product(*spans):
            try:
                yield validate(self._document(index)).study
            except Refusal:
                continue

    def probes(self) -> Iterator[Index]:
        """Both corners and the far end of each axis, and then cases at random: all of them, if they are few."""
        first, last = (0,) * len(self.axes), tuple(size - 1 for size in self.shape)
        yield from (first, last)
        for k in range(len(first)):
            yield (*first[:k], last[k], *first[k + 1 :])
            yield (*last[:k], 0, *last[k + 1 :])
        strides = [math.prod(self.shape[k + 1 :]) for k in range(len(first))]
        for flat in random.Random(0).sample(range(self.size), min(self.size, _PROBES)):
            yield tuple(flat // stride % size for stride, size in zip(strides, self.shape, strict=True))

    def _find_sound_case(self) -> tuple[Index, Case]:
        first = (0,) * len(self.axes)
        tried: dict[Index, tuple[Fault, ...]] = {}
        shared: list[Fault] = []
        deadline = math.inf
        for index in self.probes():
            if index in tried:
                continue
            case = self._case(index, mechanics=True)
            if case.task is not None:
                return index, case
            shared = [fault for fault in (shared if tried else case.faults) if fault in case.faults]
            tried[index] = case.faults
            deadline = min(deadline, time.process_time() + _PATIENCE)
            enough = 2 if any(fault.past_limit for fault in shared) else _FEW_PROBES
            if shared and len(tried) >= enough and time.process_time() > deadline:
                break
        raise self.places.refuse(shared or tried[first], self._changes(first)[1])


def _moves_elements(key: Key) -> bool:
    return key[0] == "members" and key[2:] in ((), ("divisions",))


def _moves_variables(key: Key) -> bool:
    return _moves_elements(key) or (key[0] == "members" and key[2] in ("group", "area", "profile"))


def _moves_loadings(key: Key) -> bool:
    if key[0] == "problem":
        return key[1:] in ((), ("load_cases",))
    return key[0] in ("loads", "combinations", "limits") and key[2:] in ((), ("case",), ("load_cases",))


def _repeats(values: Sequence[Any]) -> bool:
    return not any(isinstance(value, list | dict) for value in values) and len(
        {(value, isinstance(value, bool)) for value in values}
    ) < len(values)
