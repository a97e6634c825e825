"""Catalogues in CSV files, read as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from raystudy.errors import InputError
from raystudy.study.caps import MAX_CHOICES
from raystudy.study.changes import Change
from raystudy.study.faults import listing, plain_name
from raystudy.study.keys import Key, fold, printable, show
from raystudy.study.schema import Profile
from raystudy.study.validate import Document
from raystudy.study.values import positive

_COLUMNS = ("name", *Profile.model_fields)
_REQUIRED = _COLUMNS[:4]
_TOTALS = ("total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt", "average", "mean")
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]$")
# Such as 1,234: a thousands separator in one country, and a decimal one in the next.
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}") for mark in ".,"}


@dataclass(frozen=True)
class ProfileFile:
    text: str
    profiles: dict[str, dict[str, float]]
    warnings: tuple[str, ...] = ()


def named_files(changes: Iterable[Change]) -> Iterator[tuple[Key, str]]:
    """The paths that these values give as a section's `profiles`, with their keys."""
    for key, value in changes:
        if key[:1] == ("sections",) and len(key) < 3 and isinstance(value, dict):
            yield from named_files(((*key, fold(name) if len(key) == 2 else name), own) for name, own in value.items())
        elif key[::2] == ("sections", "profiles") and isinstance(value, str):
            yield key, value


def with_profile_files(document: Document, files: Mapping[str, ProfileFile]) -> Document:
    """The document with each file's profiles in place of its path."""
    for (_, name, _), path in list(named_files([(("sections",), document.get("sections"))])) if files else ():
        section = document["sections"][name] | {"profiles": files[path].profiles}
        document = document | {"sections": document["sections"] | {name: section}}
    return document


def parse_profiles(text: str, source: str) -> ProfileFile:
    """Raises InputError."""
    delimiter, rows = _rows(text, source)
    (line, header), *body = rows

    def refuse(line: int, message: str) -> InputError:
        return InputError(printable(f"{source}, line {line}: {message}"))

    names = [_column_name(cell) for cell in header]
    if twice := [name for name in _COLUMNS if names.count(name) > 1]:
        raise refuse(line, f"the column {show(twice[0])} is there twice")
    columns = {name: names.index(name) for name in _COLUMNS if name in names}
    if not 0 < len(body) <= MAX_CHOICES:
        raise refuse(
            line,
            f"{len(body)} profiles are past the limit of {MAX_CHOICES}" if body else "no profile follows the header",
        )
    for line, cells in body:
        if any(cells[len(header) :]):
            advice = "If a number has a decimal comma, write 1.5 for 1,5" if delimiter == "," else "Remove the rest"
            raise refuse(line, f"it has {len(cells)} cells, and the header has {len(header)}. {advice}")
        cells += [""] * (len(header) - len(cells))
    numbers = [cells[column] for _, cells in body for name, column in columns.items() if name != "name"]
    marks = _decimal_marks(numbers)
    profiles: dict[str, dict[str, float]] = {}
    for line, cells in body:
        if not (name := plain_name(" ".join(cells[columns["name"]].split()))):
            raise refuse(line, "the name is missing. Each row below the header is one profile")
        if name in profiles:
            raise refuse(line, f"the name {show(name)} is there twice")
        if fold(name).rstrip(":") in _TOTALS:
            raise refuse(line, f"{show(name)} is no profile. Remove that row")
        profiles[name] = {}
        for key, column in columns.items():
            if key != "name" and (cells[column] or key in _REQUIRED):
                try:
                    profiles[name][key] = _number(
                        cells[column], marks, delimiter, zero=key.startswith(("inertia", "torsion"))
                    )
                except ValueError as error:
                    raise refuse(line, f"{key} of {show(name)}: {error}") from None
    units = [header[column] for column in columns.values() if _UNIT.search(header[column])]
    warnings = [
        printable(f"{source}: {listing(units, 'and')} must be in the study's units. Nothing is converted")
    ] * bool(units)
    for cell, name in zip(header, names, strict=True):
        if name not in _COLUMNS and (alike := get_close_matches(name[:60], set(_COLUMNS) - set(columns), 1, 0.8)):
            warnings.append(printable(f"{source}: the column {show(cell)} is ignored. Did you mean {show(alike[0])}?"))
    return ProfileFile(text, profiles, tuple(warnings))


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", fold(_UNIT.sub("", cell)))


def _rows(text: str, source: str) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter, and the rows that hold anything from the header on, with their lines."""
    best: list[Any] = []
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
        rows: list[tuple[int, list[str]]] = []
        try:
            rows += ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader if "".join(cells).strip())
            failure = None
        except csv.Error as error:
            failure = InputError(f"{source}, line {reader.line_num}: not valid CSV ({error})")
        for position, (_, cells) in enumerate(rows[:20]):
            found = [name for name in _REQUIRED if name in map(_column_name, cells)]
            if len(found) == len(_REQUIRED):
                if failure:
                    raise failure
                return delimiter, [row for row in rows[position:] if not row[1][0].startswith("#") or any(row[1][1:])]
            best = max(best, found, key=len)
    missing = [name for name in _REQUIRED if name not in best]
    raise InputError(f"{source}: no header names the column{'s' * (len(missing) > 1)} {listing(missing, 'and')}")


def _decimal_marks(numbers: list[str]) -> set[str]:
    """The marks that some number shows to be decimal."""
    return {
        mark
        for text in numbers
        for mark in ".,"
        if text.count(mark) == 1
        and text.rfind(mark) == max(map(text.rfind, ".,"))
        and not _GROUPED[mark].fullmatch(text)
    }


def _number(text: str, marks: set[str], delimiter: str, zero: bool) -> float:
    if not text:
        raise ValueError("is missing")
    plain = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", text.removeprefix("'"))
    decimal = next(iter(marks)) if len(marks) == 1 else "." if delimiter == "," and not marks else None
    if re.search("[.,]", plain):
        if decimal is None or (not marks and "," in plain):
            raise ValueError(
                f"it is not clear whether {show(text)} has a decimal mark or a thousands separator. Write 1.5 or 1500"
            )
        grouping = ",."[decimal == ","]
        if grouping in plain and not re.fullmatch(rf"[1-9]\d{{0,2}}([{grouping}]\d{{3}})+([{decimal}]\d*)?", plain):
            raise ValueError(f"{show(text)} is not a number")
        plain = plain.replace(grouping, "").replace(decimal, ".")
    return positive(zero=zero).func(plain)
