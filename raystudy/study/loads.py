"""From loads, load cases and combinations to a frame's loads and loadings."""

from collections.abc import Iterator, Sequence

from raystudy.frame import model
from raystudy.study.faults import Fault, find_name, listing, unknown
from raystudy.study.keys import show
from raystudy.study.limits import MAX_LOAD_CASES
from raystudy.study.members import ElementIndex, inner_nodes, reached_nodes
from raystudy.study.schema import Load, StudyFile

DEFAULT_LOADING = "default"
_COMPONENTS = {"node": ("fx", "fy", "mz"), "members": ("qx", "qy"), "gravity": ()}


def load_cases(study: StudyFile) -> list[str]:
    return list(dict.fromkeys(load.case for load in study.loads.values() if load.case is not None))


def _known_loadings(study: StudyFile) -> dict[str, None]:
    return dict.fromkeys([*(load_cases(study) or [DEFAULT_LOADING]), *study.combinations])


def loading_names(study: StudyFile) -> list[str]:
    """The load cases and combinations that the problem is solved for."""
    if study.problem.load_cases is None:
        return list(study.combinations) or list(_known_loadings(study))
    known = _known_loadings(study)
    found = (find_name(name, known) for name in study.problem.load_cases[: MAX_LOAD_CASES + 1])
    return list(dict.fromkeys(name for name in found if name is not None))


def case_factors(study: StudyFile, loading: str) -> dict[str | None, float]:
    """The factor on each load case in a loading. None stands for the loads that name no case: they act once."""
    if loading not in study.combinations:
        return {None: 1.0, loading: 1.0}
    cases = dict.fromkeys(load_cases(study))
    return {find_name(case, cases): factor for case, factor in study.combinations[loading].items()} | {None: 1.0}


def load_faults(study: StudyFile, index: ElementIndex | None) -> Iterator[Fault]:
    """`index` is None when the members have faults of their own."""
    reached = reached_nodes(study)
    for name, load in study.loads.items():
        key = ("loads", name)
        if problem := _form_problem(load):
            yield Fault(key, problem)
        if index is not None and load.node in study.nodes and load.node not in reached:
            yield Fault((*key, "node"), f"the load acts on node {show(load.node)}, which no member reaches")
        if index is not None and load.members is not None:
            try:
                _loaded_elements(load.members, index)
            except ValueError as error:
                yield Fault((*key, "members"), str(error))


def inner_node_faults(study: StudyFile) -> Iterator[Fault]:
    """Of loads and supports."""
    named = [(("loads", name, "node"), load.node) for name, load in study.loads.items()]
    for key, node in (*named, *((("supports", node), node) for node in study.supports)):
        try:
            inner_nodes(study, [node])
        except ValueError as error:
            yield Fault(key, str(error))


def _form_problem(load: Load) -> str | None:
    given = load.model_fields_set
    kinds = [kind for kind, components in _COMPONENTS.items() if given & {kind, *components}]
    if len(kinds) != 1:
        forms = "a load has one of: node with fx, fy or mz; members with qx or qy; gravity"
        return forms + (". Give each kind a load of its own" if kinds else "")
    components = _COMPONENTS[kinds[0]]
    if kinds[0] not in given:
        return f"{kinds[0]} is missing: say what the load acts on"
    if components and not given.intersection(components):
        return f"the load has no value: give {listing(components)}"
    return None


def _loaded_elements(names: Sequence[str], index: ElementIndex) -> tuple[int, ...]:
    elements: set[int] = set()
    for name in names:
        found = index.find(name)
        if not elements.isdisjoint(found):
            raise ValueError(f"{show(name)} is named twice")
        elements.update(found)
    if not elements:
        raise ValueError("names no member")
    return tuple(sorted(elements))


def loading_faults(study: StudyFile) -> Iterator[Fault]:
    cases, known = dict.fromkeys(load_cases(study)), _known_loadings(study)
    chosen = study.problem.load_cases
    if (count := max(len(known), len(chosen or ()))) > MAX_LOAD_CASES:
        yield Fault(
            ("loads",), f"{count} load cases and combinations are past the limit of {MAX_LOAD_CASES}", past_limit=True
        )
        return
    for name, factors in study.combinations.items():
        if name in cases:
            yield Fault(("combinations", name), "a load case has this name too. Rename one.")
        if not factors:
            yield Fault(("combinations", name), "needs at least one load case, as in { dead = 1.35 }")
        for case in factors:
            if find_name(case, cases) is None:
                yield Fault(("combinations", name, case), unknown("load case", case, cases))
    if chosen == []:
        yield Fault(("problem", "load_cases"), "names no load case")
    for position, name in enumerate(chosen or ()):
        if find_name(name, known) is None:
            yield Fault(("problem", "load_cases"), unknown("load case", name, known))
        elif name in (chosen or [])[:position]:
            yield Fault(("problem", "load_cases"), f"{show(name)} is named twice")


def build_loads(study: StudyFile, nodes: Sequence[model.Node], index: ElementIndex) -> tuple[model.Load, ...]:
    # The first of a name is the file's node, should a division's node be called the same.
    number = {node.name: position for position, node in reversed(list(enumerate(nodes)))}
    last = {node.name: position for position, node in enumerate(nodes)}
    number |= {name: last[inner] for name, inner in inner_nodes(study, (f.node for f in study.loads.values())).items()}
    return tuple(
        model.Load(
            name=name,
            scale=load.scale,
            node=None if load.node is None else number[load.node],
            force=(load.fx or 0.0, load.fy or 0.0, load.mz or 0.0),
            elements=() if load.members is None else _loaded_elements(load.members, index),
            line=(load.qx or 0.0, load.qy or 0.0),
            gravity=load.gravity or 0.0,
        )
        for name, load in study.loads.items()
    )


def build_loadings(study: StudyFile) -> tuple[model.Loading, ...]:
    factors = {name: case_factors(study, name) for name in loading_names(study)}
    return tuple(
        model.Loading(name, tuple(factors[name].get(load.case, 0.0) for load in study.loads.values()))
        for name in factors
    )
