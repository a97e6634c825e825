"""The commands that solve nothing, on large inputs: `report`, `check` and `analyse`.

Each is timed as a whole process, with its output thrown away. The peer is the same command of another checkout.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

import raystudy
from raystudy.report.tables import print_rows
from raystudy.study.keys import format_value
from raystudy_storage.writer import save_cube
from tests.cluster.studies import save

STUDIES = Path(__file__).parents[1] / "studies"


def _study(name: str) -> dict[str, Any]:
    tables = tomllib.loads((STUDIES / name).read_text("utf-8"))
    return {table: tables[table] for table in tables if table not in ("sweep", "relaxation")}


def large_cube(side: int, path: Path) -> Path:
    """The paper's frame of 24 elements under side² pairs of loads. One design stands in every case."""
    keys = {"wind": "loads.wind1.fx", "floor": "loads.floor1.scale"}
    study = _study("paper_frame.toml") | {"sweep": {axis: {"key": key, "values": [1.0]} for axis, key in keys.items()}}
    study["relaxation"] = {"partition": "storeys", "order": 1}
    values = {axis: np.linspace(1, 2, side) for axis in keys}
    cube = raystudy.run(study, quiet=True).isel(dict.fromkeys(keys, [0] * side)).assign_coords(values)
    overrides = [f"sweep.{axis}.values={format_value(values[axis])}" for axis in keys]
    save_cube(path, cube.assign_attrs(overrides=overrides), overwrite=True)
    return path


def large_sweep(spans: int, side: int, path: Path) -> Path:
    """A portal frame within limits, over its height, its snow and its wind."""
    sweep = {
        "height": {"key": "nodes.ridge.y", "linspace": [5.5, 8.0, spans]},
        "snow": {"key": "loads.snow.qy", "linspace": [-1.0, -10.0, side]},
        "wind": {"key": "loads.wind.qx", "linspace": [-4.0, 5.0, side]},
    }
    return save(_study("portals.toml") | {"sweep": sweep}, path)


def large_frame(bays: int, storeys: int, load_cases: int, path: Path) -> Path:
    """A building of fixed areas, with four elements to a member. Each load case is on one floor and one wall."""
    nodes = {f"n{i}_{j}": [6.0 * i, 3.5 * j] for i in range(bays + 1) for j in range(storeys + 1)}
    ends = {f"c{i}_{j}": (f"n{i}_{j - 1}", f"n{i}_{j}") for i in range(bays + 1) for j in range(1, storeys + 1)}
    ends |= {f"b{i}_{j}": (f"n{i}_{j}", f"n{i + 1}_{j}") for i in range(bays) for j in range(1, storeys + 1)}
    member = {"material": "steel", "section": "box", "area": 0.02, "divisions": 4}
    loads: dict[str, Any] = {}
    for k in range(load_cases):
        floor = 1 + k % storeys
        loads[f"floor{k}"] = {"members": [f"b{i}_{floor}" for i in range(bays)], "qy": -20.0 - k, "case": f"L{k}"}
        loads[f"wall{k}"] = {"node": f"n0_{storeys + 1 - floor}", "fx": 10.0 + k, "case": f"L{k}"}
    study = {
        "materials": {"steel": {"young": 210e6, "density": 7.85}},
        "sections": {"box": {"shape": "tube", "thickness_ratio": 0.04}},
        "nodes": nodes,
        "supports": {f"n{i}_0": "clamped" for i in range(bays + 1)},
        "members": {name: {"nodes": list(pair), **member} for name, pair in ends.items()},
        "loads": loads,
    }
    return save(study, path)


def seconds(words: list[Any], folder: Path, checkout: Path | None) -> float:
    paths = {"PYTHONPATH": os.pathsep.join(map(str, (checkout, checkout / "storage")))} if checkout else {}
    command, started = [sys.executable, "-m", "raystudy", *map(str, words)], time.perf_counter()
    ended = subprocess.run(
        command, cwd=folder, env=os.environ | paths, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    if ended.returncode:
        raise RuntimeError(ended.stderr.decode())
    return time.perf_counter() - started


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks large", description=__doc__)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="also time the commands of another checkout")
    parser.add_argument("--only", choices=("report", "check", "analyse"))
    parser.add_argument("--quick", action="store_true", help="small inputs: shows that it runs, and no more")
    options = parser.parse_args(argv)
    side, rows = 5 if options.quick else 100, []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def measure(title: str, words: list[Any], thinned: list[Any] | None = None) -> None:
            row = {"command": title, "seconds": round(seconds(words, folder, None), 1)}
            if options.against:
                peer = seconds(thinned or words, folder, options.against.resolve()) * (side if thinned else 1)
                row |= {"peer": round(peer), "times as fast": round(peer / row["seconds"], 1)}
            rows.append(row)

        if options.only in (None, "report"):
            measure(f"report, {side**2:,} cases", ["report", large_cube(side, folder / "cube.zarr")])
        if options.only in (None, "check"):
            whole, thinned = (large_sweep(count, side, folder / f"{count}.toml") for count in (side, 1))
            measure(f"check, {side**3:,} cases (the peer reads 1 in {side})", ["check", whole], ["check", thinned])
        if options.only in (None, "analyse"):
            frame = large_frame(*((2, 2, 3) if options.quick else (12, 50, 200)), folder / "frame.toml")
            for form in ("table", "csv"):
                measure(f"analyse --format {form}", ["analyse", frame, "--format", form])
    print_rows(rows)
    return 0
