"""What the commands print for people: the answer first, and within the terminal's width."""

import re
import time

import numpy as np
import pytest
from rich.cells import cell_len

from raystudy.cli import progress
from raystudy.report.cells import cell, real_cells, shortest
from raystudy.report.results import Results
from raystudy.report.sentences import proof_sentence
from raystudy.report.terminal import print_table
from raystudy.study.keys import format_document
from raystudy_storage import open_cube
from tests.limits.samples import arm
from tests.report.conftest import LIMITED
from tests.study.samples import CANTILEVER, command, edited, write


def test_a_sweep_shows_each_cases_utilisation_and_what_governs(limited):
    rows = [line.split() for line in command("show", limited).stdout.splitlines()[2:7]]
    assert [row[5:7] for row in rows[:4]] == [["0.75", "<i>strength"], ["0.8", "sag"], ["0.8", "sag"], ["0.889", "sag"]]
    assert rows[4][1] == "infeasible"


def test_a_single_case_opens_on_its_design(limited):
    assert command("show", limited, "--sel", "<p>sag=0.0125").stdout.splitlines()[:3] == [
        "The design weighs 4 t.",
        "Proved: no design that keeps to the limits is lighter.",
        "The limit sag governs, with a utilisation of 0.80 at node <s>tip, under <b>live.",
    ]


@pytest.mark.parametrize(
    ("status", "lower", "upper", "said"),
    [
        ("certified", 1.0, 1.0000301, "is more than 0.0031% lighter."),
        ("bounded", 1.99999, 2.5, "weighs less than 1.999 t, and this one is at most 26% above the best."),
        ("bounded", 0.0, 2.5, "No lower bound was proved"),
        ("bounded", 2.0, np.nan, "weighs less than 2 t. No design was found."),
        ("infeasible", np.nan, np.nan, "Proved: no design keeps to the study's constraints."),
    ],
)
def test_a_proof_is_never_rounded_to_more_than_it_is(limited, status, lower, upper, said):
    results = Results(open_cube(limited))
    for name, value in {"status": status, "lower_bound": lower, "upper_bound": upper}.items():
        results.column(name)[1] = value
    assert said in proof_sentence(results, 1, None)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("problem.compliance_bound=1e-9", "no design that keeps to the limits and the bound on compliance is"),
        ("members.arm.min_area=4", "The limit own is the most used, with a utilisation of 0.45 in member arm."),
        ("members.arm.area=1", "The limit own governs, with a utilisation of 3.60 in member arm."),
        ("limits.own={ frequency = 1 }", "The limit own governs, with a utilisation of 1.00 at 1 Hz."),
    ],
)
def test_the_sentences_claim_no_more_than_is_so(tmp_path, change, said):
    """The stress is 36 over the area to the power of 1.5."""
    study = write(tmp_path, format_document(arm({"stress": 10})))
    assert said in command("run", study, "--set", change, "--output", tmp_path / "cube.zarr", "--quiet").stdout


def test_analyse_opens_on_the_maxima_between_the_nodes_of_all_load_cases(tmp_path):
    """A simple span of 2, with EI = 200, under 8 per length or a force of 6 in the middle."""
    loads = 'members = "arm"\nqy = -8\ncase = "even"\n[loads.lift]\nmembers = "arm"\nfy = 6\nat = 0.5\ncase = "point"'
    changes = [
        ('group = "all"', "area = 1"),
        ('"clamped"', '"pinned"\ntip = "roller"'),
        ('node = "tip"\nfy = -3.0', loads),
    ]
    title, _, _, *rows = (
        command("analyse", write(tmp_path, edited(CANTILEVER, *changes))).stdout.split("\n\n")[0].split("\n")
    )
    found = {name: rest for name, *rest in (re.split(r"\s\s+", row) for row in rows)}
    assert title == "maxima over all load cases"
    assert (found["moment"], found["reaction fy"]) == (["4", "arm", "even"], ["8", "wall", "even"])
    assert float(found["deflection"][0]) == pytest.approx(5 * 8 * 16 / (384 * 200)) and "tension" not in found


@pytest.mark.parametrize("width", [40, 80])
def test_every_command_keeps_to_the_width(limited, tmp_path, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    study = write(tmp_path, LIMITED)
    for words in (
        ("check", study),
        ("show", limited),
        ("show", limited, "--sel", "<p>sag=0.1"),
        ("run", study, "--dry-run", "--output", tmp_path / "new.zarr"),
        ("analyse", study, "--design", limited, "--sel", "<p>sag=0.1"),
    ):
        lines = command(*words).stdout.splitlines()
        assert len(lines) > 5 and [line for line in lines if cell_len(line) > width] == []


def test_a_table_that_cannot_fit_loses_no_column_and_repeats_its_keys(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "44")
    values = np.random.default_rng(0).normal(size=(9, 2)) * 1e5
    print_table({"name": ["鋼" + "梁" * 30, "b"], **{f"moment_{k} (kN·m)": own for k, own in enumerate(values)}})
    lines = capsys.readouterr().out.splitlines()
    assert max(map(cell_len, lines)) <= 44 and "".join(lines).count("梁") % 30 == 0
    assert next(line for line in lines if "梁" in line).startswith("鋼梁")
    shown = [float(word) for line in lines if line.startswith("b ") for word in line.split()[1:]]
    assert shown == pytest.approx(values[:, 1], rel=5e-4)


def test_many_numbers_are_written_as_each_would_be():
    rng = np.random.default_rng(0)
    values = np.append(
        rng.normal(size=2000) * 10.0 ** rng.integers(-20, 20, 2000), [0, -0.0, np.nan, np.inf, 9999.6, 12]
    )
    assert shortest(values) == list(map(repr, values.tolist()))
    assert all(real_cells(values, digits) == [cell(value, digits) for value in values] for digits in (4, 7))


def test_long_work_shows_its_progress_also_without_a_terminal(capsys, monkeypatch):
    with progress.Progress("Quick"):
        pass
    monkeypatch.setattr(progress, "SILENT_SECONDS", 0.0)
    monkeypatch.setattr(progress, "LINE_SECONDS", 0.01)
    said, deadline = "", time.monotonic() + 30
    with progress.Progress("Starting") as shown:
        shown.stage("Counting")(1200, 5000)
        while "Counting: 1,200 of 5,000" not in said:
            assert time.monotonic() < deadline
            said += capsys.readouterr().err
    assert "Quick" not in said
