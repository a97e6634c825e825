"""The tables and keys of a study file."""

from typing import Annotated, Any, Literal, cast

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, ValidationInfo
from pydantic.json_schema import GenerateJsonSchema

from raystudy.frame.model import POISSON
from raystudy.study.caps import MAX_CASES, MAX_DIVISIONS, MAX_ELEMENTS, MAX_ORDER
from raystudy.study.keys import fold, show
from raystudy.study.supports import support_table, to_restraint
from raystudy.study.values import (
    AnyCase,
    AnyNodeName,
    Fraction,
    Intensity,
    KnownNames,
    Listed,
    Name,
    NodeName,
    NotNegative,
    Number,
    Point,
    Positive,
    SpaceOnly,
    Span,
    Switch,
    between,
    positive,
    reference,
    shaped,
    to_list,
    to_number,
    to_switch,
)

COUNTED_STRATEGIES = ("contiguous", "metis")
PARTITION_STRATEGIES = ("auto", "none", "elements", "groups", *COUNTED_STRATEGIES)


def _as_table(value: Any, info: ValidationInfo) -> Any:
    return support_table(value, cast(KnownNames, info.context).dimensions)


def _hinged_ends(value: Any, info: ValidationInfo) -> Any:
    ends = list(info.data.get("nodes", ()))
    if isinstance(value, bool) or (isinstance(value, str) and value not in ends and fold(value) in ("true", "false")):
        return ends * to_switch(value)
    return to_list(value)


def _folded(value: Any) -> Any:
    return {fold(key): inner for key, inner in value.items()} if isinstance(value, dict) else value


def _poisson(value: Any) -> float:
    if not -1 < (number := to_number(value)) <= 0.5:
        raise ValueError(f"must be above -1 and at most 0.5, not {show(value)}")
    return number


def _downward(value: Any) -> Any:
    if to_number(value) < 0:
        raise ValueError(f"acts towards −y already, so give it without the minus sign of {show(value)}")
    return value


Direction = Literal["x", "y", "z", "rx", "ry", "rz"]
Restraint = Annotated[bool | float, PlainValidator(to_restraint, json_schema_input_type=bool | NotNegative)]
Law = Annotated[tuple[NotNegative, NotNegative, NotNegative], shaped("[k1, k2, k3]")]
Names = Annotated[list[Name], Listed]
Range = Annotated[tuple[Number, Number, Annotated[int, between(1, 10**18)]], shaped("[first, last, count]")]


def _key(description: str, default: Any = ...) -> Any:
    return Field(default, description=description)


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Units(Table):
    length: Annotated[Literal["m", "cm", "mm", "in", "ft"], AnyCase] | None = _key("The unit of length.", None)
    force: Name | None = _key('The unit of force, such as "kN".', None)
    mass: Name | None = _key('The unit of mass, such as "t".', None)


class Material(Table):
    young: Positive = _key("Young's modulus.")
    density: NotNegative = _key("Mass per volume. It may be 0 only for members of fixed area.")
    poisson: Annotated[float, PlainValidator(_poisson, json_schema_input_type=float)] = _key(
        "Poisson's ratio, for torsion.", POISSON
    )


class Profile(Table):
    area: Positive = _key("The area.")
    inertia: NotNegative = _key("Its second moment, in the plane of the depth.")
    modulus: Positive = _key("The elastic section modulus: a moment over it is the stress at the edge.")
    inertia_minor: NotNegative | None = _key("The same across the depth, for a space frame.", None)
    modulus_minor: Positive | None = _key("The same across the depth, for a space frame.", None)
    torsion: NotNegative | None = _key("The torsion constant, for a space frame.", None)


