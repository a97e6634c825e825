"""Checks a document against the schema, and keeps the entries that pass so that their faults can be found too."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from raystudy.study.caps import MAX_ELEMENTS, MAX_LIMITS, MAX_NODES
from raystudy.study.faults import Fault, PastLimit, listing, nearest, unknown
from raystudy.study.keys import Key, show
from raystudy.study.schema import ENTRIES, SETTINGS, Profile, StudyFile
from raystudy.study.values import KnownNames, dimensions_of

Document = dict[str, Any]

MOST_FAULTS = 30
_MOST_ENTRIES = (
    {"nodes": MAX_NODES}
    | dict.fromkeys(
        ("materials", "sections", "supports", "masses", "members", "loads", "combinations", "partitions"), MAX_ELEMENTS
    )
    | {"limits": MAX_LIMITS}
)
_EXPECTED = {"model_type": "a table", "dict_type": "a table", "list_type": "a list", "string_type": "text in quotes"}


@dataclass(frozen=True)
class Validated:
    """`study` lacks the entries that have `faults`, and `broken` names their tables."""

    study: StudyFile
    faults: tuple[Fault, ...] = ()
    broken: frozenset[str] = frozenset()


def validate(document: Document, neighbour: tuple[Document, StudyFile] | None = None) -> Validated:
    """`neighbour` is a document without faults, and its study. The tables that they share are not read again."""
    for table, most in _MOST_ENTRIES.items():
        if isinstance(document.get(table), dict) and (count := len(document[table])) > most:
            fault = Fault((table,), f"{count} entries are past the limit of {most}", past_limit=True)
            return Validated(StudyFile(), (fault,), frozenset(StudyFile.model_fields))
    known = KnownNames(document)
    if neighbour and (study := _changed(document, known, *neighbour)):
        return Validated(study)
    try:
        return Validated(StudyFile.model_validate(document, context=known))
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    sound = {name: dict(table) if isinstance(table, dict) else table for name, table in document.items()}
    broken: set[str] = set()
    for error in errors:
        table, *below = map(str, error["loc"])
        broken.add(table)
        if below and table not in SETTINGS:
            sound[table].pop(below[0], None)
        else:
            sound.pop(table, None)
    # A misspelt table is not also a missing one.
    strangers = sorted(broken - set(StudyFile.model_fields))[:MOST_FAULTS]
    broken.update(meant for table in strangers for meant in nearest(table, StudyFile.model_fields))
    faults = _faults(errors[: 2 * MOST_FAULTS], known)
    return Validated(StudyFile.model_validate(sound, context=known), faults, frozenset(broken))


def _changed(document: Document, known: KnownNames, other: Document, study: StudyFile) -> StudyFile | None:
    """The other's `study` with this document's changes. None if they have a fault, or may touch another table: a table
    depends on the names in the others, and on whether the frame is plane."""
    if document.keys() != other.keys():
        return None
    changed = {name: table for name, table in document.items() if not _same(table, other[name])}
    if not all(isinstance(table, dict) and table.keys() == other[name].keys() for name, table in changed.items()):
        return None
    if "nodes" in changed and known.dimensions != dimensions_of(other):
        return None
    if "loads" in changed:
        # pydantic passes an entry that it has read already.
        loads = changed["loads"].items()
        changed["loads"] = {name: study.loads[name] if own is other["loads"][name] else own for name, own in loads}
    try:
        part = StudyFile.model_validate(changed, context=known)
    except ValidationError:
        return None
    return study.model_copy(update={name: getattr(part, name) for name in changed})


def _same(first: Any, second: Any) -> bool:
    """Stricter than ==, for which true is 1 and a table's order is lost."""
    if first is second or type(first) is not type(second):
        return first is second
    if isinstance(first, dict):
        return list(first) == list(second) and all(map(_same, first.values(), second.values()))
    if isinstance(first, list):
        return len(first) == len(second) and all(map(_same, first, second))
    return bool(first == second)


def keys_of(table: Key) -> list[str]:
    """The valid keys in a table of the file, or at its top."""
    if table[::2] == ("sections", "profiles") and len(table) == 4:
        return list(Profile.model_fields)
    model = StudyFile if not table else ENTRIES.get(table[0]) or SETTINGS[table[0]]
    return list(model.model_fields)


def _faults(errors: list[Any], known: KnownNames) -> tuple[Fault, ...]:
    keys = [tuple(part for part in error["loc"] if isinstance(part, str) and part != "[key]") for error in errors]
    # A misspelt key is one fault, and not also a missing key.
    excused: set[Key] = set()
    for key, error in zip(keys, errors, strict=True):
        if error["type"] == "extra_forbidden":
            meant = keys_of(key[:-1]) if _is_dotted_name(key, error["input"]) else nearest(key[-1], keys_of(key[:-1]))
            excused.update((*key[:-1], name) for name in meant)
    faults = (
        Fault(key, _message(key, error, known), error["type"] == "missing", _is_past_limit(error))
        for key, error in zip(keys, errors, strict=True)
        if error["type"] != "missing" or key not in excused
    )
    return tuple(dict.fromkeys(faults))


def _is_past_limit(error: Mapping[str, Any]) -> bool:
    return isinstance(error.get("ctx", {}).get("error"), PastLimit)


def _is_dotted_name(key: Key, value: Any) -> bool:
    """[materials.s.355] is the table 355 inside the material s."""
    return len(key) == 3 and isinstance(value, dict) and not nearest(key[-1], keys_of(key[:-1]))


def _message(key: Key, error: Mapping[str, Any], known: KnownNames) -> str:
    kind, value = error["type"], error["input"]
    if kind == "value_error":
        return str(error["ctx"]["error"]) + ". A list goes under nodes" * (
            key[-1] == "node" and isinstance(value, list)
        )
    if kind == "unknown_name" and re.search(r"@\s*0?\.\d", error["ctx"]["name"]):
        return f"unknown node {show(value)}. A node inside a member is NAME@1/2, and a load anywhere in it takes at"
    if kind == "unknown_name":
        return unknown(error["ctx"]["what"], error["ctx"]["name"], known.of(error["ctx"]["table"]))
    if kind == "missing":
        return "is missing"
    if kind == "extra_forbidden":
        if _is_dotted_name(key, value) or (key[0] == "supports" and key[-1].isdigit()):
            return f"unknown key {show(key[-1])}. A name with a dot needs quotes: {show('.'.join(key[1:]))}"
        return unknown("key" if key[1:] else "table", key[-1], keys_of(key[:-1]))
    if kind == "literal_error":
        words = re.findall(r"'(\w+)'", error["ctx"]["expected"])
        if isinstance(value, str):
            return unknown("value", value, words)
        hint = ". A limit on it is compliance_bound" * (key == ("problem", "compliance"))
        return f"must be {listing(words)}, not {show(value)}{hint}"
    if kind == "list_type" and key[0] == "partitions":
        return 'must be a list of subdomains, each a list of members, as in [["a", "b"], ["c"]]'
    if (kind == "model_type" and len(key) == 2) or (kind == "dict_type" and len(key) == 1 and key[0] in ENTRIES):
        return f"must be a table, not {show(value)}. Each entry has a name, as in [{key[0]}.NAME]"
    return f"must be {_EXPECTED[kind]}, not {show(value)}" if kind in _EXPECTED else error["msg"]
