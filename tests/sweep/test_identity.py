"""A case's hash: every field of a task is in it or is exempt, and the hashes of released cubes never move."""

from dataclasses import fields, is_dataclass, replace

import pytest

from raystudy.certify.task import RelaxationSettings, Task
from raystudy.frame.model import Element, Frame, Goal, Limit, Load, Loading, Node, Profile, Section, Variable
from raystudy.frame.units import Units
from raystudy.sweep.identity import case_hash
from tests.structures import beam, storeys, tower, trap, truss

PROFILE = Profile("p", *[1.0] * 6)
LIMIT = Limit("z", "frequency", 1.0)
SECTION = Section((0.0, 1.0, 0.0))
TASK = Task(
    Frame(
        nodes=(Node("a", 0.0, 0.0), Node("b", 1.0, 0.0), Node("c", 2.0, 0.0)),
        elements=(Element("ab", "ab", 0, 1, 1.0, 1.0, SECTION, area=1.0), Element("bc", "bc", 1, 2, 1, 1, SECTION, 0)),
        variables=(Variable("bc"),),
        loads=(Load("tip", nodes=(2,), force=(0.0, -1.0, 0.0), elements=(1,)),),
        loadings=(Loading("default", (1.0,)),),
        space=True,
    ),
    Goal("compliance", 1.0),
    RelaxationSettings(2, partition="contiguous", parts=2),
)
# Another value for each field. In a tuple of entries, the first entry's is changed.
HASHED = {
    "frame.nodes": {
        "name": "z",
        "x": -1.0,
        "y": 1.0,
        "z": 1.0,
        "held": (True, False, False),
        "springs": (1.0,),
        "angle": 30.0,
    },
    "frame.elements": {
        "name": "z",
        "start": 2,
        "end": 2,
        "young": 2.0,
        "density": 2.0,
        "variable": 0,
        "area": 2.0,
        "hinges": (True, False),
        "poisson": 0.2,
        "roll": 90.0,
    },
    "frame.elements.section": dict.fromkeys(("inertia", "inertia_minor", "torsion"), (0.0, 2.0, 0.0)),
    "frame.variables": {"label": "z", "min_area": 0.1, "max_area": 9.0, "areas": (1.0,), "profiles": (PROFILE,)},
    "frame.loads": {
        "name": "z",
        "scale": 2.0,
        "nodes": (1, 2),
        "force": (1.0, 0.0, 0.0),
        "elements": (0,),
        "line": (0.0, 1.0),
        "gravity": 9.81,
        "line_end": (0.0, 1.0),
        "normal": (0.0, 1.0),
        "projected": True,
        "between": (0.0, 0.5),
        "at": 0.0,
        "runs": (1,),
    },
    "frame.loadings": {"name": "z", "factors": (2.0,)},
    "frame": {"compliance": "exact", "space": False},
    "goal": {"minimize": "weight", "bound": 2.0, "aggregate": "sum", "limits": (LIMIT,)},
    "relaxation": {
        "order": 3,
        "gap": 0.1,
        "basis": "local",
        "partition": "none",
        "parts": 1,
        "decomposition": "prior",
        "interface": "full",
    },
    "solver": {"name": "clarabel", "tolerance": 1e-5, "max_iterations": 7},
}
EXEMPT = {
    # An element's name begins with its member's.
    "frame.elements": {"member": "z"},
    # They give dimensions and stresses, which are worked out when a cube is read.
    "frame.elements.section": {"shape": "square", "parameters": (("aspect", 2.0),), "profile": PROFILE},
    "goal": {"uncounted": 1},
    # So are frequencies and labels.
    "frame.nodes": {"mass": 1.0},
    "frame.units": {"length": "m", "force": "kN", "mass": "t"},
    # The cube stores it beside the hash, so that a longer one can improve a result.
    "relaxation": {"time_limit": 5.0},
    # It changes the time alone.
    "solver": {"threads": 2},
}


def entries(table):
    return [(f"{place}.{name}", value) for place, values in table.items() for name, value in values.items()]


def paths(value, prefix=""):
    for field in fields(value):
        inner = getattr(value, field.name)
        inner = inner[0] if isinstance(inner, tuple) and inner else inner
        yield from paths(inner, f"{prefix}{field.name}.") if is_dataclass(inner) else [prefix + field.name]


def changed(value, path, new):
    if isinstance(value, tuple):
        return (changed(value[0], path, new), *value[1:])
    name, _, below = path.partition(".")
    return replace(value, **{name: changed(getattr(value, name), below, new) if below else new})


def test_every_field_is_listed():
    assert sorted(paths(TASK)) == sorted(path for path, _ in entries(HASHED) + entries(EXEMPT))


def test_a_field_changes_the_hash_unless_it_is_exempt():
    def moves(path, value):
        assert changed(TASK, path, value) != TASK
        return case_hash(changed(TASK, path, value)) != case_hash(TASK)

    assert [path for path, value in entries(HASHED) if not moves(path, value)] == []
    assert [path for path, value in entries(EXEMPT) if moves(path, value)] == []


def test_under_limits_the_rest_of_the_frame_counts_and_so_does_all_of_each_limit():
    limited = changed(changed(TASK, "goal.limits", (LIMIT,)), "frame.units", Units("m", "kN", "kg"))
    others = {"kind": "stress", "value": 2.0, "compression": 1.0, "relative": True, "length_factor": 2.0, "name": "y"}
    others |= dict.fromkeys(("loadings", "elements", "nodes", "directions"), (0,))
    assert sorted(others) == sorted(field.name for field in fields(Limit))
    changes = entries(
        {"goal.limits": others} | {place: EXEMPT[place] for place in EXEMPT if place.startswith(("frame", "goal"))}
    )
    same = [path for path, value in changes if case_hash(changed(limited, path, value)) == case_hash(limited)]
    assert same == ["frame.units.length", "frame.units.force"]  # they are as they were


@pytest.mark.parametrize(
    ("task", "released"),
    [
        (Task(*beam(3)), "40e8bbd70012988795c4aa351700f47e"),
        (Task(*truss(), RelaxationSettings(2, partition="contiguous", parts=2)), "c1d768c06805d2a143f41ea611a50e85"),
        (
            Task(*tower(2), RelaxationSettings(2, basis="local", partition=storeys(2))),
            "cdd16ec5a81d1d617119e7dedbcf815c",
        ),
        (Task(*trap(), RelaxationSettings(basis="standard", partition="metis")), "96207ddc1f838001572a649d09309a35"),
    ],
    ids=["search", "global order", "local order", "rising orders"],
)
def test_fields_at_their_defaults_leave_the_hashes_of_format_1_alone(task, released):
    assert case_hash(task) == released
