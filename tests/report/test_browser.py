"""The page in headless Chromium."""

import tomllib

import numpy as np
import pytest

import raystudy
from raystudy.frame.analysis import analyse
from raystudy.frame.structure import Structure
from raystudy.report import diagram_scenes
from raystudy.report.model_scene import model_scenes
from raystudy.report.page import render_page
from raystudy.report.results import Results
from raystudy.report.scene import PITCH, YAW, Label, Line, flattened
from raystudy.study.keys import format_value
from raystudy_storage import open_cube
from tests.report.browser import CHROMIUM, DRIVER, open_browser
from tests.study.samples import ROOT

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


# Each pair of texts in one drawing or chart that overlap, and each text that its drawing cuts off.
COLLISIONS = """[...document.querySelectorAll("main svg")].flatMap((svg) => {
  const frame = svg.getBoundingClientRect();
  const texts = [...svg.querySelectorAll("text")].filter((text) => text.textContent);
  const boxes = texts.map((text) => text.getBoundingClientRect());
  const meet = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1;
  const cut = (a) => a.left < frame.left - 1 || a.right > frame.right + 1
    || a.top < frame.top - 1 || a.bottom > frame.bottom + 1;
  return texts.flatMap((text, i) => [
    ...(cut(boxes[i]) ? [text.textContent] : []),
    ...texts.filter((_, k) => k < i && meet(boxes[i], boxes[k])).map((other) => [text.textContent, other.textContent]),
  ]);
})"""


def unfold(browser):
    browser.evaluate("[...document.querySelectorAll('details')].map((fold) => (fold.open = true))")
    browser.evaluate("dispatchEvent(new Event('resize'))")


def drawn(browser, selector):
    """The points of its lines, with y upwards and over the largest, and its texts."""
    picture = f"document.querySelector('{selector}')"
    lines = browser.evaluate(f"[...{picture}.querySelectorAll('polyline')].map((line) => line.getAttribute('points'))")
    points = np.array(" ".join(lines).split(), float).reshape(-1, 2) * (1, -1)
    texts = browser.evaluate(f"[...{picture}.querySelectorAll('text')].map((text) => text.textContent)")
    return np.sort(points, axis=0) / np.abs(points).max(), set(texts)


def as_seen(scene, *view):
    marks = flattened(scene, *view)
    points = np.reshape([x for mark in marks if isinstance(mark, Line) for x in mark.points], (-1, 2))
    return np.sort(points, axis=0) / np.abs(points).max(), {mark.text for mark in marks if isinstance(mark, Label)}


@pytest.fixture(scope="module")
def real(space_tower):
    names = ("two_bay_portal", "roof_truss")
    texts = {name: tomllib.loads((ROOT / "studies" / f"{name}.toml").read_text("utf-8")) for name in names}
    return {name: raystudy.run(study, quiet=True) for name, study in texts.items()} | {"space_tower": space_tower}


@pytest.mark.parametrize("width", [1400, 400])
def test_no_labels_overlap_and_nothing_is_wider_than_the_screen(browser, real, awkward, limited, tmp_path, width):
    with browser.screen(width):
        for cube in (*real.values(), open_cube(awkward), open_cube(limited)):
            browser.open(page_of(cube, tmp_path), 0)
            for tab in range(browser.evaluate("document.querySelectorAll('.tabs button').length")):
                browser.click(f".tabs button:nth-child({tab + 1})")
                unfold(browser)
                assert browser.evaluate("document.querySelectorAll('svg.scene text').length") > 4
                assert browser.evaluate(COLLISIONS) == []
                assert browser.evaluate("document.documentElement.scrollWidth") <= width
            assert tab > 1
    assert browser.console() == []


