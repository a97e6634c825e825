"""What the bounds do not show is said by `check`, `run`, `show`, `analyse` and the report."""

import json
import re
from math import pi, sqrt

import pytest
import ray

import raystudy
from raystudy import plot
from raystudy.cli import show
from raystudy.study import review
from raystudy.study.keys import format_document
from raystudy.study.load import load_study, parse_study
from raystudy.sweep.identity import case_hash
from raystudy_storage import open_cube
from tests.report.test_page import column, written
from tests.study.frames import by_compliance, one_bay, roof_truss, two_bay_portal
from tests.study.samples import CANTILEVER, TRUSS, command, edited, write

EXACT, NODAL = "problem.compliance=exact", ('compliance = "exact"', 'compliance = "nodal"')
# Only the bar ac, of length 1, is needed. It gets the area 1 and the Euler load π²/12.
PULLED = edited(TRUSS, ("fy = -1.0 }", 'fx = 3.0, case = "pull" }')) + 'load_cases = ["pull"]\n'
EULER = pi**2 / 12


class Solved:
    def __init__(self, folder, study, *words):
        self.path = write(folder, study if isinstance(study, str) else format_document(study))
        self.cube, self.words = folder / "cube.zarr", words
        self.run = self.again()

    def again(self, *words):
        result = command("run", self.path, "--output", self.cube, "--quiet", *self.words, *words)
        assert result.exit_code == 0, result.stderr
        return result

    def analyse(self, *words):
        return command("analyse", self.path, "--design", self.cube, "--format", "json", *self.words, *words)

    def summary(self, *words):
        return {row["loading"]: row for row in json.loads(self.analyse(*words).stdout)["summary"]}

    def page(self):
        return written(self.cube, self.cube.with_suffix(".html"))

    def all_that_is_said(self):
        """By the run, by a run that only resumes, by `show` in two formats, by `analyse` and by the report."""
        shown = [command("show", self.cube, "--format", format) for format in ("table", "csv")]
        return [result.stderr for result in (self.run, self.again(), *shown, self.analyse())] + [self.page().text]


def figures(text, pattern):
    return [float(number) for number in re.search(pattern.replace("#", r"(\d+(?:\.\d+)?)"), text).groups()]


def compliances(text):
    return figures(text, "nodal compliance.* is #, but the exact one, with the sag between the nodes, is #")


def test_an_undivided_beam_that_sags_is_told_of_everywhere(tmp_path):
    solved = Solved(tmp_path, one_bay())
    (divided,) = solved.summary("--set", "members.beam.divisions=8", "--set", "members.beam.group=beam").values()
    assert divided["compliance"] == pytest.approx(414, abs=1)
    for said in solved.all_that_is_said():
        assert compliances(said) == pytest.approx([2, divided["compliance"]], rel=1e-3)
        assert 'Member "beam" adds most. Set problem.compliance = "exact"' in said
    checked = command("check", solved.path)
    assert checked.exit_code == 0 and compliances(checked.stderr) == pytest.approx([2, 414], rel=0.05)
    assert "made for the nodal compliance" in solved.analyse("--set", EXACT).stderr


def test_the_remedy_gives_a_beam_that_meets_the_bound_however_it_is_divided(tmp_path):
    solved = Solved(tmp_path, one_bay(), "--set", EXACT)
    assert open_cube(solved.cube)["status"].item() == "certified"
    assert solved.run.stderr == command("check", solved.path, "--set", EXACT).stderr == ""
    finely = ["--set=members.beam.divisions=32", "--set=members.beam.group=beam", "--set=problem.compliance=nodal"]
    assert solved.summary(*finely)["default"]["compliance"] == pytest.approx(2, rel=1e-5)


def test_the_default_keeps_the_hash_that_stored_cubes_have():
    plain, nodal, exact = (load_study(one_bay(), sets).task(()) for sets in ([], ["problem.compliance=NODAL"], [EXACT]))
    assert case_hash(plain) == case_hash(nodal) == "9943abb7847de5c504b9a34ca3980a8e" != case_hash(exact)


