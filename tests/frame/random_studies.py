"""Seeded random studies with every kind of load and support that PyNite has too, and the same as PyNite's models."""

from itertools import combinations

import numpy as np
from Pynite import FEModel3D

DIRECTIONS = ("x", "y", "z", "rx", "ry", "rz")
FORCES = ("fx", "fy", "fz", "mx", "my", "mz")
COMBINATIONS = {"first": {"a": 1.35, "b": 0.0}, "both": {"a": 1.0, "b": -1.5}}


def random_study(seed, space=True):
    """A rigid tree on a clamp, and further members with hinges. Some members are upright or level."""
    rng, count = np.random.default_rng([seed, 3]), 5 + seed % 3
    own = [k for k in range(6) if space or k in (0, 1, 5)]
    points = rng.uniform(-3, 3, (count, 3)) * (1, 1, space)
    points[1], points[2, 1] = points[0] + (0, rng.choice([-2.5, 2.5]), 0), points[0, 1]
    tree = [(0, 1), (0, 2), *((int(rng.integers(k)), k) for k in range(3, count))]
    others = [pair for pair in combinations(range(count), 2) if pair not in tree]
    study = {"materials": {}, "sections": {}, "members": {}, "combinations": COMBINATIONS}
    study["nodes"] = {f"n{k}": point[: 2 + space].tolist() for k, point in enumerate(points)}
    for k, pair in enumerate(tree + [others[j] for j in rng.permutation(len(others))[:3]]):
        name, ends = f"m{k}", [f"n{node}" for node in rng.permutation(pair)]
        study["materials"][name] = dict(
            zip(("young", "density", "poisson"), rng.uniform(0.1, 0.5, 3) * (1e4, 3, 1), strict=True)
        )
        laws = ("inertia", "inertia_minor", "torsion")[: 1 + 2 * space]
        study["sections"][name] = {law: rng.uniform(0.1, 1, 3) * (0.01, 1, 1) for law in laws}
        hinges = [end for end in ends if pair not in tree and rng.random() < 0.6]
        study["members"][name] = {"nodes": ends, "material": name, "section": name, "area": rng.uniform(0.05, 0.2)}
        study["members"][name] |= {
            "hinges": len(hinges) == 2 or hinges,
            "divisions": 4 if k == 0 else rng.integers(1, 4),
        }
        study["members"][name] |= {"group": f"g{k % 3}"} | ({"roll": rng.uniform(-180, 180)} if space and k % 2 else {})

    def restraint():
        return [True, False, rng.uniform(5, 500)][rng.integers(3)]

    def force():
        return {FORCES[k]: rng.normal() for k in own}

    def line(pairs):
        return {f"q{axis}": rng.normal(size=2) if pairs else rng.normal() for axis in "xyz"[: 2 + space]}

    def some():
        return [f"m{k}" for k in rng.permutation(len(study["members"]))[:2]]

    study["supports"] = {
        "n0": "fixed",
        "n3": {DIRECTIONS[k]: restraint() for k in own},
        "n4": ["pinned", "roller"][seed % 2],
    }
    pushes = {key: value for key, value in force().items() if key[0] == "f"}
    loads = [
        {"nodes": ["n1", "n2", "m0@1/4"], **force()},
        {"members": ["m1", "m2"], "at": rng.random(), **force()},
        {"members": some(), "at": [rng.random(), 0.5][seed % 2], **pushes},
        {"members": ["g1"], **line(False)},
        {"members": some(), **line(True)},
        {"members": some(), "between": np.sort(rng.random(2)), **line(True)},
        {"members": some(), "between": [0, rng.uniform(0.2, 0.9)], "qn": rng.normal(size=2)},
        {"members": some(), "qn": rng.normal()},
        {"members": some(), "projected": True, **line(seed % 2)},
        {"gravity": 9.81},
    ]
    study["loads"] = {f"load{k}": load | {"case": "ab"[k % 2]} for k, load in enumerate(loads)}
    return study


def pynite_model(study):
    """Its members are undivided. A plane frame is held out of its plane."""
    model, space = FEModel3D(), len(next(iter(study["nodes"].values()))) == 3
    words = {"fixed": DIRECTIONS, "pinned": ("x", "y", "z"), "roller": ("y",)}
    for name, point in study["nodes"].items():
        model.add_node(name, *[*point, 0.0][:3])
        support = study["supports"].get(name, {})
        support = dict.fromkeys(words[support], True) if isinstance(support, str) else support
        support = support | ({} if space else dict.fromkeys(("z", "rx", "ry"), True))
        model.def_support(name, *(support.get(direction) is True for direction in DIRECTIONS))
        for direction, value in support.items():
            if not isinstance(value, bool):
                model.def_support_spring(name, f"D{direction}".upper()[-2:], value)
    for name, member in study["members"].items():
        material, section, area = study["materials"][name], study["sections"][name], member["area"]
        shear = material["young"] / (2 * (1 + material["poisson"]))
        model.add_material(name, material["young"], shear, material["poisson"], material["density"])
        minor, major, torsion = (
            section.get(law, section["inertia"]) @ area ** np.arange(1, 4)
            for law in ("inertia_minor", "inertia", "torsion")
        )
        model.add_section(name, area, minor, major, torsion)
        model.add_member(name, *member["nodes"], name, name, rotation=member.get("roll", 0.0))
        start, end = (member["hinges"] is True or node in member["hinges"] for node in member["nodes"])
        model.def_releases(name, Rxi=start, Ryi=start, Rzi=start, Rxj=end and not start, Ryj=end, Rzj=end)
    for load in study["loads"].values():
        _add_load(model, study, load)
    for name, factors in study["combinations"].items():
        model.add_load_combo(name, factors)
    return model


def facing(study, name):
    """PyNite's own y points upwards. Ours points to the left, and so downwards in a member that runs towards −x."""
    start, end = (study["nodes"][node] for node in study["members"][name]["nodes"])
    return -1.0 if end[0] < start[0] else 1.0


def _add_load(model, study, load):
    case, forces = load["case"], {key.upper(): load[key] for key in FORCES if key in load}
    if "gravity" in load:
        model.add_member_self_weight("FY", -load["gravity"], case)
    for node in load.get("nodes", ()):
        for direction, value in forces.items():
            if node == "m0@1/4":
                model.add_member_pt_load("m0", direction, value, model.members["m0"].L() / 4, case)
            else:
                model.add_node_load(node, direction, value, case)
    named = load.get("members", ())
    for name in (name for name, member in study["members"].items() if name in named or member["group"] in named):
        length = model.members[name].L()
        for direction, value in forces.items():
            model.add_member_pt_load(name, direction, value, load["at"] * length, case)
        chord = np.subtract(*(study["nodes"][node] for node in study["members"][name]["nodes"]))
        for axis, key in enumerate(("qx", "qy", "qz", "qn")):
            if key in load:
                factor = np.linalg.norm(np.delete(chord, axis)) / length if load.get("projected") else 1.0
                direction, factor = ("Fy", facing(study, name)) if key == "qn" else (f"F{key[1].upper()}", factor)
                ends = (length * fraction for fraction in load.get("between", (0, 1)))
                model.add_member_dist_load(name, direction, *(factor * np.broadcast_to(load[key], 2)), *ends, case)
