"""What differs between the study in a cube and the one at hand, in the user's own keys."""

from collections.abc import Iterator
from typing import Any

from raystudy.study.faults import listing
from raystudy.study.keys import format_key, show
from raystudy.study.study import Study
from raystudy.sweep.identity import alike
from raystudy.sweep.survey import index_of

_LINES = 12


def describe_difference(earlier: Study | None, study: Study, lost: int) -> str:
    """`lost` is one of the stored cases that have no place now."""
    if earlier is None:
        return "  The study that made them cannot be read by this version."
    lines = [*_axis_changes(earlier, study)]
    before, now = dict(_leaves(earlier.document)), dict(_leaves(study.document))
    for key in before | now:
        if key[0] != "run" and before.get(key) != now.get(key):
            was, is_now = (show(side[key]) if key in side else "not set" for side in (before, now))
            lines.append(f"{format_key(key)}: was {was}, now {is_now}")
    for path in (path for path in study.files if path in earlier.files):
        old, new = earlier.files[path].profiles, study.files[path].profiles
        if changed := [name for name in old | new if old.get(name) != new.get(name)]:
            lines.append(f"{show(path)}: the profiles have changed: {listing(changed, 'and')}")
    lines = lines or ["the order of the members, which decides a contiguous partition"]
    if len(lines) > _LINES:
        lines[_LINES:] = [f"and {len(lines) - _LINES} more changes"]
    if earlier.axes:
        lines.append(f"(the first such case: {earlier.describe(index_of(earlier, lost))})")
    return "\n".join(f"  {line}" for line in lines)


def _axis_changes(earlier: Study, study: Study) -> Iterator[str]:
    before, now = ({axis.name: axis for axis in side.axes} for side in (earlier, study))
    for name in before | now:
        place = format_key(("sweep", name))
        if name not in now:
            yield f"{place}: the axis is gone, and had {show(before[name].coordinates)}"
        elif name not in before:
            keys = ", ".join(now[name].keys)
            yield f"{place}: a new axis over {keys}, with {show(now[name].coordinates)}: it must include the old value"
        elif before[name].keys != now[name].keys:
            yield f"{place}: set {', '.join(before[name].keys)}, now {', '.join(now[name].keys)}"
        else:
            old, new = before[name], now[name]
            places = {value: position for position, value in enumerate(new.coordinates)}
            moved = [value for value in old.coordinates if value not in places][:100]
            if gone := [value for value in moved if not any(alike(value, other) for other in places)]:
                yield f"{place}: no longer has {show(gone)}"
            for position, value in enumerate(old.coordinates):
                if value in places and (was := dict(old.changes(position))) != dict(new.changes(places[value])):
                    yield f"{place}: {show(value)} meant {show({format_key(key): was[key] for key in was})}"


def _leaves(table: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*path, key))
        else:
            yield (*path, key), value
