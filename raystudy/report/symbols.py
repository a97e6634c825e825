"""The symbols of a plane frame. Points are complex numbers, since that makes turning a symbol one product."""

from cmath import rect
from math import copysign, pi, radians

from raystudy.frame.model import Node
from raystudy.report.scene import INK, PAPER, SUPPORT_FILL, Dot, Line, Mark, Polygon

MOMENT_RADIUS = 15.0
# A spring along the real axis, and one that resists turning.
COIL = (0, 6, 8 + 5j, 12 - 5j, 16 + 5j, 20 - 5j, 22, 28)
SPIRAL = tuple(rect(3 + 0.4 * step, 0.5 * step) for step in range(24))


def _flat(*points: complex) -> list[float]:
    return [round(part * 4) / 4 for point in points for part in (point.real, point.imag)]


def arrow(tail: complex, tip: complex, colour: str, width: float = 1.6) -> list[Mark]:
    length = abs(tip - tail)
    along = (tip - tail) / length
    head = min(5.5 * width, 0.7 * length)
    return [Line(_flat(tail, tip - 0.8 * head * along), colour, width), _head(tip, along * head, colour)]


def moment(centre: complex, value: float, colour: str, radius: float = MOMENT_RADIUS) -> list[Mark]:
    """Three quarters of a turn, anticlockwise when the value is positive."""
    sense = copysign(1.0, value)
    arc = [centre + rect(radius, pi / 2 + sense * pi * (step / 8 - 0.75)) for step in range(12)]
    along = (arc[-1] - centre) / radius * rect(1.0, sense * 0.58 * pi)
    return [Line(_flat(*arc), colour, 1.4), _head(arc[-1] + 0.5 * radius * along, 0.6 * radius * along, colour)]


def support(at: complex, node: Node, away: complex) -> list[Mark]:
    """`away` points from the members to the open side."""
    slope = rect(1.0, radians(node.angle))
    marks = _rigid_support(at, node.held, away / slope, slope) if any(node.held) else []
    for axis, stiffness in zip((slope, 1j * slope, 0), node.springs, strict=False):
        if stiffness and axis:
            out = axis if (away / axis).real > 0.5 * abs(away) else -axis
            marks += [Line(_flat(*(at + out * point for point in line))) for line in (COIL, (28 + 8j, 28 - 8j))]
        elif stiffness:
            marks.append(Line(_flat(*(at + point for point in SPIRAL))))
    return marks


def _rigid_support(at: complex, held: tuple[bool, ...], away: complex, slope: complex) -> list[Mark]:
    """A triangle turns and a plate does not, and either slides when it stands on wheels.

    A sliding support faces along the direction that it holds.
    """
    x, y, rz = held
    if not (x or y):
        return [Polygon(_flat(*(at + 6 * corner for corner in (1 + 1j, 1j - 1, -1 - 1j, 1 - 1j))), PAPER, INK)]
    sideways = complex(copysign(1.0, away.real or -1.0))
    upright = 1j if away.imag > 0.5 * abs(away) else -1j
    wall = rz and abs(away.real) > abs(away.imag)
    out = sideways if not y or (x and wall) else upright

    def place(*points: complex) -> list[float]:
        return _flat(*(at + slope * out * point for point in points))

    marks: list[Mark] = [] if rz else [Polygon(place(0, 14 + 9j, 14 - 9j), SUPPORT_FILL, INK)]
    depth = 0 if rz else 14
    if rz:
        marks.append(Line(place(13j, -13j), INK, 2.6))
    if not (x and y):
        marks += [Dot(place(depth + 4 + side), 2.8, PAPER, INK) for side in (5.5j, -5.5j)]
        depth += 7
    marks.append(Line(place(depth + 13j, depth - 13j)))
    return marks + [Line(place(depth + step * 1j, depth + 6 + (step - 5) * 1j), INK, 0.8) for step in range(-9, 14, 5)]


def _head(tip: complex, along: complex, colour: str) -> Polygon:
    return Polygon(_flat(tip, tip - along * (1 + 0.36j), tip - along * (1 - 0.36j)), colour, colour)
