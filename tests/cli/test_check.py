import os
import re
import subprocess
import sys

import pytest

from raystudy import __version__
from tests.study.samples import CANTILEVER, ROOT, TRUSS, command, edited, write


def test_check_prints_the_structure_the_axes_and_the_sizes_of_the_paper():
    result = command("check", ROOT / "studies" / "paper_frame.toml", "--set", "sweep.order.values=[2]")
    assert result.exit_code == 0
    assert "14 nodes, 2 supports, 24 members, 24 elements" in result.stdout
    assert re.search(r"basis +2 +standard, nmt +relaxation.basis", result.stdout)
    # The frame table of Handa et al., at order 2.
    assert re.search(r"basis=standard, arrow=no .* 714 +10x10 1x55 1x370\n", result.stdout)
    assert re.search(r"basis=nmt, arrow=yes .* 3 +6 +1298 +10x10 1x19 1x130 2x160\n", result.stdout)


def test_cases_that_differ_only_in_numbers_share_a_row():
    result = command("check", ROOT / "studies" / "quick.toml")
    assert re.findall(r"partition=(\w+) +(\d+) ", result.stdout) == [("none", "9"), ("contiguous", "9")]


def test_some_invalid_cases_give_status_1_and_all_give_2(tmp_path):
    path = write(tmp_path, CANTILEVER + '[sweep]\nheld = { key = "supports.wall", values = ["pinned", "clamped"] }')
    some = command("check", path)
    assert some.exit_code == 1
    assert "2 cases: 1 valid, 1 invalid" in some.stdout
    assert re.search("held=pinned: .*mechanism", some.stderr)
    every = command("check", path, "--set", 'sweep.held.values=["pinned", "roller"]')
    assert (every.exit_code, every.stdout) == (2, "")
    assert "mechanism" in every.stderr


def test_names_stay_text_in_the_terminal(tmp_path):
    text = edited(CANTILEVER, ('"all"', '"[bold]\\u001b[2J"')) + '[sweep."[red]".variants]\n"\\u001b[31m" = {}'
    result = command("check", write(tmp_path, text))
    assert result.exit_code == 0
    assert "[bold]" in result.stdout and "[red]" in result.stdout and "\x1b" not in result.output


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    path = write(tmp_path, edited(CANTILEVER, ('"all"', '"梁"')) + "[relaxation]\norder = 1")
    narrow = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = subprocess.run([sys.executable, "-m", "raystudy", "check", path], capture_output=True, env=narrow)
    assert result.returncode == 0 and rb"\u6881" in result.stdout


def test_plot_shows_the_model_as_it_is_set(tmp_path):
    path, pictures = write(tmp_path, TRUSS), [tmp_path / "a b.png", tmp_path / "moved.png"]
    assert command("check", path, "--plot", pictures[0]).exit_code == 0
    assert command("check", path, "--plot", pictures[1], "--set", "nodes.c.y=0.5").exit_code == 0
    first, moved = (picture.read_bytes() for picture in pictures)
    assert first.startswith(b"\x89PNG") and first != moved
    assert command("check", path, "--plot", path / "inside a file.png").exit_code == 2


@pytest.mark.parametrize(
    ("words", "printed", "unwanted"),
    [
        (["--help"], "solve-sdpa", {"numpy", "pydantic", "rich"}),
        (["--version"], f"raystudy {__version__}", {"numpy", "pydantic", "rich"}),
        (["check", ROOT / "studies" / "quick.toml"], "18 valid", {"ray", "matplotlib", "xarray"}),
    ],
    ids=["help", "version", "check"],
)
def test_quick_commands_leave_the_heavy_imports_out(words, printed, unwanted):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "raystudy", *words], capture_output=True, text=True, check=True
    )
    imported = set(re.findall(r"\| +(\w+)$", result.stderr, re.MULTILINE))
    assert printed in result.stdout
    assert "typer" in imported and not imported & unwanted
