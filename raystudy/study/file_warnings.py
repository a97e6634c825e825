"""Things that a valid study may hold, and that its writer probably did not mean."""

from collections.abc import Iterator
from math import hypot, isclose

from raystudy.frame.model import UPRIGHT
from raystudy.frame.sections import ROUND
from raystudy.frame.units import GRAVITY, METRES, Units
from raystudy.study.faults import Fault, listing
from raystudy.study.keys import fold, show
from raystudy.study.loads import case_factors, loading_names
from raystudy.study.members import SAME_PLACE, ambiguous_names, element_count, extent, reached_nodes
from raystudy.study.schema import COUNTED_STRATEGIES, StudyFile
from raystudy.study.settings import BOUNDS

# In radians.
NEARLY = 0.03


def layout_warnings(study: StudyFile) -> Iterator[Fault]:
    from scipy.spatial import KDTree

    reached, names, points = reached_nodes(study), list(study.nodes), list(study.nodes.values())
    # A wider net than for a length of zero: typed coordinates that should meet differ in their last digits.
    _, near = KDTree(points).query(points, k=4, distance_upper_bound=1000 * SAME_PLACE * extent(study))
    for position, (name, others) in enumerate(zip(names, near.tolist(), strict=True)):
        if (first := min(others)) < position:
            yield Fault(("nodes", name), f"is in the same place as {show(names[first])}, and they are not joined")
        if name not in reached:
            yield Fault(("nodes", name), "no member reaches this node, so it is left out")
    spans: dict[frozenset[str], str] = {}
    free_groups = {member.group for member in study.members.values() if member.is_free} - {None}
    for name, member in study.members.items():
        if (twin := spans.setdefault(frozenset(member.nodes), name)) != name:
            yield Fault(("members", name), f"repeats the member {show(twin)}: both join the same two nodes")
        if not member.is_free and member.group in free_groups:
            key = "area" if member.profile is None else "profile"
            yield Fault(("members", name, key), f"is fixed, so it is not the {key} of the group {show(member.group)}")
    parts, count = study.relaxation.parts or 0, element_count(study)
    if parts > count and fold(study.relaxation.partition) in COUNTED_STRATEGIES:
        yield Fault(("relaxation", "parts"), f"is more than the {count} elements, so each is a subdomain of its own")


def ambiguity_warnings(study: StudyFile) -> Iterator[Fault]:
    """Values that can be read in two ways."""
    for name, support in study.supports.items():
        if ones := [
            direction for direction, value in support if value is not True and value == 1 and direction != "angle"
        ]:
            yield Fault(("supports", name, ones[0]), "is a spring of stiffness 1. To hold the node, write true")
        if not any(value for direction, value in support if direction != "angle") and support.angle:
            yield Fault(("supports", name), "holds nothing. A sloping roller is { y = true, angle = … }")
    yield from _unit_warnings(study)
    yield from _orientation_warnings(study) if study.space else ()
    ambiguous = ambiguous_names(study)
    for name, load in study.loads.items():
        for both in (own for own in load.members or () if own in ambiguous):
            yield Fault(("loads", name, "members"), f"{show(both)} is a member and a group. Only the member is loaded")


def _unit_warnings(study: StudyFile) -> Iterator[Fault]:
    units = Units(**dict(study.units))
    if units.force and units.mass and not units.are_known:
        yield Fault(
            ("units",), "lacks the length or has a name that is not known, so frequencies take them as consistent"
        )
    for name, load in study.loads.items() if units.are_known else ():
        usual = GRAVITY / METRES[str(units.length)] / units.acceleration
        if load.gravity and not isclose(units.acceleration, 1) and not usual / 30 < load.gravity < 30 * usual:
            yield Fault(
                ("loads", name, "gravity"),
                f"is not converted. In {units.force} and {units.mass}, the Earth's is {usual:.3g}",
            )


def _orientation_warnings(study: StudyFile) -> Iterator[Fault]:
    """Members so near to where the rule for their axes changes that their writer may have the other case in mind."""
    across = {name for load in study.loads.values() if load.qn for name in load.members or ()}
    for name, member in study.members.items():
        x, y, z = (b - a for a, b in zip(*(study.nodes[node] for node in member.nodes), strict=True))
        section, level = study.sections[member.section], hypot(x, z)
        even = (
            member.is_bar or section.shape in (*ROUND, "square") or section.inertia_minor == section.inertia is not None
        )
        if (
            UPRIGHT < level / hypot(level, y) < NEARLY
            and abs(z) > abs(x) / 4
            and not even
            and "roll" not in member.model_fields_set
        ):
            yield Fault(
                ("members", name),
                "leans a little, so its depth lies in the plane of that lean, and not along x. Set roll",
            )
        if across & {name, member.group} and UPRIGHT * level < -x < NEARLY * level:
            yield Fault(("members", name), "runs a little towards −x, so a positive qn on it acts downwards")


def problem_warnings(study: StudyFile) -> Iterator[Fault]:
    used = {case for loading in loading_names(study) for case in case_factors(study, loading)}
    for name, load in study.loads.items():
        if load.case not in used:
            used.add(load.case)
            yield Fault(("loads", name, "case"), f"the load case {show(load.case)} {_left_out(study, load.case)}")
    for objective, bound in BOUNDS.items():
        if objective != study.problem.minimize and getattr(study.problem, bound) is not None:
            yield Fault(("problem", bound), f"is ignored, since minimize = {show(study.problem.minimize)}")


def _left_out(study: StudyFile, case: str | None) -> str:
    """Why the problem does not have a load case, and how to give it that."""
    if combinations := [name for name in study.combinations if case in case_factors(study, name)]:
        return (
            f"is only in {listing(combinations, 'and')}, which problem.load_cases leaves out. "
            "So the design is checked under it, but not optimised for it"
        )
    where = "a combination or in problem.load_cases" if study.problem.load_cases is None else "problem.load_cases"
    return f"is unused in the optimisation, and only checked afterwards: name it in {where}"
