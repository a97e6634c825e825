"""From loads, load cases and combinations to a frame's loads and loadings."""

from collections import Counter
from collections.abc import Iterator, Sequence

from raystudy.frame import model
from raystudy.study.caps import MAX_LOAD_CASES, MAX_LOAD_POINTS
from raystudy.study.element_index import ElementIndex
from raystudy.study.faults import Fault, find_name, listing, unknown
from raystudy.study.keys import Key, show
from raystudy.study.members import inner_nodes, node_numbers, reached_nodes
from raystudy.study.schema import Load, StudyFile

DEFAULT_LOADING = "default"
_LINES = {"x": "qx", "y": "qy", "z": "qz"}


def load_cases(study: StudyFile) -> list[str]:
    return list(dict.fromkeys(load.case for load in study.loads.values() if load.case is not None))


def _known_loadings(study: StudyFile) -> dict[str, None]:
    return dict.fromkeys([*(load_cases(study) or [DEFAULT_LOADING]), *study.combinations])


def loading_names(study: StudyFile) -> list[str]:
    """The load cases and combinations that a case is solved for: the problem's, and then those of its limits alone."""
    limited = (name for limit in study.limits.values() for name in named_loadings(study, limit.load_cases))
    return list(dict.fromkeys((*named_loadings(study, None), *limited)))


def named_loadings(study: StudyFile, names: Sequence[str] | None) -> list[str]:
    """As they are spelt in the study. Without `names`, the problem's."""
    names = study.problem.load_cases if names is None else names
    if names is None:
        return list(study.combinations) or list(_known_loadings(study))
    known = _known_loadings(study)
    found = (find_name(name, known) for name in names[: MAX_LOAD_CASES + 1])
    return list(dict.fromkeys(name for name in found if name is not None))


def case_factors(study: StudyFile, loading: str) -> dict[str | None, float]:
    """The factor on each load case in a loading. None stands for the loads that name no case: they act once."""
    if loading not in study.combinations:
        return {None: 1.0, loading: 1.0}
    cases = dict.fromkeys(load_cases(study))
    return {find_name(case, cases): factor for case, factor in study.combinations[loading].items()} | {None: 1.0}


def load_faults(study: StudyFile, index: ElementIndex | None) -> Iterator[Fault]:
    """`index` is None when the members have faults of their own."""
    reached, points = reached_nodes(study), 0
    for name, load in study.loads.items():
        key = ("loads", name)
        if problem := _form_problem(load, study.space):
            yield Fault(key, problem)
        if load.between[0] >= load.between[1]:
            yield Fault((*key, "between"), f"{show(load.between)} covers nothing: the start must be below the end")
        if load.nodes == []:
            yield Fault((*key, "nodes"), "names no node")
        if index is None:
            continue
        for node in _loaded_nodes(load):
            if node in study.nodes and node not in reached:
                yield Fault((*key, _node_key(load)), f"the load acts on node {show(node)}, which no member reaches")
        if load.members is not None:
            try:
                cuts = (load.at is not None) + sum(0 < end < 1 for end in load.between)
                points += cuts * len(_loaded_runs(load.members, index))
            except ValueError as error:
                yield Fault((*key, "members"), str(error))
        if points > MAX_LOAD_POINTS:
            message = f"loads act, start or end inside members at more than the limit of {MAX_LOAD_POINTS} points"
            yield Fault(key, message, past_limit=True)
            return


def inner_node_faults(study: StudyFile) -> Iterator[Fault]:
    """Of loads, limits, supports and masses."""
    named = [(("loads", name, _node_key(load)), _loaded_nodes(load)) for name, load in study.loads.items()]
    named += [(("limits", name, "nodes"), limit.nodes or []) for name, limit in study.limits.items()]
    others = [((table, node), [node]) for table in ("supports", "masses") for node in getattr(study, table)]
    angles: dict[str, float] = {}
    for key, nodes in (*named, *others):
        try:
            inner = inner_nodes(study, nodes)
        except ValueError as error:
            yield Fault(key, str(error))
            continue
        counts = Counter(inner.get(node, node) for node in nodes)
        if twice := [node for node, count in counts.items() if count > 1]:
            yield Fault(key, f"{show(twice[0])} is named twice")
        for name, node in inner.items() if key[0] == "supports" else ():
            if angles.setdefault(node, study.supports[name].angle) != study.supports[name].angle:
                yield Fault(key, f"the node {show(node)} has another support, with another angle")


def _loaded_nodes(load: Load) -> list[str]:
    return (load.nodes or []) if load.node is None else [load.node]


