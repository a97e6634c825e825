"""Limits that probably do not do what their writer meant, and what no limit covers."""

from collections.abc import Iterator
from math import dist

from raystudy.study.faults import Fault, listing
from raystudy.study.keys import fold, show
from raystudy.study.loads import named_loadings
from raystudy.study.members import ambiguous_names
from raystudy.study.schema import Limit, Member, StudyFile


def limit_warnings(study: StudyFile) -> Iterator[Fault]:
    yield from _method_warnings(study)
    limits, ambiguous = study.limits, ambiguous_names(study)
    loaded = next((load.members[0] for load in study.loads.values() if load.members), None)
    sag_is_limited = any(limit.deflection or (limit.displacement and limit.members) for limit in limits.values())
    for name, limit in limits.items():
        key, members = ("limits", name), _members(study, limit).values()
        for both in (own for own in limit.members or () if own in ambiguous):
            yield Fault((*key, "members"), f"{show(both)} is a member and a group. The limit holds for both")
        if limit.displacement and not (limit.nodes or sag_is_limited) and loaded:
            message = f"holds only at the nodes, and {show(loaded)} is loaded between them. Give members, or nodes"
            yield Fault(key, message)
        for kind in ("deflection", "drift"):
            value, relative = getattr(limit, kind) or (0.0, False)
            if value and not relative and all(value > dist(*(study.nodes[n] for n in own.nodes)) for own in members):
                yield Fault((*key, kind), f'is longer than the members. For a share of them, write "L/{value:g}"')
        for section in dict.fromkeys(own.section for own in members if limit.buckling and study.space):
            if any(own.inertia_minor is None for own in (study.sections[section].profiles or {}).values()):
                yield Fault(key, f"takes profiles of {show(section)} as round, since they have no inertia_minor")
    if limits and study.problem.minimize == "weight" and study.problem.compliance_bound is None:
        yield from _uncovered(study)


def _members(study: StudyFile, limit: Limit) -> dict[str, Member]:
    """Those that it names, wholly or in part."""
    named = {fold(own) for name in limit.members or () for own in (name, name.rpartition(".")[0])} - {""}
    return {
        name: member
        for name, member in study.members.items()
        if limit.members is None or fold(name) in named or fold(member.group or "") in named
    }


def _uncovered(study: StudyFile) -> Iterator[Fault]:
    """Without a bound on the compliance, only the limits keep a member from shrinking."""
    limits = [limit for limit in study.limits.values() if not limit.frequency]
    limited = {name for limit in limits for name in named_loadings(study, limit.load_cases)}
    if limits and (free := [name for name in named_loadings(study, None) if name not in limited]):
        yield Fault(("limits",), f"none holds under {listing(free)}, so the design may fail there")
    if any(limit.displacement or limit.drift or limit.frequency for limit in study.limits.values()):
        return
    covered = {name for limit in limits if not limit.buckling for name in _members(study, limit)}
    groups = {study.members[name].group for name in covered} - {None}
    free = [
        name for name, own in study.members.items() if own.is_free and name not in covered and own.group not in groups
    ]
    if free:
        yield Fault(
            ("limits",), f"none is on the stress or the movement of {listing(free)}, which may come out too thin"
        )


def _method_warnings(study: StudyFile) -> Iterator[Fault]:
    sections = (study.sections[member.section] for member in study.members.values() if member.is_free)
    if study.limits or any(section.areas or section.catalogue or section.profiles for section in sections):
        ignored = {("relaxation", "partition"): fold(study.relaxation.partition) != "auto"}
        ignored |= {
            ("relaxation", "basis"): bool(study.relaxation.basis),
            ("solver", "name"): study.solver.name != "builtin",
        }
        yield from (
            Fault(key, "is for SDPs, and limits and catalogues are proved without one")
            for key in ignored
            if ignored[key]
        )
