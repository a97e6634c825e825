"""The axes of a sweep. Their product is counted, and never built."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise, starmap
from operator import eq
from typing import Any

from raystudy.study.caps import MAX_AXES, MAX_CASES
from raystudy.study.changes import Change, check_key, dotted_items, resolve_names
from raystudy.study.faults import Fault, Refusal, find_name
from raystudy.study.keys import Key, fold, format_key, parse_key, show
from raystudy.study.schema import SweepAxis
from raystudy.study.validate import Document
from raystudy.study.values import to_integer, to_name, to_number

Coordinate = float | int | str

# The cube's own dimensions and first results, and the keywords of xarray's `sel`.
RESERVED_NAMES = (
    *("variable", "loading", "method", "tolerance", "drop", "indexers"),
    *("status", "message", "lower_bound", "upper_bound", "gap", "area", "weight", "compliance"),
    *("relaxation_order", "sdp_variables", "largest_block", "blocks", "subdomains", "interface_variables"),
    *("seconds", "solve_seconds", "iterations"),
)
_WHOLE_NUMBERS = ("divisions", "order", "parts", "max_iterations", "threads")
_KEYWORDS = ("shape", "minimize", "aggregate", "basis", "decomposition", "interface", "name", "placement")
_NAMES = ("material", "section", "group", "hinges", "node", "nodes", "members", "case", "load_cases", "profile")


@dataclass(frozen=True)
class Axis:
    """Each of the `points` is a value of the axis's one key, or else the changes that the point makes."""

    name: str
    coordinates: tuple[Coordinate, ...] = field(repr=False)
    targets: tuple[Key, ...]
    points: Sequence[Any] = field(repr=False)
    single: bool

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(map(format_key, self.targets))

    def changes(self, position: int) -> list[Change]:
        return [(self.targets[0], self.points[position])] if self.single else self.points[position]


def build_axes(sweep: dict[str, SweepAxis], document: Document) -> tuple[Axis, ...]:
    """Raises Refusal."""
    counts = [_count(entry) for entry in sweep.values()]
    if len(counts) > MAX_AXES:
        raise Refusal(Fault(("sweep",), f"{len(counts)} axes are past the limit of {MAX_AXES}", past_limit=True))
    if (cases := math.prod(max(count, 1) for count in counts)) > MAX_CASES:
        size = f"{' × '.join(map(str, counts))} = {cases:,}" if counts[1:] else f"{cases:,}"
        raise Refusal(
            Fault(("sweep",), f"{size} cases are past the limit of {MAX_CASES:,}. Split the sweep.", past_limit=True)
        )

    faults: list[Fault] = []
    targets: dict[str, list[Key]] = {}
    for name, entry in sweep.items():
        if problem := _name_problem(name):
            faults.append(Fault(("sweep", name), problem))
        try:
            targets[name] = _targets(entry)
        except ValueError as error:
            faults.append(Fault(("sweep", name), str(error)))
    resolved = resolve_names((key for keys in targets.values() for key in keys), document)
    axes: list[Axis] = []
    for name, keys in targets.items():
        try:
            spelt = {key: _spelling(key, resolved[key], axes) for key in keys}
            axes.append(_axis(name, sweep[name], spelt, document))
        except ValueError as error:
            faults.append(Fault(("sweep", name), str(error)))
    if faults:
        raise Refusal(*faults)
    return tuple(axes)


def sweepable(key: Key) -> Key:
    """Raises ValueError for a key that cases cannot differ in."""
    try:
        check_key(key)
    except ValueError as error:
        raise ValueError(f"{format_key(key)}: {error}") from None
    if key[0] in ("sweep", "sensitivity"):
        raise ValueError(f"{format_key(key)} cannot be swept: [{key[0]}] belongs to the whole study")
    return key


def folder_clashes(axes: Sequence[str]) -> Iterator[Fault]:
    from raystudy_storage.layout import array_names, shared_folders

    for axis, other in shared_folders(array_names(axes)).items():
        yield Fault(
            ("sweep", axis),
            f"on a disk that ignores letter case, this axis and {show(other)} would overwrite each other in the cube. "
            f"Call the axis {show(axis + '_value')}, for example.",
        )


def _count(entry: SweepAxis) -> int:
    spacing = entry.linspace or entry.geomspace
    return spacing[2] if spacing else len(entry.values or entry.variants or ())


def _name_problem(name: str) -> str | None:
    from raystudy_storage.layout import name_fault

    if name in RESERVED_NAMES:
        return f"the cube needs the name {show(name)} itself. Call the axis {show(name + '_value')}, for example."
    if reason := name_fault(name):
        return f"an axis cannot have this name: {reason}"
    return None


