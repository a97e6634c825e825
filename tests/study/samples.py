"""Study files for tests, and a way to type commands."""

from pathlib import Path

from typer.testing import CliRunner

from raystudy.cli import app

ROOT = Path(__file__).parents[2]
TEMPLATES = sorted((ROOT / "raystudy" / "templates").glob("*.toml"))
STUDIES = sorted((ROOT / "studies").glob("*.toml"))

CANTILEVER = """\
[materials.steel]
young = 200.0
density = 1.0

[sections.solid]
inertia = [0.0, 1.0, 0.0]

[nodes]
wall = [0.0, 0.0]
tip = [2.0, 0.0]

[supports]
wall = "clamped"

[members.arm]
nodes = ["wall", "tip"]
material = "steel"
section = "solid"
group = "all"

[loads.push]
node = "tip"
fy = -3.0

[problem]
minimize = "compliance"
weight_bound = 1.0
"""

TRUSS = """\
[materials.unit]
young = 1.0
density = 1.0

[sections.bar]
shape = "square"

[nodes]
a = [0.0, 0.0]
b = [0.0, 1.0]
c = [1.0, 0.0]

[supports]
a = "pinned"
b = "pinned"

[members]
ac = { nodes = ["a", "c"], hinges = ["a", "c"], material = "unit", section = "bar" }
bc = { nodes = ["b", "c"], hinges = ["b", "c"], material = "unit", section = "bar" }

[loads]
down = { node = "c", fy = -1.0 }

[problem]
minimize = "weight"
compliance_bound = 9.0
"""


def edited(text, *replacements):
    """`text` with each (old, new) replaced."""
    for old, new in replacements:
        assert old in text, old
        text = text.replace(old, new)
    return text


def line_of(text, fragment):
    return text[: text.index(fragment)].count("\n") + 1


def command(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def write(folder, text, name="study.toml"):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path
