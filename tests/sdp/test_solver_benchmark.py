"""The rules by which the solver benchmark cuts peers off and states its ratios."""

import sys
from math import inf

from benchmarks.peers import Answer, Program
from benchmarks.solver import schedule
from benchmarks.solver_problems import Problem
from benchmarks.solver_runs import Run, run
from benchmarks.solver_table import speedup, summary, time_limit

SOLVED, FAILED, CUT_OFF = Answer("optimal", 9, 1.0, 1.0), Answer("failure", 2, 1.0, 0.5), None


def runs(**results):
    return {name: Run(name, seconds, 0, answer) for name, (seconds, answer) in results.items()}


def test_only_a_solved_run_sets_a_time_limit():
    known = runs(builtin=(2, SOLVED), sdpa=(1, FAILED), qics=(30, SOLVED))
    assert time_limit("mosek", known, cap=None) == 30
    assert time_limit("mosek", known, cap=10) == 20
    assert time_limit("csdp", known, cap=10) == 30
    assert time_limit("builtin", known, cap=10) == inf
    assert time_limit("qics", runs(builtin=(2, FAILED)), cap=10) == inf


def test_a_peer_cut_off_before_the_fastest_finished_makes_the_ratio_a_lower_bound():
    exact = runs(builtin=(2, SOLVED), csdp=(8, SOLVED), sdpa=(8.1, CUT_OFF), qics=(1, FAILED))
    capped = runs(builtin=(2, SOLVED), csdp=(50, SOLVED), sdpa=(18, CUT_OFF))
    assert [str(speedup(exact)), str(speedup(capped))] == ["4.00", "at least 9.00"]
    assert summary([exact, capped]) == "Geometric mean: at least 6.00. Lowest: 4.00."
    assert speedup(runs(builtin=(2, FAILED), csdp=(8, SOLVED))) is None


def test_lanes_start_with_the_longest_run_and_then_ours():
    small, large = (Problem(name, size, 0, 0, 1, 0) for name, size in [("small", 10), ("large", 100)])
    jobs = [f"{problem.name} {solver}" for problem, solver in schedule([small, large], ["qics", "csdp"], lanes=2)]
    assert jobs == ["large csdp", "large builtin", "small builtin", "small csdp", "large qics", "small qics"]


def test_a_run_past_its_limit_is_ended(tmp_path):
    endless = Program([sys.executable, "-uc", "import signal; print('go'); signal.pause()"], "go", "done", None)
    result = run("peer", endless, tmp_path, 1, lambda: 0.1)
    assert result.answer is None
    assert result.seconds > 0.1
