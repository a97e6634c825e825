"""From [limits] to a goal's limits."""

from collections.abc import Iterator
from math import inf
from typing import TYPE_CHECKING

from raystudy.frame import model
from raystudy.study.element_index import ElementIndex
from raystudy.study.faults import Fault, listing
from raystudy.study.keys import show
from raystudy.study.loads import named_loadings
from raystudy.study.members import node_numbers, reached_nodes
from raystudy.study.schema import Limit, StudyFile
from raystudy.study.values import NEEDS_SPACE

if TYPE_CHECKING:
    from raystudy.frame.structure import Structure

# The keys that give each kind its value, and those that may stand beside them.
_KINDS: dict[model.LimitKind, tuple[set[str], set[str]]] = {
    "stress": ({"stress", "tension", "compression"}, {"members", "load_cases"}),
    "displacement": ({"displacement"}, {"nodes", "members", "directions", "load_cases"}),
    "deflection": ({"deflection"}, {"members", "load_cases"}),
    "drift": ({"drift"}, {"members", "load_cases"}),
    "buckling": ({"buckling"}, {"members", "length_factor", "load_cases"}),
    "frequency": ({"frequency"}, set()),
}


def _kinds_of(limit: Limit) -> list[model.LimitKind]:
    return [kind for kind, (values, _) in _KINDS.items() if values & limit.model_fields_set]


def limit_faults(study: StudyFile, index: ElementIndex | None) -> Iterator[Fault]:
    """`index` is None when the members have faults of their own."""
    for name, limit in study.limits.items():
        key, kinds = ("limits", name), _kinds_of(limit)
        if len(kinds) != 1:
            yield Fault(key, f"a limit has one of {listing(_KINDS)}" + ". Give each a name of its own" * bool(kinds))
            continue
        for stray in sorted(limit.model_fields_set.difference(*_KINDS[kinds[0]])):
            yield Fault((*key, stray), f"does not go with a limit on {kinds[0]}")
        if None not in (limit.stress, limit.tension, limit.compression):
            yield Fault((*key, "stress"), "has no part beside both tension and compression. Remove one of the three")
        for empty in (own for own in ("members", "nodes", "directions") if getattr(limit, own) == []):
            yield Fault((*key, empty), "is empty. Leave it out to take all")
        for direction in () if study.space else set(limit.directions or ()) - set(model.PLANE_DIRECTIONS):
            yield Fault((*key, "directions"), f"{show(direction)} {NEEDS_SPACE}")
        if limit.members and limit.nodes:
            yield Fault(key, "give either nodes or members")
        elif limit.members and any(direction.startswith("r") for direction in limit.directions or ()):
            yield Fault((*key, "directions"), "a rotation can be limited at nodes, but not along members")
        if index is None:
            continue
        for node in (node for node in limit.nodes or () if node in study.nodes and node not in reached_nodes(study)):
            yield Fault((*key, "nodes"), f"no member reaches the node {show(node)}")
        try:
            described = index.describe(set(_elements(limit, index)))
        except ValueError as error:
            yield Fault((*key, "members"), str(error))
            continue
        if kinds[0] in ("deflection", "drift") and (parts := [own for own in described if own not in study.members]):
            yield Fault(
                (*key, "members"), f"{show(parts[0])} is only part of a member, and a {kinds[0]} is of a whole one"
            )


def method_faults(study: StudyFile, frame: model.Frame) -> Iterator[Fault]:
    """The moment relaxations have neither displacements nor choices."""
    settings = study.relaxation
    if (subject := beyond_moments(frame, tuple(study.limits))) and (
        settings.order or settings.basis in ("standard", "nmt")
    ):
        key = "order" if settings.order else "basis"
        yield Fault(
            ("relaxation", key), f"a moment relaxation cannot express {subject}. Remove {key}, to have it certified"
        )


def beyond_moments(frame: model.Frame, limits: tuple[str, ...]) -> str:
    """The words for what no moment relaxation can express, if there is any such thing."""
    if limits:
        return f"the limit{'s' * (len(limits) > 1)} {listing(limits, 'and')}"
    chosen = [variable.label for variable in frame.variables if variable.areas]
    return f"the catalogue or the list of areas of {listing(chosen, 'and')}" if chosen else ""


def section_faults(limits: tuple[model.Limit, ...], structure: "Structure") -> Iterator[Fault]:
    """What a limit needs of its members' sections."""
    from raystudy.frame.strength import axial_only

    bars, skeleton = axial_only(structure), structure.skeleton
    for limit in limits:
        key = ("limits", limit.name)
        for number in limit.elements:
            element = skeleton.elements[number]
            if limit.kind == "stress" and not (bars[number] or element.section.shape or element.section.profile):
                yield Fault(
                    key,
                    f"member {show(element.member)} bends, so its stress needs a section with a shape or a catalogue",
                )
                break
            if limit.kind == "buckling" and not skeleton.bends[number]:
                yield Fault(
                    key, f"member {show(element.member)} has no inertia. Give it some, or leave it out of members"
                )
                break
        if limit.kind == "frequency" and not (skeleton.density.any() or any(node.mass for node in skeleton.nodes)):
            yield Fault(key, "the frame has no mass. Give a density, or [masses]")


def _elements(limit: Limit, index: ElementIndex) -> list[int]:
    if limit.members is None:
        return list(range(len(index.names)))
    return sorted({element for name in limit.members for run in index.find_all(name) for element in run})


def build_limits(study: StudyFile, frame: model.Frame, index: ElementIndex) -> tuple[model.Limit, ...]:
    return tuple(_build(name, limit, study, frame, index) for name, limit in study.limits.items())


def _build(name: str, limit: Limit, study: StudyFile, frame: model.Frame, index: ElementIndex) -> model.Limit:
    (kind,), numbers = _kinds_of(limit), {loading.name: number for number, loading in enumerate(frame.loadings)}
    loadings = tuple(sorted(numbers[own] for own in named_loadings(study, limit.load_cases)))
    elements = tuple(_elements(limit, index))
    match kind:
        case "stress":
            tension, compression = (own or limit.stress or inf for own in (limit.tension, limit.compression))
            return model.Limit(name, kind, tension, loadings, elements, compression=compression)
        case "deflection" | "drift":
            value, relative = getattr(limit, kind)
            return model.Limit(name, kind, value, loadings, elements, relative=relative)
        case "buckling":
            return model.Limit(name, kind, getattr(limit, kind), loadings, elements, length_factor=limit.length_factor)
        case "frequency":
            return model.Limit(name, kind, getattr(limit, kind))
    own = model.SPACE_DIRECTIONS if frame.space else model.PLANE_DIRECTIONS
    directions = tuple(k for k, direction in enumerate(own) if direction in (limit.directions or ("x", "y", "z")))
    if limit.members:
        return model.Limit(name, kind, getattr(limit, kind), loadings, elements, directions=directions)
    number = node_numbers(study, frame.nodes, limit.nodes or ())
    nodes = sorted(number[node] for node in limit.nodes) if limit.nodes else range(len(frame.nodes))
    return model.Limit(name, kind, getattr(limit, kind), loadings, nodes=tuple(nodes), directions=directions)
