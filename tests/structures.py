"""Frames that tests and benchmarks share. Each function gives (Frame, Goal).

The beam and the three-storey tower are those of Handa, Tyburec, Fantuzzi, Magron and Kočvara.
"""

from dataclasses import replace
from math import inf

import numpy as np

from raystudy.frame.elements import element_type
from raystudy.frame.model import Element, Frame, Goal, Load, Loading, Node, Section, Variable

FREE, PINNED, CLAMPED, ROLLER = (False,) * 3, (True, True, False), (True,) * 3, (False, True, False)


def quadratic(factor):
    return Section((0.0, factor, 0.0))


def one_loading(loads):
    return (Loading("default", (1.0,) * len(loads)),)


def exact(frame):
    return replace(frame, compliance="exact")


def beam(n, clamped=False):
    """Half of a beam under a line load and its own weight, in n elements."""
    held = [CLAMPED if clamped else PINNED, *[FREE] * (n - 1), (True, False, True)]
    names = ["support", *(f"beam.{i}" for i in range(1, n)), "midspan"]
    nodes = tuple(Node(names[i], 5.0 * i / n, 0.0, held[i]) for i in range(n + 1))
    labels = [f"beam.{i + 1}" for i in range(n)] if n > 1 else ["beam"]
    elements = tuple(Element(labels[i], "beam", i, i + 1, 210e6, 7.85, quadratic(246 / 324), i) for i in range(n))
    loads = (Load("floor", elements=tuple(range(n)), line=(0.0, -1.0)), Load("own_weight", gravity=9.82))
    return Frame(nodes, elements, tuple(map(Variable, labels)), loads, one_loading(loads)), Goal("compliance", 0.785)


def tower(storeys):
    """Braced storeys of 8 elements and 3 variables each. Three of them are frame24."""
    nodes = [Node("l0", 0.0, 0.0, CLAMPED), Node("r0", 1.5, 0.0, CLAMPED)]
    for k in range(1, storeys + 1):
        nodes += [Node(f"l{k}", 0.0, k), Node(f"m{k}", 0.75, k), Node(f"r{k}", 1.5, k), Node(f"c{k}", 0.75, k - 0.5)]
    number = {node.name: i for i, node in enumerate(nodes)}
    elements, variables = [], []
    for k in range(1, storeys + 1):
        left, middle, right, centre, low_left, low_right = f"l{k}", f"m{k}", f"r{k}", f"c{k}", f"l{k - 1}", f"r{k - 1}"
        for group, factor, ends in (
            ("column", 0.5731292517006803, [(low_left, left), (low_right, right)]),
            ("beam", 1.5877192982456139, [(left, middle), (middle, right)]),
            ("brace", 0.36251959259820604, [(low_left, centre), (centre, right), (low_right, centre), (centre, left)]),
        ):
            for a, b in ends:
                name = f"{a}_{b}"
                elements.append(Element(name, name, number[a], number[b], 1.0, 1.0, quadratic(factor), len(variables)))
            variables.append(Variable(f"{group}{k}"))
    levels = range(1, storeys + 1)
    loads = (
        *(Load(f"wind{k}", nodes=(number[f"l{k}"],), force=(1.0 if k < storeys else 0.5, 0.0, 0.0)) for k in levels),
        *(Load(f"floor{k}", nodes=(number[f"m{k}"],), force=(0.0, -1.0, 0.0)) for k in levels),
    )
    frame = Frame(tuple(nodes), tuple(elements), tuple(variables), loads, one_loading(loads))
    return frame, Goal("weight", 5000.0 * (storeys / 3) ** 3)


def welded_truss(panels, gravity=0.0):
    """A Pratt truss of tubes with rigid joints, on a support at every tenth panel. Each bar has its own area."""
    held = {k: (k == 0, True, False) for k in (*range(0, panels, 10), panels)}
    nodes = [
        Node(f"{chord}{k}", 3.0 * k, y, held.get(k, FREE) if chord == "b" else FREE)
        for k in range(panels + 1)
        for chord, y in (("b", 0.0), ("t", 2.5))
    ]
    ends = [(2 * k, 2 * k + 1) for k in range(panels + 1)]
    for k in range(panels):
        ends += [
            (2 * k, 2 * k + 2),
            (2 * k + 1, 2 * k + 3),
            (2 * k + 1, 2 * k + 2) if k % 10 < 5 else (2 * k, 2 * k + 3),
        ]
    names = [nodes[a].name + nodes[b].name for a, b in ends]
    elements = [Element(name, name, *ends[i], 210e6, 7.85, quadratic(0.75), i) for i, name in enumerate(names)]
    loads = [Load(f"p{k}", nodes=(2 * k,), force=(0.0, -80.0, 0.0)) for k in range(panels) if k not in held]
    loads += [Load("own", gravity=gravity)] * bool(gravity)
    variables = tuple(Variable(name, min_area=3e-4) for name in names)
    return Frame(tuple(nodes), tuple(elements), variables, tuple(loads), one_loading(loads)), Goal(
        "weight", 4.0 * panels
    )


