"""From members to nodes, elements and design variables."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from raystudy.errors import InputError
from raystudy.frame import model
from raystudy.frame.sections import shaped_section
from raystudy.study import schema
from raystudy.study.faults import Fault, find_name, unknown
from raystudy.study.inner_nodes import INNER_NODE, find_inner_node, inner_name
from raystudy.study.keys import show
from raystudy.study.limits import MAX_ELEMENTS
from raystudy.study.schema import Member, StudyFile

# Nodes closer than this share of the frame's extent are in one place.
SAME_PLACE = 1e-9


def element_names(name: str, member: Member) -> list[str]:
    return [name] if member.divisions == 1 else [f"{name}.{part}" for part in range(1, member.divisions + 1)]


def element_count(study: StudyFile) -> int:
    return sum(member.divisions for member in study.members.values())


def variable_labels(name: str, member: Member) -> list[str]:
    """The design variable of each of a member's elements. Empty for a fixed area."""
    if member.area is not None:
        return []
    return element_names(name, member) if member.group is None else [member.group] * member.divisions


def reached_nodes(study: StudyFile) -> set[str]:
    return {node for member in study.members.values() for node in member.nodes}


def inner_nodes(study: StudyFile, names: Iterable[str | None]) -> dict[str, str]:
    """The mesh's name for each of these that stands for a node inside a member. Raises ValueError."""
    inner = [name for name in names if name is not None and name not in study.nodes and INNER_NODE.fullmatch(name)]
    divisions = {name: member.divisions for name, member in study.members.items()} if inner else {}
    return {name: find_inner_node(name, divisions) for name in inner}


def extent(study: StudyFile) -> float:
    points = [study.nodes[node] for node in reached_nodes(study) if node in study.nodes]
    return max((max(axis) - min(axis) for axis in zip(*points, strict=True)), default=0.0)


class ElementIndex:
    """The elements that each name of a member or of an element stands for."""

    def __init__(self, study: StudyFile) -> None:
        self.names: list[str] = []
        self._members: dict[str, range] = {}
        self._elements: dict[str, range] = {}
        for name, member in study.members.items():
            first = len(self.names)
            self.names += element_names(name, member)
            self._members[name] = range(first, len(self.names))
            self._elements |= {f"{name}.{k + 1}": range(first + k, first + k + 1) for k in range(member.divisions)}

    def find(self, name: str) -> range:
        """Raises ValueError."""
        if found := self._members.get(name) or self._elements.get(name):
            return found
        for table in (self._members, self._elements):
            if (spelt := find_name(name, table)) is not None:
                return table[spelt]
        raise ValueError(unknown("member", name, dict.fromkeys([*self._members, *self.names])))

    def describe(self, elements: set[int]) -> list[str]:
        """The names of these elements, with one name for a whole member."""
        names: list[str] = []
        for member, span in self._members.items():
            names += [member] if elements.issuperset(span) else [self.names[e] for e in span if e in elements]
        return names


def build_section(section: schema.Section) -> model.Section:
    """Raises InputError."""
    parameters = {name: getattr(section, name) for name in sorted(section.model_fields_set - {"shape", "inertia"})}
    if section.shape is not None and section.inertia is None:
        return shaped_section(section.shape, **parameters)
    if section.inertia is None or section.shape is not None or parameters:
        raise InputError("a section has either inertia = [k1, k2, k3], or a shape with its proportions")
    return model.Section(section.inertia)


def member_faults(study: StudyFile) -> Iterator[Fault]:
    for name, section in study.sections.items():
        try:
            build_section(section)
        except InputError as error:
            yield Fault(("sections", name), str(error))
    tolerance = SAME_PLACE * extent(study)
    for name, member in study.members.items():
        yield from _faults_of(name, member, study, tolerance)
    if (count := element_count(study)) > MAX_ELEMENTS:
        yield Fault(
            ("members",),
            f"{count} elements are past the limit of {MAX_ELEMENTS}. Use fewer divisions.",
            past_limit=True,
        )
    else:
        yield from _label_faults(study)


