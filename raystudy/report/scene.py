"""Drawings as plain marks, so that matplotlib and the page show the same picture. Units are pixels, with y upwards."""

from collections.abc import Iterable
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
    points: list[float]
    text: str
    colour: str = INK
    anchor: Literal["start", "middle", "end"] = "middle"
    kind: str = "label"


Mark = Line | Polygon | Dot | Label


def flat(*points: complex) -> list[float]:
    """Points are complex numbers while drawing, since that makes turning a symbol one product."""
    return [round(part * 4) / 4 for point in points for part in (point.real, point.imag)]


def colour_of(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def label_width(text: str) -> float:
    return 0.6 * FONT_SIZE * len(text)


def label_box(label: Label) -> tuple[float, float, float, float]:
    """Roughly: left, bottom, right, top."""
    width = label_width(label.text)
    x, y = label.points
    left = x - width * {"start": 0.0, "middle": 0.5, "end": 1.0}[label.anchor]
    return left, y - 0.6 * FONT_SIZE, left + width, y + 0.6 * FONT_SIZE


def extent(marks: Iterable[Mark]) -> tuple[float, float, float, float]:
    """Left, bottom, right and top, with a margin."""
    points: list[float] = []
    for mark in marks:
        points += label_box(mark) if isinstance(mark, Label) else mark.points
    margin = 14
    xs, ys = points[::2], points[1::2]
    return min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin
