"""Finding a stored cube's results among a study's cases, so that none is lost or given to another case."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from raystudy.arrays import Ints
from raystudy.errors import InputError
from raystudy.study.load import stored_study
from raystudy.study.study import Study
from raystudy.sweep.difference import describe_difference
from raystudy.sweep.identity import alike, case_hash, essence
from raystudy.sweep.survey import Survey, index_of, task_of
from raystudy_storage.fields import ANSWERS
from raystudy_storage.stored import StoredCases


def find_sources(study: Study, survey: Survey, stored: StoredCases, place: str) -> Ints:
    """For each case, the stored case whose result it keeps, or −1. Refuses a study that has no place for an answer."""
    statuses, hashes, limits = (stored.column(name).tolist() for name in ("status", "case_hash", "allowed_seconds"))
    kept = [case for case, status in enumerate(statuses) if status in (*ANSWERS, "invalid") and hashes[case]]
    wanted: dict[str, set[float]] = {}
    for hash_, limit in zip(survey.hashes, survey.limits.tolist(), strict=True):
        wanted.setdefault(hash_, set()).add(limit)

    earlier = _earlier_study(stored)
    if earlier and (strays := [case for case in kept if hashes[case] not in wanted]):
        for case, hash_ in _rounded_matches(earlier, study, survey, strays):
            hashes[case] = hash_
    held: dict[str, dict[float, int]] = {}
    for case in kept:
        held.setdefault(hashes[case], {}).setdefault(limits[case], case)

    found: dict[tuple[str, float], int] = {}
    lost = []
    for hash_, by_limit in held.items():
        # Where the time limit is swept, each limit has its own result. One that is left over goes to a new limit.
        now = wanted.get(hash_, set())
        found |= {(hash_, limit): by_limit[limit] for limit in now & by_limit.keys()}
        spare, new = sorted(by_limit.keys() - now), sorted(now - by_limit.keys())
        found |= {(hash_, limit): by_limit[old] for old, limit in zip(spare, new, strict=False)}
        lost += [by_limit[old] for old in spare[len(new) :] if statuses[by_limit[old]] in ANSWERS]
    if lost:
        changes = describe_difference(earlier, study, min(lost))
        raise InputError(
            f"{place} holds {len(lost)} result{'s' * (len(lost) > 1)} that this study would discard.\n{changes}\n"
            "Undo the change, keep the old values on an axis, choose another --output, or give --overwrite."
        )
    keys = zip(survey.hashes, survey.limits.tolist(), strict=True)
    return np.fromiter((found.get(key, -1) for key in keys), int, study.size)


def _earlier_study(stored: StoredCases) -> Study | None:
    try:
        return stored_study(stored.layout.attributes)
    except InputError:
        return None


def _rounded_matches(earlier: Study, study: Study, survey: Survey, strays: list[int]) -> Iterator[tuple[int, str]]:
    """The present hash of each stored case whose axis values have moved by rounding alone."""
    before = {axis.name: position for position, axis in enumerate(earlier.axes)}
    moves = {
        axis.name: _nearest(earlier.axes[before[axis.name]].coordinates, axis.coordinates)
        for axis in study.axes
        if axis.name in before
    }
    for stray in strays:
        index = index_of(earlier, stray)
        choices = [
            moves[axis.name][index[before[axis.name]]] if axis.name in before else range(len(axis.coordinates))
            for axis in study.axes
        ]
        old = None
        for candidate in product(*choices):
            if survey.hashes[case := int(np.ravel_multi_index(candidate, study.shape))]:
                old, task = old or essence(task_of(earlier, stray)), task_of(study, case)
                if alike(old, essence(task)):
                    yield stray, case_hash(task)
                    break


def _nearest(old: tuple[Any, ...], new: tuple[Any, ...]) -> list[list[int]]:
    """For each old coordinate, the positions of the new ones that match it."""
    if any(isinstance(value, str) for value in (*old, *new)):
        positions = {value: position for position, value in enumerate(new)}
        return [[positions[value]] if value in positions else [] for value in old]
    order = np.argsort(new)
    after = np.searchsorted(np.array(new)[order], old)
    return [
        [position for position in order[max(right - 1, 0) : right + 1].tolist() if alike(value, new[position])]
        for value, right in zip(old, after, strict=True)
    ]
