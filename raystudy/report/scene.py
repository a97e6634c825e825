"""Drawings as plain marks, so that matplotlib and the page show the same picture. Units are pixels, with y upwards.

The page scales a drawing to its reader's screen, but not its text. So labels are placed last, by whoever draws them.
"""

from collections.abc import Sequence
from math import cos, radians, sin
from typing import NamedTuple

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
# A space frame is first seen from above its front right corner.
YAW, PITCH = radians(28), radians(22)


class Line(NamedTuple):
    """`points` is x, y, x, y, …, and in space x, y, z, x, y, z, …"""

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
    """It stands beside the first of its `points` where there is room, in the direction that `aways` has for that
    point. Without room it is left out, so those that matter most come first. `angle` is in degrees anticlockwise."""

    points: list[float]
    aways: list[float]
    text: str
    colour: str = INK
    angle: int = 0
    bold: bool = False
    kind: str = "label"


Mark = Line | Polygon | Dot | Label
Layer = Sequence[Mark]


class Scene(NamedTuple):
    """Cases share the `layers` that they have in common. The `legend` holds colours and what they stand for, and the
    `caption` goes below the drawing."""

    layers: list[Layer]
    space: bool
    caption: str = ""
    legend: Sequence[tuple[str, str]] = ()

    @property
    def marks(self) -> list[Mark]:
        return [mark for layer in self.layers for mark in layer]


def flattened(scene: Scene, yaw: float = YAW, pitch: float = PITCH) -> list[Mark]:
    """As seen, with far marks first and labels last. The page's script does the same."""
    labels = [mark for mark in scene.marks if isinstance(mark, Label)]
    shapes = [mark for mark in scene.marks if not isinstance(mark, Label)]
    if not scene.space:
        return [*shapes, *labels]
    view = view_axes(yaw, pitch)

    def seen(points: list[float]) -> list[float]:
        return (np.reshape(points, (-1, 3)) @ view[:2].T).ravel().tolist()

    shapes.sort(key=lambda mark: (np.reshape(mark.points, (-1, 3)) @ view[2]).mean())
    return [
        *(mark._replace(points=seen(mark.points)) for mark in shapes),
        *(label._replace(points=seen(label.points), aways=seen(label.aways)) for label in labels),
    ]


def view_axes(yaw: float, pitch: float) -> Floats:
    """The rows point to the right, upwards and at the viewer."""
    right, towards = (cos(yaw), 0.0, -sin(yaw)), (sin(yaw) * cos(pitch), sin(pitch), cos(yaw) * cos(pitch))
    return np.array([right, np.cross(towards, right), towards])


def flat(points: Floats | Sequence[Floats]) -> list[float]:
    return (np.round(4 * np.ravel(points)) / 4).tolist()


def direction_of(vector: Floats) -> Floats:
    return vector / (np.linalg.norm(vector) or 1.0)


def colour_of(index: int) -> str:
    return PALETTE[index % len(PALETTE)]
