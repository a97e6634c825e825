"""Mistakes are refused with their file, line and key, and the name that was meant."""

import pytest

from raystudy.errors import InputError
from raystudy.study import caps
from raystudy.study.load import load_study, parse_study
from tests.study.samples import CANTILEVER, TRUSS, edited, line_of, write

SECOND_MEMBER = '[members.more]\nnodes = ["tip", "far"]\nmaterial = "steel"\nsection = "solid"\n'
TWO_MEMBERS = edited(CANTILEVER, ("[supports]", "far = [4.0, 0.0]\n[supports]")) + SECOND_MEMBER
IN_SPACE = edited(CANTILEVER, ("[0.0, 0.0]", "[0.0, 0.0, 0.0]"), ("[2.0, 0.0]", "[2.0, 0.0, 0.0]"))


def refusal(text, *overrides):
    with pytest.raises(InputError) as caught:
        parse_study(text, overrides, source="my.toml")
    return str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "key", "words"),
    [
        ("fy = -3.0", "fu = -3.0", "loads.push.fu", ['"fy"']),
        ("fy = -3.0", "fz = -3.0", "loads.push.fz", ["needs a space frame"]),
        ("fy = -3.0", "mx = 1.0", "loads.push.mx", ["needs a space frame"]),
        ('group = "all"', "roll = 90", "members.arm.roll", ["needs a space frame"]),
        ("inertia", "torsion = [0, 1, 0]\ninertia", "sections.solid.torsion", ["needs a space frame"]),
        ("tip = [2.0, 0.0]", "tip = [2.0, 0.0, 1.0]", "nodes.tip", ["3 coordinates", "other nodes have 2"]),
        ('wall = "clamped"', "wall = { x = true, y = true, ry = true }", "supports.wall.ry", ["needs a space frame"]),
        ('wall = "clamped"', "wall = { x = true, y = -5 }", "supports.wall.y", ["spring", "0 or more"]),
        ('wall = "clamped"', "wall = { y = true, angel = 30 }", "supports.wall.angel", ['mean "angle"']),
        ("density = 1.0", "poisson = 30\ndensity = 1.0", "materials.steel.poisson", ["at most 0.5"]),
        ('node = "tip"', 'at = 1.5\nmembers = "arm"', "loads.push.at", ["outside the member", "fraction"]),
        ('node = "tip"\nfy', 'between = [0, 2.0]\nmembers = "arm"\nqy', "loads.push.between", ["outside the member"]),
        ('node = "tip"\nfy', 'between = [0.6, 0.6]\nmembers = "arm"\nqy', "loads.push.between", ["covers nothing"]),
        ('node = "tip"\nfy = -3.0', 'qy = [1, 2, 3]\nmembers = "arm"', "loads.push.qy", ["[start, end]"]),
        ('node = "tip"', 'nodes = ["tip", "tip"]', "loads.push.nodes", ["twice"]),
        ('node = "tip"', 'nodes = ["tip", "arm@1/2"]', "loads.push.nodes", ["divisions"]),
        ('node = "tip"\nfy', 'members = ["arm", "all"]\nqy', "loads.push.members", ["overlaps"]),
        ("young = 200.0", "yuong = 200.0", "materials.steel.yuong", ['Did you mean "young"?']),
        ("[supports]", "[suports]", "suports", ['Did you mean "supports"?']),
        ('nodes = ["wall", "tip"]', 'nodes = ["wall", "top"]', "members.arm.nodes", ['"top"', 'mean "tip"']),
        ('nodes = ["wall", "tip"]', 'nodes = ["tip", "tip"]', "members.arm.nodes", ["length zero"]),
        ('material = "steel"', 'material = "Steel"', "members.arm.material", ['mean "steel"']),
        ('wall = "clamped"', 'wal = "clamped"', "supports.wal", ['mean "wall"']),
        ('wall = "clamped"', 'wall = "welded"', "supports.wall", ['"clamped"']),
        ('wall = "clamped"', 'wall = ["x", "z"]', "supports.wall", ['"z" needs a space frame']),
        ('wall = "clamped"', 'wall = ["x", "mz"]', "supports.wall", ['mean "rz"']),
        ("young = 200.0", "young = nan", "materials.steel.young", ["finite"]),
        ("young = 200.0", "young = 0", "materials.steel.young", ["greater than 0"]),
        ("young = 200.0", "young = true", "materials.steel.young", ["number"]),
        ("young = 200.0", "young = 1e200", "materials.steel.young", ["limit"]),
        ("density = 1.0", "density = 0.0", "materials.steel.density", ["greater than 0"]),
        ("fy = -3.0", "fy = -inf", "loads.push.fy", ["finite"]),
        ("weight_bound = 1.0", "weight_bound = -1.0", "problem.weight_bound", ["greater than 0"]),
        ('minimize = "compliance"', 'minimize = "complience"', "problem.minimize", ['mean "compliance"']),
        ("weight_bound = 1.0", "compliance = 1.0", "problem.compliance", ['"exact"', "compliance_bound"]),
        ("inertia = [0.0, 1.0, 0.0]", "inertia = [0.0, -1.0, 0.0]", "sections.solid.inertia", ["0 or more"]),
        ('group = "all"', "divisions = 2.5", "members.arm.divisions", ["whole number"]),
        ('group = "all"', "min_area = 2\nmax_area = 1", "members.arm.min_area", ["max_area"]),
        ('node = "tip"\nfy = -3.0', "gravity = -9.81", "loads.push.gravity", ["minus sign"]),
        ('node = "tip"\nfy = -3.0', 'members = ["arn"]\nqy = 1', "loads.push.members", ['mean "arm"']),
        ('node = "tip"\nfy = -3.0', 'members = ["arm", "arm"]\nqy = 1', "loads.push.members", ["twice"]),
        ("young = 200.0", "Young = 100.0\nyoung = 200.0", "materials.steel.young", ["twice"]),
    ],
)
def test_one_mistake_gives_one_fault_at_its_place(old, new, key, words):
    text = edited(CANTILEVER, (old, new))
    message = refusal(text)
    assert message.startswith(f"my.toml, line {line_of(text, new)}: {key}: ")
    assert all(word in message for word in words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (edited(CANTILEVER, ('[supports]\nwall = "clamped"', "")), ["no supports"]),
        (edited(CANTILEVER, ('[loads.push]\nnode = "tip"\nfy = -3.0', "")), ["loads: there are no loads"]),
        (edited(CANTILEVER, ("fy = -3.0", "fy = 0.0")), ["loads: there is no load"]),
        (edited(CANTILEVER, ('node = "tip"\nfy = -3.0', "gravity = 9.8")), ["self-weight", "trivial"]),
        (edited(CANTILEVER, ("fy = -3.0", "qy = -3.0")), ["loads.push: a load has one of"]),
        (edited(CANTILEVER, ('node = "tip"', 'members = "arm"')), ["loads.push: at is missing"]),
        (edited(CANTILEVER, ('node = "tip"', 'node = "tip"\nat = 0.5')), ["loads.push: a load has one of"]),
        (edited(CANTILEVER, ('node = "tip"', 'node = "tip"\nnodes = ["tip"]')), ["either node or nodes"]),
        (edited(CANTILEVER, ('node = "tip"\nfy', 'members = "arm"\nprojected = true\nqn')), ["cannot be projected"]),
        (IN_SPACE, ["sections.solid: needs inertia_minor and torsion", '"arm"']),
        (
            edited(IN_SPACE, ("inertia = [0.0, 1.0, 0.0]", 'shape = "rectangle"\nwidth = 1')),
            ["needs torsion", "aspect"],
        ),
        (edited(IN_SPACE, ("inertia", "torsion = [0, 1, 0]\ninertia_minor = [0, 0, 0]\ninertia")), ["both axes"]),
        (edited(CANTILEVER, ("weight_bound", "compliance_bound")), ["problem.weight_bound: is missing"]),
        (edited(CANTILEVER, ("[materials.steel]", "[materials.s.355]")), ['needs quotes: "s.355"']),
        (edited(CANTILEVER, ("inertia = [0.0, 1.0, 0.0]", 'shape = "tube"')), ["sections.solid", "thickness_ratio"]),
        (
            edited(TWO_MEMBERS, (SECOND_MEMBER, ""), ('node = "tip"', 'node = "far"')),
            ["loads.push", '"far"', "reaches"],
        ),
        (edited(TWO_MEMBERS, ('group = "all"', 'hinges = ["far"]')), ["members.arm.hinges", "no end"]),
        (edited(TWO_MEMBERS, ('group = "all"', 'group = "more"')), ["members.more", "a group has this name"]),
        (edited(TWO_MEMBERS, ("members.more", 'members."arm.2"'), ('group = "all"', "divisions = 2")), ["division"]),
        (TWO_MEMBERS + '[partitions]\nmine = [["arm"]]', ["partitions.mine", 'omits "more"']),
        (TWO_MEMBERS + '[partitions]\nmine = [["arm", "more"], ["more"]]', ["partitions.mine", 'repeats "more"']),
        (TWO_MEMBERS + '[partitions]\nMetis = [["arm", "more"]]', ["partitions.Metis", "built-in"]),
        (CANTILEVER + '[relaxation]\npartition = "element"', ["relaxation.partition", 'mean "elements"']),
        (CANTILEVER + "[combinations]\nstorm = { wind = 1.5 }", ["combinations.storm.wind", "unknown load case"]),
        (edited(CANTILEVER, ("fy = -3.0", 'fy = -3.0\ncase = "wind"')) + 'load_cases = ["wnid"]', ['mean "wind"']),
        ("", ["no materials", "no nodes", "no members"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_faults_between_tables(text, words):
    message = refusal(text)
    assert all(word in message for word in words), message


def test_a_hinge_between_a_pin_and_a_roller_is_a_mechanism():
    supports = ('wall = "clamped"', 'wall = "pinned"\nfar = "roller"')
    text = edited(TWO_MEMBERS, supports, ('group = "all"', 'hinges = ["tip"]'))
    message = refusal(text)
    assert message.startswith(f"my.toml, line {line_of(text, 'tip = ')}: nodes.tip: ")
    assert "mechanism: node 'tip' moves freely in y" in message


def test_all_mistakes_come_at_once_and_in_the_order_of_the_file():
    mistakes = [
        ("young = 1.0", "yuong = 1.0"),
        ('ac = { nodes = ["a", "c"]', 'ac = { divisons = 2, nodes = ["a", "x"]'),
        ('bc = { nodes = ["b", "c"], hinges = ["b", "c"]', 'bc = { nodes = ["b", "b"], hinges = []'),
        ("fy = -1.0", "fz = -1.0"),
        ("compliance_bound = 9.0", "compliance_bound = 0"),
    ]
    text = edited(TRUSS, *mistakes)
    lines = [int(fault.split("line ")[1].split(":")[0]) for fault in refusal(text).splitlines()[1:]]
    assert lines == sorted([line_of(text, new) for _, new in mistakes] + [line_of(text, "divisons")])


def test_a_mechanism_comes_together_with_a_mistake_in_the_settings():
    message = refusal(edited(CANTILEVER, ('"clamped"', '"pinned"')) + "[solver]\nnmae = 1")
    assert "mechanism" in message and "solver.nmae" in message


def test_lines_are_counted_through_strings_comments_and_nested_values():
    text = edited(
        CANTILEVER,
        ('group = "all"', 'group = """\n[loads.push]\nfz = 1 # \\""" """  # [x] = "\nhinges = [\n # a = \']\'\n]'),
        ("fy = -3.0", "'FZ' = 2"),
    )
    assert f"line {line_of(text, 'FZ')}: loads.push.fz" in refusal(text)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("loads.psuh.fy=1", 'Did you mean "push"?'),
        ("loads.push.fu=1", '"fy"'),
        ("problme.weight_bound=1", 'Did you mean "problem"?'),
        ("problem.weight_bound", "KEY=VALUE"),
        ("problem.weight_bound=1,5", "decimal comma"),
        ("problem.weight_bound=-1", "my.toml, --set: problem.weight_bound: must be greater than 0"),
        ("nodes.tip=[1, 2", "not TOML"),
        ("nodes.tip.w=1", '"x", "y" or "z"'),
        ("nodes.tip.z=1", "--set: nodes.tip: [2.0, 0.0, 1] has 3 coordinates"),
        ("units.length=yard", '"mm"'),
        ("masses.top=1", 'Did you mean "tip"?'),
        ("loads.a.b.fx=1", 'loads."a.b".fx'),
    ],
)
def test_bad_overrides(override, words):
    assert words in refusal(CANTILEVER, override)


def test_an_order_below_the_degree_of_the_stiffness_is_refused():
    cubic = ["sections.solid.inertia=[0, 0, 1]", "relaxation.order=1"]
    assert "relaxation.order" in refusal(CANTILEVER, *cubic)
    assert parse_study(CANTILEVER, [*cubic, "relaxation.order=2"]).base_task().relaxation.order == 2


def test_limits(tmp_path):
    points = "".join(f'[loads.p{k}]\nmembers = "arm"\nqy = 1\nbetween = [0.1, 0.2]\n' for k in range(2501))
    assert f"limit of {caps.MAX_LOAD_POINTS} points" in refusal(CANTILEVER + points)
    assert "limit of 1000" in refusal(CANTILEVER, f"members.arm.divisions={10**12}")
    assert f"limit of {caps.MAX_ORDER}" in refusal(CANTILEVER, f"relaxation.order={caps.MAX_ORDER + 1}")
    nodes = "".join(f"n{k} = [{k}, 1]\n" for k in range(caps.MAX_NODES))
    assert f"limit of {caps.MAX_NODES}" in refusal(edited(CANTILEVER, ("[nodes]\n", f"[nodes]\n{nodes}")))
    members = "".join(edited(SECOND_MEMBER, ("more", f"m{k}")) + "divisions = 1000\n" for k in range(5))
    assert f"5002 elements are past the limit of {caps.MAX_ELEMENTS}" in refusal(TWO_MEMBERS + members)
    assert "nested too deeply" in refusal("a = " + "[" * 5000)
    assert "too many parts" in refusal("a." * 100_000 + "a = 1")
    assert "too many digits" in refusal("a = " + "1" * 5000)
    with pytest.raises(InputError, match="larger than the limit"):
        load_study(write(tmp_path, CANTILEVER + "#" * caps.MAX_FILE_BYTES))


def test_thousands_of_wrong_names_give_a_short_list():
    nodes = "".join(f"n{k} = [{k}, 1]\n" for k in range(2000))
    members = "".join(edited(SECOND_MEMBER, ("more", f"m{k}"), ("far", f"N{k}")) for k in range(2000))
    lines = refusal(edited(CANTILEVER, ("[nodes]\n", f"[nodes]\n{nodes}")) + members).splitlines()
    assert lines[1].endswith('unknown node "N0". Did you mean "n0"?')
    assert len(lines) < 40 and "more" in lines[-1]


def test_what_is_no_study_file(tmp_path):
    (tmp_path / "sheet.xlsx").write_bytes(b"PK\x03\x04\x00\x00\x08\x08\x00\xff\xfe")
    for name, words in [("none.toml", "No such file"), (".", "directory"), ("sheet.xlsx", "not a text file")]:
        with pytest.raises(InputError, match=words):
            load_study(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (edited(TWO_MEMBERS, ("[supports]", "twin = [2, 0]\n[supports]")), 'nodes.twin: is in the same place as "tip"'),
        (edited(TWO_MEMBERS, (SECOND_MEMBER, "")), "nodes.far: no member reaches"),
        (CANTILEVER + edited(SECOND_MEMBER, ("far", "wall")), 'members.more: repeats the member "arm"'),
        (
            edited(CANTILEVER, ("fy = -3.0", 'fy = -3.0\ncase = "a"\n[loads.b]\ngravity = 1\ncase = "b"'))
            + "[combinations]\nonly = { a = 2 }",
            'loads.b.case: the load case "b" is unused',
        ),
        (CANTILEVER + '[relaxation]\npartition = "metis"\nparts = 2', "relaxation.parts: is more than"),
        (CANTILEVER + "compliance_bound = 2", "problem.compliance_bound: is ignored"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_warnings(text, words):
    assert any(words in warning and ", line " in warning for warning in parse_study(text).warnings)
