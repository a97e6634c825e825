"""A plane or space frame and what is asked of it, as plain data."""

from dataclasses import dataclass
from math import inf
from typing import Literal

from raystudy.frame.units import UNNAMED, Units

# The coefficients of A, A² and A³.
Law = tuple[float, float, float]
NO_STIFFNESS: Law = (0.0, 0.0, 0.0)
POISSON = 0.3
# A member counts as upright within this angle, in radians, so that rounded coordinates do not turn a column.
UPRIGHT = 1e-3

PLANE_DIRECTIONS = ("x", "y", "rz")
SPACE_DIRECTIONS = ("x", "y", "z", "rx", "ry", "rz")
FORCES = dict(zip(SPACE_DIRECTIONS, ("fx", "fy", "fz", "mx", "my", "mz"), strict=True))


@dataclass(frozen=True)
class Node:
    """`held` and any `springs` follow the frame's directions, turned about z by `angle` degrees."""

    name: str
    x: float
    y: float
    held: tuple[bool, ...] = (False, False, False)
    z: float = 0.0
    springs: tuple[float, ...] = ()
    angle: float = 0.0
    mass: float = 0.0

    @property
    def point(self) -> tuple[float, float, float]:
        return self.x, self.y, self.z

    @property
    def is_supported(self) -> bool:
        return any(self.held) or any(self.springs)


@dataclass(frozen=True)
class Profile:
    """An entry of a catalogue. Each `modulus` is elastic: a moment over it is the stress at the edge."""

    name: str
    area: float
    inertia: float
    modulus: float
    inertia_minor: float
    modulus_minor: float
    torsion: float
    round: bool = False


@dataclass(frozen=True)
class Section:
    """`inertia` is for bending in the plane of the depth. Only space frames use the other two laws, and there
    `inertia_minor` is zero exactly if `inertia` is. A `shape` keeps its parameters, such as ("aspect", 2.0). The
    laws of a `profile` hold at its own area alone."""

    inertia: Law
    shape: str | None = None
    parameters: tuple[tuple[str, float], ...] = ()
    inertia_minor: Law = NO_STIFFNESS
    torsion: Law = NO_STIFFNESS
    profile: Profile | None = None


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
    poisson: float = POISSON
    roll: float = 0.0


@dataclass(frozen=True)
class Variable:
    """With `areas`, which rise, it takes one of those. If they are of `profiles`, its elements have the last one's
    section until one is chosen."""

    label: str
    min_area: float = 0.0
    max_area: float = inf
    areas: tuple[float, ...] = ()
    profiles: tuple[Profile, ...] = ()


@dataclass(frozen=True)
class Load:
    """One of these, times `scale`: `force` on each of `nodes`, `force` at the fraction `at` of each run of `elements`,
    a line load on each run, or `gravity`.

    `runs` counts the consecutive elements that form each loaded length. Without it each element is one. A line load
    covers the fractions `between`. It goes from `line` to `line_end` in global axes, per length of the member or of
    its `projected` length, and from `normal[0]` to `normal[1]` along the member's own y.
    """

    name: str
    scale: float = 1.0
    nodes: tuple[int, ...] = ()
    force: tuple[float, ...] = (0.0, 0.0, 0.0)
    elements: tuple[int, ...] = ()
    line: tuple[float, ...] = (0.0, 0.0)
    gravity: float = 0.0
    line_end: tuple[float, ...] | None = None
    normal: tuple[float, float] = (0.0, 0.0)
    projected: bool = False
    between: tuple[float, float] = (0.0, 1.0)
    at: float | None = None
    runs: tuple[int, ...] = ()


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
    space: bool = False
    units: Units = UNNAMED


LimitKind = Literal["stress", "displacement", "deflection", "drift", "buckling", "frequency"]


@dataclass(frozen=True)
class Limit:
    """A limit of `value` under some `loadings`, on some `elements` or, for a displacement, perhaps on `nodes`.

    A stress limit's `value` is for tension. A `relative` value is a fraction of each member's length. `directions`
    counts along the frame's own.
    """

    name: str
    kind: LimitKind
    value: float
    loadings: tuple[int, ...] = ()
    elements: tuple[int, ...] = ()
    nodes: tuple[int, ...] = ()
    directions: tuple[int, ...] = ()
    compression: float = inf
    relative: bool = False
    length_factor: float = 1.0


@dataclass(frozen=True)
class Goal:
    """`bound` limits the weight when compliance is minimised, and the compliance when weight is. The last `uncounted`
    of the frame's loadings are there for the `limits` alone."""

    minimize: Literal["compliance", "weight"]
    bound: float
    aggregate: Literal["worst", "sum"] = "worst"
    limits: tuple[Limit, ...] = ()
    uncounted: int = 0


def is_limited(frame: Frame, goal: Goal) -> bool:
    """Whether it has limits or choices, which the moment relaxations cannot express."""
    return bool(goal.limits) or any(variable.areas for variable in frame.variables)


# The elements of each subdomain.
Partition = tuple[tuple[int, ...], ...]
