import pytest

from raystudy.study.load import load_study, parse_study
from raystudy.sweep.driver import run_study
from raystudy.sweep.in_process import InProcess
from tests.study.samples import ROOT

# Every name is one that some viewer would like to run. Of the 12 cases, the 6 of the variant "[bold]" are invalid.
AWKWARD = """
[materials.steel]
young = 200.0
density = 1.0
[sections.solid]
shape = "square"
[nodes]
"<script>alert(1)</script>" = [0, 0]
"$x$" = [1, 0]
"屋根 $\\\\frac$" = [2, 0]
[supports]
"<script>alert(1)</script>" = "clamped"
[members]
"</script><!--" = { nodes = ["<script>alert(1)</script>", "$x$"], material = "steel", section = "solid" }
"=1+1" = { nodes = ["$x$", "屋根 $\\\\frac$"], material = "steel", section = "solid" }
[loads]
down = { node = "屋根 $\\\\frac$", fy = -3.0, case = "<i>bend" }
pull = { node = "$x$", fx = 1.0, case = "stretch" }
[problem]
minimize = "compliance"
weight_bound = 2.0
[relaxation]
order = 1
partition = "elements"
[sweep]
"$load$" = { key = "loads.down.scale", values = [2.0, 1.0, 0.3333333333333333] }
"<b>weight" = { key = "problem.weight_bound", values = [2, 4] }
[sweep.kind.variants]
"=1+1" = {}
"[bold]" = { "materials.steel.young" = -1 }
"""

# A force of 3 on a cantilever of length 2: the tip sinks by 0.04/I, and the stress is 6/W.
LIMITED = """
[units]
length = "m"
force = "<u>$kN$"
mass = "t"
[materials]
steel = { young = 200.0, density = 1.0 }
[sections.stock.profiles]
"<img src=a>" = { area = 1, inertia = 1, modulus = 1 }
"$deep$" = { area = 2, inertia = 4, modulus = 2 }
heavy = { area = 3, inertia = 9, modulus = 3 }
[nodes]
wall = [0, 0]
"<s>tip" = [2, 0]
[supports]
wall = "clamped"
[members]
"<em>arm" = { nodes = ["wall", "<s>tip"], material = "steel", section = "stock", group = "<q>all" }
[loads]
"<a>push" = { node = "<s>tip", fy = -3.0, case = "<b>live" }
drag = { members = "<em>arm", qx = 0.001, case = "other" }
[limits]
"<i>strength" = { stress = 8 }
sag = { displacement = 1, nodes = ["<s>tip"], directions = ["y"] }
[problem]
minimize = "weight"
[sweep]
"<p>sag" = { key = "limits.sag.displacement", values = [0.1, 0.05, 0.0125, 0.005, 0.001] }
"""


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """The path of a cube with three axes."""
    path = tmp_path_factory.mktemp("report") / "awkward.zarr"
    run_study(parse_study(AWKWARD, name="<u>awkward"), path, InProcess(), quiet=True)
    return path


@pytest.fixture(scope="session")
def space_tower():
    """A cube with one case, which has every kind of support and load."""
    changes = [
        "supports.a0=pinned",
        "supports.b0={ x = 1e5, y = true, z = true, rx = true, ry = 2e3, angle = 20 }",
        'loads."<b>hoist"={ members = "ring_a2", at = 0.4, fy = -9, mx = 1 }',
        'loads.ice={ members = "leg_b3", qx = [0, -2], between = [0.2, 1] }',
    ]
    study = load_study(ROOT / "studies" / "space_tower.toml", changes)
    return run_study(study, None, InProcess(), quiet=True)


@pytest.fixture(scope="session")
def limited(tmp_path_factory):
    """The path of a cube of cantilevers in three profiles. With names as awkward as can be, `sag` governs while its
    limit is tight, and then `strength`."""
    path = tmp_path_factory.mktemp("report") / "limited.zarr"
    run_study(parse_study(LIMITED), path, InProcess(), quiet=True)
    return path
