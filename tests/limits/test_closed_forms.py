"""Each kind of limit, against the area that beam theory asks for."""

from math import pi, sqrt

import pytest

from tests.limits.samples import PROFILES, arm, solved

LINE = 'loads.push={ members = ["arm"], qy = -3.0 }'
SPAN = (LINE, "supports.wall=pinned", "supports.tip=roller")
SPACE = ("nodes={ wall = [0, 0, 0], tip = [0, 0, 2] }",)
# The largest sag of a cantilever from its chord, under a force at its tip, over FL³/EI.
FROM_CHORD = sqrt(3) / 27


def square(inertia):
    return sqrt(12 * inertia)


@pytest.mark.parametrize(
    ("limit", "overrides", "area"),
    [
        ({"stress": 10}, (), 3.6 ** (2 / 3)),
        ({"stress": 10}, SPAN, 0.9 ** (2 / 3)),
        ({"stress": 10}, (*SPAN, "members.arm.divisions=3"), 0.9 ** (2 / 3)),
        ({"tension": 10, "compression": 2}, ("loads.push={ node = 'tip', fx = -3 }",), 1.5),
        ({"tension": 10, "compression": 2}, ("loads.push={ node = 'tip', fx = 3 }",), 0.3),
        ({"stress": 10}, (*SPACE, "loads.push.fx=1"), 4.8 ** (2 / 3)),
        ({"displacement": 0.1}, (), square(24 / 600 / 0.1)),
        ({"displacement": 0.1, "directions": ["rz"]}, (), square(12 / 400 / 0.1)),
        ({"displacement": 0.1, "members": ["arm"]}, SPAN, square(5 * 48 / 384 / 200 / 0.1)),
        ({"deflection": "L/20"}, SPAN, square(5 * 48 / 384 / 200 / 0.1)),
        ({"deflection": 0.1}, (), square(FROM_CHORD * 24 / 200 / 0.1)),
        ({"drift": "L/20"}, (*SPACE, "loads.push.fx=4"), square(40 / 600 / 0.1)),
        ({"buckling": 2.5, "length_factor": 2}, ("loads.push.fx=-3",), square(2.5 * 3 * 16 / (200 * pi**2))),
        ({"frequency": 0.5}, (), 12 * 16 / 200 * (pi / 1.875104068712**2) ** 2),
    ],
)
def test_the_least_area_that_meets_a_limit(limit, overrides, area):
    outcome = solved(arm(limit), *overrides)
    assert outcome.status == "certified", outcome.message
    assert outcome.upper_bound == pytest.approx(2 * area, rel=1e-5) and outcome.lower_bound <= 2 * area * (1 + 1e-6)


def test_each_limit_holds_under_its_own_load_cases():
    loads = {"push": {"node": "tip", "fy": -3.0, "case": "live"}}
    limits = {"strength": {"stress": 10}, "sag": {"displacement": 0.1, "load_cases": ["live"]}}
    for factor, area in ((1.5, 5.4 ** (2 / 3)), (0.5, square(0.4))):
        study = arm(limits=limits, loads=loads, combinations={"ultimate": {"live": factor}})
        assert solved(study).upper_bound == pytest.approx(2 * area, rel=1e-6)


def test_the_stiffest_profile_within_the_weight_must_also_be_strong_enough():
    profiles = PROFILES | {"thin": {"area": 1.2, "inertia": 0.9, "modulus": 0.5}}
    study = arm({"stress": 10}, sections={"solid": {"profiles": profiles}})
    outcome = solved(study | {"problem": {"minimize": "compliance", "weight_bound": 3.0}})
    assert (outcome.status, outcome.profile) == ("certified", ("deep",))
    assert outcome.upper_bound == pytest.approx(9 * 8 / (600 * 0.8))


def test_no_design_is_proved_and_the_nearest_is_named():
    outcome = solved(arm({"stress": 2}, sections={"solid": {"profiles": PROFILES}}))
    assert outcome.status == "infeasible"
    assert "all = heavy" in outcome.message and "the limit 'own' with a utilisation of 1.5 in 'arm'" in outcome.message
    assert solved(arm({"stress": 10}), "members.arm.max_area=2").status == "infeasible"
