"""No planted point refutes a result. Run the slow test with `-s` to see the shares that are solved."""

from collections import Counter

import pytest

from tests.library.planted import faults, planted


def solve_all(seeds):
    """The faults by seed, and how many problems of each kind there are, are solved, and are solved with a proof."""
    wrong, counts = {}, Counter()
    for seed in seeds:
        problem = planted(seed)
        result = problem.solve()
        if found := faults(problem, result):
            wrong[seed] = found
        solved = result.status == ("optimal" if problem.has_minimum else "unbounded")
        counts.update({(problem.kind, "all"): 1, (problem.kind, "solved"): solved})
        counts[problem.kind, "proved"] += solved and result.safe
    return wrong, counts


@pytest.mark.slow
def test_a_few_planted_problems():
    wrong, counts = solve_all(range(14))
    assert not wrong
    assert all(counts[kind, "solved"] > counts[kind, "all"] / 2 for kind in ("well", "component", "descent"))


@pytest.mark.slow
def test_a_well_far_along_a_curved_valley_is_neither_missed_nor_an_endless_descent():
    problem = planted(321)
    result = problem.solve()
    assert max(map(abs, problem.point)) > 10**7
    assert not faults(problem, result)
    assert result.status != "unbounded"


@pytest.mark.parametrize("seed", [1133, 1882])
def test_a_valley_too_narrow_for_floats_has_its_one_minimizer_listed(seed):
    problem = planted(seed)
    result = problem.solve()
    assert not faults(problem, result)
    assert result.minimizers.tolist() == [pytest.approx([float(x) for x in problem.point], rel=1e-3)]


@pytest.mark.slow
def test_two_thousand_planted_problems():
    wrong, counts = solve_all(range(2000))
    print(*(f"{kind}, {what}: {count}" for (kind, what), count in sorted(counts.items())), sep="\n")
    assert not wrong
    assert all(counts[kind, "solved"] > 0.8 * counts[kind, "all"] for kind in ("well", "component", "descent"))
