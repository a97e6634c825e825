"""The cube, read back by plain xarray."""

import errno
import json
import subprocess
import sys
import threading
from itertools import count
from math import nan
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from raystudy_storage import CubeError, layout, open_cube, root, writer
from raystudy_storage.errors import WriteError
from raystudy_storage.fields import FIELDS, result
from raystudy_storage.files import LocalFiles
from raystudy_storage.layout import Layout
from raystudy_storage.writer import CubeWriter, add_variables, save_cube

LABELS = {"variable": ["left", "pravý"], "loading": ["default"]}
SMALL = Layout({"load": [1.0, 2.0, 3.0], "way": ["dense", "šíp"]}, LABELS, {"study": "small"})
GROWN = Layout(
    {"load": [0.5, 1.0, 2.0, 3.0], "way": ["dense", "šíp"], "parts": [4]},
    {**LABELS, "variable": ["new", "pravý", "left"]},
    {"study": "grown"},
)
GROWN_SOURCES = np.array([-1, -1, 0, 1, 2, 3, 4, 5])


def record(value, status="certified"):
    return {
        "status": status,
        "message": "long " * 100,
        "lower_bound": value,
        "seconds": value,
        "area": {"left": value, "pravý": -value},
        "compliance": {"default": value},
        "case_hash": "hash",
    }


def fill(path, layout=SMALL, cases=range(6)):
    with CubeWriter(path) as cube:
        cube.arrange(layout)
        cube.store({case: record(case + 1.0) for case in cases})
    return path


def whole_cases(cube):
    """The value of each finished case, after checking that all its results belong together."""
    done = (cube["status"] != "pending").values
    values = cube["lower_bound"].values[done]
    for other in (cube["seconds"], cube["area"].sel(variable="left"), -cube["area"].sel(variable="pravý")):
        np.testing.assert_array_equal(other.values[done], values)
    assert np.isfinite(values).all()
    return values.tolist()


class Crash(BaseException):
    pass


def fail_at(monkeypatch, step, error):
    """Makes the `step`th change of a file, and every later one, raise."""
    steps, write, remove = count(), LocalFiles.write, LocalFiles.remove

    def one_by_one(change, pieces):
        for piece in pieces:
            if next(steps) >= step:
                raise error
            change(piece)

    monkeypatch.setattr(LocalFiles, "write", lambda s, c: one_by_one(lambda key: write(s, {key: c[key]}), c))
    monkeypatch.setattr(LocalFiles, "remove", lambda s, keys: one_by_one(lambda key: remove(s, [key]), keys))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("consolidated", [None, False])
def test_plain_xarray_reads_it(tmp_path, consolidated):
    path = fill(tmp_path / "a cube.zarr", cases=[1, 4])
    (path / ".lock").unlink()  # a listing of the folder would warn of it
    cube = xr.open_zarr(path, consolidated=consolidated)
    assert cube["area"].dims == ("load", "way", "variable")
    assert cube["status"].values.tolist() == [["pending", "certified"], ["pending"] * 2, ["certified", "pending"]]
    np.testing.assert_array_equal(cube["lower_bound"], [[nan, 2], [nan, nan], [5, nan]])
    assert cube["area"].sel(load=1.0, way="šíp", variable="pravý") == -2
    assert cube["message"].values[0, 1] == "long " * 100
    assert cube.attrs == {"study": "small", "axes": ["load", "way"], "raystudy_format": 1}
    xr.testing.assert_equal(cube.load(), open_cube(path))


def test_one_case_without_axes_or_variables(tmp_path):
    with CubeWriter(tmp_path / "one") as cube:
        cube.arrange(Layout({}, {"variable": [], "loading": ["default"]}, {}))
        cube.store({0: {"status": "certified", "compliance": {"default": 3.0}}})
    for cube in (xr.open_zarr(tmp_path / "one"), open_cube(tmp_path / "one")):
        assert (cube["status"].values.item(), cube["area"].size) == ("certified", 0)
        assert cube["compliance"].values.tolist() == [3.0]


def test_many_cases_share_a_chunk(tmp_path):
    path = fill(tmp_path / "c", Layout({"a": list(range(30)), "b": list(range(70))}, LABELS, {}), range(2100))
    assert whole_cases(xr.open_zarr(path)) == list(range(1, 2101))
    assert len(list((path / "status").iterdir())) == 11


def test_a_later_result_yields_its_name_to_an_axis(tmp_path):
    path = fill(tmp_path / "c", Layout({"case_hash": [1, 2]}, LABELS, {}), [0])
    assert result(open_cube(path), "case_hash").values.tolist() == ["hash", ""]
    assert xr.open_zarr(path)["case_hash"].values.tolist() == [1, 2]


def test_extension_moves_results_by_label(tmp_path):
    path = fill(tmp_path / "c")
    (path / "notes.txt").write_text("mine")
    with CubeWriter(path) as cube:
        cube.arrange(GROWN, GROWN_SOURCES, ["hash"] * 8)
    cube = xr.open_zarr(path).sel(load=2.0, way="šíp", parts=4)
    np.testing.assert_array_equal(cube["area"], [nan, -4, 4])
    assert (path / "notes.txt").exists()
    assert sorted(file.name for file in (path / "status").iterdir()) == ["0.0.0", "zarr.json"]


