"""The symbols of a space frame. They are small solids, so that they turn with the frame."""

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.model import Node
from raystudy.report.scene import INK, NODE_NAME, SUPPORT_FILL, Label, Line, Mark, Polygon, direction_of, flat
from raystudy.report.symbols import COIL, SPIRAL

_SQUARE = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)])


def _across(axis: Floats) -> Floats:
    """Two unit vectors at right angles to a unit axis and to each other, in right-handed order."""
    first = direction_of(np.cross(axis, np.eye(3)[np.abs(axis).argmin()]))
    return np.array([first, np.cross(axis, first)])


def arrow(tail: Floats, tip: Floats, colour: str, width: float = 1.6, heads: int = 1) -> list[Mark]:
    """A moment has two heads, and turns about its arrow by the right-hand rule."""
    along, head = direction_of(tip - tail), min(5.5 * width, 0.7 * float(np.linalg.norm(tip - tail)) / heads)
    marks: list[Mark] = [Line(flat([tail, tip - 0.8 * head * along]), colour, width)]
    for point in (tip - number * head * along for number in range(heads)):
        base, sides = point - head * along, 0.36 * head * _across(along)
        marks += [Polygon(flat([point, base + side, base - side]), colour, colour) for side in sides]
    return marks


def support(at: Floats, node: Node, axes: Floats) -> list[Mark]:
    """A plate is clamped and a pyramid pinned. Otherwise a link holds each direction, and a ring each rotation."""
    held, marks = node.held, list[Mark]()
    if all(held):
        return [Polygon(flat(at + 11 * _SQUARE @ axes[::2]), SUPPORT_FILL, INK)]
    if all(held[:3]):
        base = at - 15 * axes[1] + 8 * _SQUARE @ axes[::2]
        marks += [Polygon(flat([at, base[k], base[k - 1]]), SUPPORT_FILL, INK) for k in range(4)]
    for direction, (axis, stiffness) in enumerate(zip([*axes, *axes], node.springs or (0.0,) * 6, strict=True)):
        if not (held[direction] or stiffness):
            continue
        across = _across(axis)
        if direction >= 3:
            ring = SPIRAL if stiffness else 8 * np.exp(0.5j * np.arange(14))
            marks.append(Line(flat([at + np.real(z) * across[0] + np.imag(z) * across[1] for z in ring])))
        elif not all(held[:3]):
            link = COIL if stiffness else (0, 20)
            marks.append(Line(flat([at - z.real * axis + z.imag * across[0] for z in link])))
            marks.append(Polygon(flat(at - link[-1].real * axis + 5 * _SQUARE @ across), SUPPORT_FILL, INK))
    return marks


def global_axes(origin: Floats) -> list[Mark]:
    marks: list[Mark] = []
    for name, axis in zip("xyz", np.eye(3), strict=True):
        tip = origin + 24 * axis
        marks += [Line(flat([origin, tip]), NODE_NAME, 1.0), Label(flat(tip), flat(axis), name, NODE_NAME)]
    return marks