class Section(Table):
    inertia: Law | None = _key("[k1, k2, k3] for I = k1 A + k2 A² + k3 A³.", None)
    inertia_minor: Annotated[Law, SpaceOnly] | None = _key("The same for bending across the depth.", None)
    torsion: Annotated[Law, SpaceOnly] | None = _key("The same for the torsion constant.", None)
    shape: Annotated[Literal["square", "circle", "rectangle", "tube", "box", "i"], AnyCase] | None = _key(
        "A named shape, in place of inertia.", None
    )
    width: Positive | None = _key("A rectangle's fixed width.", None)
    aspect: Positive | None = _key("A rectangle's or a box's depth over its width.", None)
    thickness_ratio: Positive | None = _key("A tube's or a box's wall over its depth.", None)
    width_ratio: Positive | None = _key("An I-section's flange width over its depth.", None)
    flange_ratio: Positive | None = _key("An I-section's flange thickness over its depth.", None)
    web_ratio: Positive | None = _key("An I-section's web thickness over its depth.", None)
    areas: Annotated[list[Positive], Listed] | None = _key("The only areas that may be chosen.", None)
    catalogue: Annotated[list[Name], BeforeValidator(to_list, json_schema_input_type=list[Name] | str)] | None = _key(
        'Steel families such as "HEA", or profiles such as "HEA200".', None
    )
    profiles: (
        Annotated[
            dict[str, Annotated[Profile, BeforeValidator(_folded)]],
            BeforeValidator(lambda value: value, json_schema_input_type=dict[str, Profile] | str),
        ]
        | None
    ) = _key("A catalogue of your own, or the path of a CSV file with one.", None)


class Support(Table):
    x: Restraint = _key("true holds it, and a number is a spring's stiffness.", False)
    y: Restraint = _key("As x.", False)
    z: Annotated[Restraint, SpaceOnly] = _key("As x.", False)
    rx: Annotated[Restraint, SpaceOnly] = _key("As x, for the rotation about it.", False)
    ry: Annotated[Restraint, SpaceOnly] = _key("As rx.", False)
    rz: Restraint = _key("As rx.", False)
    angle: Number = _key("Turns these axes anticlockwise about z, in degrees.", 0.0)


AnySupport = Annotated[
    Support,
    BeforeValidator(
        _as_table, json_schema_input_type=Literal["pinned", "clamped", "fixed", "roller"] | list[Direction] | Support
    ),
]


class Member(Table):
    nodes: Annotated[tuple[NodeName, NodeName], shaped("[start, end]", decimals=False)] = _key("[start, end].")
    material: Annotated[Name, reference("materials", "material")] = _key("A name from [materials].")
    section: Annotated[Name, reference("sections", "section")] = _key("A name from [sections].")
    divisions: Annotated[int, between(1, MAX_DIVISIONS)] = _key("How many equal elements it is cut into.", 1)
    group: Name | None = _key("Members of one group share one area.", None)
    hinges: Annotated[list[NodeName], BeforeValidator(_hinged_ends, json_schema_input_type=bool | list[Name])] = _key(
        "The end nodes at which it carries no moment, or true for both.", []
    )
    roll: Annotated[Number, SpaceOnly] = _key("Turns the section about the member's axis, in degrees.", 0.0)
    area: Positive | None = _key("A fixed area, which is not optimised.", None)
    profile: Name | None = _key("A fixed profile from its section's catalogue.", None)
    min_area: NotNegative = _key("The least area.", 0.0)
    max_area: Annotated[float, positive(infinite=True)] | None = _key("The greatest area.", None)

    @property
    def is_free(self) -> bool:
        return self.area is None and self.profile is None

    @property
    def is_bar(self) -> bool:
        return set(self.hinges) == set(self.nodes)


class Load(Table):
    node: AnyNodeName | None = _key("The node that a force or a moment acts on, or one in a member: NAME@1/4.", None)
    nodes: Annotated[list[AnyNodeName], Listed] | None = _key("Several nodes, each of which gets the whole load.", None)
    fx: Number | None = _key("Force along x.", None)
    fy: Number | None = _key("Force along y.", None)
    fz: Annotated[Number, SpaceOnly] | None = _key("Force along z.", None)
    mx: Annotated[Number, SpaceOnly] | None = _key("Moment about x.", None)
    my: Annotated[Number, SpaceOnly] | None = _key("Moment about y.", None)
    mz: Number | None = _key("Moment about z, anticlockwise.", None)
    members: Names | None = _key("The members, elements or groups that it acts on.", None)
    at: Fraction | None = _key("Where in each member a force or a moment acts, as a fraction of its length.", None)
    qx: Intensity | None = _key("Force along x, per length of member: one value, or [start, end].", None)
    qy: Intensity | None = _key("As qx, along y.", None)
    qz: Annotated[Intensity, SpaceOnly] | None = _key("As qx, along z.", None)
    qn: Intensity | None = _key("As qx, along the section's depth: positive to the left of the member.", None)
    between: Annotated[tuple[Fraction, Fraction], shaped("[start, end]")] = _key(
        "The part of each member under a line load, as fractions of its length.", (0.0, 1.0)
    )
    projected: Switch = _key("Whether qy is per length on plan, and qx and qz per length in elevation.", False)
    gravity: Annotated[NotNegative, BeforeValidator(_downward)] | None = _key(
        "The acceleration for self-weight, towards −y.", None
    )
    scale: Number = _key("A factor on the whole load.", 1.0)
    case: Name | None = _key("Its load case. Without one, it acts in every load case.", None)


class Limit(Table):
    stress: Positive | None = _key("The greatest normal stress, in tension and in compression.", None)
    tension: Positive | None = _key("The greatest tensile stress.", None)
    compression: Positive | None = _key("The greatest compressive stress, as a positive number.", None)
    displacement: Positive | None = _key("The greatest movement in each of the directions.", None)
    deflection: Span | None = _key('The greatest sag from a member\'s chord: a length, or "L/250".', None)
    drift: Span | None = _key('The greatest movement of one end against the other: a length, or "L/300".', None)
    buckling: Positive | None = _key("The least ratio of a member's Euler load to its compression.", None)
    frequency: Positive | None = _key("The least natural frequency, in hertz.", None)
    members: Names | None = _key("The members or groups that it holds for. Default: all.", None)
    nodes: Annotated[list[AnyNodeName], Listed] | None = _key("The nodes of a displacement limit. Default: all.", None)
    directions: Annotated[list[Annotated[Direction, AnyCase]], Listed] | None = _key(
        "The directions of a displacement limit. Default: all translations.", None
    )
    length_factor: Positive = _key("A member's buckling length over its length.", 1.0)
    load_cases: Names | None = _key("The load cases and combinations. Default: the problem's.", None)


class Problem(Table):
    minimize: Annotated[Literal["compliance", "weight"], AnyCase] | None = _key("The objective.", None)
    weight_bound: Positive | None = _key("The greatest weight, when compliance is minimised.", None)
    compliance_bound: Positive | None = _key("The greatest compliance, when weight is minimised.", None)
    load_cases: Names | None = _key("Default: the combinations if there are any, else all load cases.", None)
    aggregate: Annotated[Literal["worst", "sum"], AnyCase] = _key("How the load cases' compliances count.", "worst")
    compliance: Annotated[Literal["nodal", "exact"], AnyCase] = _key(
        "The work of the nodal loads, or also the sag of loaded elements between their nodes.", "nodal"
    )


class Relaxation(Table):
    order: Annotated[int, between(1, MAX_ORDER)] | None = _key("Solve this one relaxation. Default: certify.", None)
    gap: Positive = _key("The gap at which a case is certified.", 1e-4)
    time_limit: Annotated[float, positive(infinite=True)] | None = _key("Seconds for each case.", None)
    basis: Annotated[Literal["standard", "nmt", "local"], AnyCase] | None = _key("The monomial basis.", None)
    partition: Name = _key(f"One of {', '.join(PARTITION_STRATEGIES)}, or a name from [partitions].", "auto")
    parts: Annotated[int, between(1, MAX_ELEMENTS)] | None = _key("Subdomains for contiguous and metis.", None)
    decomposition: Annotated[Literal["posterior", "prior"], AnyCase] = _key("When to decompose.", "posterior")
    interface: Annotated[Literal["hankel", "symmetric", "full"], AnyCase] = _key(
        "The structure of the interface matrices.", "hankel"
    )


