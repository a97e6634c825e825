"""What makes two cases the same. Stored hashes depend on every detail here: a new field adds nothing at its default."""

import hashlib
import json
from collections.abc import Iterator
from itertools import accumulate
from math import isclose
from typing import Any

from raystudy.certify.task import Task
from raystudy.frame.model import Element, Frame, Load, Node, Profile, Variable

MATCH = 1e-12


def essence(task: Task) -> list[Any]:
    """All that decides the result, but for the time limit. Things go by name, so their order in the file is lost."""
    frame, goal, relaxation, solver = task.frame, task.goal, task.relaxation, task.solver
    names = [element.name for element in frame.elements]
    partition: Any = relaxation.partition
    if partition == "contiguous":
        partition = [partition, relaxation.parts, names]  # this one alone cuts in file order
    elif partition == "metis":
        partition = [partition, relaxation.parts]
    elif not isinstance(partition, str):
        partition = sorted(sorted(names[i] for i in part) for part in partition)
    basis = relaxation.basis or (None if relaxation.method.open_ended else "nmt")
    measure = [] if frame.compliance == "nodal" else [frame.compliance]  # the default adds nothing to a hash
    return [
        _frame_essence(frame, names),
        [goal.minimize, _real(goal.bound), goal.aggregate, *measure, *_limits(task, names)],
        [relaxation.order, _real(relaxation.gap), basis, partition, relaxation.decomposition, relaxation.interface],
        [solver.name, _real(solver.tolerance), solver.max_iterations],
    ]


def case_hash(task: Task) -> str:
    return hashlib.blake2b(json.dumps(essence(task)).encode(), digest_size=16).hexdigest()


def alike(first: Any, second: Any) -> bool:
    """Equal up to the rounding that a new `linspace` brings."""
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(alike, first, second))
    if isinstance(first, int | float) and isinstance(second, int | float):
        return isclose(first, second, rel_tol=MATCH)
    return bool(first == second)


def _real(value: float) -> float:
    """One spelling for 1 and 1.0, and for 0.0 and −0.0."""
    return value + 0.0


def _frame_essence(frame: Frame, names: list[str]) -> list[Any]:
    nodes = {node.name: [_real(node.x), _real(node.y), *node.held, *_of_node(node, frame)] for node in frame.nodes}
    variables = {
        variable.label: [_real(variable.min_area), _real(variable.max_area), *_choices(variable)]
        for variable in frame.variables
    }
    elements = {
        element.name: [
            frame.nodes[element.start].name,
            frame.nodes[element.end].name,
            *map(_real, (element.young, element.density, *element.section.inertia)),
            _real(element.area) if element.variable is None else frame.variables[element.variable].label,
            *element.hinges,
            *(_in_space(element) if frame.space else ()),
        ]
        for element in frame.elements
    }
    loads = {
        load.name: [
            _one_or_all([frame.nodes[node].name for node in load.nodes]),
            sorted(names[i] for i in load.elements),
            *map(_real, (load.scale, *load.force, *load.line, load.gravity)),
            *_distribution(load, names),
        ]
        for load in frame.loads
    }
    loadings = {
        loading.name: _by_name({load.name: [_real(f)] for load, f in zip(frame.loads, loading.factors, strict=True)})
        for loading in frame.loadings
    }
    return [_by_name(table) for table in (nodes, variables, elements, loads, loadings)]


def _limits(task: Task, names: list[str]) -> list[Any]:
    """With limits, more of a frame counts: its sections' shapes, and for a frequency its masses and its units."""
    frame, goal = task.frame, task.goal
    if not goal.limits:
        return []
    loadings = [loading.name for loading in frame.loadings]
    limits = {
        limit.name: [
            limit.kind,
            *map(_real, (limit.value, limit.compression, limit.length_factor)),
            limit.relative,
            sorted(loadings[own] for own in limit.loadings),
            sorted(names[own] for own in limit.elements),
            sorted(frame.nodes[own].name for own in limit.nodes),
            list(limit.directions),
        ]
        for limit in goal.limits
    }
    sections = {
        element.name: [
            element.member,
            element.section.shape,
            *map(list, element.section.parameters),
            *_profile(element.section.profile),
        ]
        for element in frame.elements
    }
    found = [_by_name(limits), sorted(loadings[len(loadings) - goal.uncounted :]), _by_name(sections)]
    if any(limit.kind == "frequency" for limit in goal.limits):
        found += [_by_name({node.name: [_real(node.mass)] for node in frame.nodes}), [frame.units.acceleration]]
    return [found]


def _choices(variable: Variable) -> list[Any]:
    return [*map(_real, variable.areas), *map(_profile, variable.profiles)]


def _profile(profile: Profile | None) -> list[Any]:
    return list(vars(profile).values()) if profile else []


def _of_node(node: Node, frame: Frame) -> list[Any]:
    if not (frame.space or node.springs or node.angle):
        return []
    return [list(map(_real, (node.z, node.angle, *node.springs)))]


def _in_space(element: Element) -> Iterator[float]:
    return map(_real, (element.poisson, element.roll, *element.section.inertia_minor, *element.section.torsion))


def _one_or_all(names: list[str]) -> Any:
    return sorted(names) if len(names) > 1 else next(iter(names), None)


def _distribution(load: Load, names: list[str]) -> list[Any]:
    """Nothing for a load that is uniform in global axes."""
    firsts = (load.elements[first] for first in accumulate(load.runs[:-1], initial=0)) if load.runs else ()
    found = [
        sorted(names[element] for element in firsts),
        *(list(map(_real, values)) for values in (load.line_end or (), load.normal, load.between)),
        load.projected,
        None if load.at is None else _real(load.at),
    ]
    return [] if found == [[], [], [0, 0], [0, 1], False, None] else found


def _by_name(table: dict[str, list[Any]]) -> list[Any]:
    return [[name, *table[name]] for name in sorted(table)]
