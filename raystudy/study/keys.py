"""Dotted keys, and values written as TOML."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from raystudy.errors import InputError

Key = tuple[str, ...]

# One part of a dotted key. Bare parts are wider than TOML's, so that a shell need not pass quotes around an accent.
_PART = re.compile(r"""\s*("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|[^\s."'=][^."'=]*)\s*""")
_BARE = re.compile(r"[A-Za-z0-9_-]+")

# Tables whose second part is a name of the user's: with keys of ours below it, and with none.
NAMED_TABLES = ("materials", "sections", "members", "loads", "limits", "sweep", "nodes", "supports")
NAME_LISTS = ("masses", "combinations", "partitions")


def split_key(text: str) -> tuple[Key, str]:
    """The dotted key at the start of `text`, and what follows it."""
    parts: list[str] = []
    position = 0
    while match := _PART.match(text, position):
        part = match[1].strip()
        try:
            parts.append(tomllib.loads(f"part = {part}")["part"] if part[0] in "\"'" else part)
        except tomllib.TOMLDecodeError:
            break
        position = match.end()
        if not text.startswith(".", position):
            return tuple(parts), text[position:]
        position += 1
    raise ValueError(f'{show(text)} is not a dotted key such as loads.wind.fx or loads."a.b".fx')


def parse_key(text: str) -> Key:
    key, rest = split_key(text)
    if rest:
        raise ValueError(f"{show(text)} is not a dotted key: {show(rest)} is left over")
    return fold_key(key)


def fold(word: str) -> str:
    """A key or keyword of ours, whatever its letter case, its outer spaces or the width of its letters."""
    return unicodedata.normalize("NFKC", word).strip().lower()


def fold_key(key: Key) -> Key:
    """Our own parts of the key in lower case, and the user's names as they are."""
    if not key:
        return key
    table = fold(key[0])
    ours = None if table in NAME_LISTS else 2 if table in NAMED_TABLES else 1
    return (table, *(fold(part) if depth == ours else part for depth, part in enumerate(key[1:], 1)))


def format_key(key: Iterable[str]) -> str:
    return ".".join(part if _BARE.fullmatch(part) else _quote(part) for part in key)


def printable(text: str) -> str:
    """`text` with its control characters as escapes."""
    if text.isprintable():
        return text
    return "".join(f"\\u{ord(c):04x}" if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in text)


def _quote(text: str) -> str:
    return '"' + printable(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def format_value(value: Any) -> str:
    """One line of TOML for Python's or NumPy's numbers, text, sequences and mappings."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return repr(float(value))
    if isinstance(value, str):
        return _quote(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_assignments(value)) + " }"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(map(format_value, value)) + "]"
    raise InputError(f"a study holds numbers, text, lists and tables, but not {value!r}")


def _assignments(table: Mapping[Any, Any]) -> list[str]:
    return [f"{format_key([str(key)])} = {format_value(value)}" for key, value in table.items() if value is not None]


def format_document(document: Mapping[Any, Any]) -> str:
    """The TOML file of a study that was given as a dict. A key whose value is None is left out."""
    tables = {name: table for name, table in document.items() if isinstance(table, Mapping)}
    lines = _assignments({name: value for name, value in document.items() if name not in tables})
    for name, table in tables.items():
        lines += [f"[{format_key([str(name)])}]", *_assignments(table), ""]
    return "\n".join(lines)


def show(value: Any) -> str:
    """A value as a message quotes it."""
    try:
        text = format_value(value)
    except InputError:  # a date or a time
        text = str(value)
    except (ValueError, RecursionError):  # thousands of digits or of brackets
        text = "…"
    return text if len(text) <= 70 else text[:67] + "…"
