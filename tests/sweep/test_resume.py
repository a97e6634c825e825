"""Running again: what is kept, what is solved, and what is refused. A kept case still has its own `seconds`."""

import copy

import numpy as np
import pytest
import xarray as xr

import raystudy
from raystudy.study.load import load_study
from raystudy.sweep.driver import preview
from raystudy.sweep.identity import case_hash
from raystudy_storage import open_cube
from raystudy_storage.fields import PEAKS
from raystudy_storage.writer import CubeWriter
from tests.cluster.studies import beam, loads, many_loads, save


@pytest.fixture
def output(tmp_path):
    return tmp_path / "cube.zarr"


def run(study, output, **options):
    return raystudy.run(study, output, quiet=True, **options)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def reversed_tables(table):
    return {key: reversed_tables(value) if isinstance(value, dict) else value for key, value in reversed(table.items())}


def test_only_pending_failed_and_skipped_cases_run_again(output):
    study = beam(sweep=many_loads(4))
    first = run(study, output)
    with CubeWriter(output) as cube:
        cube.store({0: {"status": "pending"}, 1: {"status": "failed"}, 2: {"status": "skipped"}})
    second = run(study, output)
    assert (first["seconds"] == second["seconds"]).values.tolist() == [False, False, False, True]
    np.testing.assert_allclose(second["lower_bound"], first["lower_bound"], rtol=1e-8)
    before = contents(output)
    run(study, output)
    assert contents(output) == before


def test_new_values_and_a_new_axis_solve_only_the_new_cases(output):
    first = run(beam(sweep=loads(-1.0, -2.0)), output)
    mesh = {"mesh": {"key": "members.beam.divisions", "values": [4, 3]}}
    grown = beam(sweep={**mesh, **loads(-2.0, -1.5, -1.0)})
    assert preview(load_study(grown), output).solves == 4
    second = run(grown, output)
    kept = second.sel(mesh=3, load=[-1.0, -2.0], variable=first["variable"], drop=True).drop_vars(
        "mesh", errors="ignore"
    )
    xr.testing.assert_equal(kept, first)
    assert np.isnan(second["area"].sel(mesh=3, variable="beam.4")).all()
    np.testing.assert_allclose(second["lower_bound"], run(grown, None)["lower_bound"], rtol=1e-8)


def test_a_finer_linspace_keeps_values_that_moved_by_rounding(output):
    coarse = beam(sweep={"w": {"key": "problem.weight_bound", "linspace": [0.1, 0.7, 4]}})
    fine = beam(
        sweep={"w": {"key": "problem.weight_bound", "values": (np.linspace(0.1, 0.7, 7) * (1 + 3e-13)).tolist()}}
    )
    first, second = run(coarse, output), run(fine, output)
    assert second["seconds"].values[::2].tolist() == first["seconds"].values.tolist()
    assert preview(load_study(fine), output).solves == 0


def test_comments_key_order_and_placement_change_no_hash(tmp_path, output):
    study = beam(sweep=loads(-1.0), partition="elements")
    study["nodes"]["quarter"] = [2.0, 0.0]
    girder = study["members"].pop("beam")
    study["members"] = {
        "outer": {**girder, "nodes": ["support", "quarter"], "divisions": 1},
        "inner": {**girder, "nodes": ["quarter", "midspan"], "divisions": 2},
    }
    study["loads"]["floor"]["members"] = ["outer", "inner"]
    first = run(save(study, tmp_path / "study.toml"), output)
    path = save({**reversed_tables(study), "run": {"placement": "cases"}}, tmp_path / "renamed.toml")
    path.write_text("# a comment\n" + path.read_text())
    second = run(path, output)
    assert second["variable"].values.tolist() == ["inner.1", "inner.2", "outer"]
    # The peaks are worked out again, from elements in another order.
    xr.testing.assert_equal(second.sel(variable=first["variable"]).drop_vars(PEAKS), first.drop_vars(PEAKS))
    xr.testing.assert_allclose(second[list(PEAKS)], first[list(PEAKS)], rtol=1e-13, atol=0)
    assert second.attrs["study"].startswith("# a comment")


