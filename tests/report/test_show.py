import csv
import io
import json

import numpy as np
import pytest
import xarray as xr

from raystudy.report.tables import print_rows, print_tables
from tests.study.samples import command


def shown(path, *words):
    result = command("show", path, *words)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def test_json_has_a_row_for_each_case_with_the_cubes_own_numbers(awkward):
    rows, cube = json.loads(shown(awkward, "--format", "json")), xr.open_zarr(awkward).load()
    assert len(rows) == 12
    for row in rows:
        case = cube.sel({axis: row[axis] for axis in cube.status.dims})
        assert row["status"] == case.status.item()
        stored = [case.lower_bound, case.area.sel(variable="=1+1"), case.compliance.sel(loading="stretch")]
        expected = [None if value.isnull() else value.item() for value in stored]
        assert [row["lower_bound"], row["area[=1+1]"], row["compliance[stretch]"]] == expected


def test_csv_keeps_formulas_as_text_and_numbers_exact(awkward):
    rows = list(csv.DictReader(io.StringIO(shown(awkward, "--format", "CSV"))))
    assert {row["kind"] for row in rows} == {"'=1+1", "[bold]"}
    assert float(rows[0]["upper_bound"]) == xr.open_zarr(awkward).upper_bound.values.flat[0]
    assert rows[1]["upper_bound"] == ""


def test_the_table_keeps_markup_as_text_and_gives_each_message_once(awkward):
    text = shown(awkward)
    assert text.count("[bold]") == 7
    assert text.count("materials.steel.young") == 1


def test_sel_takes_values_as_the_table_prints_them(awkward):
    words = ["--sel", "$load$=0.3333333", "--sel", "KIND==1+1", "--sel", "<b>weight=4.0"]
    (row,) = json.loads(shown(awkward, *words, "--format", "json"))
    assert (row["$load$"], row["kind"], row["<b>weight"]) == (1 / 3, "=1+1", 4)
    assert "area[=1+1]" in shown(awkward, *words)
    assert len(json.loads(shown(awkward, *words, "--sel", "$load$=2", "--format", "json"))) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--sel", "knid=1"], "Did you mean 'kind'?"),
        (["--sel", "$load$=1.01"], "It has 2, 1, 0.3333333"),
        (["--sel", "$load$=nan"], "has no value"),
        (["--sel", "kind"], "AXIS=VALUE"),
        (["--format", "xml"], "table, csv, json"),
    ],
)
def test_a_bad_option_is_refused_with_what_would_do(awkward, words, message):
    result = command("show", awkward, *words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize("name", ["show", "report"])
def test_a_folder_that_is_no_cube_is_refused(tmp_path, name):
    (tmp_path / "notes.txt").touch()
    result = command(name, tmp_path)
    assert result.exit_code == 2 and "not a cube" in result.stderr


def test_control_characters_and_infinity_are_safe_in_every_format(capsys):
    rows = [{"@name": "\x1b[2J\n", "sum": " -1+2", "value": -np.inf, "count": np.int64(-3)}]
    print_rows(rows)
    assert capsys.readouterr().out.splitlines()[2].split() == [r"\u001b[2J\u000a", "-1+2", "-inf", "-3"]
    print_tables({"one": rows}, "csv")
    assert capsys.readouterr().out == "table,'@name,sum,value,count\none,\\u001b[2J\\u000a,' -1+2,-inf,-3\n"
    print_rows(rows, "json")
    assert json.loads(capsys.readouterr().out) == [rows[0] | {"value": "-Infinity"}]
