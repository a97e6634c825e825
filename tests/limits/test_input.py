"""Limits and catalogues as people write them."""

import pytest

from raystudy import InputError
from raystudy.frame.catalogues import steel_profiles
from raystudy.study.keys import format_document
from raystudy.study.load import load_study
from raystudy.sweep.identity import case_hash
from tests.limits.samples import PROFILES, arm
from tests.study.samples import command, write

CSV = "name,area,inertia,modulus\nlight,0.5,0.1,0.2\ndeep,1,0.8,0.75\nstocky,1.5,0.2,0.5\nheavy,2,1,2\n"
SPACE = "nodes={ wall = [0, 0, 0], tip = [2, 0, 0] }"
TWISTLESS = "{ area = 1, inertia = 1, modulus = 1, inertia_minor = 1, modulus_minor = 1, torsion = 0 }"
BAR = ("sections.solid.inertia=[0, 1, 0]", "members.arm.hinges=true", "members.arm.divisions=2", "supports.tip=roller")


@pytest.mark.parametrize(
    ("name", "length", "tabled"),
    [
        ("IPE300", "cm", (53.8, 8356, 557, 604, 80.5, 20.1)),
        ("HEA200", "cm", (53.8, 3692, 389, 1336, 134, 21.0)),
        ("HEB400", "cm", (197.8, 57680, 2884, 10820, 721, 356)),
        ("HEM160", "cm", (97.1, 5098, 566, 1759, 212, 162)),
        ("CHS114.3X5", "cm", (17.2, 257, 45.0, 257, 45.0, 514)),
        ("SHS100X5", "cm", (18.7, 279, 55.9, 279, 55.9, 439)),
        ("W14X22", "in", (6.49, 199, 29.0, 7.00, 2.80, 0.208)),
        ("W14X22", "mm", (4190, 82.8e6, 475e3, 2.91e6, 45.9e3, 86.6e3)),
    ],
)
def test_profiles_are_those_of_the_printed_tables(name, length, tabled):
    (own,) = steel_profiles(length)[name]
    found = (own.area, own.inertia, own.modulus, own.inertia_minor, own.modulus_minor, own.torsion)
    assert found == pytest.approx(tabled, rel=4e-3)


def test_a_profile_has_many_spellings():
    tasks = [
        load_study(arm({"stress": 1}, sections={"solid": {"catalogue": names}})).base_task()
        for names in (["HEA200", "SHS100x5", "W14X22"], ["w14×22", "HE 200 A", "SHS 100x100x5.0", "hea 200"])
    ]
    assert tasks[0] == tasks[1]


@pytest.mark.parametrize(
    "saved",
    [
        CSV.encode(),
        CSV.replace(",", ";").replace(".", ",").replace("\n", ";;\r\n").encode("utf-8-sig"),
        CSV.replace(",", "\t").encode("utf-16"),
        ("Our stock,,,\n\n" + CSV.replace("name,area", "Name, AREA") + ",,,\n").encode(),
    ],
)
def test_a_csv_catalogue_is_the_same_as_a_table(saved, tmp_path):
    (tmp_path / "own.csv").write_bytes(saved)
    path = write(tmp_path, format_document(arm({"stress": 10}, sections={"solid": {"profiles": "own.csv"}})))
    inline = load_study(arm({"stress": 10}, sections={"solid": {"profiles": PROFILES}}))
    assert case_hash(load_study(path).base_task()) == case_hash(inline.base_task())


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (CSV.replace("0.8", "0,8"), "line 3: it has 5 cells"),
        (CSV.replace("heavy", "deep"), 'line 5: the name "deep" is there twice'),
        (CSV + "Total,5,2.1,3.45", 'line 6: "Total" is no profile'),
        (CSV.replace("modulus", "W"), 'no header names the column "modulus"'),
        (CSV.replace("0.75", "-1"), 'line 3: modulus of "deep"'),
        ("name;area;inertia;modulus\na;1.234;2;3", "decimal mark or a thousands separator"),
        ("name\tarea\tinertia\tmodulus\na\t1.234\t2\t3", "decimal mark or a thousands separator"),
    ],
)
def test_a_faulty_csv_catalogue_is_refused_with_its_line(text, said, tmp_path):
    write(tmp_path, text, "own.csv")
    with pytest.raises(InputError, match=said):
        load_study(write(tmp_path, format_document(arm({"stress": 10}, sections={"solid": {"profiles": "own.csv"}}))))


