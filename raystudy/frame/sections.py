"""Named cross-sections: their second moment of area, and their dimensions at a given area."""

from math import pi, sqrt

from raystudy.errors import InputError
from raystudy.frame.model import Section

# The sets of parameters that each shape can be given by. Ratios are to the depth, and `aspect` is depth over width.
SHAPES: dict[str, tuple[tuple[str, ...], ...]] = {
    "square": ((),),
    "circle": ((),),
    "rectangle": (("width",), ("aspect",)),
    "tube": (("thickness_ratio",),),
    "i": (("width_ratio", "flange_ratio", "web_ratio"),),
}


def shaped_section(shape: str, **parameters: float) -> Section:
    """The section of a shape in SHAPES. The depth lies in the frame's plane, and a tube is round."""
    _check(shape, parameters)
    if "width" in parameters:
        inertia = (0.0, 0.0, 1 / (12 * parameters["width"] ** 2))
    else:
        area, second_moment = _at_unit_depth(shape, parameters)
        inertia = (0.0, second_moment / area**2, 0.0)
    return Section(inertia, shape, tuple(sorted(parameters.items())))


def depth(section: Section, area: float) -> float:
    """The extent in the frame's plane. NaN without a shape."""
    if section.shape is None:
        return float("nan")
    parameters = dict(section.parameters)
    if "width" in parameters:
        return area / parameters["width"]
    return sqrt(area / _at_unit_depth(section.shape, parameters)[0])


def dimensions(section: Section, area: float) -> dict[str, float]:
    """The lengths to draw the section by. Empty without a shape."""
    parameters, size = dict(section.parameters), depth(section, area)
    match section.shape:
        case "square":
            return {"side": size}
        case "circle":
            return {"diameter": size}
        case "rectangle":
            return {"depth": size, "width": parameters.get("width") or size / parameters["aspect"]}
        case "tube":
            return {"diameter": size, "thickness": size * parameters["thickness_ratio"]}
        case "i":
            return {"depth": size} | {part: size * parameters[f"{part}_ratio"] for part in ("width", "flange", "web")}
    return {}


def _at_unit_depth(shape: str, parameters: dict[str, float]) -> tuple[float, float]:
    """The area and its second moment."""
    if shape in ("circle", "tube"):
        bore = 1 - 2 * parameters.get("thickness_ratio", 0.5)
        return pi * (1 - bore**2) / 4, pi * (1 - bore**4) / 64
    if shape == "i":
        width, clear = parameters["width_ratio"], 1 - 2 * parameters["flange_ratio"]
        cut = width - parameters["web_ratio"]
        return width - cut * clear, (width - cut * clear**3) / 12
    width = 1 / parameters.get("aspect", 1.0)
    return width, width / 12


def _check(shape: str, parameters: dict[str, float]) -> None:
    if shape not in SHAPES:
        raise InputError(f"the shape must be one of {', '.join(SHAPES)}")
    if not any(set(names) == set(parameters) for names in SHAPES[shape]):
        wanted = " or ".join(", ".join(names) for names in SHAPES[shape]) or "no parameters"
        raise InputError(f"the shape '{shape}' takes {wanted}, but has {', '.join(parameters) or 'none'}")
    for name, value in parameters.items():
        if not 1e-12 <= value <= 1e12:
            raise InputError(f"{name} must be positive, between 1e-12 and 1e12")
        if name in ("thickness_ratio", "flange_ratio") and value > 0.5:
            raise InputError(f"{name} is relative to the depth and cannot exceed 0.5, where the section is solid")
    if shape == "i" and parameters["web_ratio"] > parameters["width_ratio"]:
        raise InputError("web_ratio cannot exceed width_ratio: the web would be wider than the flanges")
