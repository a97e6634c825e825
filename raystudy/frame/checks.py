"""Faults of a model that no choice of areas can mend."""

from functools import lru_cache
from math import dist, hypot
from typing import Literal, NamedTuple

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.equilibrium import equilibrium_of
from raystudy.frame.model import Frame, Goal
from raystudy.frame.numbering import Numbering
from raystudy.frame.sag import sag_of
from raystudy.frame.skeleton import KEPT
from raystudy.frame.structure import Structure

# An element this short, against the frame's extent, is two nodes in one place.
NO_LENGTH = 1e-12


class FrameFault(NamedTuple):
    """`table` says what it is about, and `name` which member or node."""

    message: str
    table: Literal["members", "nodes", "supports", "loads"]
    name: str | None = None


def find_faults(frame: Frame, goal: Goal | None = None) -> list[FrameFault]:
    """Without a goal, only those that stop an analysis."""
    faults = _layout_faults(frame)
    if faults:
        return faults
    structure = Structure(frame)
    if mechanism := find_mechanism(structure.numbering) or _endless_sag(structure):
        faults.append(mechanism)
    vibrates = goal is not None and any(limit.kind == "frequency" for limit in goal.limits)
    if not (structure.applied.on_nodes.any() or structure.applied.act_on_members or vibrates):
        message = "there is no load: add one under [loads], with a value, scale and factor other than 0"
        faults.append(FrameFault(message, "loads"))
    elif goal is not None and frame.variables:
        faults += _design_faults(structure, goal)
    return faults


def _layout_faults(frame: Frame) -> list[FrameFault]:
    if not frame.elements:
        return [FrameFault("there are no members: add some under [members]", "members")]
    points = [node.point for node in frame.nodes]
    reached = {node for element in frame.elements for node in (element.start, element.end)}
    extent = hypot(*np.ptp([points[node] for node in reached], axis=0))
    short = (e.member for e in frame.elements if dist(points[e.start], points[e.end]) <= NO_LENGTH * extent)
    faults = [
        FrameFault(f"member '{name}' has length zero: its nodes are in one place", "members", name)
        for name in dict.fromkeys(short)
    ]
    for load in frame.loads:
        for name in (frame.nodes[node].name for node in load.nodes if node not in reached):
            faults.append(
                FrameFault(f"load '{load.name}' acts on node '{name}', which no member reaches", "nodes", name)
            )
    if not any(frame.nodes[node].is_supported for node in reached):
        message = "there are no supports on the members, so the frame is a mechanism: add some under [supports]"
        faults.append(FrameFault(message, "supports"))
    return faults


