"""Labels placed so that none overlaps another. The page's script has the same rules."""

from cmath import rect
from collections.abc import Callable, Iterable, Iterator
from math import radians
from typing import NamedTuple

from raystudy.report.scene import FONT_SIZE, Label

_GAP = 4.0
# The same text is not repeated so near, as it would be by two members at their joint.
_ECHO = 34.0


class Placed(NamedTuple):
    """`reach` is half the width and half the height of the upright box about its `middle`."""

    label: Label
    anchor: complex
    middle: complex
    reach: complex

    def overlaps(self, other: "Placed") -> bool:
        apart, reach = self.middle - other.middle, self.reach + other.reach
        return abs(apart.real) < reach.real and abs(apart.imag) < reach.imag


def place_labels(labels: Iterable[Label], width_of: Callable[[Label], float]) -> list[Placed]:
    placed: list[Placed] = []
    for label in labels:
        for choice in _choices(label, width_of(label)):
            if any(own.label.text == label.text and abs(own.anchor - choice.anchor) < _ECHO for own in placed):
                break
            if not any(map(choice.overlaps, placed)):
                placed.append(choice)
                break
    return placed


def _choices(label: Label, width: float) -> Iterator[Placed]:
    turn, x, y = rect(1.0, radians(label.angle)), width / 2 + 1, 0.65 * FONT_SIZE
    cos, sin = abs(turn.real), abs(turn.imag)
    for k in range(0, len(label.points), 2):
        anchor, away = complex(*label.points[k : k + 2]), complex(*label.aways[k : k + 2]) / turn
        away /= abs(away) or 1.0
        across, up = (max(-1.0, min(1.0, 2 * part)) for part in (away.real, away.imag))
        middle = anchor + turn * (_GAP * away + complex(across * x, up * y))
        yield Placed(label, anchor, middle, complex(cos * x + sin * y, sin * x + cos * y))
