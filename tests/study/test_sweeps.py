import pickle
import tracemalloc

import pytest

from raystudy.errors import InputError
from raystudy.study.caps import MAX_CASES
from raystudy.study.load import parse_study, with_sweep
from raystudy.study.schema import ENTRIES, SETTINGS
from raystudy.study.sweep import RESERVED_NAMES
from tests.study.samples import CANTILEVER, edited, line_of


def swept(*axes, text=CANTILEVER, overrides=()):
    return parse_study("\n".join([text, "[sweep]", *axes]), overrides)


@pytest.mark.parametrize(
    ("axis", "coordinates"),
    [
        ('key = "loads.push.fy", values = [1, "2", 3.5]', (1.0, 2.0, 3.5)),
        ('key = "problem.weight_bound", linspace = [0.585, 0.985, 3]', (0.585, 0.785, 0.985)),
        ('key = "loads.push.fx", linspace = [-0.3, 0.3, 7]', (-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3)),
        ('key = "loads.push.fy", geomspace = [-0.1, -100, 4]', (-0.1, -1.0, -10.0, -100.0)),
        ('key = "loads.push.fy", linspace = [2, 3, 1]', (2.0,)),
        ('key = "loads.push.fy", linspace = [2, 2, 3]', (0, 1, 2)),
        ('key = "members.arm.divisions", geomspace = [1, 8, 4]', (1, 2, 4, 8)),
        ('key = "Relaxation.Basis", values = ["NMT", "local"]', ("nmt", "local")),
        ('key = "nodes.tip", values = [[1, 0], [2, 0]]', (0, 1)),
        ('keys = ["members.arm.divisions", "relaxation.parts"], values = [[4, 3], [8, 7]]', (4, 8)),
        ('keys = ["members.arm.divisions", "relaxation.parts"], values = [[4, 3], [4, 2]]', (0, 1)),
        ('variants = { Plain = {}, "a b" = { "solver.name" = "clarabel" } }', ("Plain", "a b")),
    ],
)
def test_coordinates(axis, coordinates):
    assert repr(swept(f"a = {{ {axis} }}").axes[0].coordinates) == repr(coordinates)


def test_each_case_is_the_file_with_its_values_written_in():
    study = swept(
        'load = { key = "loads.push.fy", values = [-1.0, -2.0] }',
        'tip = { keys = ["nodes.tip.x", "nodes.tip.y"], values = [[3, 1], [4, 2], [5, 3]] }',
        "[sweep.how.variants]",
        "plain = {}",
        'other = { "relaxation.order" = 3, solver.name = "clarabel", "supports.tip" = ["x"] }',
    )
    assert study.shape == (2, 3, 2)
    changes = [("fy = -3.0", "fy = -2.0"), ("[2.0, 0.0]", "[5, 3]")]
    assert study.task((1, 2, 0)) == parse_study(edited(CANTILEVER, *changes)).base_task()
    other = edited(CANTILEVER, *changes, ("[supports]", '[supports]\ntip = ["x"]'))
    assert study.task((1, 2, 1)) == parse_study(f'{other}[relaxation]\norder = 3\n[solver]\nname = "clarabel"').task(())
    assert study.base_task() == parse_study(CANTILEVER).base_task()
    assert study.solvers() == {"builtin", "clarabel"}


def test_every_key_can_be_swept():
    """A value that no key takes shows that the axis reached the key."""
    entries = {"materials": "steel", "sections": "solid", "members": "arm", "loads": "push", "supports": "wall"}
    keys = [f"{table}.{name}.{key}" for table, name in entries.items() for key in ENTRIES[table].model_fields]
    keys += [f"{table}.{key}" for table in SETTINGS if table != "sensitivity" for key in SETTINGS[table].model_fields]
    for key in keys:
        with pytest.raises(InputError, match=rf"\(sweep.a\): {key}(.a)?: (must be|needs a space|is true,)"):
            swept(f'a = {{ key = "{key}", values = [{{ a = 1 }}] }}')


def test_one_direction_of_a_support_can_be_swept_whatever_its_form():
    study = swept('a = { key = "supports.wall.RZ", values = [10, 2e3] }')
    assert study.axes[0].coordinates == (10.0, 2000.0)
    wall = study.task((1,), mechanics=True).frame.nodes[0]
    assert (wall.held, wall.springs) == ((True, True, False), (0, 0, 2000))


