"""Drawings as plain marks, so that matplotlib and the page show the same picture. Units are pixels, with y upwards."""

from collections.abc import Iterable
from math import cos, radians, sin
from typing import Literal, NamedTuple

import numpy as np

from raystudy.arrays import Floats

INK = "#263238"
FAINT = "#b0b8bf"
PAPER = "#ffffff"
ACCENT = "#1565c0"
LOAD = "#c62828"
MEMBER_FILL, FIXED_FILL, SUPPORT_FILL, NODE_NAME = "#4f86c6", "#9aa5ad", "#dfe4e8", "#5f6b73"
# Told apart with colour blindness too, and none is the loads' red.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#9a5fb5", "#56b4e9", "#8c6d31", "#cc79a7", "#6b7f8c")
FONT_SIZE = 12


class Line(NamedTuple):
    """`points` is x, y, x, y, …"""

    points: list[float]
    colour: str = INK
    width: float = 1.2
    dashed: bool = False
    kind: str = "line"


class Polygon(NamedTuple):
    points: list[float]
    fill: str
    edge: str
    kind: str = "polygon"


class Dot(NamedTuple):
    points: list[float]
    radius: float
    fill: str
    edge: str
    kind: str = "dot"


class Label(NamedTuple):
    """A label that is turned by an `angle`, in degrees anticlockwise, has its anchor in the middle."""

    points: list[float]
    text: str
    colour: str = INK
    anchor: Literal["start", "middle", "end"] = "middle"
    angle: int = 0
    kind: str = "label"


Mark = Line | Polygon | Dot | Label


class Turnable(NamedTuple):
    """Marks whose points are x, y, z, x, y, z, … about the origin, and the first view of them, in radians."""

    marks: list[Mark]
    yaw: float
    pitch: float
    kind: str = "turnable"


Scene = list[Mark] | Turnable


def flattened(scene: Scene) -> list[Mark]:
    """As first seen, with far marks first and labels last. The page's script does the same for any view."""
    if not isinstance(scene, Turnable):
        return scene
    view = view_axes(scene.yaw, scene.pitch)
    seen = [(mark, np.reshape(mark.points, (-1, 3)) @ view.T) for mark in scene.marks]
    seen.sort(key=lambda pair: (isinstance(pair[0], Label), pair[1][:, 2].mean()))
    return [mark._replace(points=points[:, :2].ravel().tolist()) for mark, points in seen]


def view_axes(yaw: float, pitch: float) -> Floats:
    """The rows point to the right, upwards and at the viewer."""
    right, towards = (cos(yaw), 0.0, -sin(yaw)), (sin(yaw) * cos(pitch), sin(pitch), cos(yaw) * cos(pitch))
    return np.array([right, np.cross(towards, right), towards])


def flat(*points: complex) -> list[float]:
    """Points are complex numbers while drawing, since that makes turning a symbol one product."""
    return [round(part * 4) / 4 for point in points for part in (point.real, point.imag)]


def colour_of(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def label_size(label: Label) -> tuple[complex, float, float]:
    """Roughly: its middle, half its width and half its height."""
    half = 0.3 * FONT_SIZE * len(label.text)
    return complex(*label.points) + half * {"start": 1, "middle": 0, "end": -1}[label.anchor], half, 0.6 * FONT_SIZE


def label_box(label: Label) -> tuple[float, float, float, float]:
    """Left, bottom, right and top."""
    middle, x, y = label_size(label)
    if label.angle:
        c, s = abs(cos(radians(label.angle))), abs(sin(radians(label.angle)))
        x, y = c * x + s * y, s * x + c * y
    return middle.real - x, middle.imag - y, middle.real + x, middle.imag + y


def extent(marks: Iterable[Mark]) -> tuple[float, float, float, float]:
    """Left, bottom, right and top, with a margin."""
    points: list[float] = []
    for mark in marks:
        points += label_box(mark) if isinstance(mark, Label) else mark.points
    margin = 14
    xs, ys = points[::2], points[1::2]
    return min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin
