"""Seeded small studies with limits of every kind, set near what a random design reaches."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from raystudy.frame.limits.problem import LimitedSizing
from raystudy.study.load import load_study

KINDS = ("stress", "displacement", "path", "deflection", "drift", "buckling", "frequency")
SHAPES = [
    {"shape": "i", "width_ratio": 0.5, "flange_ratio": 0.06, "web_ratio": 0.04},
    {"shape": "tube", "thickness_ratio": 0.1},
    {"shape": "rectangle", "aspect": 2.0},
]


def random_study(seed, choices="none"):
    """`choices` is "all", "some" or "none". A third are trusses, and one in five is in space. The limits are 1."""
    rng = np.random.default_rng([seed, 4])
    space, truss, count = seed % 5 == 4, seed % 3 == 2, int(rng.integers(4, 6))
    held = 3 if space and truss else 2
    points = np.array([(k % 2, k // 2, k == 2) for k in range(count)]) * 3.0 + rng.uniform(-0.8, 0.8, (count, 3))
    pairs = [(j, k) for k in range(held, count) for j in range(max(0, k - 3), k)]
    needed = [(j, k) for j, k in pairs if j >= k - (held if truss else 1)]
    others = [
        pair for pair in (combinations(range(count), 2) if space else pairs) if pair not in needed and pair[1] >= held
    ]
    pairs, groups = (
        needed + [others[k] for k in rng.permutation(len(others))[: rng.integers(0, 3)]],
        int(rng.integers(2, 5)),
    )
    sections = {
        f"g{k}": _section(rng, choices == "all" or (choices == "some" and k % 2 == 0), space) for k in range(groups)
    }
    least, members = rng.choice([0.0, 2e-4]), {}
    for k, pair in enumerate(pairs):
        name, ends, group = f"m{k}", [f"n{node}" for node in pair], f"g{k % groups}"
        hinges = True if truss else [end for end in ends if pair not in needed and rng.random() < 0.5]
        members[name] = {
            "nodes": ends,
            "material": "steel",
            "section": group,
            "group": group,
            "hinges": hinges,
            "min_area": least,
        }
        members[name]["divisions"] = 1 + (not truss and k == 0 and seed % 2)
    supports = {f"n{k}": "pinned" if truss else "fixed" for k in range(held)}
    if seed % 7 == 3:
        supports[f"n{count - 1}"] = {"x": 500.0, "angle": 25.0}
    axes = "xyz"[: 2 + space]
    loads = {
        f"p{k}": {
            "node": f"n{count - 1 - k % (count - held)}",
            "case": "ab"[k],
            **{f"f{axis}": 20 * rng.normal() for axis in axes},
        }
        for k in range(1 + seed % 2)
    }
    if not truss and rng.random() < 0.7:
        loads["line"] = {
            "members": ["m0"],
            "case": "a",
            "between": [0, rng.choice([0.7, 1.0])],
            **{f"q{axis}": 8 * rng.normal(size=2) for axis in axes},
        }
    if rng.random() < 0.4:
        loads["own"] = {"gravity": 30.0}
    kinds = [KINDS[seed % len(KINDS)], *(kind for kind in ("stress", str(rng.choice(KINDS))) if rng.random() < 0.7)]
    limits = {kind: _limit(kind, rng, count, axes) for kind in kinds}
    problem = {
        "minimize": "weight",
        "compliance": str(rng.choice(["nodal", "exact"])),
        "aggregate": str(rng.choice(["worst", "sum"])),
    }
    if seed % 4 == 3:
        problem |= {"minimize": "compliance", "weight_bound": 1.0}
    elif seed % 8 == 1:
        problem["compliance_bound"] = 1.0
    return {
        "units": {"length": "m"},
        "materials": {"steel": {"young": 210e6, "density": 7.85}},
        "sections": sections,
        "nodes": {f"n{k}": point[: 2 + space] for k, point in enumerate(points)},
        "supports": supports,
        "masses": {f"n{count - 1}": 0.5},
        "members": members,
        "loads": loads,
        "limits": limits,
        "problem": problem,
    }


def _section(rng, chosen, space):
    shape = SHAPES[rng.integers(3)] if space or rng.random() < 0.8 else {"shape": "rectangle", "width": 0.04}
    if not chosen:
        return shape
    if rng.random() < 0.4:
        return shape | {"areas": np.exp(rng.uniform(np.log(5e-4), np.log(1e-2), 4))}
    names = [
        "IPE100",
        "IPE160",
        "IPE240",
        "HEA100",
        "HEA160",
        "CHS88.9x4",
        "CHS168.3x5",
        "SHS80x5",
        "SHS150x8",
        "W8X10",
    ]
    return {"catalogue": rng.choice(names, 4, replace=False)}


def _limit(kind, rng, count, axes):
    if kind == "stress":
        return {"tension": 1.0, "compression": float(rng.choice([1.0, 0.6]))}
    if kind == "path":
        return {"displacement": 1.0, "members": ["m0", "m1"], "directions": [axes[rng.integers(len(axes))]]}
    if kind == "displacement":
        return {kind: 1.0, "load_cases": ["a"]} | ({"nodes": [f"n{count - 1}"]} if rng.random() < 0.5 else {})
    return {kind: "L/1" if kind == "drift" else 1.0}


def random_task(seed, choices="none"):
    """Its limits and its bound lie within a factor of 2 of a random design's responses. For continuous areas that
    design is feasible."""
    rng, task = np.random.default_rng([seed, 5]), load_study(random_study(seed, choices)).base_task()
    sizing = LimitedSizing(task.frame, task.goal)
    found = sizing.assess(sizing.point_of(np.exp(rng.uniform(np.log(1e-3), np.log(5e-3), len(task.frame.variables)))))

    def eased(utilisation):
        return max(utilisation, 1e-9) * rng.uniform(0.6 if choices == "all" else 1.01, 1.6)

    limits = []
    for limit, own in zip(task.goal.limits, found.utilisations, strict=True):
        factor = eased(own.value) ** (-1 if limit.kind in ("buckling", "frequency") else 1)
        limits.append(replace(limit, value=limit.value * factor, compression=limit.compression * factor))
    return replace(task, goal=replace(task.goal, limits=tuple(limits), bound=task.goal.bound * eased(found.bounded)))
