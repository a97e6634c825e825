"""Each shape's area and second moment, integrated from the dimensions that it reports."""

import numpy as np
import pytest

from raystudy.errors import InputError
from raystudy.frame.sections import dimensions, outline, shaped_section


def inside(y, z, size):
    if "diameter" in size:
        outer = size["diameter"] / 2
        return (np.hypot(y, z) < outer) & (np.hypot(y, z) >= outer - size.get("thickness", outer))
    if "flange" in size:
        return (np.abs(y) > size["depth"] / 2 - size["flange"]) | (np.abs(z) < size["web"] / 2)
    if "thickness" in size:
        return (np.abs(y) > size["depth"] / 2 - size["thickness"]) | (np.abs(z) > size["width"] / 2 - size["thickness"])
    return np.ones((y * z).shape, bool)


@pytest.mark.parametrize(
    ("shape", "parameters"),
    [
        ("square", {}),
        ("circle", {}),
        ("rectangle", {"width": 0.3}),
        ("rectangle", {"aspect": 2.5}),
        ("tube", {"thickness_ratio": 0.1}),
        ("box", {"aspect": 2.0, "thickness_ratio": 0.1}),
        ("box", {"thickness_ratio": 0.05}),
        ("i", {"width_ratio": 0.5, "flange_ratio": 0.06, "web_ratio": 0.04}),
    ],
)
def test_dimensions_integrate_to_the_area_and_inertia(shape, parameters):
    section, area, cells = shaped_section(shape, **parameters), 0.07, 1000
    (depth, width), middles = outline(section, area), (np.arange(cells) + 0.5) / cells - 0.5
    y, z = depth * middles[:, None], width * middles
    pieces = inside(y, z, dimensions(section, area)) * depth * width / cells**2
    laws = ((1, 0, 0), section.inertia, section.inertia_minor)
    expected = [np.polyval([*law[::-1], 0], area) for law in laws]
    tolerance = 3e-4 if "diameter" in dimensions(section, area) else 2e-6
    assert [(pieces * arm**2).sum() for arm in (1, y, z)] == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("shape", "parameters", "area", "torsion"),
    [
        ("circle", {}, np.pi, np.pi / 2),
        # Timoshenko and Goodier's table for rectangles.
        ("square", {}, 1.0, 0.1406),
        ("rectangle", {"aspect": 2.0}, 2.0, 0.229 * 2),
        ("rectangle", {"aspect": 0.2}, 5.0, 0.291 * 5),
        # 200 by 100 by 10: 4·A²·t/U on the wall's middle line, and Σb·t³/3.
        ("box", {"aspect": 2.0, "thickness_ratio": 0.05}, 5600.0, 4 * (190 * 90) ** 2 * 10 / 560),
        ("i", {"width_ratio": 0.5, "flange_ratio": 0.05, "web_ratio": 0.05}, 3800.0, 380 * 10**3 / 3),
    ],
)
def test_torsion_constants(shape, parameters, area, torsion):
    assert shaped_section(shape, **parameters).torsion == pytest.approx((0, torsion / area**2, 0), rel=2e-3)


def test_aspect_is_depth_over_width():
    assert dimensions(shaped_section("rectangle", aspect=2.0), 8.0) == pytest.approx({"depth": 4.0, "width": 2.0})


@pytest.mark.parametrize(
    ("shape", "parameters", "named"),
    [
        ("rectangle", {}, "width or aspect"),
        ("rectangle", {"width": 1.0, "aspect": 1.0}, "width or aspect"),
        ("square", {"width": 1.0}, "no parameters"),
        ("box", {"aspect": 4.0, "thickness_ratio": 0.2}, "wider than the box"),
        ("tube", {"thickness_ratio": 0.6}, "thickness_ratio"),
        ("i", {"width_ratio": 0.1, "flange_ratio": 0.1, "web_ratio": 0.2}, "web_ratio"),
    ],
)
def test_impossible_shapes_are_refused(shape, parameters, named):
    with pytest.raises(InputError, match=named):
        shaped_section(shape, **parameters)
