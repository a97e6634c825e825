"""Certifying with no [relaxation] table, against Y: CSDP's time on one thread for beam 8 at order 3.

Each structure is run as a study on two cores, and timed by its cube's `seconds`. `--scaling` instead sets one local
relaxation of a tower of 40 storeys against that of 4.
"""

import argparse
import json
import time
import tracemalloc
from pathlib import Path
from typing import Any

from benchmarks import solver
from raystudy.certify.local_order import local_level, local_sdp
from raystudy.certify.precompile import precompile
from raystudy.certify.task import RelaxationSettings, Task
from raystudy.frame.design import best_design
from raystudy.frame.design_box import design_box
from raystudy.frame.model import PLANE_DIRECTIONS, Frame, Goal
from raystudy.frame.structure import Structure
from raystudy.sdp.interior import solve_builtin
from raystudy.sdp.threads import single_thread_blas
from tests.structures import beam, storeys, tower, trap

STUDIES = Path(__file__).resolve().parents[1] / "studies"
# The problem or its study file, the gap, and the time allowed in units of Y.
ROWS = {
    "trap": (trap(), 1e-4, 0.1),
    "frame24": (tower(3), 1e-4, 0.1),
    "clamped5": (beam(5, clamped=True), 1e-4, 0.1),
    "beam15": (beam(15), 1e-4, 0.5),
    "tower6": (tower(6), 1e-4, 2),
    "clamped12": (beam(12, clamped=True), 1e-3, 15),
    "beam40": (beam(40), 1e-3, 15),
    "tower10": (tower(10), 1e-3, 15),
    "space_tower": (STUDIES / "space_tower.toml", 1e-4, 0.3),
    "grillage": (STUDIES / "grillage.toml", 1e-4, 0.3),
}


def study_of(frame: Frame, goal: Goal) -> dict[str, Any]:
    """For frames with one loading and without hinges, fixed areas or limits."""
    members = {
        e.name: {"nodes": [frame.nodes[e.start].name, frame.nodes[e.end].name], "material": e.name, "section": e.name}
        | {"group": frame.variables[e.variable or 0].label}
        for e in frame.elements
    }
    loads: dict[str, Any] = {}
    for load in frame.loads:
        if load.nodes:
            loads[load.name] = {"node": frame.nodes[load.nodes[0]].name} | dict(
                zip(("fx", "fy", "mz"), load.force, strict=True)
            )
        elif load.elements:
            loads[load.name] = {
                "members": [frame.elements[e].name for e in load.elements],
                "qx": load.line[0],
                "qy": load.line[1],
            }
        else:
            loads[load.name] = {"gravity": load.gravity}
    held = {
        node.name: [name for name, on in zip(PLANE_DIRECTIONS, node.held, strict=True) if on] for node in frame.nodes
    }
    return {
        "materials": {e.name: {"young": e.young, "density": e.density} for e in frame.elements},
        "sections": {e.name: {"inertia": list(e.section.inertia)} for e in frame.elements},
        "nodes": {node.name: [node.x, node.y] for node in frame.nodes},
        "supports": {name: directions for name, directions in held.items() if directions},
        "members": members,
        "loads": loads,
        "problem": {
            "minimize": goal.minimize,
            "weight_bound" if goal.minimize == "compliance" else "compliance_bound": goal.bound,
        },
    }


def certify_rows(names: list[str], y: float) -> bool:
    from raystudy.cluster.executor import OnRay
    from raystudy.cluster.pool import open_pool
    from raystudy.study.load import load_study
    from raystudy.sweep.driver import run_study
    from raystudy_storage.fields import result

    print(
        f"Y = {y:.1f} s\n{'':11} {'upper bound':>14} {'gap':>8} {'seconds':>8} {'target':>7} "
        f"{'at (s)':>7} {'in Y':>6} {'allowed':>7}"
    )
    met = True
    with open_pool(workers=2) as pool:
        for name in names:
            problem, gap, allowed = ROWS[name]
            study = load_study(problem if isinstance(problem, Path) else study_of(*problem))
            cube = run_study(study, None, OnRay(pool), quiet=True)
            history = json.loads(result(cube, "history").item())
            seconds = reached = float(cube.seconds)
            if gap > 1e-4 or cube.status.item() != "certified":
                reached = next((at for at, lower, upper in history if upper <= lower * (1 + gap)), float("inf"))
            met &= reached <= allowed * y
            print(
                f"{name:11} {float(cube.upper_bound):14.8g} {float(cube.gap):8.1e} {seconds:8.1f} {gap:7.0e} "
                f"{reached:7.1f} {reached / y:6.3f} {allowed:7g}",
                flush=True,
            )
    return met


def one_relaxation(count: int) -> tuple[float, int, int]:
    """The seconds and bytes that it takes to decompose, build and solve, and the iterations."""
    task = Task(*tower(count), RelaxationSettings(2, basis="local", partition=storeys(count)))
    structure = Structure(task.frame)
    box = design_box(structure, task.goal, best_design(structure, task.goal))
    assert box is not None

    def solve() -> int:
        sdp, _, _ = local_sdp(task, structure, box, local_level(task, structure, box))
        solution = solve_builtin(sdp, task.solver)
        if solution.status != "optimal":
            raise RuntimeError(f"{count} storeys: {solution.reason}")
        return solution.iterations

    started = time.perf_counter()
    iterations = solve()
    seconds = time.perf_counter() - started
    tracemalloc.start()
    solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak, iterations


def scaling() -> bool:
    precompile()
    with single_thread_blas():
        small, large = one_relaxation(4), one_relaxation(40)
    for count, (seconds, peak, iterations) in ((4, small), (40, large)):
        print(f"{count} storeys: {seconds:.2f} s, {peak / 1e6:.1f} MB, {iterations} iterations")
    print(f"{large[0] / small[0]:.1f} times the time and {large[1] / small[1]:.1f} times the memory (target: 15)")
    return max(large[0] / small[0], large[1] / small[1]) <= 15


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks certify", description=__doc__)
    parser.add_argument(
        "structures", nargs="*", metavar="STRUCTURE", help=f"default: {' '.join(ROWS)}, and the scaling"
    )
    parser.add_argument("--scaling", action="store_true", help="only the scaling")
    parser.add_argument("--y", type=float, metavar="SECONDS", help="take this for Y, and do not run CSDP")
    options = parser.parse_args(argv)
    if unknown := set(options.structures) - set(ROWS):
        parser.error(f"unknown structures: {', '.join(sorted(unknown))}")
    met = scaling() if not options.structures else True
    if not options.scaling:
        met &= certify_rows(options.structures or list(ROWS), options.y or solver.peer_seconds("csdp", "beam8-3"))
    return int(not met)
