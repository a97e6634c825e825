"""From the document of one case to its task, or to all of its faults."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain, islice
from typing import TYPE_CHECKING, cast

from raystudy.certify.task import RelaxationSettings, Task
from raystudy.frame.model import Element, Frame, Goal, Node, Variable
from raystudy.frame.units import Units
from raystudy.study.caps import MAX_ELEMENTS
from raystudy.study.element_index import ElementIndex
from raystudy.study.faults import Fault
from raystudy.study.keys import Key
from raystudy.study.limits import build_limits, limit_faults, method_faults, section_faults
from raystudy.study.loads import build_loadings, build_loads, inner_node_faults, load_faults, loading_faults
from raystudy.study.members import build_mesh, element_count, member_faults
from raystudy.study.schema import StudyFile
from raystudy.study.sections import sound_stocks
from raystudy.study.settings import (
    build_goal,
    build_relaxation_settings,
    build_solver_settings,
    goal_faults,
    partition_faults,
)
from raystudy.study.validate import MOST_FAULTS, Document, Validated, validate

if TYPE_CHECKING:
    from raystudy.frame.checks import FrameFault

_REQUIRED = {
    "materials": "[materials.NAME] with young and density",
    "sections": "[sections.NAME] with a shape, an inertia or a catalogue",
    "nodes": "[nodes] with NAME = [x, y], or [x, y, z] in space",
    "members": "[members.NAME] with nodes, material and section",
    "supports": '[supports] with NODE = "pinned", "clamped" or "roller". Without them the frame is a mechanism',
    "loads": "[loads.NAME] with a node, members or gravity",
}
_FRAME_TABLES = {*_REQUIRED, "combinations", "masses", "units"}
_LAYOUT_TABLES = (
    "units",
    "materials",
    "sections",
    "nodes",
    "supports",
    "masses",
    "members",
    "partitions",
    "relaxation",
)


@dataclass(frozen=True)
class Case:
    """`study` holds the entries that the schema accepts. There is a `task` exactly when there are no `faults`."""

    study: StudyFile
    faults: tuple[Fault, ...]
    task: Task | None = None


class _Layout:
    """What follows from the `_LAYOUT_TABLES` alone."""

    def __init__(self, study: StudyFile, broken: frozenset[str]) -> None:
        self.study = study
        whole = study.members and "members" not in broken and element_count(study) <= MAX_ELEMENTS
        self.index = ElementIndex(study) if whole else None
        self.section_faults: list[Fault] = []
        self.stocks = sound_stocks(study, self.section_faults)
        self.member_faults = tuple(islice(member_faults(study, self.stocks), 2 * MOST_FAULTS))
        self.partition_faults = cache(self._partition_faults)

    @cached_property
    def mesh(self) -> tuple[tuple[Node, ...], tuple[Element, ...], tuple[Variable, ...]]:
        return build_mesh(self.study, self.stocks)

    @cached_property
    def relaxation(self) -> RelaxationSettings:
        return build_relaxation_settings(self.study, cast(ElementIndex, self.index))

    def _partition_faults(self, unused_too: bool) -> tuple[Fault, ...]:
        return tuple(islice(partition_faults(self.study, self.index, unused_too=unused_too), 2 * MOST_FAULTS))


class CaseReader:
    """Neighbours in a sweep differ in few tables, so it keeps what it made of the last case's."""

    def __init__(self) -> None:
        self._last: tuple[Document, StudyFile, _Layout] | None = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A copy for another process starts empty."""
        return CaseReader, ()

    def read(self, document: Document, *, mechanics: bool, unused_partitions: bool) -> Case:
        """`mechanics` also looks for the faults that take a factorisation to find, such as a mechanism."""
        last = self._last
        validated = validate(document, last[:2] if last else None)
        study = validated.study
        if last and all(getattr(study, table) is getattr(last[1], table) for table in _LAYOUT_TABLES):
            layout = last[2]
        else:
            layout = _Layout(study, validated.broken)
        if not validated.faults:
            self._last = document, study, layout
        return _case_of(validated, layout, mechanics, unused_partitions)


def _case_of(validated: Validated, layout: _Layout, mechanics: bool, unused_partitions: bool) -> Case:
    study, broken, index = validated.study, validated.broken, layout.index
    # A check is left out where it would only repeat the fault of a table that it reads.
    found = chain(
        validated.faults,
        _missing_tables(study, broken),
        () if "units" in broken else layout.section_faults,
        layout.member_faults,
        load_faults(study, index),
        limit_faults(study, index),
        () if index is None or "nodes" in broken else inner_node_faults(study),
        () if broken & {"loads", "combinations"} else loading_faults(study),
        () if "problem" in broken else goal_faults(study, bool(study.limits) or "limits" in broken),
        () if "partitions" in broken else layout.partition_faults(unused_partitions),
    )
    faults = tuple(dict.fromkeys(islice(found, 2 * MOST_FAULTS)))
    at_fault = broken | {fault.key[0] for fault in faults}
    if index is None or at_fault & _FRAME_TABLES or any(fault.key[-1] == "load_cases" for fault in faults):
        return Case(study, faults)

    nodes, elements, variables = layout.mesh
    loads = build_loads(study, nodes, index)
    loadings, units = build_loadings(study), Units(**dict(study.units))
    frame = Frame(nodes, elements, variables, loads, loadings, study.problem.compliance, study.space, units)
    goal = None if at_fault & {"problem", "limits"} else build_goal(study, build_limits(study, frame, index))
    faults += tuple(method_faults(study, frame))
    if goal and goal.limits:
        faults += _limit_faults(frame, goal)
    if mechanics:
        faults += _mechanical_faults(study, frame, goal)
    if faults or goal is None:
        return Case(study, faults)
    return Case(study, (), Task(frame, goal, layout.relaxation, build_solver_settings(study)))


def _missing_tables(study: StudyFile, broken: frozenset[str]) -> Iterator[Fault]:
    # A frame that only has to vibrate fast enough needs no load.
    excused = broken | ({"loads"} if any(limit.frequency for limit in study.limits.values()) else set())
    for table, form in _REQUIRED.items():
        if table not in excused and not getattr(study, table):
            yield Fault((table,), f"there are no {table}. Add {form}.")


def _limit_faults(frame: Frame, goal: Goal) -> tuple[Fault, ...]:
    from raystudy.frame.structure import Structure

    return tuple(section_faults(goal.limits, Structure(frame)))


def _mechanical_faults(study: StudyFile, frame: Frame, goal: Goal | None) -> tuple[Fault, ...]:
    from raystudy.frame.checks import find_faults
    from raystudy.frame.structure import Structure

    faults = tuple(Fault(_key_of(fault, frame, study), fault.message) for fault in find_faults(frame, goal))
    if study.relaxation.order == 1 and not faults and Structure(frame).lowest_order > 1:
        return (Fault(("relaxation", "order"), "must be at least 2, since a section's inertia is cubic in its area"),)
    return faults


def _key_of(fault: "FrameFault", frame: Frame, study: StudyFile) -> Key:
    """The entry that gives the fault a line in the file. An inner node has none, so it takes its member's."""
    if fault.name is None:
        return (fault.table,)
    if fault.table == "nodes" and fault.name not in study.nodes:
        return "members", next(e.member for e in frame.elements if frame.nodes[e.end].name == fault.name)
    return fault.table, fault.name
