"""Names on disks that ignore letter case, and under a locale that knows only ASCII."""

import csv
import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import raystudy
from raystudy.study.study import Study
from raystudy_storage import CubeError, open_cube
from raystudy_storage.files import LocalFiles
from raystudy_storage.layout import Layout
from raystudy_storage.writer import CubeWriter, add_variables
from tests.study.samples import CANTILEVER, command, write

LABELS = {"variable": ["all"], "loading": ["default"]}


def swept(*axes):
    keys = ("loads.push.scale", "problem.weight_bound")
    tables = (f'[sweep."{axis}"]\nkey = "{key}"\nvalues = [1, 2]\n' for axis, key in zip(axes, keys, strict=False))
    return CANTILEVER + "[relaxation]\norder = 1\n" + "".join(tables)


@pytest.mark.parametrize(
    "axes",
    [["Weight"], ["STATUS"], ["Loading"], ["History"], ["gap."], ["Zarr.json"], ["load", "Load"], ["é", "e\u0301"]],
    ids=str,
)
def test_an_axis_that_would_share_a_folder_is_refused(tmp_path, axes):
    path = write(tmp_path, swept(*axes))
    for words in (["check"], ["run", "--output", tmp_path / "cube"]):
        result = command(*words, path)
        assert result.exit_code == 2 and "ignores letter case" in result.stderr and "line" in result.stderr
    assert os.listdir(tmp_path) == [path.name]


def test_a_cube_that_has_such_an_axis_is_resumed_and_can_be_renamed(tmp_path, monkeypatch):
    path, output = write(tmp_path, swept("Weight")), tmp_path / "cube"
    with monkeypatch.context() as earlier_version:
        earlier_version.setattr(Study, "axis_clashes", lambda _: [])
        first = raystudy.run(path, output, quiet=True)
    result = command("run", path, "--output", output)
    assert result.exit_code == 0 and "0 to solve, 2 kept" in result.stderr and "ignores letter case" in result.stderr
    assert command("analyse", path, "--design", output, "--sel", "Weight=2").exit_code == 0
    renamed = raystudy.run(write(tmp_path, swept("push")), output, quiet=True)
    assert renamed["seconds"].values.tolist() == first["seconds"].values.tolist()


def test_an_added_result_does_not_take_the_folder_of_an_axis(tmp_path):
    with CubeWriter(tmp_path / "cube") as writer:
        writer.arrange(Layout({"Regret": [1.0]}, LABELS, {}))
    with pytest.raises(CubeError, match="Rename the axis"):
        add_variables(tmp_path / "cube", xr.Dataset({"regret": ("Regret", [0.0])}))


def test_changing_the_case_of_an_axis_keeps_its_values_on_a_disk_that_ignores_case(tmp_path, monkeypatch):
    def ignoring_case(files, key):
        first, *rest = key.split("/")
        present = os.listdir(files.path) if files.path.is_dir() else []
        return files.path.joinpath(next((name for name in present if name.lower() == first.lower()), first), *rest)

    monkeypatch.setattr(LocalFiles, "_at", ignoring_case)
    for axis, sources in (("load", None), ("Load", np.arange(2))):
        with CubeWriter(tmp_path / "cube") as writer:
            writer.arrange(Layout({axis: [1.5, 2.5]}, LABELS, {}), sources, ["", ""])
        assert open_cube(tmp_path / "cube")[axis].values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_csv_is_utf_8_in_any_locale(tmp_path, encoding):
    variants = '[sweep."höhe".variants]\n"Bië 桥" = { "loads.push.fy" = -1 }\nother = { "loads.push.fy" = -2 }\n'
    raystudy.run(write(tmp_path, swept() + variants), tmp_path / "cube", quiet=True)
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": encoding}
    words = ["-m", "raystudy", "show", tmp_path / "cube", "--format", "csv", "--sel", "höhe=Bië 桥".encode()]
    printed = subprocess.check_output([sys.executable, *words], env=os.environ | locale)
    assert [row["höhe"] for row in csv.DictReader(printed.decode("utf-8").splitlines())] == ["Bië 桥"]