def test_values_that_can_be_read_in_two_ways_get_a_warning():
    second = 'members.all={ nodes = ["wall", "tip"], material = "steel", section = "solid", group = "other" }'
    study = parse_study(CANTILEVER, ["supports.tip={ y = 1 }", second, 'loads.snow={ members = "all", qy = -1 }'])
    assert sum("spring of stiffness 1" in text or "a member and a group" in text for text in study.warnings) == 2


def test_a_key_that_only_the_sweep_sets():
    study = swept('w = { key = "problem.weight_bound", values = [2] }', text=edited(CANTILEVER, ("weight_bound", "#")))
    assert study.task((0,)).goal.bound == 2
    with pytest.raises(InputError, match="weight_bound: is missing"):
        study.base_task()


def test_setting_a_key_takes_out_those_that_exclude_it():
    tube = ["sections.solid.shape=tube", "sections.solid.thickness_ratio=0.1"]
    study = swept('a = { key = "sections.solid.shape", values = ["tube", "square"] }', overrides=tube)
    sections = [study.task(index).frame.elements[0].section for index in study.indices()]
    assert [section.parameters for section in sections] == [(("thickness_ratio", 0.1),), ()]
    assert sections[1].inertia == (0, pytest.approx(1 / 12), 0)
    ranged = swept('a = { key = "loads.push.fy", linspace = [1, 2, 3] }', overrides=["sweep.a.values=[7]"])
    assert ranged.axes[0].coordinates == (7,)


def test_a_fault_of_some_cases_is_theirs_alone():
    axis = 'E = { key = "materials.steel.young", values = [-1, 0, 200] }'
    study = swept(axis, 'S = { key = "supports.wall", values = ["pinned", "clamped", "roller"] }')
    assert study.sound == (2, 1)
    with pytest.raises(InputError, match=rf"line {line_of(study.text, axis)} \(sweep.E\): materials.steel.young"):
        study.task((1, 1))
    with pytest.raises(InputError, match="mechanism"):
        study.task((2, 0), mechanics=True)


def test_one_sound_case_in_the_middle_is_found():
    supports = ", ".join('"clamped"' if k == 37 else '"pinned"' for k in range(60))
    assert swept(f'a = {{ key = "supports.wall", values = [{supports}] }}').sound == (37,)


def test_a_fault_of_every_case_refuses_the_study():
    with pytest.raises(InputError, match="mechanism") as caught:
        swept('a = { key = "relaxation.gap", values = [-1, 1] }', text=edited(CANTILEVER, ("clamped", "pinned")))
    assert "gap" not in str(caught.value)


def test_labels_are_those_of_all_cases():
    study = swept(
        'n = { key = "members.arm.divisions", values = [2, 3, 1] }',
        'case = { key = "loads.push.case", values = ["snow", "wind"] }',
        text=edited(CANTILEVER, ('group = "all"', "")),
    )
    assert study.labels()[:2] == (("arm.1", "arm.2", "arm.3", "arm"), ("snow", "wind"))


def test_a_partition_need_fit_only_the_meshes_that_use_it():
    text = CANTILEVER + '[partitions]\nHalves = [["arm.1"], ["arm.2"]]'
    axis = 'a = { keys = ["relaxation.partition", "members.arm.divisions"], values = [["Halves", 2], ["None", 3]] }'
    study = swept(axis, text=text)
    assert study.axes[0].coordinates == ("Halves", "none")
    assert [study.task(index).relaxation.partition for index in study.indices()] == [((0,), (1,)), "none"]


def test_combinations_factor_the_cases_and_keep_the_loads_that_name_none():
    loads = ["loads.push.case=live", "loads.own={gravity=10}", 'loads.gust={node="tip", fx=1, case="wind"}']
    combined = [*loads, "combinations={ a = { live = 1.5 }, b = { live = 0.5, wind = 2 } }"]

    def loadings(*overrides):
        return {each.name: each.factors for each in parse_study(CANTILEVER, overrides).base_task().frame.loadings}

    assert loadings() == {"default": (1,)}
    assert loadings(*loads) == {"live": (1, 1, 0), "wind": (0, 1, 1)}
    assert loadings(*combined) == {"a": (1.5, 1, 0), "b": (0.5, 1, 2)}
    assert loadings(*combined, 'problem.load_cases=["wind", "a"]') == {"wind": (0, 1, 1), "a": (1.5, 1, 0)}


