"""Named cross-sections: their second moments of area and torsion constants, and their dimensions at a given area."""

from functools import lru_cache
from math import pi, sqrt, tanh

from raystudy.errors import InputError
from raystudy.frame.model import NO_STIFFNESS, Section

# The sets of parameters that each shape can be given by. Ratios are to the depth, and `aspect` is depth over width.
SHAPES: dict[str, tuple[tuple[str, ...], ...]] = {
    "square": ((),),
    "circle": ((),),
    "rectangle": (("width",), ("aspect",)),
    "tube": (("thickness_ratio",),),
    "box": (("aspect", "thickness_ratio"), ("thickness_ratio",)),
    "i": (("width_ratio", "flange_ratio", "web_ratio"),),
}
ROUND = ("circle", "tube")


def shaped_section(shape: str, **parameters: float) -> Section:
    """The section of a shape in SHAPES. A rectangle of fixed width gets no torsion, which is no polynomial in A."""
    _check(shape, parameters)
    if width := parameters.get("width"):
        major, minor, torsion = (0.0, 0.0, 1 / (12 * width**2)), (width**2 / 12, 0.0, 0.0), NO_STIFFNESS
    else:
        area, *properties = _at_unit_depth(shape, parameters)
        major, minor, torsion = ((0.0, value / area**2, 0.0) for value in properties)
    return Section(major, shape, tuple(sorted(parameters.items())), minor, torsion)


def outline(section: Section, area: float) -> tuple[float, float]:
    """The depth and the width. NaN without a shape."""
    if section.shape is None:
        return float("nan"), float("nan")
    parameters = dict(section.parameters)
    if "width" in parameters:
        return area / parameters["width"], parameters["width"]
    depth = sqrt(area / _at_unit_depth(section.shape, parameters)[0])
    return depth, depth * parameters.get("width_ratio", 1.0) / parameters.get("aspect", 1.0)


def section_moduli(section: Section, area: float) -> tuple[float, float]:
    """Elastic, for bending in the plane of the depth and across it. NaN without a shape or a profile."""
    if profile := section.profile:
        return profile.modulus * area / profile.area, profile.modulus_minor * area / profile.area
    laws = (section.inertia, section.inertia_minor)
    major, minor = (2 * area * (k1 + area * (k2 + area * k3)) for k1, k2, k3 in laws)
    depth, width = outline(section, area)
    return major / depth, minor / width


def is_round(section: Section) -> bool:
    return section.profile.round if section.profile else section.shape in ROUND


def dimensions(section: Section, area: float) -> dict[str, float]:
    """The lengths to draw the section by. Empty without a shape."""
    parameters, (depth, width) = dict(section.parameters), outline(section, area)
    match section.shape:
        case None:
            return {}
        case "square":
            return {"side": depth}
    outer = {"diameter": depth} if section.shape in ROUND else {"depth": depth, "width": width}
    walls = ("thickness", "flange", "web")
    return outer | {wall: depth * parameters[f"{wall}_ratio"] for wall in walls if f"{wall}_ratio" in parameters}


@lru_cache(maxsize=64)
def rectangle_torsion(depth: float, width: float) -> float:
    """Saint-Venant's series."""
    short, long = sorted((depth, width))
    series = sum(tanh(n * pi * long / (2 * short)) / n**5 for n in range(1, 200, 2))
    return long * short**3 / 3 * (1 - 192 / pi**5 * short / long * series)


def _at_unit_depth(shape: str, parameters: dict[str, float]) -> tuple[float, float, float, float]:
    """The area, its second moments in the plane of the depth and across it, and the torsion constant."""
    if shape in ROUND:
        bore = 1 - 2 * parameters.get("thickness_ratio", 0.5)
        inertia = pi * (1 - bore**4) / 64
        return pi * (1 - bore**2) / 4, inertia, inertia, 2 * inertia
    if shape == "i":
        width, flange, web = (parameters[f"{part}_ratio"] for part in ("width", "flange", "web"))
        clear, cut = 1 - 2 * flange, width - web
        strips = sum(max(sides) * min(sides) ** 3 / 3 for sides in ((width, flange), (width, flange), (clear, web)))
        minor, torsion = (2 * flange * width**3 + clear * web**3) / 12, min(strips, rectangle_torsion(1.0, width))
        return width - cut * clear, (width - cut * clear**3) / 12, minor, torsion
    width = 1 / parameters.get("aspect", 1.0)
    if shape == "box":
        wall = parameters["thickness_ratio"]
        high, wide = 1 - 2 * wall, width - 2 * wall
        bredt = 2 * wall * ((1 - wall) * (width - wall)) ** 2 / (1 + wide)
        return width - wide * high, (width - wide * high**3) / 12, (width**3 - high * wide**3) / 12, bredt
    return width, width / 12, width**3 / 12, rectangle_torsion(1.0, width)


def _check(shape: str, parameters: dict[str, float]) -> None:
    if shape not in SHAPES:
        raise InputError(f"the shape must be one of {', '.join(SHAPES)}")
    if not any(set(names) == set(parameters) for names in SHAPES[shape]):
        wanted = (", or " if len(SHAPES[shape][0]) > 1 else " or ").join(
            " and ".join(names) for names in SHAPES[shape]
        ) or "no parameters"
        raise InputError(f"the shape '{shape}' takes {wanted}, but has {', '.join(parameters) or 'none'}")
    for name, value in parameters.items():
        if not 1e-12 <= value <= 1e12:
            raise InputError(f"{name} must be positive, between 1e-12 and 1e12")
        if name in ("thickness_ratio", "flange_ratio") and value > 0.5:
            raise InputError(f"{name} is relative to the depth and cannot exceed 0.5, where the section is solid")
    if shape == "box" and 2 * parameters["thickness_ratio"] * parameters.get("aspect", 1.0) > 1:
        raise InputError("thickness_ratio is relative to the depth: these two walls would be wider than the box")
    if shape == "i" and parameters["web_ratio"] > parameters["width_ratio"]:
        raise InputError("web_ratio cannot exceed width_ratio: the web would be wider than the flanges")
