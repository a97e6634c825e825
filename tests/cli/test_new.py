"""What gets a new user started: templates, the JSON Schema and shell completion."""

import json
import re
import tomllib

import jsonschema
import pytest
from typer.testing import CliRunner

import raystudy
from raystudy.cli import app
from raystudy.cli.new import TEMPLATES as TEMPLATE_NAMES
from raystudy.study.load import parse_study
from raystudy_storage import open_cube
from tests.study.samples import CANTILEVER, STUDIES, TEMPLATES, command, edited


@pytest.mark.parametrize("template", TEMPLATE_NAMES)
def test_a_template_is_certified_with_no_warning(template, tmp_path):
    assert command("new", tmp_path / "my frame", "--template", template.upper()).exit_code == 0
    path, cube = tmp_path / "my frame.toml", tmp_path / "cube.zarr"
    ran = command("run", path, "--output", cube, "--quiet")
    found = raystudy.analyse(path, design=open_cube(cube))
    assert (open_cube(cube)["status"].item(), ran.stderr, found.attrs["warnings"]) == ("certified", "", [])
    assert 0.8 < found["utilisation"].max() <= 1 and found["buckling_factor"].min() > 2
    assert all(found["profile"].values)

    swept = parse_study(re.sub(r"# (\[sweep\]\n)# ", r"\1", path.read_text("utf-8")))
    assert len({swept.task(index, mechanics=True) for index in swept.indices()}) == 3


def test_new_never_replaces_a_file(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("my work")
    assert command("new", path).exit_code == 2
    assert path.read_text() == "my work"
    wrong = command("new", tmp_path / "other", "--template", "trus")
    assert wrong.exit_code == 2 and 'Did you mean "truss"' in wrong.stderr
    assert list(tmp_path.iterdir()) == [path]


def test_the_json_schema_takes_the_examples_and_marks_mistakes():
    schema = json.loads(command("schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in (*STUDIES, *TEMPLATES):
        validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    mistakes = [("young", "yuong"), ("200.0", "-1"), ("clamped", "glued"), ("[2.0, 0.0]", "[1,5, 2,5]"), ("[prob", "[")]
    for mistake in mistakes:
        assert not validator.is_valid(tomllib.loads(edited(CANTILEVER, mistake))), mistake


@pytest.mark.parametrize(("typed", "completed"), [("ana", "analyse"), ("new --template po", "portal")])
def test_shell_completion(typed, completed):
    shell = {"_RAYSTUDY_COMPLETE": "complete_bash", "COMP_WORDS": f"raystudy {typed}"}
    result = CliRunner().invoke(app, env=shell | {"COMP_CWORD": str(len(typed.split()))})
    assert result.stdout.split() == [completed]