def _node_key(load: Load) -> str:
    return "nodes" if load.node is None else "node"


def _components(space: bool) -> tuple[list[str], list[str]]:
    """The keys of a force and of a line load, in the order of the frame's directions."""
    directions = model.SPACE_DIRECTIONS if space else model.PLANE_DIRECTIONS
    return [model.FORCES[own] for own in directions], [_LINES[own] for own in directions if own in _LINES]


def _form_problem(load: Load, space: bool) -> str | None:
    given, (forces, lines) = load.model_fields_set, _components(space)
    if {"node", "nodes"} <= given:
        return "give either node or nodes"
    forced, spread = given.intersection(model.FORCES.values()), given & {*_LINES.values(), "qn", "between", "projected"}
    on_nodes, inside = given & {"node", "nodes"}, "at" in given or (forced and "members" in given and not spread)
    # Each kind of load: what it acts on, and the keys of its value.
    kinds = [("node", forces)] * bool(on_nodes or (forced and not inside)) + [("members", forces)] * bool(inside)
    kinds += [("members", [*lines, "qn"])] * bool(spread or ("members" in given and not inside))
    kinds += [("gravity", [])] * ("gravity" in given)
    if len(kinds) != 1:
        values, per_length = (f"{', '.join(keys[:-1])} or {keys[-1]}" for keys in (forces, [*lines, "qn"]))
        forms = (
            f"a load has one of: node with {values}; members with {per_length}; members and at with a force; gravity"
        )
        return forms + (". Give each kind a load of its own" if kinds else "")
    ((place, components),) = kinds
    if place not in given and not on_nodes:
        return f"{place} is missing: say what the load acts on"
    if components and not given.intersection(components):
        return f"the load has no value: give {listing(components)}"
    if inside and "at" not in given:
        return f"at is missing: say where the force acts, as in at = 0.5. A load per length is {listing(lines)}"
    if load.projected and "qn" in given:
        return "qn is per length of the member, and cannot be projected. Give it a load of its own"
    return None


def _loaded_runs(names: Sequence[str], index: ElementIndex) -> list[range]:
    elements: set[int] = set()
    runs: list[range] = []
    for name in names:
        for run in index.find(name):
            if not elements.isdisjoint(run):
                raise ValueError(f"{show(name)} is named twice, or overlaps another of the names")
            elements.update(run)
            runs.append(run)
    if not runs:
        raise ValueError("names no member")
    return sorted(runs, key=lambda run: run.start)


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
    lists: dict[Key, list[str] | None] = {("problem", "load_cases"): chosen}
    for key, names in (
        lists | {("limits", name, "load_cases"): own.load_cases for name, own in study.limits.items()}
    ).items():
        if names == []:
            yield Fault(key, "names no load case")
        for position, name in enumerate((names or ())[: MAX_LOAD_CASES + 1]):
            if find_name(name, known) is None:
                yield Fault(key, unknown("load case", name, known))
            elif name in (names or [])[:position]:
                yield Fault(key, f"{show(name)} is named twice")


def build_loads(study: StudyFile, nodes: Sequence[model.Node], index: ElementIndex) -> tuple[model.Load, ...]:
    number = node_numbers(study, nodes, (node for load in study.loads.values() for node in _loaded_nodes(load)))
    forces, lines = _components(study.space)
    loads = []
    for name, load in study.loads.items():
        runs = [] if load.members is None else _loaded_runs(load.members, index)
        line, line_end = zip(*(getattr(load, key) or (0.0, 0.0) for key in lines), strict=True)
        normal = load.qn or (0.0, 0.0)
        uniform = line == line_end and normal[0] == normal[1] and load.between == (0, 1) and load.at is None
        loads.append(
            model.Load(
                name=name,
                scale=load.scale,
                nodes=tuple(sorted(number[node] for node in _loaded_nodes(load))),
                force=tuple(getattr(load, key) or 0.0 for key in forces),
                elements=tuple(element for run in runs for element in run),
                line=line,
                gravity=load.gravity or 0.0,
                line_end=None if line == line_end else line_end,
                normal=normal,
                projected=load.projected,
                between=load.between,
                at=load.at,
                runs=() if uniform else tuple(map(len, runs)),
            )
        )
    return tuple(loads)


def build_loadings(study: StudyFile) -> tuple[model.Loading, ...]:
    factors = {name: case_factors(study, name) for name in loading_names(study)}
    return tuple(
        model.Loading(name, tuple(factors[name].get(load.case, 0.0) for load in study.loads.values()))
        for name in factors
    )
