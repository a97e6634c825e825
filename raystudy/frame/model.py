"""A plane frame and what is asked of it, as plain data."""

from dataclasses import dataclass
from math import inf
from typing import Literal

DIRECTIONS = ("x", "y", "rz")


@dataclass(frozen=True)
class Node:
    """`held` follows DIRECTIONS."""

    name: str
    x: float
    y: float
    held: tuple[bool, bool, bool] = (False, False, False)


@dataclass(frozen=True)
class Section:
    """I = k1·A + k2·A² + k3·A³. A named `shape` keeps its parameters, such as ("aspect", 2.0), to give dimensions."""

    inertia: tuple[float, float, float]
    shape: str | None = None
    parameters: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True)
class Element:
    """One division of a member, between two nodes. Its area is design variable `variable`, or else the fixed `area`."""

    name: str
    member: str
    start: int
    end: int
    young: float
    density: float
    section: Section
    variable: int | None = None
    area: float = 0.0
    hinges: tuple[bool, bool] = (False, False)


@dataclass(frozen=True)
class Variable:
    label: str
    min_area: float = 0.0
    max_area: float = inf


@dataclass(frozen=True)
class Load:
    """One of: `force` (fx, fy, mz) on `node`, `line` (qx, qy) on `elements`, or `gravity`. All are times `scale`."""

    name: str
    scale: float = 1.0
    node: int | None = None
    force: tuple[float, float, float] = (0.0, 0.0, 0.0)
    elements: tuple[int, ...] = ()
    line: tuple[float, float] = (0.0, 0.0)
    gravity: float = 0.0


@dataclass(frozen=True)
class Loading:
    """A load case or combination: one factor for each of the frame's loads."""

    name: str
    factors: tuple[float, ...]


@dataclass(frozen=True)
class Frame:
    """The `exact` compliance adds the energy between each element's nodes to the work of the nodal loads."""

    nodes: tuple[Node, ...]
    elements: tuple[Element, ...]
    variables: tuple[Variable, ...]
    loads: tuple[Load, ...]
    loadings: tuple[Loading, ...]
    compliance: Literal["nodal", "exact"] = "nodal"


@dataclass(frozen=True)
class Goal:
    """`bound` limits the weight when compliance is minimised, and the compliance when weight is."""

    minimize: Literal["compliance", "weight"]
    bound: float
    aggregate: Literal["worst", "sum"] = "worst"


# The elements of each subdomain.
Partition = tuple[tuple[int, ...], ...]