def storeys(n):
    """The partition of tower(n) into its storeys."""
    return tuple(tuple(range(8 * k, 8 * k + 8)) for k in range(n))


def trap():
    """Equal areas lead a local optimiser to 69.252. The optimum is 64.62686."""
    nodes = (Node("a", 0.0, 0.0, CLAMPED), Node("b", 0.0, 1.0, CLAMPED), Node("c", 1.0, 0.0), Node("d", 1.0, 1.0))
    names = ("ac", "bd", "ad", "bc", "cd")
    elements = tuple(
        Element(name, name, "abcd".index(name[0]), "abcd".index(name[1]), 1.0, 1.0, quadratic(1 / 12), i)
        for i, name in enumerate(names)
    )
    loads = (Load("low", nodes=(2,), force=(-0.6, 0.8, -1.0)), Load("high", nodes=(3,), force=(-0.4, 1.0, -0.5)))
    return Frame(nodes, elements, tuple(map(Variable, names)), loads, one_loading(loads)), Goal("compliance", 0.5)


def cantilever(forces=((0.0, -3.0, 0.0),), divisions=1, line=None, angle=0.0, swapped=False):
    """2 long, with E = 200, ρ = 1, I = A² and one group. The angle turns the loads too."""
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    points = [(turn @ (2 * i / divisions, 0.0)).tolist() for i in range(divisions + 1)]
    nodes = tuple(Node(f"n{i}", *point, FREE if i else CLAMPED) for i, point in enumerate(points))
    elements = tuple(
        Element(f"arm.{i + 1}", "arm", *((i + 1, i) if swapped else (i, i + 1)), 200.0, 1.0, quadratic(1.0), 0)
        for i in range(divisions)
    )
    loads = [Load(f"tip{i}", nodes=(divisions,), force=(*(turn @ f[:2]).tolist(), f[2])) for i, f in enumerate(forces)]
    if line:
        loads.append(Load("line", elements=tuple(range(divisions)), line=tuple((turn @ line).tolist())))
    return Frame(nodes, elements, (Variable("arm"),), tuple(loads), one_loading(loads)), Goal("compliance", 1.0)


def single_span(start, end, line, gravity=0.0, angle=0.0, hinges=(False, False), inertia=(0.0, 1.0, 0.0)):
    """The frame alone: one element 2 long between two supports, with E = 200 and ρ = 1. The loads do not turn."""
    nodes = (Node("a", 0.0, 0.0, start), Node("b", 2 * np.cos(angle), 2 * np.sin(angle), end))
    element = Element("span", "span", 0, 1, 200.0, 1.0, Section(inertia), 0, hinges=hinges)
    loads = (Load("floor", elements=(0,), line=line or (0.0, 0.0)), Load("own_weight", gravity=gravity))
    return Frame(nodes, (element,), (Variable("span"),), loads, one_loading(loads))


def truss(forces=((0.0, -1.0),), max_area=inf, aggregate="worst"):
    """Two hinged bars that meet in the node c. Each force on c is a load case."""
    nodes = (Node("a", 0.0, 0.0, PINNED), Node("b", 0.0, 1.0, PINNED), Node("c", 1.0, 0.0))
    names = ("ac", "bc")
    bars = tuple(Element(n, n, i, 2, 1.0, 1.0, quadratic(1 / 12), i, hinges=(True, True)) for i, n in enumerate(names))
    loads = tuple(Load(f"force{i}", nodes=(2,), force=(*force, 0.0)) for i, force in enumerate(forces))
    loadings = tuple(Loading(f"case{i}", tuple(row)) for i, row in enumerate(np.eye(len(forces)).tolist()))
    variables = tuple(Variable(name, max_area=max_area) for name in names)
    return Frame(nodes, bars, variables, loads, loadings), Goal("weight", 9.0, aggregate)