@pytest.mark.parametrize(
    "change",
    [
        "materials.steel.young=200e6",
        "materials.steel.density=7",
        "sections.girder.inertia=[0, 0.7, 0]",
        "nodes.midspan.x=5.000001",
        "supports.support=clamped",
        "members.beam.divisions=4",
        "members.beam.min_area=0.001",
        "members.beam.group=all",
        "members.beam.hinges=['support']",
        "loads.floor.scale=2",
        "loads.own_weight.gravity=9.81",
        "problem.weight_bound=0.7",
        "relaxation.order=3",
        "relaxation.gap=1e-3",
        "relaxation.basis=standard",
        "relaxation.parts=3",
        "relaxation.interface=full",
        "relaxation.decomposition=prior",
        "solver.name=clarabel",
        "solver.tolerance=1e-6",
    ],
)
def test_whatever_decides_the_result_changes_the_hash(change):
    assert case_hash(load_study(beam(), [change]).task(())) != case_hash(load_study(beam()).task(()))


def test_a_change_that_would_discard_results_is_refused_with_the_difference(output):
    study = beam(sweep=loads(-1.0, -2.0))
    first = run(study, output)
    before = contents(output)
    softer, new_axis = copy.deepcopy(study), copy.deepcopy(study)
    softer["materials"]["steel"]["young"] = 70e6
    new_axis["sweep"]["w"] = {"key": "problem.weight_bound", "values": [0.5, 0.6]}
    for changed, difference in [
        (softer, r"(?s)2 results.*materials.steel.young: was 210000000.0, now 70000000.0"),
        (beam(sweep=loads(-1.0, -3.0)), r"(?s)1 result .*sweep.load: no longer has \[-2.0\]"),
        (new_axis, "a new axis over problem.weight_bound"),
        (beam(), "the axis is gone"),
    ]:
        with pytest.raises(raystudy.InputError, match=difference):
            run(changed, output)
    assert contents(output) == before
    np.testing.assert_allclose(run(softer, output, overwrite=True)["upper_bound"], 3 * first["upper_bound"], rtol=1e-6)


def test_overwrite_replaces_no_other_folder(output):
    output.mkdir()
    (output / "thesis.tex").write_text("mine")
    with pytest.raises(raystudy.InputError, match="not a cube"):
        run(beam(), output, overwrite=True)
    assert contents(output) == {output / "thesis.tex": b"mine"}


def test_only_a_longer_time_limit_retries_bounded_cases(output):
    def limited(seconds):
        return beam(5, 3, time_limit=seconds, gap=1e-3)

    first = run(limited(0.01), output)
    assert first["status"] == "bounded"
    assert run(limited(0.005), output)["seconds"] == first["seconds"]
    assert run(limited(0.01), output)["seconds"] == first["seconds"]
    longer = run(limited(500), output)
    assert longer["status"] == "certified"
    assert run(limited(900), output)["seconds"] == longer["seconds"]


def test_each_swept_time_limit_has_its_own_result(output):
    def limits(*values):
        return beam(sweep={"limit": {"key": "relaxation.time_limit", "values": list(values)}})

    first, second = run(limits(100, 200), output), run(limits(50, 100, 200), output)
    assert len(set(second["seconds"].values)) == 3
    assert second["seconds"].values[1:].tolist() == first["seconds"].values.tolist()
    with pytest.raises(raystudy.InputError, match="would discard"):
        run(limits(100), output)


def test_mending_an_invalid_case_is_no_loss(output):
    first = run(beam(sweep={"e": {"key": "materials.steel.young", "values": [210e6, -1.0]}}), output)
    assert first["status"].values[1] == "invalid"
    second = run(beam(sweep={"e": {"key": "materials.steel.young", "values": [210e6, 70e6]}}), output)
    assert second["seconds"][0] == first["seconds"][0]
    assert np.isfinite(open_cube(output)["lower_bound"]).all()