def _faults_of(name: str, member: Member, study: StudyFile, tolerance: float) -> Iterator[Fault]:
    key = ("members", name)
    start, end = member.nodes
    if not name:
        yield Fault(key, "a name cannot be empty")
    if start in study.nodes and end in study.nodes and math.dist(study.nodes[start], study.nodes[end]) <= tolerance:
        yield Fault((*key, "nodes"), f"the member has length zero: {show(start)} and {show(end)} are in one place")
    for node in member.hinges:
        if node not in member.nodes:
            yield Fault((*key, "hinges"), f"{show(node)} is no end of this member. Use {show(start)} or {show(end)}.")
    most = member.max_area or math.inf
    if member.min_area > most:
        yield Fault((*key, "min_area"), f"{member.min_area:g} is above max_area, {most:g}")
    elif member.area is not None and not member.min_area <= member.area <= most:
        yield Fault((*key, "area"), f"{member.area:g} is not between min_area and max_area")
    material = study.materials.get(member.material)
    if material is not None and material.density == 0 and member.area is None:
        yield Fault(("materials", member.material, "density"), "must be greater than 0 for members of free area")


def _label_faults(study: StudyFile) -> Iterator[Fault]:
    groups = {member.group for member in study.members.values() if member.area is None}
    limits = _area_limits(study)
    counts = Counter(element for name, member in study.members.items() for element in element_names(name, member))
    for name, member in study.members.items():
        if counts[name] > (member.divisions == 1):
            yield Fault(("members", name), "this is also the name of a division of another member. Rename it.")
        if member.group is None and groups.intersection(variable_labels(name, member)):
            yield Fault(("members", name), "a group has this name too. Rename one, or put the member in the group.")
        elif member.area is None and member.group is not None:
            least, most = limits[member.group]
            if least == member.min_area <= (member.max_area or math.inf) and least > most:
                message = f"{least:g} is above the max_area of {most:g} elsewhere in the group {show(member.group)}"
                yield Fault(("members", name, "min_area"), message)


def _area_limits(study: StudyFile) -> dict[str, tuple[float, float]]:
    """For each design variable. A group keeps the limits of all of its members."""
    limits: dict[str, tuple[float, float]] = {}
    for name, member in study.members.items():
        for label in variable_labels(name, member):
            least, most = limits.get(label, (0.0, math.inf))
            limits[label] = (max(least, member.min_area), min(most, member.max_area or math.inf))
    return limits


def _node(name: str, x: float, y: float, held: Collection[str]) -> model.Node:
    return model.Node(name, x, y, ("x" in held, "y" in held, "rz" in held))


def build_mesh(
    study: StudyFile,
) -> tuple[tuple[model.Node, ...], tuple[model.Element, ...], tuple[model.Variable, ...]]:
    """The file's nodes that a member reaches come first, and then those of the divisions."""
    reached = reached_nodes(study)
    nodes = []
    for name, (x, y) in study.nodes.items():
        if name in reached:
            nodes.append(_node(name, x, y, study.supports.get(name, ())))
    inner_supports: dict[str, list[str]] = {}
    for name, inner in inner_nodes(study, study.supports).items():
        inner_supports.setdefault(inner, []).extend(study.supports[name])
    number = {node.name: position for position, node in enumerate(nodes)}
    limits = _area_limits(study)
    variable = {label: position for position, label in enumerate(limits)}
    sections = {name: build_section(section) for name, section in study.sections.items()}

    elements = []
    for name, member in study.members.items():
        start, end = (nodes[number[node]] for node in member.nodes)
        count, material = member.divisions, study.materials[member.material]
        chain = [number[start.name], *range(len(nodes), len(nodes) + count - 1), number[end.name]]
        for k in range(1, count):
            x, y = start.x + (end.x - start.x) * k / count, start.y + (end.y - start.y) * k / count
            inner = inner_name(name, k, count)
            nodes.append(_node(inner, x, y, inner_supports.get(inner, ())))
        labels = variable_labels(name, member)
        elements += [
            model.Element(
                name=element,
                member=name,
                start=chain[k],
                end=chain[k + 1],
                young=material.young,
                density=material.density,
                section=sections[member.section],
                variable=variable[labels[k]] if labels else None,
                area=member.area or 0.0,
                hinges=(k == 0 and start.name in member.hinges, k == count - 1 and end.name in member.hinges),
            )
            for k, element in enumerate(element_names(name, member))
        ]
    return tuple(nodes), tuple(elements), tuple(model.Variable(label, *limits[label]) for label in limits)
