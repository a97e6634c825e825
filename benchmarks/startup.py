"""What a small case costs from start to end: as a command, against the same on a private Ray, and from Python.

Each figure is the median of its runs, which take turns. The solver's kernels are compiled first.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import raystudy
from tests.cluster.studies import beam, save

STUDY = beam(2, order=None)


def command_seconds(study: Path, options: list[str], checkout: Path | None) -> float:
    paths = {"PYTHONPATH": os.pathsep.join(map(str, (checkout, checkout / "storage")))} if checkout else {}
    command = [sys.executable, "-m", "raystudy", "run", study.name, "--overwrite", *options]
    started = time.perf_counter()
    subprocess.run(command, cwd=study.parent, env=os.environ | paths, check=True, capture_output=True)
    return time.perf_counter() - started


def beyond_the_solve() -> float:
    started = time.perf_counter()
    cube = raystudy.run(STUDY, quiet=True)
    return time.perf_counter() - started - cube["seconds"].item()


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks startup", description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="also time the command of another checkout")
    options = parser.parse_args(argv)
    ways: dict[str, tuple[list[str], Path | None]] = {
        "run": ([], None),
        "--address local": (["--address", "local"], None),
    }
    if options.against:
        ways["the other checkout"] = [], options.against.resolve()
    with tempfile.TemporaryDirectory() as folder:
        study = save(STUDY, Path(folder, "small.toml"))
        rounds = [[command_seconds(study, *way) for way in ways.values()] for _ in range(1 + options.runs)][1:]
    own, *others = (median(times) for times in zip(*rounds, strict=True))
    print(f"raystudy run, the whole process: {own:.2f} s")
    for name, seconds in zip(list(ways)[1:], others, strict=True):
        print(f"  {own / seconds:.0%} of the {seconds:.2f} s with {name}")
    again = median([beyond_the_solve() for _ in range(1 + options.runs)][1:])
    print(f"raystudy.run again in one process, beyond its solve: {again:.3f} s")
    return 0
