"""Each shape's area and second moment, integrated from the dimensions that it reports."""

import numpy as np
import pytest

from raystudy.errors import InputError
from raystudy.frame.sections import dimensions, outline, shaped_section


def width_at(y, size):
    if "diameter" in size:
        outer = size["diameter"] / 2
        inner = outer - size.get("thickness", outer)
        return 2 * (np.sqrt(outer**2 - y**2) - np.sqrt(np.maximum(inner**2 - y**2, 0)))
    if "flange" in size:
        return np.where(np.abs(y) > size["depth"] / 2 - size["flange"], size["width"], size["web"])
    return np.full_like(y, size.get("side") or size["width"])


@pytest.mark.parametrize(
    ("shape", "parameters"),
    [
        ("square", {}),
        ("circle", {}),
        ("rectangle", {"width": 0.3}),
        ("rectangle", {"aspect": 2.5}),
        ("tube", {"thickness_ratio": 0.1}),
        ("i", {"width_ratio": 0.5, "flange_ratio": 0.06, "web_ratio": 0.04}),
    ],
)
def test_dimensions_integrate_to_the_area_and_inertia(shape, parameters):
    section, area, strips = shaped_section(shape, **parameters), 0.07, 100_000
    height = outline(section, area)[0]
    y = ((np.arange(strips) + 0.5) / strips - 0.5) * height
    slices = width_at(y, dimensions(section, area)) * height / strips
    assert slices.sum() == pytest.approx(area, rel=1e-6)
    assert slices @ y**2 == pytest.approx(np.polyval([*section.inertia[::-1], 0], area), rel=1e-6)


def test_aspect_is_depth_over_width():
    assert dimensions(shaped_section("rectangle", aspect=2.0), 8.0) == pytest.approx({"depth": 4.0, "width": 2.0})


@pytest.mark.parametrize(
    ("shape", "parameters", "named"),
    [
        ("rectangle", {}, "width or aspect"),
        ("rectangle", {"width": 1.0, "aspect": 1.0}, "width or aspect"),
        ("square", {"width": 1.0}, "no parameters"),
        ("tube", {"thickness_ratio": 0.6}, "thickness_ratio"),
        ("i", {"width_ratio": 0.1, "flange_ratio": 0.1, "web_ratio": 0.2}, "web_ratio"),
    ],
)
def test_impossible_shapes_are_refused(shape, parameters, named):
    with pytest.raises(InputError, match=named):
        shaped_section(shape, **parameters)