def test_a_portal_keeps_its_bound_once_it_is_divided(tmp_path):
    members = ("left_column", "right_column", "left_rafter", "right_rafter")
    divided = [f"--set=members.{name}.divisions=16" for name in members] + ["--set=problem.compliance=nodal"]
    solved = Solved(tmp_path, by_compliance("portal"))
    assert solved.run.stderr == ""
    assert solved.summary(*divided)["winter"]["compliance"] == pytest.approx(0.6, rel=1e-4)

    nodal = solved.again("--set=problem.compliance=nodal", "--overwrite")
    assert solved.summary(*divided)["winter"]["compliance"] == pytest.approx(0.623, abs=1e-3)
    assert compliances(nodal.stderr) == pytest.approx([0.6, 0.623], abs=1e-3) and '"winter"' in nodal.stderr


@pytest.mark.parametrize(("divisions", "warned"), [(1, True), (2, False)])
def test_the_sag_is_told_of_from_one_percent(tmp_path, divisions, warned):
    """Of q²L⁵/(20·EI) the nodes miss one part in 36·divisions⁴."""
    loaded = ('node = "tip"\nfy = -3.0', 'members = ["arm"]\nqy = -3.0')
    text = edited(CANTILEVER, loaded, ('group = "all"', f"area = 0.5\ndivisions = {divisions}"))
    for name in ("check", "analyse"):
        said = command(name, write(tmp_path, text)).stderr
        assert compliances(said) == pytest.approx([0.28, 0.288]) if warned else said == ""


def test_a_summed_compliance_is_told_of_as_the_sum(tmp_path):
    loads = ('node = "tip"\nfy = -3.0', 'members = ["arm"]\nqy = -3.0\ncase = "q"')
    text = edited(CANTILEVER, loads, ('group = "all"', "area = 0.5")) + 'aggregate = "sum"\n'
    said = command("analyse", write(tmp_path, text + "[combinations]\none = { q = 1 }\ntwo = { q = 2 }")).stderr
    assert "summed" in said and compliances(said) == pytest.approx([5 * 0.28, 5 * 0.288])


def test_a_member_that_vanishes_under_its_load_has_an_infinite_compliance(tmp_path):
    study = one_bay()
    study["supports"] |= {"b": "clamped", "c": "clamped"}
    study["nodes"]["e"] = [10, 4]
    study["members"]["arm"] = study["members"]["beam"] | {"nodes": ["c", "e"]}
    study["loads"]["tip"] = {"node": "e", "fy": -10}
    solved = Solved(tmp_path, study)
    assert open_cube(solved.cube)["area"].sel(variable="beam") == 0
    assert 'is infinite. Member "beam"' in solved.run.stderr


def test_a_sweep_over_the_compliance_is_warned_of_where_it_is_nodal(tmp_path):
    sweep = {"measure": {"key": "problem.compliance", "values": ["exact", "nodal"]}}
    solved = Solved(tmp_path, one_bay() | {"sweep": sweep})
    exact, nodal = open_cube(solved.cube)["upper_bound"].values
    assert exact > 2 * nodal
    for said in (solved.run.stderr, command("check", solved.path).stderr):
        assert "warning: at measure=nodal: the nodal compliance" in said and "measure=exact" not in said
    assert command("show", solved.cube, "--sel", "measure=exact").stderr == ""
    assert [bool(view["warnings"]) for view in solved.page().cases] == [False, True]


def test_check_finds_the_sag_at_the_far_end_of_a_sweep(tmp_path):
    study = one_bay() | {"sweep": {"q": {"key": "loads.floor.qy", "linspace": [-0.001, -20, 60]}}}
    study["loads"]["wind"] = {"node": "b", "fx": 50}
    path = write(tmp_path, format_document(study))
    assert "warning: at q=-20.0: the nodal compliance of a trial design" in command("check", path).stderr
    assert command("check", path, "--set", "sweep.q.linspace=[-0.001, -0.01, 60]").stderr == ""


