"""The sizes and bounds of the paper's beam and frame."""

import csv
import pkgutil
import re
from functools import cache
from pathlib import Path

import pytest

from raystudy.frame.design import best_design
from raystudy.frame.design_box import design_box
from raystudy.frame.partitions import split
from raystudy.frame.statement import state
from raystudy.frame.structure import Structure
from raystudy.relaxation.flatness import is_flat
from raystudy.relaxation.hierarchy import relax
from raystudy.sdp.backends import solve_sdp
from raystudy.sdp.solution import SolverSettings
from tests.structures import beam, storeys, tower


def table(name):
    lines = Path(__file__).with_name(name).read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


@cache
def designed(name, elements):
    frame, goal = beam(elements) if name == "beam" else tower(3)
    structure = Structure(frame)
    return structure, goal, best_design(structure, goal)


def statement(name, elements, divided):
    structure, goal, design = designed(name, int(elements))
    if not divided:
        partition = split(structure, "none")
    else:
        partition = split(structure, "contiguous", max(1, int(elements) - 1)) if name == "beam" else storeys(3)
    return state(structure, goal, partition, design_box(structure, goal, design))


def bound(stated, *settings, solver="builtin"):
    return stated.scale * solve_sdp(relax(stated.problem, *settings).sdp, SolverSettings(solver)).bound + stated.offset


def test_every_size_in_the_papers_tables():
    rows = table("paper_sizes.csv")
    assert len(rows) == 186
    for row in rows:
        problem = statement(row["structure"], row["elements"], row["arrow"] == "yes").problem
        interface = "symmetric" if row["structure"] == "beam" else "full"
        sizes = relax(problem, int(row["order"]), row["basis"], interface).sizes
        assert (sizes.sdp_variables, sizes.blocks) == (int(row["sdp_variables"]), row["blocks"]), row


def test_redundant_forces_and_the_condensed_order():
    assert relax(statement("frame24", 24, True).problem, 1).sizes.interface_variables == 6
    sizes = relax(statement("beam", 15, True).problem, 4, "nmt", "symmetric").sizes
    assert (sizes.subdomains, sizes.interface_variables, sizes.newton_order) == (14, 1, 19033)


def reference_row(row):
    marks = [pytest.mark.slow] * (int(row["sdp_variables"]) > 1000)
    return pytest.param(row, marks=marks, id="-".join(list(row.values())[:6]))


@pytest.mark.parametrize("row", list(map(reference_row, table("reference_bounds.csv"))))
def test_reference_bounds(row):
    stated = statement(row["structure"], row["elements"], row["partition"] != "none")
    settings = int(row["order"]), row["basis"], row["interface"] or "hankel"
    sdp = relax(stated.problem, *settings).sdp
    assert sdp.variables == int(row["sdp_variables"])
    lower = bound(stated, *settings)
    assert lower == pytest.approx(float(row["lower_bound"]), rel=1e-3 if row["order"] == "3" else 1e-5)
    assert lower <= designed(row["structure"], int(row["elements"]))[2].objective
    if sdp.variables < 100:
        assert bound(stated, *settings, solver="clarabel") == pytest.approx(lower, rel=1e-5)


def test_each_interface_is_no_larger_and_at_least_as_tight_as_the_one_before():
    stated = statement("beam", 4, True)
    names = "full", "symmetric", "hankel"
    counts = [relax(stated.problem, 3, "nmt", name).sizes.sdp_variables for name in names]
    full, symmetric, hankel = (bound(stated, 3, "nmt", name) for name in names)
    assert counts[0] > counts[1] > counts[2]
    assert full <= symmetric * (1 + 1e-6) and symmetric <= hankel * (1 + 1e-6)
    assert hankel <= designed("beam", 4)[2].objective


def test_prior_decomposition_is_larger_and_no_weaker():
    stated = statement("beam", 3, True)
    posterior, prior = ((2, "standard", "hankel", name) for name in ("posterior", "prior"))
    # Three areas, γ, one redundant force and one share.
    assert relax(stated.problem, *prior).sizes.blocks == "7x7 2x28 1x49"
    assert bound(stated, *posterior) * (1 - 1e-6) <= bound(stated, *prior) <= designed("beam", 3)[2].objective


@pytest.mark.parametrize(("order", "basis", "flat"), [(1, "standard", False), (2, "standard", True), (2, "nmt", None)])
def test_flatness_where_the_paper_certifies(order, basis, flat):
    stated = statement("beam", 3, True)
    relaxation = relax(stated.problem, order, basis)
    y = solve_sdp(relaxation.sdp, SolverSettings()).y
    assert is_flat(relaxation, y) is flat
    if order == 2:
        assert stated.box.areas_at(relaxation.first_moments(y)) == pytest.approx(designed("beam", 3)[2].areas, rel=1e-3)


def test_the_manual_names_functions_and_tests_that_exist():
    root = Path(__file__).parents[2]
    rows = re.findall(r"`([\w.]+)` \| `(test_\w+)`", (root / "docs" / "paper.md").read_text(encoding="utf-8"))
    sources = "".join(path.read_text(encoding="utf-8") for path in (root / "tests").rglob("test_*.py"))
    assert len(rows) > 10
    for function, test in rows:
        assert callable(pkgutil.resolve_name(f"raystudy.{function}")) and f"def {test}(" in sources
