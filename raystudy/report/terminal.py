"""Tables and sentences that fit the terminal. A pipe has no width, unless COLUMNS gives it one."""

import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from typing import Any

from rich.cells import cell_len, chop_cells

from raystudy.report.cells import Columns, cell, is_numeric, is_real, real_cells, written
from raystudy.study.keys import printable

_GAP = "  "
# Text is wrapped to no less, and the terminal is taken to be no narrower.
_NARROW_TEXT, _NARROW_TERMINAL = 22, 30
_BREAKS = re.compile(r"(?<=[_ ])|(?=\[)")


def terminal_width() -> int | None:
    if sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdigit():
        return max(shutil.get_terminal_size().columns, _NARROW_TERMINAL)
    return None


def print_text(text: str) -> None:
    """A sentence or a paragraph. Its further lines keep its indentation."""
    text, width = printable(text), terminal_width()
    indent = " " * (len(text) - len(text.lstrip(" ")))
    print(*([indent + line for line in _wrapped(text.strip(), width - len(indent))] if width else [text]), sep="\n")


@dataclass(frozen=True)
class _Column:
    name: str
    heading: list[str]
    texts: list[str]
    text_width: int
    right: bool
    real: bool

    @property
    def width(self) -> int:
        return max(self.text_width, *map(cell_len, self.heading))

    def with_folded_heading(self) -> "_Column":
        """On as many lines as make the column narrowest."""
        parts = _BREAKS.split(self.heading[0])
        most, lines = max(self.text_width, *(cell_len(part.strip()) for part in parts)), [""]
        for part in parts:
            if cell_len((lines[-1] + part).strip()) > most:
                lines.append("")
            lines[-1] += part
        return replace(self, heading=[line.strip() for line in lines])

    def narrowed(self, width: int) -> "_Column":
        heading = [part for line in self.heading for part in _wrapped(line, width)]
        return replace(self, heading=heading, text_width=self.text_width if self.right else min(self.text_width, width))

    def padded(self, text: str) -> str:
        pad = " " * (self.width - cell_len(text))
        return pad + text if self.right else text + pad


def print_table(columns: Columns, title: str = "", digits: int = 7, keys: int = 1, spare: Sequence[str] = ()) -> None:
    """The first `keys` columns name the rows, and keep their digits. The `spare` ones give way first.

    Rich's Table would cut numbers to fit, and takes many seconds over 10,000 rows.
    """
    if title:
        print_text(title)
    for number, panel in enumerate(_panels(columns, digits, keys, spare) if columns else ()):
        sys.stdout.write("\n" * bool(number))
        sys.stdout.writelines(_lines(panel))


def _column(name: str, values: Any, digits: int) -> _Column:
    if is_real(values):
        texts = real_cells(values, digits)
        return _Column(name, [printable(name)], texts, max(map(len, texts), default=0), True, True)
    texts = written(values, lambda value: cell(value, digits))
    return _Column(name, [printable(name)], texts, max(map(cell_len, set(texts)), default=0), is_numeric(values), False)


def _panels(columns: Columns, digits: int, keys: int, spare: Sequence[str]) -> list[list[_Column]]:
    """The first of ever tighter forms that fits. If none does, all the columns go into several tables."""
    width = terminal_width() or sys.maxsize
    for form in _forms(columns, digits, keys, spare):
        if _width(form) <= width:
            return [form]
    longest = max(form, key=lambda column: -1 if column.right else column.text_width)
    if not longest.right and (left := longest.width - (_width(form) - width)) >= _NARROW_TEXT:
        return [[column.narrowed(left) if column is longest else column for column in form]]
    room = max(width // 2 // max(keys, 1) - len(_GAP), 1)
    names = [column.narrowed(room) for column in form[:keys]]
    panels = [list(names)]
    for column in form[keys:]:
        column = column.narrowed(max(width - _width(names) - len(_GAP), 1))
        if _width([*panels[-1], column]) > width and len(panels[-1]) > keys:
            panels.append(list(names))
        panels[-1].append(column)
    return panels


def _forms(columns: Columns, digits: int, keys: int, spare: Sequence[str]) -> Iterator[list[_Column]]:
    def made(shown: int) -> list[_Column]:
        named = enumerate(columns.items())
        return [_column(name, values, min(shown, digits) if k >= keys else 7) for k, (name, values) in named]

    def folded(form: list[_Column], without: Sequence[str] = ()) -> list[_Column]:
        return [column.with_folded_heading() for column in form if column.name not in without]

    yield (form := made(digits))
    yield folded(form)
    form = made(5)
    for count in range(len(spare) + 1):
        yield folded(form, spare[:count])
    yield folded(form := made(4), spare)
    yield folded(form)


def _width(columns: Sequence[_Column]) -> int:
    return sum(column.width + len(_GAP) for column in columns) - len(_GAP)


def _lines(columns: Sequence[_Column]) -> Iterator[str]:
    def joined(parts: Sequence[str]) -> str:
        return _GAP.join(map(_Column.padded, columns, parts)).rstrip() + "\n"

    height = max(len(column.heading) for column in columns)
    yield from map(joined, zip(*([""] * (height - len(own.heading)) + own.heading for own in columns), strict=True))
    yield joined(["-" * column.width for column in columns])
    if any(not own.real and max(map(cell_len, set(own.texts)), default=0) > own.width for own in columns):
        for row in zip(*(column.texts for column in columns), strict=True):
            parts = (_wrapped(text, column.width) for text, column in zip(row, columns, strict=True))
            yield from map(joined, zip_longest(*parts, fillvalue=""))
        return
    form = _GAP.join(f"%{column.width}s" if column.real else "%s" for column in columns)
    texts = (own.texts if own.real else written(own.texts, own.padded) for own in columns)
    lines = map(str.rstrip, map(form.__mod__, zip(*texts, strict=True)))
    while batch := list(islice(lines, 1000)):
        yield "\n".join(batch) + "\n"


def _wrapped(text: str, width: int) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    lines = textwrap.wrap(text, max(width, 2), break_on_hyphens=False)
    return [part for line in lines for part in chop_cells(line, max(width, 2))] or [""]