@pytest.mark.parametrize(("name", "member", "ratio"), [("truss", "de", 1.12), ("tower", "right2", 1.08)])
def test_a_frame_with_thicker_tubes_buckles_and_run_says_so(tmp_path, name, member, ratio):
    solved = Solved(tmp_path, by_compliance(name, ("thickness_ratio = 0.03", "thickness_ratio = 0.05"), NODAL))
    assert figures(solved.run.stderr, f'member "{member}" buckles: its buckling ratio is #') == [ratio]


def test_the_report_of_a_roof_truss_opens_on_the_uplift(tmp_path):
    solved = Solved(tmp_path, roof_truss())
    for said in solved.all_that_is_said():
        assert figures(said, 'buckles under "ULS_uplift": its buckling ratio is #') == [3.65]
    (view,) = solved.page().cases
    assert view["loadings"][view["governing"]] == "ULS_uplift"
    assert column(view["analysis"]["summary"], "buckling_ratio")[:2] == pytest.approx([0.47, 3.65], abs=0.005)


def test_a_load_case_of_a_combination_that_is_not_optimised_is_not_called_unused(tmp_path):
    solved = Solved(tmp_path, roof_truss(), "--set", 'problem.load_cases=["SLS"]')
    assert 'the load case "W" is only in "ULS_uplift", which problem.load_cases leaves out' in solved.run.stderr
    assert "unused" not in solved.run.stderr and "name it in a combination" not in solved.run.stderr
    assert 'buckles under "ULS_uplift"' in solved.run.stderr


@pytest.mark.parametrize(
    ("chosen", "advice"),
    [("", "a combination or in problem.load_cases"), ('load_cases = ["twice"]', "problem.load_cases")],
)
def test_the_advice_on_an_unused_load_case_would_help(chosen, advice):
    text = edited(TRUSS, ("fy = -1.0 }", 'fy = -1.0, case = "a" }\nown = { gravity = 1, case = "b" }'))
    (warning,) = parse_study(f"{text}{chosen}\n[combinations]\ntwice = {{ a = 2 }}").warnings
    assert warning.endswith(f"name it in {advice}")


def test_analyse_and_the_report_cover_every_combination_of_a_portal(tmp_path):
    """The cheapest relaxation will do, since the design is what counts."""
    study = two_bay_portal()
    solved = Solved(tmp_path, study | {"relaxation": {"order": 1, "partition": "none"}})
    summary = solved.summary()
    assert list(summary) == ["SLS_snow", "SLS_wind", "ULS_snow", "ULS_wind", "ULS_both", "G", "S", "W"]
    assert [row["optimised"] for row in summary.values()] == [True] * 2 + [False] * 6
    assert max(row["peak_stress"] for row in summary.values()) == pytest.approx(375e3, abs=500)

    tables = json.loads(solved.analyse().stdout)
    lifted = {name: sum(row["fy"] for row in tables["reactions"] if row["loading"] == name) for name in summary}
    assert lifted["S"] == pytest.approx(3.781 * 4 * sqrt(9**2 + 1.6**2))
    for name, factors in study["combinations"].items():
        assert lifted[name] == pytest.approx(sum(factor * lifted[case] for case, factor in factors.items()))

    (view,) = solved.page().cases
    assert view["loadings"] == list(summary)
    assert view["loadings"][view["governing"]] == "ULS_snow"
    assert 'in the worst of "SLS_snow" and "SLS_wind"' in view["goal"]


@pytest.mark.parametrize("section", ['shape = "square"', f"inertia = [0, {1 / 12}, 0]"])
def test_a_combination_that_is_added_later_is_checked_without_a_new_solve(tmp_path, section):
    solved = Solved(tmp_path, edited(PULLED, ('shape = "square"', section)))
    before = open_cube(solved.cube)["seconds"].item()
    assert solved.run.stderr == ""
    said = solved.again("--set", "combinations.reversed={ pull = -1 }").stderr
    assert figures(said, '"ac" buckles under "reversed": its buckling ratio is #') == [round(3 / EULER, 2)]
    assert open_cube(solved.cube)["seconds"].item() == before
    assert command("show", solved.cube).stderr == said