def random_frame(seed, nodes=5, extra=2, hinges=0.3, gravity=False, loadings=1, fixed=0):
    """An irregular frame of nodes − 2 + extra elements (or all that fit), with nodal and line loads. No mechanism.

    A rigid forest grows from two clamped nodes. Each end of the `extra` members is hinged with probability `hinges`.
    The first `fixed` elements have fixed areas, and each other one is a variable.
    """
    rng = np.random.default_rng(seed)
    points = np.array([(i % 2, i // 2) for i in range(nodes)]) + rng.uniform(-0.3, 0.3, (nodes, 2))
    joints = tuple(Node(f"n{i}", *point, CLAMPED if i < 2 else FREE) for i, point in enumerate(points.tolist()))
    forest = [(int(rng.integers(max(0, i - 3), i)), i) for i in range(2, nodes)]
    others = [(j, i) for i in range(2, nodes) for j in range(max(0, i - 3), i) if (j, i) not in forest]
    elements = []
    for i, pair in enumerate(forest + [others[j] for j in rng.permutation(len(others))[:extra]]):
        start, end = pair if rng.random() < 0.5 else pair[::-1]
        released = (False, False) if pair in forest else tuple((rng.random(2) < hinges).tolist())
        young, density, factor, area = rng.uniform((100, 0.5, 0.08, 0.05), (300, 2, 1, 0.2)).tolist()
        size = {"area": area} if i < fixed else {"variable": i - fixed}
        name = f"e{i}"
        elements.append(Element(name, name, start, end, young, density, quadratic(factor), hinges=released, **size))
    loads = []
    for k in range(loadings):
        loaded = tuple(sorted(rng.permutation(len(elements))[:2].tolist()))
        loads.append(Load(f"point{k}", nodes=(nodes - 1 - k % (nodes - 2),), force=tuple(rng.normal(size=3).tolist())))
        loads.append(Load(f"line{k}", elements=loaded, line=tuple(rng.normal(size=2).tolist())))
    own = [Load("own_weight", gravity=2.0)] if gravity else []
    cases = tuple(
        Loading(f"case{k}", (*(float(j // 2 == k) for j in range(len(loads))), *[1.0] * len(own)))
        for k in range(loadings)
    )
    variables = tuple(Variable(element.name) for element in elements[fixed:])
    return Frame(joints, tuple(elements), variables, (*loads, *own), cases), Goal("compliance", 0.3 * len(elements))


def elaborated(frame, seed, space):
    """A random frame with springs, a sloping support and every kind of load, and perhaps lifted into space."""
    rng, size = np.random.default_rng([seed, 2]), 3 + 3 * space

    def vector(count, scale=1.0):
        return tuple((scale * rng.normal(size=count)).tolist())

    def node(number, own):
        held = (number < 2,) * size if number != 2 else (False, bool(seed % 3 == 0), *[False] * (size - 2))
        sprung = rng.random(size) < (0.0, 0.5, 0.0, 0.3, 0.0)[number % 5]
        springs = tuple((sprung * 10 ** rng.uniform(-0.5, 1.5, size)).tolist()) * bool(sprung.any())
        held, angle = tuple((held & ~sprung).tolist()), rng.uniform(-90, 90) * (rng.random() < 0.5)
        return replace(own, z=rng.uniform(-0.5, 0.5) * space, held=held, springs=springs, angle=angle)

    def element(own):
        minor, torsion = (tuple((rng.uniform(0.2, 1.5) * np.array(own.section.inertia)).tolist()) for _ in range(2))
        section = replace(own.section, inertia_minor=minor, torsion=torsion)
        return replace(own, section=section, roll=rng.uniform(-90, 90)) if space else own

    def load(own):
        if own.gravity:
            return own
        if own.nodes:
            if rng.random() < 0.5:
                return replace(own, nodes=(2, *own.nodes)[own.nodes == (2,) :], force=vector(size))
            return replace(own, nodes=(), elements=(1,), at=rng.random(), force=vector(size))
        keys = {"line_end": vector(2 + space), "normal": vector(2), "projected": True}
        keys["between"] = (rng.uniform(0, 0.4), rng.uniform(0.6, 1))
        return replace(own, line=vector(2 + space), **{key: value for key, value in keys.items() if rng.random() < 0.5})

    return replace(
        frame,
        nodes=tuple(node(*item) for item in enumerate(frame.nodes)),
        elements=tuple(map(element, frame.elements)),
        loads=tuple(map(load, frame.loads)),
        space=space,
    )


def converted(frame, goal, force, length, mass):
    """The same problem with so many new units to each old one."""

    def times(values, factors):
        return None if values is None else tuple(np.multiply(values, factors).tolist())

    def element(e):
        laws = ("inertia", "inertia_minor", "torsion")
        section = Section(**{law: times(getattr(e.section, law), (length**2, 1, length**-2)) for law in laws})
        young, density = e.young * force / length**2, e.density * mass / length**3
        return replace(e, young=young, density=density, section=section, area=e.area * length**2)

    def load(given):
        lines = {key: times(getattr(given, key), force / length) for key in ("line", "line_end", "normal")}
        point = times(given.force, force * length**rotations) if any(given.force) else given.force
        return replace(given, force=point, gravity=given.gravity * force / mass, **lines)

    def node(given):
        springs = given.springs and times(given.springs, force * length ** (2.0 * rotations - 1))
        return replace(given, x=given.x * length, y=given.y * length, z=given.z * length, springs=springs)

    rotations = element_type(frame).is_rotation
    frame = replace(
        frame,
        nodes=tuple(map(node, frame.nodes)),
        elements=tuple(map(element, frame.elements)),
        variables=tuple(Variable(v.label, v.min_area * length**2, v.max_area * length**2) for v in frame.variables),
        loads=tuple(map(load, frame.loads)),
    )
    return frame, replace(goal, bound=goal.bound * (mass if goal.minimize == "compliance" else force * length))
