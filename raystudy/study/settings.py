"""From [problem], [partitions], [relaxation] and [solver] to a case's goal and settings."""

import math
from collections.abc import Iterator
from typing import Any

from raystudy.certify.task import RelaxationSettings
from raystudy.frame.model import Goal, Limit, Partition
from raystudy.sdp.solution import SolverSettings
from raystudy.study.element_index import ElementIndex
from raystudy.study.faults import Fault, find_name, listing, unknown
from raystudy.study.keys import fold, show
from raystudy.study.loads import loading_names, named_loadings
from raystudy.study.schema import COUNTED_STRATEGIES, PARTITION_STRATEGIES, StudyFile

# The key that bounds each objective's counterpart.
BOUNDS = {"compliance": "weight_bound", "weight": "compliance_bound"}


def goal_faults(study: StudyFile, limited: bool) -> Iterator[Fault]:
    problem = study.problem
    if problem.minimize is not None:
        bound = BOUNDS[problem.minimize]
        if getattr(problem, bound) is None and not (limited and problem.minimize == "weight"):
            yield Fault(
                ("problem", bound),
                f"is missing: minimize = {show(problem.minimize)} needs it"
                + ", or [limits]" * (problem.minimize == "weight"),
                missing=True,
            )
    elif problem.weight_bound or problem.compliance_bound or any(m.is_free for m in study.members.values()):
        forms = 'minimize = "compliance" with weight_bound, or minimize = "weight" with compliance_bound or [limits]'
        yield Fault(("problem", "minimize"), f"is missing. Under [problem], give {forms}", missing=True)


def build_goal(study: StudyFile, limits: tuple[Limit, ...]) -> Goal:
    """A frame of fixed areas needs no problem: its compliance is reported, with no bound on its weight."""
    problem, uncounted = study.problem, len(loading_names(study)) - len(named_loadings(study, None))
    bound = getattr(problem, BOUNDS[problem.minimize]) if problem.minimize else None
    return Goal(problem.minimize or "compliance", bound or math.inf, problem.aggregate, limits, uncounted)


def build_partition(subdomains: list[list[str]], index: ElementIndex) -> Partition:
    """Raises ValueError."""
    seen: set[int] = set()
    partition = []
    for names in subdomains:
        elements: list[int] = []
        for name in names:
            found = [element for run in index.find(name) for element in run]
            if not seen.isdisjoint(found):
                raise ValueError(f"repeats {show(name)}: each member belongs to one subdomain")
            seen.update(found)
            elements += found
        if not elements:
            raise ValueError("has an empty subdomain")
        partition.append(tuple(sorted(elements)))
    if omitted := set(range(len(index.names))) - seen:
        raise ValueError(f"omits {listing(index.describe(omitted), 'and')}: each member belongs to one subdomain")
    return tuple(partition)


def partition_faults(study: StudyFile, index: ElementIndex | None, *, unused_too: bool) -> Iterator[Fault]:
    """`index` is None when the members have faults of their own."""
    wanted = study.relaxation.partition
    named, strategy = find_name(wanted, study.partitions), fold(wanted)
    if named is None and strategy not in PARTITION_STRATEGIES:
        yield Fault(
            ("relaxation", "partition"), unknown("partition", wanted, [*PARTITION_STRATEGIES, *study.partitions])
        )
    for name, subdomains in study.partitions.items():
        if fold(name) in PARTITION_STRATEGIES:
            yield Fault(("partitions", name), "a built-in strategy has this name. Choose another.")
        elif index is not None and (unused_too or name == named):
            try:
                build_partition(subdomains, index)
            except ValueError as error:
                yield Fault(("partitions", name), str(error))


def build_relaxation_settings(study: StudyFile, index: ElementIndex) -> RelaxationSettings:
    """`parts` is left out where it is ignored, so that cases which differ only there are equal."""
    given: dict[str, Any] = dict(study.relaxation)
    named = find_name(given["partition"], study.partitions)
    strategy = fold(given["partition"])
    given["partition"] = strategy if named is None else build_partition(study.partitions[named], index)
    if given["partition"] not in COUNTED_STRATEGIES:
        given["parts"] = None
    return RelaxationSettings(**given)


def build_solver_settings(study: StudyFile) -> SolverSettings:
    return SolverSettings(**{name: value for name, value in study.solver if value is not None})