def test_a_crash_at_every_step_leaves_each_case_whole_or_pending(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "CASES_IN_CHUNK", 4)
    monkeypatch.setattr("os.fsync", lambda _: None)
    for module in (writer, layout, root):
        monkeypatch.setattr(module, "FIELDS", {name: FIELDS[name] for name in record(0.0)})

    def work(path):
        with CubeWriter(path) as cube:
            if cube.stored().layout.attributes["study"] == "small":
                cube.arrange(GROWN, GROWN_SOURCES, ["hash"] * 8)
            cube.store({0: record(7.0), 7: record(60.0)})  # one new result, and one that replaces 6

    for step in count():
        path = fill(tmp_path / str(step))
        with monkeypatch.context() as patches:
            fail_at(patches, step, Crash())
            try:
                work(path)
                break
            except Crash:
                pass
        assert {1, 2, 3, 4, 5} <= set(whole_cases(xr.open_zarr(path) if step % 8 == 0 else open_cube(path)))
        with CubeWriter(path) as cube:
            assert {6, 60} & set(cube.stored().column("lower_bound")[cube.stored().column("status") != "pending"])
        work(path)
        assert whole_cases(open_cube(path)) == [7, 1, 2, 3, 4, 5, 60]
    assert step > 50


def test_a_crash_while_the_cube_is_made_leaves_no_half_cube(tmp_path, monkeypatch):
    with monkeypatch.context() as patches, pytest.raises(Crash):
        fail_at(patches, 5, Crash())
        fill(tmp_path / "c", GROWN)
    assert not (tmp_path / "c").exists()
    assert whole_cases(xr.open_zarr(fill(tmp_path / "c"))) == [1, 2, 3, 4, 5, 6]
    assert [path.name for path in tmp_path.iterdir()] == ["c"]


def test_a_full_disk_is_named_and_costs_nothing(tmp_path, monkeypatch):
    path = fill(tmp_path / "c", cases=[0, 1])
    with CubeWriter(path) as cube, monkeypatch.context() as patches:
        fail_at(patches, 2, OSError(errno.ENOSPC, "No space left on device"))
        with pytest.raises(WriteError, match="No space left on device"):
            cube.store({2: record(3.0)})
    assert whole_cases(xr.open_zarr(path)) == [1, 2]
    assert np.isfinite(open_cube(path)["lower_bound"]).sum() == 2


def test_it_can_be_read_while_it_is_written(tmp_path):
    path = fill(tmp_path / "c", cases=[])

    def write():
        with CubeWriter(path) as cube:
            for value in range(1, 30):
                cube.store({value % 6: record(float(value))})
                if value % 10 == 0:
                    cube.arrange(Layout(SMALL.axes, LABELS, {"round": value}), np.arange(6), ["hash"] * 6)

    thread = threading.Thread(target=write)
    thread.start()
    while thread.is_alive():
        whole_cases(open_cube(path))
    assert whole_cases(open_cube(path)) == [24, 25, 26, 27, 28, 29]


def test_a_second_writer_is_refused_until_the_first_dies(tmp_path):
    path = fill(tmp_path / "c")
    code = "import sys, raystudy_storage.writer as w; cube = w.CubeWriter(sys.argv[1]); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        with pytest.raises(CubeError, match="in use by another run"):
            CubeWriter(path)
        first.kill()
    with CubeWriter(path) as cube:
        assert cube.stored().column("lower_bound").tolist() == [1, 2, 3, 4, 5, 6]


def test_what_is_not_ours_is_left_alone(tmp_path):
    (tmp_path / "file").write_text("mine")
    xr.Dataset({"status": ("x", [1.0])}).to_zarr(tmp_path / "theirs.zarr", consolidated=False)
    before = sorted(tmp_path.rglob("*"))
    for place in (tmp_path, tmp_path / "file", tmp_path / "theirs.zarr"):
        with pytest.raises(CubeError, match="not a cube"):
            CubeWriter(place)
        with pytest.raises(CubeError, match="not a cube"):
            open_cube(place)
    assert sorted(tmp_path.rglob("*")) == before


def test_a_newer_format_and_a_damaged_chunk_are_named(tmp_path):
    path = fill(tmp_path / "c")
    (path / "gap" / "c.0.0").write_bytes(b"rubbish")
    with pytest.raises(CubeError, match="'gap' is damaged"):
        open_cube(path)
    root = json.loads((path / "zarr.json").read_text())
    root["attributes"]["raystudy_format"] = 2
    (path / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(CubeError, match="format 2"):
        open_cube(path)


@pytest.mark.parametrize("name", ["../out", "a/b", "..", "zarr.json", ""])
def test_an_axis_cannot_name_another_place(tmp_path, name):
    with pytest.raises(CubeError, match="cannot be stored"):
        fill(tmp_path / "c", Layout({name: [1]}, LABELS, {}), [0])
    assert not list(tmp_path.iterdir())


def test_derived_variables_are_added_and_whole_datasets_saved(tmp_path):
    path = fill(tmp_path / "c")
    for value in (1.0, 2.0):
        extra = xr.Dataset({"slope": ("parameter", [value])}, {"parameter": ["wind"]}, {"seed": 3})
        add_variables(path, extra)
    cube = xr.open_zarr(path)
    assert (cube["slope"].sel(parameter="wind"), cube.attrs["seed"], len(whole_cases(cube))) == (2, 3, 6)
    save_cube(tmp_path / "copy", open_cube(path))
    xr.testing.assert_identical(open_cube(tmp_path / "copy"), open_cube(path))
    with pytest.raises(CubeError, match="holds results already"):
        save_cube(tmp_path / "copy", open_cube(path))


def test_the_package_needs_nothing_of_raystudy():
    code = "import sys, raystudy_storage.writer; sys.exit('raystudy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(writer.__file__).parents[1]).returncode == 0