def _targets(entry: SweepAxis) -> list[Key]:
    given = entry.model_fields_set
    sources = given & {"values", "linspace", "geomspace"}
    if given == {"variants"}:
        keys = [key for changes in (entry.variants or {}).values() for key, _ in dotted_items(changes)]
    elif len(given) == 2 and len(sources) == 1 and given & {"key", "keys"}:
        keys = [parse_key(text) for text in (entry.keys if entry.key is None else [entry.key]) or ()]
        if not keys or len(set(keys)) < len(keys):
            raise ValueError("keys must name one or more keys, each once")
    else:
        raise ValueError("an axis has key or keys with one of values, linspace and geomspace, or else variants alone")
    if not _count(entry):
        raise ValueError("an axis needs at least one value or variant")
    return [sweepable(key) for key in dict.fromkeys(keys)]


def _spelling(key: Key, resolved: Key | str, earlier: list[Axis]) -> Key:
    if isinstance(resolved, str):
        raise ValueError(f"{format_key(key)}: {resolved}")
    for axis in earlier:
        if resolved in axis.targets:
            raise ValueError(f"{format_key(key)} is already set by the axis {show(axis.name)}")
    return resolved


def _axis(name: str, entry: SweepAxis, spelt: dict[Key, Key], document: Document) -> Axis:
    targets = tuple(spelt.values())
    if entry.variants is not None:
        variants = [[(spelt[key], value) for key, value in dotted_items(v)] for v in entry.variants.values()]
        return Axis(name, tuple(map(to_name, entry.variants)), targets, variants, single=False)
    if entry.values is None:
        if len(targets) > 1:
            raise ValueError("keys that move together need values, with one list for each point")
        values: Sequence[Any] = _spaced(entry)
    elif entry.keys is None:
        values = entry.values
    else:
        for row in entry.values:
            if not isinstance(row, list) or len(row) != len(targets):
                raise ValueError(f"each of the values must be a list of {len(targets)}, one for each key: {show(row)}")
        rows = [list(zip(targets, row, strict=True)) for row in entry.values]
        return Axis(name, _coordinates(targets[0], [row[0] for row in entry.values], document), targets, rows, False)
    return Axis(name, _coordinates(targets[0], values, document), targets, values, single=True)


def _spaced(entry: SweepAxis) -> tuple[float, ...]:
    """Values as a person would write them (0.785, not 0.7849999999999999), which a finer range gives again."""
    first, last, count = entry.linspace or entry.geomspace or (0.0, 0.0, 0)
    steps = max(count - 1, 1)
    if entry.linspace:
        start, stop = Fraction(repr(first)), Fraction(repr(last))
        low, high = start.numerator * stop.denominator, stop.numerator * start.denominator
        offset, step, scale = low * steps, high - low, start.denominator * stop.denominator * steps
        return tuple([(offset + step * i) / scale for i in range(count)])
    if first * last <= 0 or not math.isfinite(last / first):
        raise ValueError("the ends of a geomspace must have one sign, and neither can be 0")
    values = [first * (last / first) ** (i / steps) for i in range(count)]
    if count <= 10_000:  # rounding is the slow part, and nobody reads a longer axis
        values[1:] = [float(f"{value:.14g}") for value in values[1:]]
    return (*values[:-1], last if count > 1 else first)


def _coordinates(key: Key, values: Sequence[Any], document: Document) -> tuple[Coordinate, ...]:
    """The values as their key reads them, so that 2, 2.0 and "2" are one coordinate. 0, 1, … if they cannot label."""
    kinds = set(map(type, values))
    read = _reader(key, document)
    if kinds & {list, dict}:
        return tuple(range(len(values)))
    if isinstance(values, tuple) and read is _to_real:
        # A range is clean and in order, and may be too long to copy into a set.
        return tuple(range(len(values))) if any(starmap(eq, pairwise(values))) else values
    coordinates = _read_all(values, read, _to_real, lambda value: value if isinstance(value, str) else show(value))
    return coordinates if len(set(coordinates)) == len(values) else tuple(range(len(values)))


def _read_all(values: Iterable[Any], *readers: Callable[[Any], Coordinate]) -> tuple[Coordinate, ...]:
    """By the first reader that takes them all. A value that its key cannot take makes only its own cases invalid."""
    try:
        return tuple(map(readers[0], values))
    except ValueError:
        return _read_all(values, *readers[1:])


def _to_real(value: Any) -> float:
    return to_number(value, infinite=True)


def _reader(key: Key, document: Document) -> Callable[[Any], Coordinate]:
    def keyword(value: Any) -> str:
        return fold(to_name(value))

    def partition(value: Any) -> str:
        named = document.get("partitions")
        return find_name(to_name(value), named if isinstance(named, dict) else ()) or keyword(value)

    if key[0] in ("combinations", "masses") or (key[0] == "supports" and len(key) == 3):
        return _to_real
    if key[0] == "supports" or key[-1] in _KEYWORDS:
        return keyword
    if key[-1] == "partition":
        return partition
    return to_integer if key[-1] in _WHOLE_NUMBERS else to_name if key[-1] in _NAMES else _to_real