class Solver(Table):
    name: Annotated[Literal["builtin", "mosek", "clarabel"], AnyCase] = _key("The SDP solver.", "builtin")
    tolerance: Annotated[float, positive(below=1)] | None = _key("The SDP's relative gap and residuals.", None)
    max_iterations: Annotated[int, between(1, 10**6)] | None = _key("For each SDP.", None)
    threads: Annotated[int, between(1, 4096)] | None = _key("Default: the cores that the case was given.", None)


class Run(Table):
    placement: Annotated[Literal["auto", "cases", "subdomains"], AnyCase] = _key(
        "Whether a case stays in one worker or spreads over subdomain actors.", "auto"
    )


class SweepAxis(Table):
    key: str | None = _key("The dotted key that this axis sets.", None)
    keys: list[str] | None = _key("Dotted keys that move together.", None)
    values: list[Any] | None = _key("One value for each point, or one list for several keys.", None)
    linspace: Range | None = _key("[first, last, count], in equal steps.", None)
    geomspace: Range | None = _key("[first, last, count], in equal ratios.", None)
    variants: dict[str, dict[str, Any]] | None = _key("Named sets of changes.", None)


class Sensitivity(Table):
    ranges: dict[str, Any] = _key('{ "DOTTED.KEY" = [low, high], … }')
    samples: Annotated[int, between(2, MAX_CASES)] = _key("Base samples of the Sobol design.", 64)
    seed: Annotated[int, between(0, 2**63 - 1)] = _key("The seed of the samples.", 0)


class StudyFile(Table):
    """A raystudy study."""

    units: Units = Field(default_factory=Units)
    materials: dict[str, Material] = {}
    sections: dict[str, Section] = {}
    nodes: dict[str, Point] = {}
    supports: dict[AnyNodeName, AnySupport] = {}
    masses: dict[AnyNodeName, NotNegative] = {}
    members: dict[str, Member] = {}
    loads: dict[str, Load] = {}
    combinations: dict[str, dict[str, Number]] = {}
    limits: dict[str, Limit] = {}
    problem: Problem = Field(default_factory=Problem)
    partitions: dict[str, list[list[Name]]] = {}
    relaxation: Relaxation = Field(default_factory=Relaxation)
    solver: Solver = Field(default_factory=Solver)
    run: Run = Field(default_factory=Run)
    sweep: dict[str, SweepAxis] = {}
    sensitivity: Sensitivity | None = None

    @property
    def space(self) -> bool:
        return len(next(iter(self.nodes.values()), ())) == 3


# The tables of named entries with keys of their own, and the tables that hold keys directly.
ENTRIES: dict[str, type[Table]] = {
    "materials": Material,
    "sections": Section,
    "supports": Support,
    "members": Member,
    "loads": Load,
    "limits": Limit,
    "sweep": SweepAxis,
}
SETTINGS: dict[str, type[Table]] = {
    "units": Units,
    "problem": Problem,
    "relaxation": Relaxation,
    "solver": Solver,
    "run": Run,
    "sensitivity": Sensitivity,
}


class _WithoutNull(GenerateJsonSchema):
    """TOML has no null: an optional key is one that may be left out."""

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> dict[str, Any]:
        return {name: value for name, value in super().default_schema(schema).items() if value is not None}


def json_schema() -> dict[str, Any]:
    """It describes files in their plain spelling: lower-case keys, and numbers without quotes."""
    return {"$schema": _WithoutNull.schema_dialect, **StudyFile.model_json_schema(schema_generator=_WithoutNull)}
