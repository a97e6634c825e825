"""What gets a new user started: templates, the JSON Schema and shell completion."""

import json
import re
import tomllib

import jsonschema
import pytest
from typer.testing import CliRunner

from raystudy.certify.case import solve_case
from raystudy.cli import app
from raystudy.cli.new import TEMPLATES as TEMPLATE_NAMES
from raystudy.frame.analysis import analyse
from raystudy.frame.structure import Structure
from raystudy.study.design_warnings import design_warnings
from raystudy.study.load import load_study, parse_study
from tests.study.samples import CANTILEVER, STUDIES, TEMPLATES, command, edited


@pytest.mark.parametrize("template", TEMPLATE_NAMES)
def test_a_template_is_certified_with_no_warning(template, tmp_path):
    assert command("new", tmp_path / "my frame", "--template", template.upper()).exit_code == 0
    study = load_study(tmp_path / "my frame.toml")
    outcome = solve_case(study.task(()))
    assert outcome.status == "certified", outcome.message
    case = study.all_loadings(())
    assert case.frame.compliance == "exact"
    assert design_warnings(case, analyse(Structure(case.frame), outcome.area)) == []

    swept = parse_study(re.sub(r"# (\[sweep\]\n)# ", r"\1", study.text))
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
