"""From members to nodes, elements and design variables."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from raystudy.frame import model
from raystudy.study.caps import MAX_ELEMENTS
from raystudy.study.faults import Fault
from raystudy.study.inner_nodes import INNER_NODE, find_inner_node, inner_name
from raystudy.study.keys import show
from raystudy.study.schema import Member, StudyFile, Support
from raystudy.study.sections import Stock, member_section

# Nodes closer than this share of the frame's extent are in one place.
SAME_PLACE = 1e-9

_Entry = TypeVar("_Entry")


def element_names(name: str, member: Member) -> list[str]:
    return [name] if member.divisions == 1 else [f"{name}.{part}" for part in range(1, member.divisions + 1)]


def element_count(study: StudyFile) -> int:
    return sum(member.divisions for member in study.members.values())


def variable_labels(name: str, member: Member) -> list[str]:
    """The design variable of each of a member's elements. Empty for a fixed area."""
    if not member.is_free:
        return []
    return element_names(name, member) if member.group is None else [member.group] * member.divisions


def reached_nodes(study: StudyFile) -> set[str]:
    return {node for member in study.members.values() for node in member.nodes}


def inner_nodes(study: StudyFile, names: Iterable[str | None]) -> dict[str, str]:
    """The mesh's name for each of these that stands for a node inside a member. Raises ValueError."""
    inner = [name for name in names if name is not None and name not in study.nodes and INNER_NODE.fullmatch(name)]
    divisions = {name: member.divisions for name, member in study.members.items()} if inner else {}
    return {name: find_inner_node(name, divisions) for name in inner}


def node_numbers(study: StudyFile, nodes: Sequence[model.Node], names: Iterable[str]) -> dict[str, int]:
    """For these names too. The first of a name is the file's node, should a division's node be called the same."""
    number = {node.name: position for position, node in reversed(list(enumerate(nodes)))}
    last = {node.name: position for position, node in enumerate(nodes)}
    return number | {name: last[inner] for name, inner in inner_nodes(study, names).items()}


def ambiguous_names(study: StudyFile) -> set[str]:
    """Those of a member that are also the group of another."""
    return {name for own, member in study.members.items() if (name := member.group) != own and name in study.members}


def extent(study: StudyFile) -> float:
    points = [study.nodes[node] for node in reached_nodes(study) if node in study.nodes]
    return max((max(axis) - min(axis) for axis in zip(*points, strict=True)), default=0.0)


def member_faults(study: StudyFile, stocks: Mapping[str, Stock]) -> Iterator[Fault]:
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
        yield from _choice_faults(study, stocks)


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
    if material is not None and material.density == 0 and member.is_free:
        yield Fault(("materials", member.material, "density"), "must be greater than 0 for members of free area")


def _label_faults(study: StudyFile) -> Iterator[Fault]:
    groups = {member.group for member in study.members.values() if member.is_free}
    limits = _area_limits(study)
    counts = Counter(element for name, member in study.members.items() for element in element_names(name, member))
    for name, member in study.members.items():
        if counts[name] > (member.divisions == 1):
            yield Fault(("members", name), "this is also the name of a division of another member. Rename it.")
        if member.group is None and groups.intersection(variable_labels(name, member)):
            yield Fault(("members", name), "a group has this name too. Rename one, or put the member in the group.")
        elif member.is_free and member.group is not None:
            least, most = limits[member.group]
            if least == member.min_area <= (member.max_area or math.inf) and least > most:
                message = f"{least:g} is above the max_area of {most:g} elsewhere in the group {show(member.group)}"
                yield Fault(("members", name, "min_area"), message)


def _choice_faults(study: StudyFile, stocks: Mapping[str, Stock]) -> Iterator[Fault]:
    if not any(stock.areas for stock in stocks.values()):
        return
    limits, firsts = _area_limits(study), dict[str, str]()
    for name, member in study.members.items():
        if not member.is_free or member.section not in stocks:
            continue
        stock, label = stocks[member.section], variable_labels(name, member)[0]
        other = stocks[study.members[first := firsts.setdefault(label, name)].section]
        if (stock.areas, stock.profiles) != (other.areas, other.profiles):
            message = f"must offer the same areas or profiles as that of {show(first)}, which is in its group"
            yield Fault(("members", name, "section"), message)
        elif first == name and stock.areas and not _variable(label, limits[label], stock).areas:
            yield Fault(
                ("members", name), f"the section {show(member.section)} has no area between min_area and max_area"
            )