@pytest.mark.parametrize(
    ("limit", "overrides", "said"),
    [
        ({"stress": 1, "buckling": 2}, [], "Give each a name of its own"),
        ({"stress": 1, "length_factor": 2}, [], "length_factor: does not go with a limit on stress"),
        ({"stress": 1, "members": ["amr"]}, [], '"amr".*"arm"'),
        ({"stress": 1, "load_cases": ["ULS"]}, [], '"ULS"'),
        ({"displacement": 1, "directions": ["z"]}, [], "space"),
        ({"deflection": "L/0"}, [], "limits.own.deflection"),
        ({"stress": 1}, ["sections.solid.inertia=[0, 1, 0]"], "its stress needs a section with a shape"),
        ({"stress": 1}, [*BAR, "loads.push={ node = 'arm@1/2', fy = -1 }"], "its stress needs a section with a shape"),
        ({"stress": 1}, [*BAR, "supports.'arm@1/2'=roller", "loads.own={ gravity = 1 }"], "its stress needs a section"),
        ({"stress": 1, "tension": 1, "compression": 1}, [], "Remove one of the three"),
        ({"stress": 1}, [SPACE, f"sections.solid={{ catalogue = 'IPE', profiles.a = {TWISTLESS} }}"], "no torsion"),
        ({"stress": 1}, ["sections.solid.catalogue=W310x39"], "names in inches"),
        ({"stress": 1}, ["sections.solid.catalogue='own.csv'"], "A file goes under profiles"),
        ({"stress": 1}, ["relaxation.order=2"], 'cannot express the limit "own"'),
        ({"stress": 1}, ["sections.solid.catalogue=HEA210"], 'unknown profile or family "HEA210". Did you mean'),
        ({"stress": 1}, ["sections.solid.catalogue=HEA", "units={}"], "needs the unit of length"),
    ],
)
def test_a_faulty_limit_or_catalogue_is_refused(limit, overrides, said):
    with pytest.raises(InputError, match=said):
        load_study(arm(limit), overrides).base_task()


@pytest.mark.parametrize(
    ("limit", "overrides", "said"),
    [
        ({"displacement": 1}, ["loads.push={ members = ['arm'], qy = -1 }"], "holds only at the nodes"),
        ({"drift": 150}, [], 'write "L/150"'),
        ({"buckling": 2}, [], 'the movement of "arm", which may come out too thin'),
        ({"stress": 1, "load_cases": ["a"]}, ["loads.push.case=a", "combinations.b={ a = 2 }"], 'holds under "b"'),
        ({"stress": 1}, ["relaxation.partition=none"], "is for SDPs"),
    ],
)
def test_a_limit_that_misses_its_aim_gets_a_warning(limit, overrides, said):
    (warning,) = load_study(arm(limit), overrides).warnings
    assert said in warning


def test_a_mistyped_weak_axis_is_told_of(tmp_path):
    write(tmp_path, "name,area,inertia,modulus,inertia_min\na,1,1,1,0.1", "own.csv")
    study = arm(sections={"solid": {"profiles": "own.csv"}}, limits={"a": {"stress": 1}, "b": {"buckling": 2}})
    strut = [SPACE, "members.arm.hinges=true", "supports.tip=['y', 'z']", "loads.push={ node = 'tip', fx = -1 }"]
    column, limit = load_study(write(tmp_path, format_document(study)), strut).warnings
    assert 'Did you mean "inertia_minor"' in column and "as round" in limit


def test_a_name_of_a_member_and_of_a_group_limits_both():
    study = arm({"stress": 1, "members": ["arm"]})
    study["nodes"]["end"] = [4, 0]
    study["members"]["outer"] = study["members"]["arm"] | {"nodes": ["tip", "end"], "group": "arm"}
    loaded = load_study(study)
    assert loaded.base_task().goal.limits[0].elements == (0, 1) and "holds for both" in loaded.warnings[0]


def test_export_names_the_limit_that_it_cannot_express(tmp_path):
    result = command("export", write(tmp_path, format_document(arm({"stress": 1}))), "--output", tmp_path / "a.dat-s")
    assert result.exit_code == 2 and 'the limit "own"' in result.stderr
