"""A stored design's utilisations, from the study's own text and PyNite's analysis of it."""

from math import pi

import numpy as np

from raystudy.frame.catalogues import plain_profile_name, steel_profiles
from tests.frame.random_studies import pynite_model

PLACES = np.linspace(0, 1, 41)


def utilisations_by_pynite(document, cube):
    """For trusses and for plane frames from a catalogue. Members are sampled, so a peak may be a little too low."""
    study, moduli = _with_design(document, cube)
    model = pynite_model(study)
    model.analyze_linear(sparse=False, check_stability=False)
    return {
        name: max(
            max(_utilisations(study, model, moduli, limit, case))
            for case in limit.get("load_cases", study["combinations"])
        )
        for name, limit in document["limits"].items()
    }


def _with_design(document, cube):
    study, moduli = document | {"members": {}, "materials": {}, "sections": {}}, {}
    for name, member in document["members"].items():
        own = cube.sel(variable=member.get("group", name))
        area, section = own["area"].item(), document["sections"][member["section"]]
        if "catalogue" in section:
            (profile,) = steel_profiles(document["units"]["length"])[plain_profile_name(own["profile"].item())]
            inertia, moduli[name] = profile.inertia, profile.modulus
        else:
            inertia, moduli[name] = np.dot(section["inertia"], area ** np.arange(1, 4)) or 1.0, np.inf
        ends = [str(node) for node in member["nodes"]]
        study["members"][name] = {"group": name, "hinges": []} | member | {"nodes": ends, "area": area}
        study["materials"][name] = {"poisson": 0.3} | document["materials"][member["material"]]
        study["sections"][name] = {"inertia": np.array([inertia / area, 0, 0])}
    if all(member["hinges"] for member in study["members"].values()):
        held = {"pinned": "xyz", "roller": "y", "": ""}
        study["supports"] = {
            node: dict.fromkeys([*held[document["supports"].get(node, "")], "rx", "ry", "rz"], True)
            for node in document["nodes"]
        }
    study["loads"] = {
        name: {"case": "all"} | load | {key: _named(load, key) for key in ("nodes", "members")}
        for name, load in document["loads"].items()
    }
    cases = {load["case"] for load in study["loads"].values()}
    study["combinations"] = document.get("combinations") or {case: {case: 1.0} for case in cases}
    return study, moduli


def _named(table, key):
    return [str(name) for name in table.get(key, [table[key[:-1]]] if key[:-1] in table else [])]


def _utilisations(study, model, moduli, limit, case):
    axes = limit.get("directions", "xyz")
    if "displacement" in limit and "members" not in limit:
        for node in _named(limit, "nodes") or study["nodes"]:
            yield from (
                abs(getattr(model.nodes[node], f"D{axis.upper()}")[case]) / limit["displacement"] for axis in axes
            )
        return
    for name, given in study["members"].items():
        if "members" in limit and not {name, given["group"]} & set(_named(limit, "members")):
            continue
        member, length = model.members[name], model.members[name].L()
        places = length * (PLACES if moduli[name] < np.inf else PLACES[:1])
        compression = np.array([member.axial(x, case) for x in places])
        if "buckling" in limit:
            euler = pi**2 * member.material.E * member.section.Iz / (limit.get("length_factor", 1) * length) ** 2
            yield limit["buckling"] * max(compression.max(), 0) / euler
        elif limit.keys() & {"stress", "tension", "compression"}:
            bending = np.abs([member.moment("Mz", x, case) for x in places]) / moduli[name]
            for sense, sign in (("tension", -1), ("compression", 1)):
                most = limit.get(sense, limit.get("stress", np.inf))
                yield (sign * compression / given["area"] + bending).max() / most
        else:
            along, across = np.array([[member.deflection(d, x, case) for x in places] for d in ("dx", "dy")])
            moves = member.T()[:2, :3].T @ [along, across]
            responses = {
                "displacement": moves[["xyz".index(axis) for axis in axes]],
                "drift": across[-1] - across[0],
                "deflection": across - np.linspace(across[0], across[-1], len(places)),
            }
            (kind,) = responses.keys() & limit.keys()
            most = length / float(limit[kind][2:]) if isinstance(limit[kind], str) else limit[kind]
            yield np.abs(responses[kind]).max() / most
