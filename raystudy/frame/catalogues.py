"""The built-in steel families, and a frame with its profiles chosen."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from importlib.resources import files
from math import pi

from raystudy.frame.model import Frame, Profile, Section
from raystudy.frame.units import METRES

FAMILIES = ("IPE", "HEA", "HEB", "HEM", "CHS", "SHS", "W")
# The power of the length in each of a profile's properties.
PROPERTIES = {"area": 2, "inertia": 4, "modulus": 3, "inertia_minor": 4, "modulus_minor": 3, "torsion": 4}
# What a quarter circle leaves of the square about it, for a radius of 1: its area, the distance of its centroid from
# the square's corner, and its own second moment.
_FILLET = 1 - pi / 4
_FILLET_ARM = (10 - 3 * pi) / (12 - 3 * pi)
_FILLET_INERTIA = 1 - 5 * pi / 16 - _FILLET * _FILLET_ARM**2


def plain_profile_name(name: str) -> str:
    """One spelling for "HEA 200", "he200a", "W14×22" and "SHS 100x100x5.0"."""
    name = re.sub(r"[\s-]", "", name.upper()).replace("×", "X").replace(",", ".")
    name = re.sub(r"^HE(\d+)([ABM])$", r"HE\2\1", re.sub(r"\.0+(?!\d)", "", name))
    return re.sub(r"^SHS(\d+)X\1X", r"SHS\1X", name)


@cache
def steel_profiles(length: str) -> dict[str, tuple[Profile, ...]]:
    """By their plain names, in this unit of length: each family's profiles, and each profile alone."""
    found: dict[str, tuple[Profile, ...]] = {}
    for name, unit, values in _tables():
        factor = METRES[unit] / METRES[length]
        scaled = (
            float(f"{value * factor**power:.12g}") for value, power in zip(values, PROPERTIES.values(), strict=True)
        )
        profile = Profile(name, **dict(zip(PROPERTIES, scaled, strict=True)), round=name.startswith("CHS"))
        family = name[: -len(name.lstrip("".join(FAMILIES)))]
        found[family], found[plain_profile_name(name)] = (*found.get(family, ()), profile), (profile,)
    return found


def profile_section(profile: Profile) -> Section:
    """Its laws are lines through the profile's own properties."""
    major, minor, torsion = (
        (value / profile.area, 0.0, 0.0) for value in (profile.inertia, profile.inertia_minor, profile.torsion)
    )
    return Section(major, inertia_minor=minor, torsion=torsion, profile=profile)


def with_profiles(frame: Frame, names: Mapping[str, str]) -> Frame:
    """The frame in which each design variable that has a catalogue takes the profile of its label. Raises KeyError."""
    sections = {
        number: profile_section({profile.name: profile for profile in variable.profiles}[names[variable.label]])
        for number, variable in enumerate(frame.variables)
        if variable.profiles
    }
    if not sections:
        return frame
    elements = (
        replace(own, section=sections[own.variable]) if own.variable in sections else own for own in frame.elements
    )
    return replace(frame, elements=tuple(elements))


def _tables() -> Iterator[tuple[str, str, tuple[float, ...]]]:
    """European properties are rounded to four digits, as printed tables give them."""
    for table, unit, derive in (
        ("european_i", "mm", _rolled),
        ("european_hollow", "mm", _hollow),
        ("american_w", "in", None),
    ):
        _, *rows = csv.reader((files("raystudy.frame") / "steel" / f"{table}.csv").read_text("utf-8").splitlines())
        for name, *numbers in rows:
            values = tuple(map(float, numbers))
            yield name, unit, tuple(float(f"{value:.4g}") for value in derive(name, *values)) if derive else values


def _fillets(radius: float, corner: float, towards: float) -> float:
    """The second moment of four fillets with their corners so far from the axis, that lie `towards` it or not."""
    return 4 * (_FILLET_INERTIA * radius**4 + _FILLET * radius**2 * (corner - towards * _FILLET_ARM * radius) ** 2)


def _rolled(name: str, *sizes: float) -> tuple[float, ...]:
    """The torsion constant is the mills' own approximation, with a term for the junctions."""
    depth, width, web, flange, radius = sizes
    clear = depth - 2 * flange
    area = 2 * width * flange + clear * web + 4 * _FILLET * radius**2
    major = (width * depth**3 - (width - web) * clear**3) / 12 + _fillets(radius, clear / 2, 1)
    minor = (2 * flange * width**3 + clear * web**3) / 12 + _fillets(radius, web / 2, -1)
    junction = ((radius + web / 2) ** 2 + (radius + flange) ** 2 - radius**2) / (2 * radius + flange)
    torsion = 2 / 3 * (width - 0.63 * flange) * flange**3 + clear * web**3 / 3
    torsion += 2 * web / flange * (0.145 + 0.1 * radius / flange) * junction**4
    return area, major, 2 * major / depth, minor, 2 * minor / width, torsion


def _hollow(name: str, *sizes: float) -> tuple[float, ...]:
    """A hot-finished square has corners of 1.5 walls outside, and of one inside."""
    depth, wall = sizes
    bore, middle = depth - 2 * wall, depth - wall
    if name.startswith("CHS"):
        area, inertia = pi * (depth**2 - bore**2) / 4, pi * (depth**4 - bore**4) / 64
        torsion = 2 * inertia
    else:
        area = depth**2 - bore**2 - 4 * _FILLET * 1.25 * wall**2
        inertia = (depth**4 - bore**4) / 12 - _fillets(1.5 * wall, depth / 2, 1) + _fillets(wall, bore / 2, 1)
        around, enclosed = 4 * middle - 10 * _FILLET * wall, middle**2 - 4 * _FILLET * (1.25 * wall) ** 2
        torsion = wall**3 * around / 3 + 4 * enclosed**2 * wall / around
    return area, inertia, 2 * inertia / depth, inertia, 2 * inertia / depth, torsion
