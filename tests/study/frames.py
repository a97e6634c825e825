"""Ordinary frames whose optimum hides a sag, a buckling member or a worse load case. Units: kN, m and t."""

from pathlib import Path

from tests.study.samples import edited

STEEL = {"steel": {"young": 210e6, "density": 7.85}}


def member(start, end, section, **keys):
    return {"nodes": [start, end], "material": "steel", "section": section, **keys}


def one_bay():
    """Its beam, under 20 kN/m, is a single element."""
    return {
        "materials": STEEL,
        "sections": {"i": {"shape": "i", "width_ratio": 0.5, "flange_ratio": 0.04, "web_ratio": 0.025}},
        "nodes": {"a": [0, 0], "b": [0, 4], "c": [8, 4], "d": [8, 0]},
        "supports": {"a": "clamped", "d": "clamped"},
        "members": {
            "l": member("a", "b", "i", group="col"),
            "r": member("d", "c", "i", group="col"),
            "beam": member("b", "c", "i"),
        },
        "loads": {"floor": {"members": ["beam"], "qy": -20}},
        "problem": {"minimize": "weight", "compliance_bound": 2.0},
    }


def roof_truss():
    """A Pratt truss of 24 m by 2 m, whose ties are struts under uplift."""

    def bar(start, end, group, **keys):
        return member(start, end, "tube", hinges=[start, end], group=group, **keys)

    members = {f"v{i}": bar(f"b{i}", f"t{i}", "verticals", min_area=6e-4) for i in range(9)}
    for i in range(8):
        members[f"top{i}"] = bar(f"t{i}", f"t{i + 1}", "top chord", min_area=1.5e-3)
        members[f"bottom{i}"] = bar(f"b{i}", f"b{i + 1}", "bottom chord")
        members[f"d{i}"] = bar(*((f"t{i}", f"b{i + 1}") if i < 4 else (f"t{i + 1}", f"b{i}")), "diagonals")
    loads = {
        f"{case}{i}": {"node": f"t{i}", "fy": force / (2 if i in (0, 8) else 1), "case": case}
        for case, force in (("G", -7.2), ("S", -11.5), ("W", 14.0))
        for i in range(9)
    }
    return {
        "materials": STEEL,
        "sections": {"tube": {"shape": "tube", "thickness_ratio": 0.04}},
        "nodes": {f"{chord}{i}": [3.0 * i, y] for i in range(9) for chord, y in (("b", 0.0), ("t", 2.0))},
        "supports": {"b0": "pinned", "b8": "roller"},
        "members": members,
        "loads": {"self": {"gravity": 9.81, "case": "G"}, **loads},
        "combinations": {"ULS_snow": {"G": 1.35, "S": 1.5}, "ULS_uplift": {"G": 1, "W": 1.5}, "SLS": {"G": 1, "S": 1}},
        "problem": {"minimize": "weight", "compliance_bound": 9.0, "load_cases": ["SLS", "ULS_uplift"]},
    }


def two_bay_portal():
    """Two pitched bays of 18 m, optimised for the two service combinations out of five."""
    ridge = {"E1": [0, 6], "R1": [9, 7.6], "V": [18, 6], "R2": [27, 7.6], "E2": [36, 6]}
    spans = {"colL": ("A", "E1", "outer"), "colM": ("B", "V", "valley"), "colR": ("C", "E2", "outer")}
    spans |= {f"r{i + 1}": (*list(ridge)[i : i + 2], "rafters") for i in range(4)}
    rafters = ["r1", "r2", "r3", "r4"]
    return {
        "materials": STEEL,
        "sections": {"i": {"shape": "i", "width_ratio": 0.45, "flange_ratio": 0.034, "web_ratio": 0.0215}},
        "nodes": {"A": [0, 0], "B": [18, 0], "C": [36, 0], **ridge},
        "supports": dict.fromkeys("ABC", "pinned"),
        "members": {name: member(a, b, "i", group=group, divisions=4) for name, (a, b, group) in spans.items()},
        "loads": {
            "self": {"gravity": 9.81, "case": "G"},
            "cladding": {"members": rafters, "qy": -1.8, "case": "G"},
            "snow": {"members": rafters, "qy": -3.781, "case": "S"},
            "wall": {"members": ["colL"], "qx": 3.0, "case": "W"},
            "lee": {"members": ["colR"], "qx": 1.3, "case": "W"},
            "up": {"members": rafters[::2], "qx": -0.438, "qy": 2.461, "case": "W"},
            "down": {"members": rafters[1::2], "qx": 0.438, "qy": 2.461, "case": "W"},
        },
        "combinations": {
            "ULS_snow": {"G": 1.35, "S": 1.5},
            "ULS_wind": {"G": 1.0, "W": 1.5},
            "ULS_both": {"G": 1.35, "S": 1.5, "W": 0.9},
            "SLS_snow": {"G": 1.0, "S": 1.0},
            "SLS_wind": {"G": 1.0, "W": 1.0},
        },
        "problem": {"minimize": "weight", "compliance_bound": 10, "load_cases": ["SLS_snow", "SLS_wind"]},
    }


def by_compliance(name, *replacements):
    """A portal, a truss or a tower in free sizes, with no limit but that on its compliance."""
    return edited((Path(__file__).with_name("by_compliance") / f"{name}.toml").read_text("utf-8"), *replacements)
