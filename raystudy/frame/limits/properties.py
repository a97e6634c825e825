"""The properties of a frame's sections as features of its design variables."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import log2, prod
from typing import Any

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.catalogues import profile_section
from raystudy.frame.model import Element, Section
from raystudy.frame.sections import section_moduli
from raystudy.frame.strength import axial_only
from raystudy.frame.structure import Structure
from raystudy.relaxation.compatible.features import Features

# A product of properties, as their exponents. The numbers are those of the actions, of which the first is the area.
Product = Mapping[Any, int]
AREA = 0
# The section moduli. For an element that only stretches, both are its area.
MODULI = ("modulus", "modulus_minor")
# The share of a row at a corner that holds for each choice: less for the round profiles of a mixed catalogue.
CORNER = "corner"
# A continuous area is measured in this share of its members' squared length, as far as its limits allow.
USUAL_AREA = 1e-3

_Key = tuple[int, float, tuple[float, ...], int, tuple[float, ...]]


@dataclass(frozen=True)
class _Curve:
    """`scale`·x^`power`·law(x), where the law is 1 at x = 1. For choices the scale is their table."""

    scale: Floats
    power: float = 0.0
    law: tuple[float, ...] = ()


class Properties:
    """A continuous variable is its area in `units`, and any other the number of its choice. At the design `reference`
    every feature is 1."""

    def __init__(self, structure: Structure) -> None:
        variables, self._type = structure.frame.variables, structure.type
        self._variables, self._choices = variables, np.array([*(len(own.areas) for own in variables), 1])
        lengths = structure.per_variable(
            np.array([structure.skeleton.spans, 1 + 0 * structure.lengths]), structure.variable
        )
        self.units = np.clip(USUAL_AREA * (lengths[0] / lengths[1]) ** 2, structure.min_area, structure.max_area)
        self.reference = np.where(self._choices[:-1] > 0, self._choices[:-1] // 2, 1.0)
        self._numbers: dict[_Key, int] = {(len(variables), 0.0, (), 0, (1.0,)): 0}
        self._found: dict[object, tuple[Ints, Floats]] = {}

        bends = np.zeros(len(structure.lengths), dtype=bool)
        for modes in (structure.modes, structure.sag_modes):
            bends[modes.element[np.isin(modes.action, [number for number, _ in self._type.bendings])]] = True
        self.bends = bends & ~axial_only(structure)
        kinds: dict[object, tuple[int, Element, bool]] = {}
        self._kind = np.array(
            [
                kinds.setdefault((own.variable, own.section, own.area, bent), (len(kinds), own, bent))[0]
                for own, bent in zip(structure.frame.elements, self.bends.tolist(), strict=True)
            ]
        )
        self._curves = [(element.variable, self._curves_of(element, bent)) for _, element, bent in kinds.values()]
        self.areas, self.area_scales = np.zeros(len(variables), int), np.ones(len(variables))
        free = structure.variable >= 0
        self.areas[structure.variable[free]], self.area_scales[structure.variable[free]] = (
            own[free] for own in self.of({AREA: 1})
        )
        self.own = np.array(
            [
                self._number((number, 0.0, (), 0, tuple(range(count)))) if count else self.areas[number]
                for number, count in enumerate(self._choices[:-1].tolist())
            ],
            dtype=int,
        )

    def of(self, product: Product, own_constants: bool = False) -> tuple[Ints, Floats]:
        """Each element's product is a feature times a scale, which is 0 where a property is 0 or unknown. With
        `own_constants`, a product that does not vary still belongs to its variable, and so can vanish with it."""
        key = frozenset(product.items()), own_constants
        if key not in self._found:
            features, scales = zip(
                *(self._feature(*kind, product, own_constants) for kind in self._curves), strict=True
            )
            self._found[key] = np.array(features)[self._kind], np.array(scales)[self._kind]
        return self._found[key]

    def features(self) -> Features:
        """All that `of` has given so far."""
        variable, powers, laws, exponents, tables = zip(*self._numbers, strict=True)
        padded = [
            np.pad(own, (0, self._choices.max() - len(own)), "edge") if own else np.ones(self._choices.max())
            for own in tables
        ]
        laws_or_lines = np.array([law or (1.0, 0.0, 0.0) for law in laws])
        return Features(
            np.array(variable),
            self._choices,
            np.array(padded, float),
            np.array(powers),
            laws_or_lines,
            np.array(exponents, float),
        )

    def _number(self, key: _Key) -> int:
        return self._numbers.setdefault(key, len(self._numbers))

    def _feature(
        self, variable: int | None, curves: dict[int | str, _Curve], product: Product, own_constants: bool
    ) -> tuple[int, float]:
        used = [(curves[name], exponent) for name, exponent in product.items() if exponent]
        if not all((curve.scale > 0).all() for curve, _ in used):
            return 0, 0.0
        table = prod((curve.scale**exponent for curve, exponent in used), start=np.ones_like(curves[AREA].scale))
        if variable is None:
            return 0, float(table[0])
        scale, power = float(table[len(table) // 2]), float(sum(curve.power * exponent for curve, exponent in used))
        law, exponent = next(((curve.law, exponent) for curve, exponent in used if curve.law), ((), 0))
        values = _rounded(table / scale) if self._choices[variable] else ()
        if not (power or law or set(values) - {1.0} or own_constants or product == {AREA: 1}):
            return 0, scale
        return self._number((variable, power, law, exponent, values)), scale

    def _curves_of(self, element: Element, bends: bool) -> dict[int | str, _Curve]:
        def values(section: Section, area: float) -> list[float]:
            laws = np.array(self._type.laws(section)) @ area ** np.arange(1, 4)
            corner = 0.5**0.5 if section.profile and section.profile.round else 1.0
            return [*laws, *(section_moduli(section, area) if bends else (area, area)), corner]

        names: list[int | str] = [*range(len(self._type.actions)), *MODULI, CORNER]
        if element.variable is None or self._choices[element.variable]:
            sections, areas = [element.section], [element.area]
            if element.variable is not None:
                variable = self._variables[element.variable]
                areas = list(variable.areas)
                sections = list(map(profile_section, variable.profiles)) or sections * len(areas)
            tables = np.array(list(map(values, sections, areas)))
            return dict(zip(names, map(_Curve, tables.T), strict=True))
        unit = float(self.units[element.variable])
        scales, doubled = values(element.section, unit), values(element.section, 2 * unit)
        laws = [
            *(np.array(self._type.laws(element.section)) * unit ** np.arange(1, 4)),
            *np.zeros((len(MODULI) + 1, 3)),
        ]
        return {
            name: _Curve(np.array([scale]), 0.0, _rounded(law / scale))
            if np.count_nonzero(law) > 1
            else _Curve(np.array([scale]), round(2 * log2(twice / scale)) / 2 if scale > 0 else 0.0)
            for name, scale, twice, law in zip(names, scales, doubled, laws, strict=True)
        }


def _rounded(values: Floats) -> tuple[float, ...]:
    """So that the same function from two properties is one feature."""
    return tuple(float(f"{value:.14g}") for value in values.tolist())
