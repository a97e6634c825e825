import base64
import json
import zlib
from html.parser import HTMLParser

import numpy as np
import pytest

from raystudy.report import bundles, page
from raystudy_storage import open_cube
from tests.study.samples import CANTILEVER, command, edited, write


class Page(HTMLParser):
    """The tags with their attributes, the readable text, and the embedded data."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.text, self.data = [], "", {}
        self.feed(text)
        self.cases = [view for name, views in self.data.items() if name != "overview" for view in views["cases"]]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        if self.cdata_elem is None:
            self.text += text
        elif name := self.tags[-1][1].get("id"):
            self.data[name] = json.loads(text if text[0] in "[{" else zlib.decompress(base64.b64decode(text)))


def written(cube, path, *words):
    result = command("report", cube, "--output", path, *words)
    assert result.exit_code == 0, result.stderr
    return Page(path.read_text("utf-8"))


def column(table, name):
    return [float(row[table["columns"].index(name)]) for row in table["rows"]]


def array(packed):
    values = np.frombuffer(base64.b64decode(packed["bytes"]), {1: "i1", 4: "<f4", 8: "<f8"}[packed["size"]])
    return values.reshape(packed["shape"])


def grid_column(view, table, name):
    """(load cases, rows)."""
    grid = view["analysis"]["grids"][table]
    return array(grid["values"])[..., grid["columns"].index(name) - 1]


def test_the_page_needs_nothing_else_and_keeps_names_as_text(awkward, tmp_path):
    found = written(awkward, tmp_path / "new folder" / "page.html")
    links = [attributes[key] for _, attributes in found.tags for key in ("src", "href") if key in attributes]
    assert all(link.startswith(("#", "data:")) for link in links)
    tags = [tag for tag, _ in found.tags]
    assert (tags.count("script"), tags.count("u")) == (3, 0)
    assert "<u>awkward" in found.text and "<script>alert(1)</script>" in found.text
    assert found.text.index("6 invalid") < found.text.index("The compliance runs from")
    assert "covers stiffness and weight, not strength or stability" in found.text


def test_a_selected_case_has_its_own_sections_and_forces(awkward, tmp_path):
    """A force of 3 at the end of two square bars of length 1."""
    (view,) = written(awkward, tmp_path / "a.html", "--sel=$load$=1", "--sel=<b>weight=4", "--sel=kind==1+1").cases
    sides, bend = column(view["groups"], "side"), view["subdomains"][0]
    assert sum(side**2 for side in sides) == pytest.approx(4, rel=1e-3)
    assert grid_column(view, "reactions", "mz")[0] == [6] and grid_column(view, "reactions", "fx")[1] == [-1]
    assert grid_column(view, "end_forces", "moment_start")[0] == pytest.approx([-6, -3])
    assert column(view["groups"], "peak_stress") == pytest.approx([36 / sides[0] ** 3, 18 / sides[1] ** 3], rel=2e-3)
    assert column(bend["interface_forces"], "fy") == [-3, 3]
    compliance = column(view["analysis"]["summary"], "compliance")[0]
    assert sum(column(bend["shares"], "compliance")) == pytest.approx(compliance, rel=1e-3)


def test_past_the_budget_cases_keep_their_numbers_and_the_page_says_so(awkward, monkeypatch):
    monkeypatch.setattr(bundles, "DRAWN_ELEMENTS", 12)
    monkeypatch.setattr(bundles, "CUT_ELEMENTS", 8)
    found = Page(page.render_page(open_cube(awkward).sel(kind=["=1+1"])))
    assert ["design" in view for view in found.cases] == [True, False, True, False, False, True]
    assert [bool(view.get("subdomains")) for view in found.cases] == [True, False, False, False, False, True]
    assert all(len(view["groups"]["rows"]) == 2 for view in found.cases)
    assert "3 evenly spread cases have drawings" in found.text


@pytest.mark.slow
def test_several_processes_write_the_same_page(awkward, monkeypatch):
    cube, made_here, make = open_cube(awkward), [], bundles._bundle
    monkeypatch.setattr(bundles, "BUNDLE", 2)
    alone = page.render_page(cube)
    for name, value in {"_ALONE": 1e-3, "_WORKER_SECONDS": 1e-9, "usable_cpus": lambda: 2}.items():
        monkeypatch.setattr(bundles, name, value)
    monkeypatch.setattr(bundles, "_bundle", lambda *given: made_here.append(1) or make(*given))
    assert page.render_page(cube) == alone and len(made_here) == 1


def test_the_output_never_replaces_another_kind_of_file(awkward, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text("mine")
    assert command("report", awkward, "--output", study).exit_code == 2
    assert study.read_text() == "mine"


def test_a_comparison_is_charted(tmp_path):
    path = write(tmp_path, edited(CANTILEVER, ('group = "all"', "divisions = 2")) + "[relaxation]\norder = 1")
    assert command("compare", path, "--output", tmp_path / "cube.zarr").exit_code == 0
    found, cube = written(tmp_path / "cube.zarr", tmp_path / "a.html"), open_cube(tmp_path / "cube.zarr")
    (image,) = (attributes["src"] for tag, attributes in found.tags if tag == "img")
    assert f">{cube.seconds.min().item():.3g} s" in base64.b64decode(image.partition(",")[2]).decode()
    assert f"The fastest strategy is {cube.seconds.idxmin().item()}." in found.text
