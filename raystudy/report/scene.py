"""Drawings as plain marks, so that matplotlib and the page show the same picture. Units are pixels, with y upwards."""

from collections.abc import Iterable
from math import cos, radians, sin
from typing import Literal, NamedTuple

INK = "#263238"
FAINT = "#b0b8bf"
PAPER = "#ffffff"
ACCENT = "#1565c0"
LOAD = "#c62828"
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
