"""The examples of the tutorial and the references, run as a reader would type them."""

import re
import shlex

import pytest
import typer

from raystudy.certify.case import solve_case
from raystudy.cli import app
from raystudy.study import caps
from raystudy.study.load import parse_study
from raystudy.study.schema import ENTRIES, SETTINGS, StudyFile
from tests.study.samples import ROOT, command

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def same_word(shown, printed):
    try:
        return float(printed) == pytest.approx(float(shown), rel=3e-3)
    except ValueError:
        return shown == printed


def same_words(shown, printed):
    """Three dots stand for any words."""
    if not shown:
        return not printed
    if shown[0] == "...":
        return any(same_words(shown[1:], printed[skip:]) for skip in range(len(printed) + 1))
    return bool(printed) and same_word(shown[0], printed[0]) and same_words(shown[1:], printed[1:])


def follow(transcript):
    for step in transcript.split("$ raystudy ")[1:]:
        typed, *shown = step.splitlines()
        result = command(*shlex.split(typed))
        assert result.exit_code == (2 if "error:" in step else 0), result.output
        printed = iter(result.output.splitlines())
        for line in shown:
            assert line == "..." or any(same_words(line.split(), other.split()) for other in printed), (
                f"{typed} did not print\n{line}\nbut\n{result.output}"
            )


@pytest.mark.parametrize(("name", "made"), [("tutorial.md", "canopy.html"), ("commands.md", "girder.toml")])
def test_transcripts(name, made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, text in BLOCK.findall(page(name)):
        if language == "toml":
            with open("canopy.toml", "a", encoding="utf-8") as file:
                file.write(f"{text}\n")
        elif language == "console":
            follow(text)
    assert (tmp_path / made).stat().st_size > 0


def test_the_readme_opens_on_what_its_study_gives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (_, transcript), *_ = BLOCK.findall((ROOT / "README.md").read_text("utf-8"))
    follow(transcript.replace("make run STUDY=", f"raystudy run {shlex.quote(str(ROOT))}/"))


def test_every_link_between_the_pages_leads_somewhere():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
        return {"", *(re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings)}

    broken = []
    for path in (ROOT / "README.md", ROOT / "storage" / "README.md", *(ROOT / "docs").glob("*.md")):
        for name, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", path.read_text("utf-8")):
            target = path.parent / name if name else path
            if not (target.exists() and (not anchor or anchor in anchors(target))):
                broken.append((path.name, name, anchor))
    assert broken == []


def test_the_examples_of_the_reference_form_one_study():
    blocks = BLOCK.findall(page("study-file.md"))
    study = parse_study("\n".join(text for language, text in blocks if language == "toml"))
    assert (study.shape, study.warnings) == ((3, 2, 2), ())
    assert len({study.task(index, mechanics=True) for index in study.indices()}) == 12
    outcome = solve_case(study.task((2, 1, 1)))
    assert 0 < outcome.lower_bound <= outcome.upper_bound


def test_the_references_limits_and_csv_file_fit_its_study():
    blocks = BLOCK.findall(page("study-file.md"))
    table, limits = (text for language, text in blocks if language == "text")
    text = "\n".join([*(text for language, text in blocks if language == "toml"), limits])
    study = parse_study(text, ["relaxation={}", "sections.rolled={ profiles = 'own.csv' }"], files={"own.csv": table})
    task = study.task((0, 0, 0), mechanics=True)
    assert len(task.goal.limits) == 5 and task.frame.variables[0].areas == (5.1e-4, 7.4e-4)


def test_the_reference_has_every_key_and_limit():
    text = page("study-file.md")
    rows = "\n".join(re.findall(r"^\| (.*?) \|", text, re.MULTILINE))
    assert [table for table in StudyFile.model_fields if f"`[{table}" not in text] == []
    models = (*ENTRIES.values(), *SETTINGS.values())
    assert [key for model in models for key in model.model_fields if f"`{key}`" not in rows] == []
    stated = re.findall(r"\| ([\d,]+) \|$", text.partition("## Sizes")[2], re.MULTILINE)
    names = (
        "NODES",
        "ELEMENTS",
        "DIVISIONS",
        "LOAD_CASES",
        "LOAD_POINTS",
        "LIMITS",
        "CHOICES",
        "ORDER",
        "CASES",
        "AXES",
    )
    assert [int(number.replace(",", "")) for number in stated] == [getattr(caps, f"MAX_{name}") for name in names]


def test_the_reference_has_every_command_and_option():
    text = page("commands.md")
    for name, subcommand in typer.main.get_command(app).commands.items():
        assert f"`raystudy {name}" in text
        options = [option for parameter in subcommand.params for option in parameter.opts if option.startswith("--")]
        assert [option for option in options if f"`{option}" not in text] == []
