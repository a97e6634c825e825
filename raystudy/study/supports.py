"""The ways to write a support: a word, a list of held directions, or a table."""

from typing import Any

from raystudy.frame.model import PLANE_DIRECTIONS, SPACE_DIRECTIONS
from raystudy.study.faults import listing, unknown
from raystudy.study.keys import fold, show
from raystudy.study.values import NEEDS_SPACE, positive, to_list, to_switch

KINDS = {"pinned": ("x", "y", "z"), "clamped": SPACE_DIRECTIONS, "fixed": SPACE_DIRECTIONS, "roller": ("y",)}


def support_table(value: Any, dimensions: int | None) -> Any:
    """A word or a list as the table that means the same. Raises ValueError."""
    if isinstance(value, dict):
        return value
    directions = PLANE_DIRECTIONS if dimensions == 2 else SPACE_DIRECTIONS
    if isinstance(value, str) and fold(value) not in SPACE_DIRECTIONS:
        if fold(value) not in KINDS:
            forms = f"{listing(KINDS)}, or a list from {', '.join(map(show, directions))}"
            raise ValueError(f"unknown support {show(value)}. Use {forms}.")
        return {direction: True for direction in KINDS[fold(value)] if direction in directions}
    for word in to_list(value):
        if not isinstance(word, str):
            raise ValueError(f"must be {listing(directions)}, not {show(word)}")
        if fold(word) not in directions:
            in_space = fold(word) in SPACE_DIRECTIONS
            raise ValueError(f"{show(word)} {NEEDS_SPACE}" if in_space else unknown("value", word, directions))
    return {fold(word): True for word in to_list(value)}


def to_restraint(value: Any) -> bool | float:
    """Held or free, or else the stiffness of a spring."""
    try:
        return to_switch(value)
    except ValueError:
        pass
    try:
        return positive(zero=True).func(value)
    except ValueError as error:
        raise type(error)(f"is true, false or a spring's stiffness, which {error}") from None