@pytest.mark.parametrize(
    ("axis", "words"),
    [
        ('a = { key = "loads.psuh.fy", values = [1] }', 'Did you mean "push"'),
        ('a = { key = "relaxation.ordr", values = [1] }', 'Did you mean "order"'),
        ('a = { key = "loads.push.fy", vaules = [1] }', 'Did you mean "values"'),
        ('a = { key = "loads.push.fy", values = [] }', "at least one"),
        ('a = { key = "loads.push.fy" }', "one of values"),
        ('a = { key = "loads.push.fy", geomspace = [-1, 1, 3] }', "one sign"),
        ('a = { key = "sweep.a.values", values = [1] }', "cannot be swept"),
        ('a = { keys = ["loads.push.fy", "loads.push.fx"], values = [[1, 2], [3]] }', "a list of 2"),
        ('"a/b" = { key = "loads.push.fy", values = [1] }', "slash"),
        ('a = { key = "loads.push.fy", values = [1] }\nb = { key = "LOADS.push.FY", values = [2] }', "already set"),
        *((f'{name} = {{ key = "loads.push.fy", values = [1] }}', f"{name}_value") for name in RESERVED_NAMES[::4]),
    ],
)
def test_bad_axes(axis, words):
    with pytest.raises(InputError, match=rf"^study, line \d+: sweep.*{words}"):
        swept(axis)


def peak_bytes(action):
    swept()  # imports are not the sweep's memory
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def cube_of(*counts):
    keys = ("loads.push.fy", "loads.push.fx", "problem.weight_bound")
    return [f'a{k} = {{ key = "{keys[k]}", linspace = [1, 2, {count}] }}' for k, count in enumerate(counts)]


def test_a_million_cases_are_not_expanded():
    def load():
        study = swept(*cube_of(100, 100, 100))
        assert study.size == MAX_CASES == 10**6
        assert study.labels()[:2] == (("all",), ("default",))
        assert study.task((99, 0, 99)).goal.bound == 2
        assert len(pickle.dumps(study)) < 20_000

    assert peak_bytes(load) < 1e6


@pytest.mark.parametrize("counts", [(100, 100, 101), (MAX_CASES + 1,), (10**15, 10**15)])
def test_more_cases_are_refused_unexpanded(counts):
    def load():
        with pytest.raises(InputError, match="past the limit of 1,000,000"):
            swept(*cube_of(*counts))

    assert peak_bytes(load) < 1e6


def test_text_and_overrides_build_the_study_again():
    study = swept(*cube_of(2), overrides=["materials.steel.young=7"])
    changed = with_sweep(study, {"x": {"key": "nodes.tip.x", "values": [0.1 + 0.2]}})
    again = pickle.loads(pickle.dumps(parse_study(changed.text, changed.overrides)))
    assert [axis.name for axis in again.axes] == ["x"]
    frame = again.task((0,)).frame
    assert (frame.nodes[1].x, frame.elements[0].young) == (0.1 + 0.2, 7)


def test_an_override_that_an_axis_undoes_is_warned_of():
    (warning,) = swept(*cube_of(2), overrides=["loads.push.fy=5"]).warnings
    assert 'the axis "a0" sets this key again' in warning


def test_sensitivity_ranges():
    table = '[sensitivity]\nranges = { "Loads.push.FY" = [-2, "-1"], nodes.tip.x = [1, 3] }\nsamples = 8'
    ranges = parse_study(CANTILEVER + table).sensitivity
    assert (ranges.ranges, ranges.samples) == ({"loads.push.fy": (-2, -1), "nodes.tip.x": (1, 3)}, 8)
    with pytest.raises(InputError, match="low below high"):
        parse_study(CANTILEVER + edited(table, ("[1, 3]", "[3, 1]")))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (['units={ length = "m", force = "kN", mass = "kg" }', "loads.own={ gravity = 9.81 }"], "is 0.00981"),
        (['units={ length = "m", force = "kilonewton", mass = "kg" }'], "not known"),
        (
            ["nodes={ wall = [0, 0, 0], tip = [0, 4, 0.02] }", "sections.solid={ shape = 'rectangle', aspect = 3 }"],
            "leans",
        ),
    ],
)
def test_units_and_axes_that_may_surprise_get_a_warning(changes, words):
    (warning,) = parse_study(CANTILEVER, changes).warnings
    assert words in warning
