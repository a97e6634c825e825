"""A square cantilever of length 2, with E = 200, a density of 1, and a force of 3 at its tip."""

from copy import deepcopy

from raystudy.certify.case import solve_case
from raystudy.study.load import load_study

_ARM = {
    "units": {"length": "m"},
    "materials": {"steel": {"young": 200.0, "density": 1.0}},
    "sections": {"solid": {"shape": "square"}},
    "nodes": {"wall": [0.0, 0.0], "tip": [2.0, 0.0]},
    "supports": {"wall": "fixed"},
    "members": {"arm": {"nodes": ["wall", "tip"], "material": "steel", "section": "solid", "group": "all"}},
    "loads": {"push": {"node": "tip", "fy": -3.0}},
    "problem": {"minimize": "weight"},
}
# They give the arm the stresses 30, 8, 12 and 3.
PROFILES = {
    "light": {"area": 0.5, "inertia": 0.1, "modulus": 0.2},
    "deep": {"area": 1.0, "inertia": 0.8, "modulus": 0.75},
    "stocky": {"area": 1.5, "inertia": 0.2, "modulus": 0.5},
    "heavy": {"area": 2.0, "inertia": 1.0, "modulus": 2.0},
}


def arm(limit=None, **tables):
    return deepcopy(_ARM | ({"limits": {"own": limit}} if limit else {}) | tables)


def solved(study, *overrides):
    return solve_case(load_study(study, overrides).base_task())