@lru_cache(maxsize=KEPT)
def find_mechanism(numbering: Numbering) -> FrameFault | None:
    """A frame is no mechanism when it carries an arbitrary load. Which areas are used does not matter, so every mode
    is given the same stiffness, as that conditions K best."""
    skeleton, modes, geometry = numbering.skeleton, numbering.modes, numbering.skeleton.geometry
    kind, lengths = geometry.type, geometry.lengths
    of_nodes, of_ends, rotation = numbering.of_nodes, numbering.of_ends, kind.is_rotation
    movements = np.tile(lengths[:, None] / kind.arms(lengths), 2)[modes.element]
    is_rotation = np.zeros(numbering.size + 1, dtype=bool)
    is_rotation[of_nodes[:, rotation]] = is_rotation[of_ends[:, :, rotation]] = True
    units = np.where(is_rotation[:-1], 1.0, 1 / np.median(lengths))
    probe = np.random.default_rng(0).uniform(1, 2, (1, numbering.size)) * units
    response = equilibrium_of(numbering).solve(1 / ((modes.rows * movements) ** 2).sum(axis=1), probe)
    if response.carried[0]:
        return None
    # A node that moves says more than one that turns, and one that nothing holds says most.
    motion = np.abs(response.displacements[0] * units) * np.where(is_rotation[:-1], 1e-4, 1.0)
    unresisted = np.ones(numbering.size + 1, dtype=bool)
    unresisted[modes.dofs[modes.rows != 0]] = False
    dof = int(np.argmax(unresisted[:-1] if unresisted[:-1].any() else motion))
    for number, end, direction in np.argwhere((of_ends == dof) & rotation):
        element = skeleton.elements[number]
        node = skeleton.nodes[geometry.ends[number, end]].name
        if not skeleton.bends[number]:
            cause = "it is loaded across its axis and its section has no inertia"
            turns = f"turns freely in {kind.directions[direction]} at node '{node}', as {cause}"
        elif element.hinges[end] and kind.forces[direction] == "torque":
            turns = "spins freely under the moment about its axis. " + (
                "Remove a hinge, or hold the spin" if skeleton.stiff[number, -1] else "Give its section torsion"
            )
        else:
            continue
        return FrameFault(f"the frame is a mechanism: member '{element.member}' {turns}", "members", element.member)
    at_nodes = np.append(motion + 1e300 * unresisted[:-1], -1.0)[of_nodes]
    node, direction = np.unravel_index(np.argmax(at_nodes), at_nodes.shape)
    name, remedy = skeleton.nodes[node].name, "Add a support or a member, or remove a hinge"
    freely = f"moves freely in {kind.directions[direction]}"
    if kind.twist is not None and rotation[direction] and unresisted[of_nodes[node, direction]]:
        freely, remedy = "turns freely", "Every member is hinged there, so remove a hinge or the moment on it"
    elif kind.twist is not None:
        remedy += ". Members that are not quite in line can turn about their two pins: hold a rotation at one"
    message = f"the frame is a mechanism: node '{name}' {freely}. {remedy}"
    return FrameFault(message, "nodes", name)


def _endless_sag(structure: Structure) -> FrameFault | None:
    """The exact compliance also sees the mechanism between two nodes that other members keep from turning."""
    if not structure.exact or (modes := structure.sag_modes).powers.any(axis=1).all():
        return None
    limp = int(np.argmin(modes.powers.any(axis=1)))
    member = structure.frame.elements[modes.element[limp]].member
    cause = (
        "sags freely between its nodes, as it is loaded across its axis and its section has no inertia. "
        "Give the section a shape or an inertia"
        if modes.bending[limp]
        else "twists freely between its nodes under the moment about its axis. Give its section torsion"
    )
    return FrameFault(f"the frame is a mechanism: member '{member}' {cause}", "members", member)


def _is_strained(structure: Structure, areas: Floats) -> bool:
    return bool(structure.loads(areas).any() or (structure.exact and sag_of(structure, areas).forces.any()))


def _design_faults(structure: Structure, goal: Goal) -> list[FrameFault]:
    faults = []
    members = {element.variable: element.member for element in reversed(structure.frame.elements)}
    for number, (variable, weight) in enumerate(zip(structure.frame.variables, structure.weights, strict=True)):
        if variable.min_area > variable.max_area:
            message = f"'{variable.label}' has a min_area above its max_area"
            faults.append(FrameFault(message, "members", members.get(number)))
        if weight <= 0:
            message = f"'{variable.label}' weighs nothing: give its material a density, or give it a fixed area"
            faults.append(FrameFault(message, "members", members.get(number)))
    if not goal.limits and not _is_strained(structure, structure.min_area):
        if not _is_strained(structure, structure.min_area + 1):
            on_members = structure.applied.act_on_members
            remedy = (
                'set problem.compliance = "exact", or give a loaded member divisions' if on_members else "move a load"
            )
            message = f"every load goes straight into the supports, so there is nothing to design: {remedy}"
            faults.append(FrameFault(message, "loads"))
        elif goal.minimize == "compliance" or structure.weight(structure.min_area) == 0:
            message = (
                "the only load is the self-weight of members that may vanish, so the optimum is a trivial 0: "
                "add a load, or set min_area"
            )
            faults.append(FrameFault(message, "loads"))
    return faults
