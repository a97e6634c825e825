"""Where things stand in a valid TOML text, which tomllib does not tell."""

import re
from collections.abc import Iterator
from contextlib import suppress

from raystudy.study.faults import Fault
from raystudy.study.keys import Key, fold_key, split_key

_TOKEN = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{3,5}|\'\'\'.*?'{3,5}|"(?:[^"\\]|\\.)*+"|'[^']*+'|#[^\n]*'''
    r"""|[\[\]{}=,\n]|[^\s\[\]{}=,"'#]+""",
    re.DOTALL,
)
# Lists such as [0,5, 1,25]: some commas stand alone between two digits, and others have a space after them.
_NUMBER = r"[-+]?\d++(?:[.,]\d++)?+(?:[eE][-+]?\d++)?+"
_SPACED_LIST = re.compile(rf"\[\s*+{_NUMBER}(?:\s*+,\s++{_NUMBER})++\s*+,?\s*+\]")
_LIST_NAMES = ("partitions", "loads", "members", "problem", "limits")
_TIGHT_COMMA = re.compile(r"\d,\d")


def _walk(text: str) -> Iterator[tuple[Key, int, int | None]]:
    """Each key as it is met, with its line. Each list comes again with the offset of its bracket."""
    line = 1
    table: Key = ()
    key: Key = ()
    nesting: list[tuple[str, Key]] = []
    words: list[str] = []
    in_value = False
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            in_value = in_value and bool(nesting)
        elif token[0] == "#":
            continue
        elif token in "[{" and in_value:
            nesting.append((token, key))
            in_value = token == "["
            if in_value:
                yield key, line, match.start()
        elif token in "]}" and nesting:
            key, in_value = nesting.pop()[1], True
        elif token == ",":
            in_value = not nesting or nesting[-1][0] == "["
        elif token in "=]" and words:
            with suppress(ValueError):
                parts = split_key("".join(words))[0]
                if token == "]":
                    key = table = fold_key(parts)
                else:
                    key = fold_key((nesting[-1][1] if nesting else table) + parts)
            words, in_value = [], token == "="
            yield key, line, None
        elif not in_value and token not in "[]":
            words.append(token)
        line += token.count("\n")


def key_lines(text: str, wanted: set[Key]) -> dict[Key, int]:
    """The line on which each key, and each table above it, first appears. Stops once it has those `wanted`."""
    lines: dict[Key, int] = {}
    for key, line, _ in _walk(text):
        for depth in range(1, len(key) + 1):
            lines.setdefault(key[:depth], line)
        if wanted <= lines.keys():
            break
    return lines


def decimal_commas(text: str) -> list[Fault]:
    """Lists that TOML reads as whole numbers, and that their writer may have meant as decimals."""
    suspects = {match.start(): match[0] for match in _SPACED_LIST.finditer(text) if _TIGHT_COMMA.search(match[0])}
    if not suspects:
        return []
    advice = "may hold a decimal comma. Write decimals as 1.5, and put a space after each comma between numbers."
    return [
        Fault(key, f"{' '.join(suspects[offset].split())[:60]} {advice}")
        for key, _, offset in _walk(text)
        if offset in suspects and key[0] not in _LIST_NAMES
    ]
