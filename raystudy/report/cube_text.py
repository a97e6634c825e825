"""A cube in the terminal: a line for each case, or the design of a single one."""

from contextlib import suppress

import numpy as np
import xarray as xr

from raystudy.errors import InputError
from raystudy.frame.analysis import analyse
from raystudy.frame.structure import Structure
from raystudy.report.cells import cell, columns_of, filled
from raystudy.report.column_units import headed, with_unit
from raystudy.report.results import Results
from raystudy.report.rows import case_rows, message_lines, status_counts
from raystudy.report.selection import case_axes
from raystudy.report.sentences import governing_place, proof_sentence
from raystudy.report.source import has
from raystudy.report.terminal import print_table, print_text
from raystudy.report.tradeoff import GOVERNS, trade_off
from raystudy.report.usage import group_rows, usage_of
from raystudy_storage.fields import stored_name

_BRIEF = ["status", "lower_bound", "upper_bound", "gap", "seconds"]


def print_cube(cube: xr.Dataset, most: int | None = None) -> None:
    """With `most`, no more cases or groups are listed, and of a single case only the main results."""
    if cube["status"].size > 1:
        _print_cases(cube, most)
        return
    # A stored study that is refused leaves the cube's own numbers to show.
    with suppress(InputError):
        _print_design(Results(cube), most)
    (row,) = case_rows(cube, None if most is None else [*_BRIEF, "message"])
    message = " ".join(row.pop("message").split())
    print_table(columns_of([{"result": name, "value": cell(value)} for name, value in row.items() if cell(value)]))
    if message:
        print()
        print_text(message)


def _print_design(results: Results, most: int | None) -> None:
    case = results.case(0)
    sentences, tables = [proof_sentence(results, 0, case.loaded)], []
    if case.areas is not None:
        analysis = analyse(Structure(case.loaded.frame), case.areas)
        usage, units = usage_of(case.loaded, analysis), case.loaded.frame.units
        sentences.insert(0, f"The design weighs {with_unit(cell(analysis.weight, 4), 'weight', units)}.")
        if limit := usage.governing:
            parts = f"a utilisation of {limit['utilisation']:.2f}", governing_place(limit, usage)
            role = "governs" if usage.binding else "is the most used"
            sentences.append(f"The limit {cell(limit['limit'])} {role}, with {' '.join(filter(None, parts))}.")
        tables = [group_rows(analysis, usage), usage.limits if case.loaded.task.goal.limits else []]
    for sentence in filter(None, sentences):
        print_text(sentence)
    for rows in filter(None, tables):
        print()
        print_table(headed(filled(columns_of(rows[:most])), units), digits=4, spare=["shape", "member", "under"])
        _print_rest(len(rows), most)
    print(end="\n" * any(sentences))


def _print_cases(cube: xr.Dataset, most: int | None) -> None:
    axes, columns = case_axes(cube), columns_of(case_rows(cube, _BRIEF)[:most])
    columns["gap"] = [float(f"{gap:.2g}") for gap in columns["gap"]]
    with suppress(InputError):
        if has(cube, "utilisation"):
            found = trade_off(Results(cube))
            columns[stored_name("utilisation", axes)] = found.utilisation[:most].round(3)
            columns[stored_name(GOVERNS, axes)] = found.limits[:most]
    columns["seconds"] = np.round(columns.pop("seconds"), 2)
    print_table(columns, keys=len(axes), spare=["seconds", "lower_bound"])
    _print_rest(cube["status"].size, most)
    print()
    print_text(", ".join(f"{count} {status}" for status, count in status_counts(cube).items()))
    for line in message_lines(cube):
        print_text(line)


def _print_rest(count: int, most: int | None) -> None:
    if most is not None and count > most:
        print_text(f"... and {count - most} more: `raystudy show` prints them all.")
