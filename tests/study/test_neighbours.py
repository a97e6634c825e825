"""What is saved by the likeness of a sweep's cases, against reading each case by itself."""

from collections import Counter
from dataclasses import replace

import pytest

from raystudy import InputError
from raystudy.study.case import CaseReader
from raystudy.study.load import parse_study
from raystudy.study.study import Study
from raystudy.sweep.kinds import kind_of
from raystudy.sweep.validation import validate_cases
from tests.study.samples import CANTILEVER, TRUSS, edited

CANCELLING = edited(CANTILEVER, ("[problem]", '[loads.up]\nnode = "tip"\nfy = 2.0\n[problem]'))
# The bar has no inertia and slopes at 45°, so it carries only a line load with qx = -qy.
ALONG = edited(TRUSS, ("[problem]", '[loads.drag]\nmembers = ["bc"]\nqx = 1.0\nqy = -1.0\n[problem]'))
SWEEPS = {
    "a load that cancels another": (
        CANCELLING,
        'a = { key = "loads.push.fy", linspace = [-4, 1, 11] }\n'
        'b = { key = "loads.up.scale", values = [2, 1, 0.5, 3] }',
    ),
    "values that their keys refuse": (
        CANTILEVER,
        'a = { key = "materials.steel.young", values = [3, -1, 1e-40, 1, 0, 2, 1e31] }\n'
        'b = { key = "problem.weight_bound", linspace = [-1, 3, 5] }\n'
        'c = { key = "supports.wall", values = ["pinned", "clamped"] }',
    ),
    "a load across a bar": (
        ALONG,
        'a = { key = "loads.drag.qx", values = [1, 2, 3] }\nb = { key = "loads.drag.qy", values = [-3, -2, -1] }',
    ),
    "names and types that change": (
        TRUSS,
        'a = { key = "loads.down.fy", values = [1, true, 1.0, "2"] }\nb = { key = "nodes.c", values = '
        '[[1, 0], [1, 0, 0], [2, 0.5]] }\n[sweep.c.variants]\nas_is = {}\nmoved = { "supports.a" = "roller" }\n'
        'more = { "sections.other" = { shape = "square" }, "members.ac.section" = "other" }',
    ),
}


def alone(study, index, mechanics=True):
    try:
        return replace(study, reader=CaseReader()).task(index, mechanics=mechanics)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("name", SWEEPS)
def test_a_check_finds_what_reading_every_case_would(name):
    text, axes = SWEEPS[name]
    changes = ["sections.bar={ inertia = [0, 0, 0] }", "problem.compliance=exact"] * (text is ALONG)
    study = parse_study(f"{text}\n[relaxation]\norder = 1\n[sweep]\n{axes}", changes)
    tasks = {index: alone(study, index) for index in study.indices()}
    verdicts = {index: task if isinstance(task, str) else kind_of(task) for index, task in tasks.items()}
    firsts = {verdict: index for index, verdict in reversed(verdicts.items())}
    expected = {firsts[verdict]: count for verdict, count in Counter(verdicts.values()).items()}

    found = validate_cases(study)
    assert found.faults and {message: own.first for message, own in found.faults.items()} == {
        verdict: index for verdict, index in firsts.items() if isinstance(verdict, str)
    }
    assert {own.first: own.count for own in (*found.faults.values(), *(own for _, own in found.sizes))} == expected
    assert all(study.task(index) == task for index, task in tasks.items() if not isinstance(task, str))


def test_a_million_magnitudes_are_checked_at_their_corners(monkeypatch):
    axes = ("loads.push.fy", "problem.weight_bound", "materials.steel.young")
    lines = [f'axis{k} = {{ key = "{key}", linspace = [1, 2, 100] }}' for k, key in enumerate(axes)]
    study, read, task = parse_study("\n".join([CANTILEVER, "[sweep]", *lines])), [], Study.task
    monkeypatch.setattr(Study, "task", lambda *arguments, **options: read.append(1) or task(*arguments, **options))
    ((_, tally),) = validate_cases(study).sizes
    assert (tally.count, len(read)) == (1_000_000, 8)
