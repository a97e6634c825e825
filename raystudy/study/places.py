"""Gives faults their file and line."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter

from raystudy.errors import InputError
from raystudy.study.faults import Fault
from raystudy.study.keys import Key, format_key, printable
from raystudy.study.lines import key_lines
from raystudy.study.validate import MOST_FAULTS

# A key that an axis has set, and that axis's own key.
Swept = Sequence[tuple[Key, Key]]


@dataclass(frozen=True)
class Places:
    """`source` is None for a study that was given as a dict: its user has never seen the text."""

    source: str | None
    text: str
    overridden: tuple[Key, ...] = ()

    def describe(self, faults: Iterable[Fault], swept: Swept = ()) -> list[str]:
        """One line for each fault, in the file's order."""
        traced = [(next((axis for key, axis in swept if _overlap(key, fault.key)), None), fault) for fault in faults]
        lines = key_lines(self.text, {axis or fault.key for axis, fault in traced})
        placed = sorted(((*self._place(fault.key, axis, lines), fault) for axis, fault in traced), key=itemgetter(0))
        described = [
            printable(": ".join(filter(None, (place, format_key(fault.key)[:200], fault.message))))
            for _, place, fault in placed[:MOST_FAULTS]
        ]
        return described + ["… and more."] * (len(placed) > MOST_FAULTS)

    def refuse(self, faults: Iterable[Fault], swept: Swept = ()) -> InputError:
        lines = self.describe(faults, swept)
        return InputError(lines[0] if len(lines) == 1 else "\n  ".join(["the study has these faults:", *lines]))

    def _place(self, key: Key, axis: Key | None, lines: dict[Key, int]) -> tuple[int, str]:
        """Where the value came from: the axis or the override that set it, else the nearest key in the file."""
        key, note = (key, "") if axis is None else (axis, f" ({format_key(axis)})")
        if any(_overlap(target, key) for target in self.overridden):
            return 0, f"override{note}" if self.source is None else f"{self.source}, --set{note}"
        line = next((lines[key[:depth]] for depth in range(len(key), 0, -1) if key[:depth] in lines), 0)
        if self.source is None:
            return line, format_key(axis or ())
        return line, f"{self.source}, line {line}{note}" if line else self.source


def _overlap(target: Key, key: Key) -> bool:
    """Whether setting `target` gave `key` its value. A node's coordinates are parts of one value."""
    return key[: len(target)] == target or (target[0] == "nodes" and key == target[:2])
