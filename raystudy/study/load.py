"""Reads a study, and refuses it if no case is sound."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from raystudy.errors import InputError
from raystudy.study.changes import Change, apply_changes, check_key, dotted_items, parse_override, resolve_names
from raystudy.study.faults import Fault, Refusal
from raystudy.study.keys import format_document, format_key, format_value, show
from raystudy.study.lines import decimal_commas
from raystudy.study.places import Places
from raystudy.study.profile_files import ProfileFile, named_files, parse_profiles
from raystudy.study.schema import Sensitivity
from raystudy.study.study import Ranges, Study
from raystudy.study.sweep import Axis, build_axes, sweepable
from raystudy.study.text import fold_keys, parse_toml, read_text
from raystudy.study.validate import Document, validate
from raystudy.study.values import to_number

_WHOLE_STUDY = ("sweep", "sensitivity")


def load_study(source: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[str] = ()) -> Study:
    """From a file, or from a dict laid out as one. `overrides` are KEY=VALUE. Raises InputError."""
    if isinstance(overrides, str | Mapping):
        raise InputError(f'overrides is a list of texts, such as ["loads.wind.fx=2"], not {overrides!r}')
    overrides = overrides or ()
    if isinstance(source, Mapping):
        return parse_study(format_document(source), overrides, written=False, files=Path())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a study is the path of a TOML file, or a dict, not {type(source).__name__}")
    path = Path(source)
    text, warnings = read_text(path)
    return parse_study(text, overrides, path.stem, source=str(path), warnings=warnings, files=path.parent)


def parse_study(
    text: str,
    overrides: Sequence[str] = (),
    name: str = "study",
    *,
    source: str | None = None,
    warnings: Sequence[str] = (),
    written: bool = True,
    files: Path | Mapping[str, str] | None = None,
) -> Study:
    """From TOML text. Messages call it `source`, or else `name`, and give its lines if the user has `written` it.

    `files` is the folder that its paths start from, or the text under each path.
    """
    source = source or name
    faults: list[Fault] = []
    document = fold_keys(parse_toml(text, source), faults)
    faults += decimal_commas(text)
    changes = _read_overrides(overrides, document)
    places = Places(source if written else None, text, tuple(key for key, _ in changes))
    try:
        document = apply_changes(document, changes)
    except Refusal as refusal:
        raise places.refuse(refusal.faults) from None

    whole = validate({table: document[table] for table in _WHOLE_STUDY if table in document})
    base = {table: entries for table, entries in document.items() if table not in _WHOLE_STUDY}
    faults += whole.faults
    axes: tuple[Axis, ...] = ()
    try:
        axes = build_axes(whole.study.sweep, base)
    except Refusal as refusal:
        faults += refusal.faults
    ranges = _read_ranges(whole.study.sensitivity, base, faults)
    read = _read_files(base, axes, files or {}, places)
    warnings = [*warnings, *(warning for file in read.values() for warning in file.warnings)]
    study = Study(name, text, tuple(overrides), axes, ranges, base, places, tuple(warnings), files=read)
    return study.vetted(faults)


def with_sweep(study: Study, sweep: Mapping[str, Any]) -> Study:
    """The study with this table in place of its [sweep]."""
    overrides, written = (*study.overrides, f"sweep={format_value(sweep)}"), study.places.source is not None
    return parse_study(study.text, overrides, study.name, source=study.source, written=written, files=study.file_texts)


def stored_study(attributes: Mapping[Any, Any]) -> Study:
    """The study that a cube's attributes hold."""
    files = json.loads(attributes.get("files", "{}"))
    return parse_study(attributes["study"], attributes["overrides"], attributes["study_name"], files=files)


def _read_files(
    document: Document, axes: Sequence[Axis], files: Path | Mapping[str, str], places: Places
) -> dict[str, ProfileFile]:
    setting = [
        axis for axis in axes if any(key[0] == "sections" and key[2:] in ((), ("profiles",)) for key in axis.targets)
    ]
    changes = (
        change for axis in setting for position in range(len(axis.coordinates)) for change in axis.changes(position)
    )
    read: dict[str, ProfileFile] = {}
    for key, path in named_files(chain([(("sections",), document.get("sections"))], changes)):
        if path in read:
            continue
        try:
            if isinstance(files, Path):
                text, warnings = read_text(files / path, "catalogue")
            elif path not in files:
                raise InputError(f"the file {show(path)} is not at hand")
            else:
                text, warnings = files[path], []
            found = parse_profiles(text, path)
        except InputError as error:
            raise places.refuse([Fault(key, str(error))]) from None
        read[path] = replace(found, warnings=(*warnings, *found.warnings))
    return read


def _read_overrides(overrides: Sequence[str], document: Document) -> list[Change]:
    changes: list[Change] = []
    for text in overrides:
        try:
            key, value = parse_override(text)
            check_key(key)
        except ValueError as error:
            raise InputError(f"--set {text[:200]}: {error}") from None
        if slips := decimal_commas(f"{format_key(key)} = {text.partition('=')[2]}"):
            raise InputError(f"--set {format_key(key)}: {slips[0].message}")
        changes.append((key, value))
    resolved = resolve_names((key for key, _ in changes), document)
    spelt = []
    for key, value in changes:
        if isinstance(found := resolved[key], str):
            raise InputError(f"--set {format_key(key)}: {found}")
        spelt.append((found, value))
    return spelt


def _read_ranges(table: Sensitivity | None, document: Document, faults: list[Fault]) -> Ranges | None:
    if table is None:
        return None
    place = ("sensitivity", "ranges")
    try:
        items = dotted_items(table.ranges)
    except ValueError as error:
        faults.append(Fault(place, str(error)))
        return None
    if not items:
        faults.append(Fault(place, 'needs at least one "DOTTED.KEY" = [low, high]'))
    ranges = {}
    for key, ends in items:
        try:
            found = resolve_names([sweepable(key)], document)[key]
            if isinstance(found, str):
                raise ValueError(found)
            if not isinstance(ends, list) or len(ends) != 2 or to_number(ends[0]) >= to_number(ends[1]):
                raise ValueError(f"must be [low, high] with low below high, not {show(ends)}")
            ranges[format_key(found)] = (to_number(ends[0]), to_number(ends[1]))
        except ValueError as error:
            faults.append(Fault((*place, format_key(key)), str(error)))
    return Ranges(ranges, table.samples, table.seed)
