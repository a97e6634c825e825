"""The lowest versions that pyproject.toml allows, installed for real. It needs a package registry."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from raystudy.cli import app
from raystudy_storage import open_cube

ROOT = Path(__file__).parents[1]
REQUIREMENTS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="old versions have wheels for the oldest Python")
def test_the_lowest_versions_run_the_quick_study_and_its_report(tmp_path):
    def succeed(program, *arguments):
        # Another Numba would replace the kernels that are cached beside their sources.
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True, "timeout": 1200}
        ended = subprocess.run([tmp_path / "venv" / "bin" / program, *arguments], **options)
        assert (ended.returncode, "Traceback" in ended.stderr) == (0, False), ended.stdout + ended.stderr
        return ended.stdout

    lowest = ["{}=={}".format(*re.match(r"([\w-]+)>=([\d.]+)", requirement).groups()) for requirement in REQUIREMENTS]
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    succeed("pip", "install", "--quiet", "--no-compile", "--only-binary", ":all:", ROOT, *lowest)

    for command in app.registered_commands:
        name = command.callback.__name__.replace("_", "-")
        assert name in succeed("raystudy", "--help") and "Usage" in succeed("raystudy", name, "--help")
    assert "$defs" in succeed("raystudy", "schema")
    quick = ROOT / "studies" / "quick.toml"
    succeed("raystudy", "run", quick, "-o", "quick", "--address", "local")
    assert set(open_cube(tmp_path / "quick")["status"].values.flat) == {"certified"}
    succeed("raystudy", "report", "quick", "--output", "quick.html")
    assert "<svg" in (tmp_path / "quick.html").read_text("utf-8")
    succeed(
        "python",
        "-W",
        "error::UserWarning",
        "-c",
        "import xarray; assert xarray.open_zarr('quick').lower_bound.min() > 0",
    )

    # The packages that the quick study does not reach: METIS, and Clarabel.
    for name, setting in {"metis": "sweep.partition.values=['metis']", "clarabel": "solver.name=clarabel"}.items():
        succeed("raystudy", "run", quick, "-o", name, "--set", "relaxation.order=1", "--set", setting)
        assert (open_cube(tmp_path / name)["lower_bound"] > 0).all()
