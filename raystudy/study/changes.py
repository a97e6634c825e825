"""Setting a dotted key in a document, for `--set` and for sweeps."""

import tomllib
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from raystudy.frame.sections import SHAPES
from raystudy.study.faults import Fault, Refusal, find_name, unknown
from raystudy.study.keys import Key, fold, fold_key, format_key, parse_key, show, split_key
from raystudy.study.schema import ENTRIES, SETTINGS, Section
from raystudy.study.supports import support_table
from raystudy.study.text import fold_keys
from raystudy.study.validate import Document, keys_of
from raystudy.study.values import dimensions_of

Change = tuple[Key, Any]

_SHAPE_KEYS = tuple(
    name for name in Section.model_fields if name not in ("inertia", "inertia_minor", "torsion", "areas")
)
_LAW_KEYS = tuple(name for name in Section.model_fields if name not in ("catalogue", "profiles"))
_COORDINATES = ("x", "y", "z")
_SOURCES = ("values", "linspace", "geomspace")
# Keys that exclude each other. TOML cannot unset a key, so setting one takes out its rivals.
_RIVALS = {
    ("sections", "inertia"): _SHAPE_KEYS,
    ("sections", "width"): ("aspect",),
    ("sections", "aspect"): ("width",),
    ("sections", "catalogue"): (*_LAW_KEYS, "profiles"),
    ("sections", "profiles"): (*_LAW_KEYS, "catalogue"),
    ("loads", "node"): ("nodes",),
    ("loads", "nodes"): ("node",),
    **{("sweep", source): _SOURCES for source in _SOURCES},
}


def parse_override(text: str) -> Change:
    """KEY=VALUE. A value that is not TOML is text, so that a shell need not pass quotes."""
    key, rest = split_key(text) if "=" in text else ((), "")
    if not rest.startswith("=") or not (value := rest[1:].strip()):
        raise ValueError("must be KEY=VALUE, as in loads.wind.fx=2")
    try:
        (parsed,) = tomllib.loads(f"value = {value}").values()
    except (ValueError, RecursionError):
        if value[0] in "[{\"'":
            raise ValueError('the value is not TOML. Lists look like [1.0, 2.0] or ["a", "b"]') from None
        parsed = value
    return fold_key(key), parsed


def check_key(key: Key) -> None:
    """Raises ValueError unless a study can have this key."""
    table = key[0]
    if table not in keys_of(()):
        raise ValueError(unknown("table", table, keys_of(())))
    ours = 1 if table in SETTINGS else 2
    if table in ENTRIES or table in SETTINGS or table == "nodes":
        names = _COORDINATES if table == "nodes" else keys_of(key)
        if len(key) > ours and key[ours] not in names:
            advice = f" A name with a dot needs quotes: {format_key([table, '.'.join(key[1:-1]), key[-1]])}"
            raise ValueError(unknown("key", key[ours], names) + (advice if ours == 2 and len(key) > 3 else ""))
    deepest = 3 if table in (*ENTRIES, "nodes", "combinations") else 2
    if len(key) > deepest and table not in ("sweep", "sensitivity"):
        raise ValueError(f"{format_key(key[:deepest])} has no keys below it")


def resolve_names(keys: Iterable[Key], document: Document) -> dict[Key, Key | str]:
    """Each key with its entry's name spelt as in the document, or else why there is no such entry.

    One key under an unknown name is taken for a slip, which would otherwise add an entry and leave the intended one as
    it was. A whole table, or several keys, add an entry.
    """
    keys = list(dict.fromkeys(keys))
    mentions = Counter(key[:2] for key in keys)
    replaced = {key[0] for key in keys if len(key) == 1}
    resolved: dict[Key, Key | str] = {}
    for key in keys:
        table = document.get(key[0])
        names = table if isinstance(table, dict) else {}
        if key[0] in SETTINGS or len(key) == 1:
            resolved[key] = key
        elif (name := find_name(key[1], names)) is not None:
            resolved[key] = (key[0], name, *key[2:])
        elif len(key) == 2 or mentions[key[:2]] > 1 or key[0] in replaced:
            resolved[key] = key
        else:
            whole = f"To add it, set {format_key(key[:2])} as a whole."
            resolved[key] = f"{unknown(f'name in [{key[0]}]:', key[1], names)} {whole}"
    return resolved


def apply_changes(document: Document, changes: Sequence[Change]) -> Document:
    """A changed copy, which shares the tables that stay the same. Raises Refusal."""
    given = {key for key, _ in changes}
    for key, value in changes:
        faults: list[Fault] = []
        if isinstance(value, dict) and len(key) < 3:
            value = fold_keys(value, faults, key)
        if faults:
            raise Refusal(*faults)
        if key[0] == "supports" and len(key) == 3:
            document = _with_support_table(document, key)
        rivals = [name for name in _rivals(key, value) if (*key[:2], name) not in given]
        document = _set(document, key, 0, value, rivals)
    return document


def _with_support_table(document: Document, key: Key) -> Document:
    """So that one direction of a support such as "pinned" can be set. Raises Refusal."""
    table = document.get(key[0])
    if not isinstance(table, dict) or key[1] not in table:
        return document
    try:
        return document | {key[0]: table | {key[1]: support_table(table[key[1]], dimensions_of(document))}}
    except ValueError as error:
        raise Refusal(Fault(key[:2], str(error))) from None


def _rivals(key: Key, value: Any) -> Sequence[str]:
    if len(key) != 3:
        return ()
    if (key[0], key[2]) == ("sections", "shape"):
        kept = {name for names in SHAPES.get(fold(str(value)), ()) for name in names} | {"areas"}
        return [name for name in Section.model_fields if name not in kept]
    return _RIVALS.get((key[0], key[2]), ())


def _set(table: Any, key: Key, depth: int, value: Any, rivals: Sequence[str]) -> Any:
    if key[0] == "nodes" and depth == 2:
        point, axis = [None, None] if table == {} else table, _COORDINATES.index(key[2])
        if not isinstance(point, list) or len(point) not in (2, 3):
            return table  # the schema reports it
        return [*point[:axis], value, *point[axis + 1 :]]
    if not isinstance(table, dict):
        raise Refusal(Fault(key[:depth], f"must be a table, not {show(table)}"))
    if depth == len(key) - 1:
        return {name: old for name, old in table.items() if name not in rivals} | {key[depth]: value}
    return table | {key[depth]: _set(table.get(key[depth], {}), key, depth + 1, value, rivals)}


def dotted_items(table: dict[str, Any]) -> list[Change]:
    """The entries of a table keyed by dotted keys, whether they were quoted ("a.b" = 1) or not (a.b = 1)."""

    def leaves(key: Key, value: Any) -> list[Change]:
        if isinstance(value, dict) and value and len(key) < 4:
            return [leaf for name, inner in value.items() for leaf in leaves((*key, name), inner)]
        return [(fold_key(key), value)]

    changes: list[Change] = []
    for text, value in table.items():
        key = parse_key(text)
        changes += leaves(key, value) if len(key) == 1 else [(key, value)]
    return changes
