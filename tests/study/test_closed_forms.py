"""Study files whose optimum is known in closed form, solved as `run` solves them: with no [relaxation] table."""

from math import cos, radians, sin, sqrt

import pytest

from raystudy.certify.case import solve_case
from raystudy.study.load import parse_study
from tests.study.samples import CANTILEVER, TRUSS, edited

COS, SIN = cos(radians(30)), sin(radians(30))
SWAPPED = ('["wall", "tip"]', '["tip", "wall"]')
LINE_LOAD = ('node = "tip"\nfy = -3.0', 'members = ["arm"]\nqy = -1.0')


def divided(count):
    return ('group = "all"', f'group = "all"\ndivisions = {count}')


def solved(text):
    return solve_case(parse_study(text).task(()))


def assert_certifies(outcome, optimum):
    assert outcome.status == "certified", outcome.message
    assert optimum / (1 + 1.01e-4) <= outcome.lower_bound <= optimum * (1 + 1e-8)
    assert outcome.upper_bound == pytest.approx(optimum, rel=1e-6)


CANTILEVERS = {
    "tip load": ([], 0.48),
    "100 divisions": ([divided(100)], 0.48),
    "two loads on a node": ([("fy = -3.0", 'fy = -1.0\n[loads.more]\nnode = "tip"\nfy = -2.0')], 0.48),
    "ends swapped": ([SWAPPED], 0.48),
    "turned": ([("[2.0, 0.0]", f"[{2 * COS}, {2 * SIN}]"), ("fy = -3.0", f"fx = {3 * SIN}\nfy = {-3 * COS}")], 0.48),
    "load on the support": ([("[problem]", '[loads.more]\nnode = "wall"\nfx = 5\nfy = 7\nmz = 2\n[problem]')], 0.48),
    "pulled too": ([("fy = -3.0", "fy = -3.0\nfx = 4.0")], 0.80),
    **{f"line load, {n}": ([LINE_LOAD, divided(n)], 0.032 - 1 / (1125 * n**4)) for n in (1, 2, 5)},
    **{f"line load, {n}, swapped": ([LINE_LOAD, divided(n), SWAPPED], 0.032 - 1 / (1125 * n**4)) for n in (1, 3)},
}


@pytest.mark.parametrize("name", CANTILEVERS)
def test_cantilever(name):
    changes, compliance = CANTILEVERS[name]
    assert_certifies(solved(edited(CANTILEVER, *changes)), compliance)


@pytest.mark.parametrize(
    ("loads", "weight", "areas"),
    [
        ("fy = -1.0 }", 1, (1 / 3, sqrt(2) / 3)),
        ('fy = -1.0, case = 1 }\nside = { node = "c", fx = 4.0, case = 2 }', 304 / 135, (16 / 9, 32 * sqrt(2) / 135)),
        ("fx = 4.0 }", 16 / 9, (16 / 9, 0)),
    ],
    ids=["down", "two load cases", "a bar vanishes"],
)
def test_truss(loads, weight, areas):
    outcome = solved(edited(TRUSS, ("fy = -1.0 }", loads)))
    assert_certifies(outcome, weight)
    assert outcome.area == pytest.approx(areas, abs=1e-4)


def test_truss_with_thin_bars_is_infeasible():
    assert solved(edited(TRUSS, ('section = "bar"', 'section = "bar", max_area = 0.1'))).status == "infeasible"


def test_a_frame_of_fixed_areas_needs_no_problem():
    outcome = solved(edited(CANTILEVER, ('group = "all"', "area = 0.5")).partition("[problem]")[0])
    assert (outcome.weight, outcome.compliance) == (pytest.approx(1), pytest.approx((0.48,)))