def test_a_load_case_that_the_design_cannot_carry_is_never_hidden(tmp_path):
    solved = Solved(tmp_path, PULLED + '[loads.hoist]\nnode = "c"\nfy = -1\ncase = "hoist"')
    for said in solved.all_that_is_said():
        assert 'the design cannot carry "hoist": without its vanished members' in said
    assert solved.analyse().exit_code == 1
    assert solved.analyse("--format", "table").stdout.startswith('maxima over all load cases but "hoist", which the')
    (view,) = solved.page().cases
    assert (view["governing"], view["analysis"]["carried"]) == (1, [True, False])
    with pytest.raises(raystudy.InputError, match="cannot carry 'hoist'"):
        plot.deflection(open_cube(solved.cube), "hoist")


def test_a_part_of_a_combination_is_named_when_nothing_else_buckles(tmp_path):
    text = edited(PULLED, ("fx = 3.0", "fx = 5.0"), ('["pull"]', '["both"]'))
    solved = Solved(
        tmp_path,
        text + '[loads.push]\nnode = "c"\nfx = -2\ncase = "push"\n[combinations]\nboth = { pull = 1, push = 1 }',
    )
    assert figures(solved.run.stderr, 'under "push" alone: its buckling ratio is #') == [round(2 / EULER, 2)]
    (view,) = solved.page().cases
    assert view["loadings"][view["governing"]] == "push"


def reversals(count):
    """The design is the same in every case, so it is solved once. It buckles from a factor of −π²/36 on."""
    sweep = f'factor = {{ key = "combinations.other.pull", linspace = [0, -1, {count}] }}'
    return f"{PULLED}[combinations]\nother = {{ pull = 1 }}\n[sweep]\n{sweep}"


def test_a_sweep_gets_one_line_with_the_count_and_the_worst_case(tmp_path, monkeypatch):
    monkeypatch.setattr(review, "BATCH", 3)
    solved = Solved(tmp_path, reversals(21))
    for said in (solved.run.stderr, solved.again().stderr, solved.page().text.replace("=-1:", "=-1.0:")):
        assert said.count("buckles") == 1 and "in 15 of 21 designs, and worst at factor=-1.0: " in said
    monkeypatch.setattr(show, "CHECKED_DESIGNS", 10)
    sampled = command("show", solved.cube).stderr
    assert "of 10 designs" in sampled and "only 10 of the 21 designs were checked" in sampled


@pytest.mark.slow
def test_the_designs_are_all_checked_though_the_workers_die(tmp_path, pool, monkeypatch, capsys):
    def kill_the_workers(*given):
        for member in pool.ready:
            ray.kill(member.actor)
        return review.review_cube(*given)

    pool.fill(2)
    monkeypatch.setattr(review, "BATCH", 3)
    monkeypatch.setattr("raystudy.sweep.driver.review_cube", kill_the_workers)
    raystudy.run(write(tmp_path, reversals(21)), tmp_path / "cube.zarr", quiet=True)
    pool.close()
    assert "warning: in 15 of 21 designs" in capsys.readouterr().err


def test_a_run_from_python_warns_too(capsys):
    raystudy.run(one_bay(), quiet=True)
    assert compliances(capsys.readouterr().err) == pytest.approx([2, 414], abs=1)


def test_names_in_warnings_stay_text(tmp_path):
    text = edited(TRUSS, ("ac = {", '"<u>\\u001b[2J" = {'))
    solved = Solved(tmp_path, edited(text, ("compliance_bound = 9.0", "compliance_bound = 20.0")))
    assert all('"<u>\\u001b[2J" buckles' in said and "\x1b" not in said for said in solved.all_that_is_said())


def test_the_report_says_in_plain_words_that_cases_have_no_bound(tmp_path):
    sweep = '[sweep]\nlimit = { key = "relaxation.time_limit", values = [1e-9, 60] }'
    text = Solved(tmp_path, TRUSS + sweep).page().text
    assert "No lower bound was proved in 1 case." in text and "at most inf" not in text
