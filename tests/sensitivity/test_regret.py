import numpy as np
import pytest

from raystudy.frame.model import Goal
from raystudy.sensitivity.regret import regrets
from tests.structures import cantilever, exact, truss

# A pull along the bar ac needs that bar alone. A unit force downwards puts 1 in ac, of length 1, and √2 in bc, of √2.
FRAMES = [truss((force,))[0] for force in ((1.0, 0.0), (0.0, -1.0), (2.0, 0.0))]


def test_least_compliance_is_measured_against_each_loads_own_design():
    one_bar, two_bars = np.array([3.0, 0.0]), np.array([1.0, np.sqrt(2)])
    found = regrets(FRAMES, Goal("compliance", 3.0), [one_bar, two_bars, one_bar])
    assert found == pytest.approx(np.array([[0, np.inf, 0], [2, 0, 2], [0, np.inf, 0]]))


def test_least_weight_is_measured_against_the_bound():
    found = regrets(FRAMES, Goal("weight", 1.0), [np.array([1.0, 0.0]), np.array([3.0, 3 * np.sqrt(2)]), None])
    assert found == pytest.approx(np.array([[0, np.inf, 3], [0, 0, 1 / 3], [np.nan] * 3]), nan_ok=True)


@pytest.mark.parametrize(("aggregate", "compliance"), [("worst", 4), ("sum", 5)])
def test_load_cases_are_aggregated_as_in_the_problem(aggregate, compliance):
    frame, _ = truss(((1.0, 0.0), (2.0, 0.0)))
    assert regrets([frame], Goal("weight", 1.0, aggregate), [np.ones(2)]).item() == pytest.approx(compliance - 1)


def test_regret_takes_the_exact_compliance():
    """q²L⁵/(20·EI) is 0.032·q² at the area 0.5."""
    frames = [exact(cantilever([], line=(0.0, -q))[0]) for q in (1.0, 2.0)]
    found = regrets(frames, Goal("weight", 0.016), [np.array([0.5]), None])
    assert found[0] == pytest.approx([1, 7])