@pytest.mark.parametrize("name", ["two_bay_portal", "roof_truss", "space_tower"])
def test_the_page_draws_the_same_diagrams_as_python(browser, real, tmp_path, name):
    case = Results(real[name]).case(0)
    analysis, whole = analyse(Structure(case.loaded.frame), case.areas), case.loaded.whole
    browser.open(page_of(real[name], tmp_path), 0)
    for tab, view in ((1, -1), (3, 1)):
        browser.click(f".tabs button:nth-child({tab})")
        scenes = {"Deflection": diagram_scenes.deflection_scene(analysis, whole, view)}
        for force in ("moment", "shear", "axial"):
            scenes[diagram_scenes.QUANTITIES[force].title + " ("] = diagram_scenes.force_scene(
                analysis, whole, force, view
            )
        for title, scene in scenes.items():
            selector = f'figure:has([aria-label^="{title}"])'
            (points, texts), (expected, labels) = drawn(browser, selector), as_seen(scene)
            # A value that rounds to 0 has no outline on the page, so the extents are compared.
            assert points[[0, -1]] == pytest.approx(expected[[0, -1]], abs=0.003)
            assert texts and texts <= labels and scene.caption == browser.text(f"{selector} figcaption")


def test_the_first_screen_answers_the_designer_and_names_stay_text(browser, limited, tmp_path):
    browser.open(page_of(open_cube(limited), tmp_path), 0)
    assert browser.evaluate("document.querySelector('.hero').getBoundingClientRect().bottom < innerHeight")
    hero = browser.text(".hero")
    assert all(text in hero for text in ("2 t", "<i>strength: 0.75", "in member <em>arm, under <b>live", "Proved"))
    unfold(browser)
    page = browser.text("main")
    assert all(
        text in page for text in ("<q>all<img src=a>", "<a>push: 3 <u>$kN$", "(<u>$kN$·m)", "Changes along <p>sag")
    )
    assert browser.evaluate("document.querySelectorAll('main :is(img, s, em, q, u, i:not(.legend *))').length") == 0
    assert browser.console() == []


def test_a_reader_picks_cases_in_every_way_without_an_error(browser, awkward, tmp_path):
    cube = open_cube(awkward)
    browser.open(page_of(cube, tmp_path), 0)
    assert browser.evaluate("document.querySelectorAll('svg.scene').length") == 6
    assert browser.evaluate("document.querySelectorAll('#sweep svg').length") == 6
    assert "<script>alert(1)</script>" in browser.text("#analysis svg.scene")

    choose(browser, "#picker", 1, 2)
    browser.wait_for(4)
    assert browser.text("#case h2").startswith("$load$ = 1, <b>weight = 2, kind = =1+1")
    assert f"upper bound{cube.upper_bound.values.flat[4]:.7g}" in browser.text("#solver .facts")
    browser.click(".tabs button:nth-child(3)")
    assert "There is no bending moment" in browser.text("#analysis")
    browser.click("#analysis .card tbody tr:first-child")
    assert browser.text("[aria-pressed=true]") == "<i>bend" and "Up to 6, in </script><!--" in browser.text("#analysis")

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
    assert "fz (kN)" in browser.text("#analysis")
    browser.click(".tabs button:nth-child(2)")
    (scene,), selector = model_scenes(Results(space_tower).case(0).loaded.frame, [0]), "#analysis .turnable"
    assert drawn(browser, selector)[0] == pytest.approx(as_seen(scene)[0], abs=1e-4)
    browser.drag(selector, -60, 30)
    assert drawn(browser, selector)[0] == pytest.approx(as_seen(scene, YAW + 0.5, PITCH + 0.25)[0], abs=1e-4)
    assert browser.evaluate(COLLISIONS) == [] and browser.console() == []


def test_ten_thousand_cases_stay_a_small_document(browser, awkward, tmp_path, monkeypatch):
    """One solved design stands in every case, which is all the same to the page. To save time, few are drawn."""
    monkeypatch.setattr("raystudy.report.bundles.DRAWN_ELEMENTS", 1000)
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
    assert "down: 6" in browser.text("#analysis svg.scene")
    assert browser.evaluate("document.querySelectorAll('*').length") < 3000
    assert browser.console() == []
