"""Ordinary frames: the seconds until the gap is 5%, 1% and 1e-4, against another commit and against SCIP.

Each frame of benchmarks/frames is run as a command with default settings, and timed by its cube's history. `process`
is the whole command's time. SCIP works on one core, so `--cores 1` is the equal match.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import tomllib
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any

from benchmarks.scip import scip_history
from raystudy.report.tables import print_rows
from raystudy.study.keys import format_document
from raystudy.study.load import load_study
from raystudy_storage import open_cube
from raystudy_storage.fields import result

ROOT = Path(__file__).resolve().parents[1]
FRAMES = {path.stem: path for path in sorted((ROOT / "benchmarks" / "frames").glob("*.toml"))}
VARIANTS = ("plain", "self-weight", "combinations")
GAPS = {"5%": 0.05, "1%": 0.01, "1e-4": 1.0001e-4}

Study = dict[str, Any]


@dataclass(frozen=True)
class Run:
    """`gaps` holds (seconds, gap)."""

    gaps: list[tuple[float, float]]
    upper: float
    process: float | None = None

    @classmethod
    def of(cls, history: list[Any], process: float | None = None) -> "Run":
        gaps = [(at, upper / lower - 1 if lower and upper else inf) for at, lower, upper in history]
        return cls(gaps, history[-1][2], process)

    def row(self) -> dict[str, Any]:
        times = {
            name: next((float(f"{at:.3g}") for at, gap in self.gaps if gap <= wanted), None)
            for name, wanted in GAPS.items()
        }
        process = self.process and round(self.process, 1)
        return {"objective": self.upper, "gap": float(f"{self.gaps[-1][1]:.2g}"), **times, "process": process}


def varied(study: Study, variant: str) -> Study | None:
    """None if the frame is of that variant already. The combinations weigh the two halves of its loads in turn."""
    loads = study["loads"]
    if variant == "self-weight":
        weighs = any("gravity" in load for load in loads.values())
        return None if weighs else {**study, "loads": {**loads, "own_weight": {"gravity": 9.81}}}
    if variant == "combinations":
        if "combinations" in study:
            return None
        parts = []
        for load in (load for load in loads.values() if "gravity" not in load):
            parts += [load | {"members": [name]} for name in load["members"]] if "members" in load else [load]
        kept = {name: load for name, load in loads.items() if "gravity" in load}
        cases = {f"part{k}": part | {"case": "ab"[2 * k >= len(parts)]} for k, part in enumerate(parts)}
        factors = {"both": (1.0, 1.0), "first": (1.3, 0.3), "second": (0.3, 1.3)}
        names = sorted({load["case"] for load in cases.values()})
        combinations = {name: dict(zip(names, pair, strict=False)) for name, pair in factors.items()}
        return {**study, "loads": kept | cases, "combinations": combinations}
    return study


def run_command(checkout: Path, study: Study, folder: Path, cores: int, seconds: float) -> Run:
    (folder / "study.toml").write_text(format_document(study), "utf-8")
    options = [
        "--overwrite",
        "--output",
        "cube.zarr",
        "--workers",
        str(cores),
        "--set",
        f"relaxation.time_limit={seconds}",
    ]
    paths, started = os.pathsep.join(map(str, (checkout, checkout / "storage"))), time.perf_counter()
    command = [sys.executable, "-m", "raystudy", "run", "study.toml", *options]
    subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": paths}, capture_output=True, check=True)
    process = time.perf_counter() - started
    return Run.of(json.loads(result(open_cube(folder / "cube.zarr"), "history").item()), process)


def checked_out(commit: str, folder: Path) -> Path:
    """A folder is taken as it is."""
    if Path(commit).is_dir():
        return Path(commit).resolve()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "checkout", filter="data")
    return folder / "checkout"


def draw(runs: dict[str, dict[str, Run]], path: Path) -> None:
    from matplotlib.figure import Figure

    rows = -(-len(runs) // 4)
    figure = Figure((14, 2.8 * rows), layout="constrained")
    for place, (title, by_solver) in enumerate(runs.items(), 1):
        axes = figure.add_subplot(rows, 4, place, title=title, xscale="log", yscale="log", ylim=(3e-5, 10))
        axes.set(xlabel="seconds", ylabel="gap")
        for solver, run in by_solver.items():
            axes.step(
                *zip(*((at, min(max(gap, 1e-5), 100)) for at, gap in run.gaps), strict=True), where="post", label=solver
            )
    figure.axes[0].legend()
    figure.savefig(path)


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks ordinary", description=__doc__)
    parser.add_argument("frames", nargs="*", metavar="FRAME", help=f"default: {' '.join(FRAMES)}")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=VARIANTS)
    parser.add_argument("--against", metavar="COMMIT", help="also run this commit, or the checkout in this folder")
    parser.add_argument("--no-scip", action="store_true")
    parser.add_argument("--seconds", type=float, default=60.0, help="the time limit")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw the gap against time")
    options = parser.parse_args(argv)
    if unknown := set(options.frames) - set(FRAMES):
        parser.error(f"unknown frames: {', '.join(sorted(unknown))}")
    runs: dict[str, dict[str, Run]] = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        checkouts = {"raystudy": ROOT} | (
            {options.against: checked_out(options.against, folder)} if options.against else {}
        )
        for checkout in checkouts.values():  # so that each has compiled its kernels
            run_command(checkout, tomllib.loads(FRAMES["portal"].read_text("utf-8")), folder, 1, 1.0)
        for frame, variant in ((frame, variant) for frame in options.frames or FRAMES for variant in options.variants):
            if (study := varied(tomllib.loads(FRAMES[frame].read_text("utf-8")), variant)) is None:
                continue
            runs[f"{frame}, {variant}"] = found = {
                solver: run_command(checkout, study, folder, options.cores, options.seconds)
                for solver, checkout in checkouts.items()
            }
            if not options.no_scip:
                found["SCIP"] = Run.of(scip_history(load_study(study).base_task(), options.seconds))
            print(f"{frame}, {variant}:", {solver: run.row() for solver, run in found.items()}, file=sys.stderr)
    print_rows(
        [
            {"frame": title, "solver": solver, **run.row()}
            for title, found in runs.items()
            for solver, run in found.items()
        ]
    )
    if options.plot:
        draw(runs, options.plot)
    return 0
