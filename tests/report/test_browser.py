"""The page in headless Chromium."""

import numpy as np
import pytest

from raystudy.report.model_scene import model_scene
from raystudy.report.page import render_page
from raystudy.report.results import Results
from raystudy.report.scene import Line, flattened
from raystudy.study.keys import format_value
from raystudy_storage import open_cube
from tests.report.browser import CHROMIUM, DRIVER, open_browser

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs Chromium and its driver")]


@pytest.fixture(scope="module")
def browser():
    with open_browser() as browser:
        yield browser


def page_of(cube, tmp_path):
    path = tmp_path / "page.html"
    path.write_text(render_page(cube), "utf-8")
    return path


def choose(browser, section, position, option):
    browser.click(f"{section} label:nth-of-type({position}) option:nth-child({option})")


def test_a_reader_picks_cases_in_every_way_without_an_error(browser, awkward, tmp_path):
    cube = open_cube(awkward)
    browser.open(page_of(cube, tmp_path), 0)
    assert browser.evaluate("document.querySelectorAll('#case svg.scene').length") == 4
    assert browser.evaluate("document.querySelectorAll('#sweep svg').length") == 6
    assert "<script>alert(1)</script>" in browser.text("#case svg.scene")

    choose(browser, "#picker", 1, 2)
    browser.wait_for(4)
    assert browser.text("#case h2").startswith("$load$ = 1, <b>weight = 2, kind = =1+1")
    assert f"upper bound{cube.upper_bound.values.flat[4]:.7g}" in browser.text("#case .facts")
    choose(browser, "#analysis", 1, 2)
    assert f"compliance{cube.compliance.values[1, 0, 0, 1]:.7g}" in browser.text("#analysis .facts")

    browser.click("#analysis .card tbody tr:first-child")
    assert f"compliance{cube.compliance.values[1, 0, 0, 0]:.7g}" in browser.text("#analysis .facts")

    browser.click("#sweep .card:nth-child(1) .pick")
    browser.wait_for(4)
    browser.click(".problems a")
    browser.wait_for(1)
    assert "materials.steel.young" in browser.text("#case .message")
    choose(browser, "#cases", 1, 3)
    browser.click("#cases tbody tr:last-child")
    browser.wait_for(11)
    for quantity in range(2, 7):
        choose(browser, "#sweep", 1, quantity)
    assert browser.console() == []


def test_a_single_case_has_no_picker(browser, awkward, tmp_path):
    browser.open(page_of(open_cube(awkward).isel({"$load$": [1], "<b>weight": [0], "kind": [0]}), tmp_path), 0)
    assert browser.text("#picker") == ""
    assert "buckling ratio" in browser.text("#analysis")
    assert browser.console() == []


def test_a_space_frame_turns_with_the_mouse(browser, space_tower, tmp_path):
    browser.open(page_of(space_tower, tmp_path), 0)
    assert browser.evaluate("document.querySelectorAll('svg.turnable').length") == 4
    assert "<b>hoist" in browser.text("svg.turnable") and "fz (kN)" in browser.text("#analysis")

    def drawn():
        polylines = "document.querySelector('svg.turnable').querySelectorAll('polyline')"
        lines = browser.evaluate(f"[...{polylines}].map(line => line.getAttribute('points'))")
        return np.sort(np.abs(np.array(" ".join(lines).split(), float)))

    def as_seen(scene):
        return np.sort(np.abs([x for mark in flattened(scene) if isinstance(mark, Line) for x in mark.points]))

    case = Results(space_tower).case(0)
    scene = model_scene(case.loaded.without_parts, case.partition)
    assert drawn() == pytest.approx(as_seen(scene), abs=1e-6)
    browser.drag("svg.turnable", -60, 30)
    assert drawn() == pytest.approx(as_seen(scene._replace(yaw=scene.yaw + 0.5, pitch=scene.pitch + 0.25)), abs=1e-6)
    assert browser.console() == []


def test_ten_thousand_cases_stay_a_small_document(browser, awkward, tmp_path, monkeypatch):
    """One solved design stands in every case, which is all the same to the page. To save time, few are drawn."""
    monkeypatch.setattr("raystudy.report.page.DRAWN_ELEMENTS", 1000)
    cube = open_cube(awkward).isel({"$load$": [0] * 100, "<b>weight": [0] * 100, "kind": [0]})
    values = {"$load$": np.linspace(1, 2, 100), "<b>weight": np.linspace(2, 4, 100)}
    overrides = [f'sweep."{axis}".values={format_value(values[axis])}' for axis in values]
    path = page_of(cube.assign_coords(values).assign_attrs(overrides=overrides), tmp_path)
    browser.open(path, 0)
    choose(browser, "#picker", 1, 100)
    browser.wait_for(9900)
    assert "--sel" in browser.text("#case")
    choose(browser, "#picker", 2, 100)
    browser.wait_for(9999)
    assert "down (<i>bend): 6" in browser.text("#case svg.scene")
    assert browser.evaluate("document.querySelectorAll('*').length") < 3000
    assert browser.console() == []