def _variable(label: str, limits: tuple[float, float], stock: Stock) -> model.Variable:
    least, most = limits
    if not (areas := tuple(area for area in stock.areas if least <= area <= most)):
        return model.Variable(label, least, most)
    return model.Variable(
        label, areas[0], areas[-1], areas, tuple(p for p in stock.profiles if least <= p.area <= most)
    )


def _area_limits(study: StudyFile) -> dict[str, tuple[float, float]]:
    """For each design variable. A group keeps the limits of all of its members."""
    limits: dict[str, tuple[float, float]] = {}
    for name, member in study.members.items():
        for label in variable_labels(name, member):
            least, most = limits.get(label, (0.0, math.inf))
            limits[label] = (max(least, member.min_area), min(most, member.max_area or math.inf))
    return limits


def _node(name: str, point: Sequence[float], supports: Sequence[Support], masses: Sequence[float]) -> model.Node:
    """An inner node has several names, and so it may be given several supports and masses."""
    directions = model.SPACE_DIRECTIONS if len(point) == 3 else model.PLANE_DIRECTIONS
    x, y, z = (*point, 0.0)[:3]
    if not (supports or masses):
        return model.Node(name, x, y, (False,) * len(directions), z)
    given = [[getattr(support, direction) for support in supports] for direction in directions]
    held = tuple(any(value is True for value in values) for values in given)
    springs = tuple(0.0 if rigid else float(sum(values)) for rigid, values in zip(held, given, strict=True))
    angle = supports[0].angle if supports else 0.0
    return model.Node(name, x, y, held, z, springs if any(springs) else (), angle, sum(masses, 0.0))


def _on_inner_nodes(study: StudyFile, table: Mapping[str, _Entry]) -> dict[str, list[_Entry]]:
    found: dict[str, list[_Entry]] = {}
    for name, inner in inner_nodes(study, table).items():
        found.setdefault(inner, []).append(table[name])
    return found


def build_mesh(
    study: StudyFile, stocks: Mapping[str, Stock]
) -> tuple[tuple[model.Node, ...], tuple[model.Element, ...], tuple[model.Variable, ...]]:
    """The file's nodes that a member reaches come first, and then those of the divisions."""
    reached = reached_nodes(study)
    nodes = []
    for name, point in study.nodes.items():
        if name in reached:
            supports = [study.supports[name]] if name in study.supports else []
            nodes.append(_node(name, point, supports, [study.masses[name]] if name in study.masses else []))
    inner_supports, inner_masses = _on_inner_nodes(study, study.supports), _on_inner_nodes(study, study.masses)
    number = {node.name: position for position, node in enumerate(nodes)}
    limits = _area_limits(study)
    variable = {label: position for position, label in enumerate(limits)}
    variables: dict[str, model.Variable] = {}

    elements = []
    for name, member in study.members.items():
        start, end = (nodes[number[node]] for node in member.nodes)
        count, material = member.divisions, study.materials[member.material]
        chain = [number[start.name], *range(len(nodes), len(nodes) + count - 1), number[end.name]]
        for k in range(1, count):
            between = [
                a + (b - a) * k / count for a, b in zip(study.nodes[start.name], study.nodes[end.name], strict=True)
            ]
            inner = inner_name(name, k, count)
            nodes.append(_node(inner, between, inner_supports.get(inner, ()), inner_masses.get(inner, ())))
        section, area = member_section(stocks[member.section], study.sections[member.section], member)
        labels = variable_labels(name, member)
        for label in (label for label in labels if label not in variables):
            variables[label] = _variable(label, limits[label], stocks[member.section])
        elements += [
            model.Element(
                name=element,
                member=name,
                start=chain[k],
                end=chain[k + 1],
                young=material.young,
                density=material.density,
                section=section,
                variable=variable[labels[k]] if labels else None,
                area=area,
                hinges=(k == 0 and start.name in member.hinges, k == count - 1 and end.name in member.hinges),
                poisson=material.poisson,
                roll=member.roll,
            )
            for k, element in enumerate(element_names(name, member))
        ]
    return tuple(nodes), tuple(elements), tuple(variables.values())
