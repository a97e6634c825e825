import csv
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from raystudy.cli import app
from raystudy.sdp.sdpa import read_sdpa, write_sdpa
from tests.sdp.known_problems import SDPA_SAMPLE, infeasible_problem, unbounded_problem
from tests.sdp.rescaling import rescaled, write_exactly

# Problems of SDPLIB (B. Borchers) and of M. Kočvara's collection. They are GPL-3, so they live outside the project.
LIBRARY = Path(__file__).parents[3] / "shared" / "sdp"
VALUES = LIBRARY / "values.csv"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("sdpa") / "my problem.dat-s"


def solve(path, *options):
    result = CliRunner().invoke(app, ["solve-sdpa", str(path), *options], catch_exceptions=False)
    return result, dict(line.split(": ", 1) for line in result.stdout.splitlines())


def test_prints_status_and_objective(path):
    path.write_bytes(SDPA_SAMPLE.encode())
    result, lines = solve(path)
    assert (result.exit_code, lines["status"]) == (0, "optimal")
    assert float(lines["objective"]) == pytest.approx(4.1, rel=1e-7)


@pytest.mark.parametrize(
    ("sdp", "status", "objective"),
    [(infeasible_problem(1.0), "infeasible", "inf"), (unbounded_problem(), "unbounded", "-inf")],
)
def test_no_optimum_is_an_answer_too(path, sdp, status, objective):
    write_sdpa(sdp, path)
    result, lines = solve(path)
    assert (result.exit_code, lines["status"], lines["objective"]) == (0, status, objective)


def test_an_unfinished_solve_gives_no_objective(path):
    path.write_bytes(SDPA_SAMPLE.encode())
    result, lines = solve(path, "--max-iterations", "1")
    assert (result.exit_code, lines["status"], lines["objective"]) == (1, "stopped", "nan")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (SDPA_SAMPLE.replace("2.5", "2,5"), [], "line 7: an entry has 5 fields"),
        ("1\n1000\n" + "20000 " * 1000 + "\n1\nnever read\n", [], "GiB of memory"),
        (SDPA_SAMPLE, ["--tolerance", "nan"], "--tolerance"),
        (SDPA_SAMPLE, ["--time-limit", "0"], "--time-limit"),
    ],
    ids=["malformed", "too large", "tolerance", "time limit"],
)
def test_refusals(path, content, options, message):
    path.write_bytes(content.encode())
    result, lines = solve(path, *options)
    assert (result.exit_code, lines) == (2, {})
    assert message in result.stderr


FIELDS = st.sampled_from(["0", "1", "2", "3", "-1", "-3", "1e50", "-1e50", "1e-300", "1e999", "9" * 30, "nan", "*"])


@st.composite
def mutated_files(draw):
    """Most changes keep the file well-formed, so that the solver meets degenerate and badly scaled problems."""
    lines = [[field.encode() for field in line.split()] for line in SDPA_SAMPLE.splitlines()[1:]]
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(lines) - 1))
        match draw(st.sampled_from(["value", "value", "value", "field", "delete", "delete", "repeat", "bytes"])):
            case "value":
                lines[max(at, 3)][-1] = draw(FIELDS).encode()
            case "field":
                lines[at][draw(st.integers(0, len(lines[at]) - 1))] = draw(FIELDS).encode()
            case "delete":
                del lines[at]
            case "repeat":
                lines.insert(draw(st.integers(0, len(lines))), list(lines[at]))
            case "bytes":
                lines[at].insert(draw(st.integers(0, len(lines[at]))), draw(st.binary(max_size=6)))
    return b"\n".join(b" ".join(line) for line in lines)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(content=mutated_files())
def test_a_mutated_file_gets_an_answer_or_a_message(path, content):
    path.write_bytes(content)
    result, lines = solve(path)
    if result.exit_code == 2:
        assert result.stderr.startswith(f"error: {path}")
        assert not lines
    else:
        assert result.exit_code == (lines["status"] == "stopped")
        assert (lines["objective"] == "nan") == (lines["status"] == "stopped")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [None, 1, 2, 3])
@pytest.mark.parametrize(
    "row",
    list(csv.DictReader(VALUES.read_text().splitlines())) if VALUES.exists() else [],
    ids=lambda row: row["problem"],
)
def test_published_problems_have_the_values_of_csdp_in_any_units(path, row, seed):
    given, factor = LIBRARY / f"{row['problem']}.dat-s", 1.0
    if seed:
        sdp, factor = rescaled(read_sdpa(given), seed, rows=seed == 3)
        write_exactly(sdp, path)
    result, lines = solve(path if seed else given, "--threads", "1")
    assert result.exit_code == 0, result.output
    if row["objective"] in ("infeasible", "unbounded"):
        assert lines["status"] == row["objective"]
    else:
        tolerance = 1e-4 if row["problem"] == "hinf1" else 2e-6
        assert float(lines["objective"]) / factor == pytest.approx(float(row["objective"]), rel=tolerance)
