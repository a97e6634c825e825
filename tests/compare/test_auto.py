"""`auto` against the fixed partitions while certifying on the local basis. Work is the cost model's."""

import pytest

from raystudy.certify.case import solve_case
from raystudy.certify.search import FrameSearch
from raystudy.compare.strategies import list_strategies
from raystudy.study.load import load_study
from raystudy.sweep.demand import predict_demand


def portal(bays, divisions, base="pinned", loadings=2, **relaxation):
    """Pitched, with three groups of many elements."""
    nodes = {f"foot{k}": [18.0 * k, 0.0] for k in range(bays + 1)}
    nodes |= {f"roof{k}": [9.0 * k, 7.6 if k % 2 else 6.0] for k in range(2 * bays + 1)}
    ends = {f"column{k}": (f"foot{k}", f"roof{2 * k}", "inner" if 0 < k < bays else "outer") for k in range(bays + 1)}
    rafters = {f"rafter{k}": (f"roof{k}", f"roof{k + 1}", "rafters") for k in range(2 * bays)}
    common = {"material": "steel", "section": "ipe", "divisions": divisions}
    return {
        "materials": {"steel": {"young": 210e6, "density": 7.85}},
        "sections": {"ipe": {"shape": "i", "width_ratio": 0.45, "flange_ratio": 0.034, "web_ratio": 0.0215}},
        "nodes": nodes,
        "supports": {f"foot{k}": base for k in range(bays + 1)},
        "members": {
            name: {"nodes": [a, b], "group": group, **common} for name, (a, b, group) in (ends | rafters).items()
        },
        "loads": {
            "own": {"gravity": 9.81},
            "cladding": {"members": list(rafters), "qy": -1.8},
            "snow": {"members": list(rafters), "qy": -3.8, "case": "snow"},
            "wind": {"members": ["column0"], "qx": 4.3, "case": "wind" if loadings > 1 else "snow"},
        },
        "problem": {"minimize": "weight", "compliance_bound": 5.0 * bays},
        "relaxation": {"basis": "local", **relaxation},
    }


@pytest.fixture
def certify(monkeypatch):
    """Gives the outcome of a study, and the modelled seconds of its iterations."""
    run, spent = FrameSearch.run, []

    def counted(search, resources):
        outcome = run(search, resources)
        spent.append(search.work)
        return outcome

    monkeypatch.setattr(FrameSearch, "run", counted)
    return lambda study: (solve_case(load_study(study).base_task()), spent.pop())


FIXED = ("none", "groups", "elements")


@pytest.mark.parametrize(
    ("shape", "names", "allowed"),
    [
        ((2, 4), ("elements",), 1.0),
        pytest.param((2, 4), FIXED, 1.0, marks=pytest.mark.slow),
        pytest.param((3, 3, "clamped", 1), FIXED, 1.25, marks=pytest.mark.slow),
        # Here the first bound without decomposition is enough, which the search cannot know beforehand.
        pytest.param((1, 6, "clamped"), FIXED, 2.0, marks=pytest.mark.slow),
    ],
    ids=str,
)
@pytest.mark.slow
def test_auto_keeps_up_with_the_fixed_partitions(certify, shape, names, allowed):
    auto, work = certify(portal(*shape))
    assert auto.status == "certified"
    assert work / 3 < list_strategies(load_study(portal(*shape)))[-1].prediction.seconds < 3 * work
    for name in names:
        rival, theirs = certify(portal(*shape, partition=name))
        assert rival.status == "certified" and work < allowed * theirs
        assert rival.lower_bound * (1 - 1e-4) <= auto.lower_bound <= rival.upper_bound


def test_a_prediction_is_not_the_time_limit():
    free, limited = (list_strategies(load_study(portal(2, 4, **limit))) for limit in ({}, {"time_limit": 0.5}))
    assert [strategy.prediction.seconds for strategy in limited] == [strategy.prediction.seconds for strategy in free]
    assert min(free, key=lambda strategy: strategy.prediction.seconds).name == "auto"
    assert predict_demand(limited[-1].task, "auto").seconds == 0.5  # the run's plan does count on the limit
