"""The analysis of a design, as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.frame.deflection import Peaks, member_peaks
from raystudy.frame.elements import ElementType
from raystudy.frame.limits.utilisation import Utilisation
from raystudy.frame.model import FORCES, Frame, Limit, Section
from raystudy.frame.sections import dimensions
from raystudy.frame.spectra import Spectra
from raystudy.report.cells import Grid, Rows, Table

# A utilisation above this breaks its limit.
BROKEN = 1 + 1e-6
_ENDS = ("start", "end")
_ROUNDING = 1e-11


def analysis_tables(analysis: Analysis, optimised: int, spectra: Spectra) -> dict[str, Table]:
    """All that is known of a design, under every loading. It was made for the first `optimised` of them."""
    frame, (moved, bent) = analysis.structure.frame, member_peaks(analysis)
    return {
        "summary": summary_grid(analysis, optimised),
        "members": member_rows(frame, analysis),
        **loading_grids(analysis),
        "hinges": _hinge_grid(analysis),
        "deflections": _deflection_grid(frame, moved, bent),
        "whole_frame": _whole_frame_grid(frame, moved, spectra),
        "frequencies": [{"mode": k, "frequency": value} for k, value in enumerate(spectra.frequencies.tolist(), 1)],
    }


def _by_loading(frame: Frame, values: dict[str, Any], **keys: Sequence[str]) -> Grid:
    return Grid({"loading": [loading.name for loading in frame.loadings], **keys}, values)


def summary_grid(analysis: Analysis, optimised: int) -> Grid:
    """A row for each loading, without the columns that apply to none."""
    structure, count = analysis.structure, len(analysis.compliance)
    columns = {"compliance": analysis.compliance, "weight": np.full(count, analysis.weight)}
    if not structure.exact and analysis.sag.forces.any():
        columns["exact_compliance"] = analysis.exact_compliance
    for name, peaks in (("peak_stress", analysis.peak_stress), ("buckling_ratio", analysis.peak_buckling)):
        if not np.isnan(peaks).all():
            columns[name] = peaks
    if optimised < count:
        columns["optimised"] = np.arange(count) < optimised
    return _by_loading(structure.frame, columns)


def limit_rows(frame: Frame, limits: Sequence[Limit], utilisations: Sequence[Utilisation]) -> Rows:
    """Each limit's utilisation, and the member or node and the loading that govern it."""
    return [
        {
            "limit": limit.name,
            "kind": limit.kind,
            "utilisation": found.value,
            "governed_by": found.where,
            "under": "" if found.loading is None else frame.loadings[found.loading].name,
        }
        for limit, found in zip(limits, utilisations, strict=True)
    ]


def member_rows(frame: Frame, analysis: Analysis) -> Rows:
    areas = zip(frame.elements, analysis.element_areas.tolist(), strict=True)
    return [{"element": element.name, "area": area, **section_row(element.section, area)} for element, area in areas]


def section_row(section: Section, area: float) -> dict[str, Any]:
    """Its profile, or the dimensions of its shape."""
    if section.profile:
        return {"profile": section.profile.name}
    return {"shape": section.shape, **(dimensions(section, area) if area else {})} if section.shape else {}


def _named(names: Sequence[str], values: Floats) -> dict[str, Floats]:
    return {name: values[..., k] for k, name in enumerate(names)}


def loading_grids(analysis: Analysis) -> dict[str, Grid]:
    """Displacements, reactions and end forces. A node whose members have all vanished has no displacement."""
    structure = analysis.structure
    frame, kind, size = structure.frame, structure.type, structure.lengths.max()
    moves = without_rounding(analysis.displacements, kind, 1 / size)
    moves[:, np.bincount(structure.ends[analysis.element_areas > 0].ravel(), minlength=len(frame.nodes)) == 0] = np.nan
    moves[:, ~structure.numbering.turns[:, None] & kind.is_rotation] = np.nan
    moves[:, ~(structure.geometry.to_support * ~structure.skeleton.held[:, :, None]).any(axis=1)] = 0.0
    supported = [number for number, node in enumerate(frame.nodes) if node.is_supported]
    reactions = without_rounding(analysis.reactions, kind, size)[:, supported]
    forces = without_rounding(analysis.local_forces * np.outer((-1.0, 1.0), internal_signs(kind)), kind, size)
    names = [f"{force}_{end}" for end in _ENDS for force in kind.forces]
    end_forces = _named(names, forces.reshape(*forces.shape[:2], -1))
    if not np.isnan(analysis.stress).all() or any(own.section.shape for own in frame.elements):
        end_forces["stress"] = analysis.stress
    if structure.skeleton.bends.any():
        end_forces["buckling_ratio"] = analysis.buckling
    movements, nodes = (
        [f"u{name}" if len(name) == 1 else name for name in kind.directions],
        [n.name for n in frame.nodes],
    )
    return {
        "displacements": _by_loading(frame, _named(movements, moves), node=nodes),
        "reactions": _by_loading(frame, _named(force_names(kind), reactions), node=[nodes[k] for k in supported]),
        "end_forces": _by_loading(frame, end_forces, element=[element.name for element in frame.elements]),
    }


def force_names(kind: ElementType) -> list[str]:
    return [FORCES[direction] for direction in kind.directions]


def internal_signs(kind: ElementType) -> Floats:
    """From the forces on the part before a cut to internal ones. Tension is positive, and so is a moment that sags:
    that stretches the side of the element's −y or −z. A shear is the slope of its moment."""
    signs = np.ones(kind.size)
    for _, bending in kind.bendings:
        signs[bending.across], signs[bending.direction] = -1.0, bending.sign
    return signs


def _hinge_grid(analysis: Analysis) -> Grid:
    """The rotations of the hinged ends, in global axes."""
    structure, kind = analysis.structure, analysis.structure.type
    frame, hinges = structure.frame, structure.skeleton.hinges
    hinged = np.flatnonzero(hinges.any(axis=1) & (analysis.element_areas > 0))
    names = [f"{direction}_{end}" for end in _ENDS for direction in kind.directions[kind.dimensions :]]
    turns = np.empty((len(frame.loadings), 0, len(names)))
    if len(hinged):
        turns = without_rounding(analysis.end_displacements, kind, 1 / structure.lengths.max())
        turns = np.where(hinges[:, :, None], turns, np.nan)[:, hinged][..., kind.is_rotation]
    values = _named(names, turns.reshape(len(turns), len(hinged), len(names)))
    return _by_loading(frame, values, element=[frame.elements[element].name for element in hinged])


def member_names(frame: Frame) -> list[str]:
    return list(dict.fromkeys(element.member for element in frame.elements))


def _deflection_grid(frame: Frame, moved: Peaks, bent: Peaks) -> Grid:
    least, columns = _ROUNDING * moved.sizes.max(axis=1, where=np.isfinite(moved.sizes), initial=0.0)[:, None], {}
    for name, (sizes, positions) in (("deflection", bent), ("displacement", moved)):
        columns[name] = np.where(sizes <= least, 0.0, sizes)
        columns[f"{name}_at"] = np.where(sizes <= least, np.nan, positions.round(6))
    return _by_loading(frame, columns, member=member_names(frame))


def _whole_frame_grid(frame: Frame, moved: Peaks, spectra: Spectra) -> Grid:
    most = np.fmax.reduce(moved.sizes, axis=1)
    worst = np.arange(len(most)), np.argmax(moved.sizes >= most[:, None] * (1 - _ROUNDING), axis=1)
    moves = moved.sizes[worst] > 0
    columns = {
        "peak_displacement": most,
        "peak_member": np.where(moves, np.array(member_names(frame), dtype=object)[worst[1]], ""),
        "peak_at": np.where(moves, moved.positions[worst].round(6), np.nan),
        "buckling_factor": spectra.buckling_factors,
    }
    return _by_loading(frame, columns)


def without_rounding(vectors: Floats, kind: ElementType, arm: float) -> Floats:
    """With 0 for what is left of an exact zero under each loading, which is the first axis. Rotations or moments over
    `arm` are comparable to the rest."""
    sizes = np.abs(vectors / np.where(kind.is_rotation, arm, 1.0))
    largest = sizes.max(axis=tuple(range(1, sizes.ndim)), keepdims=True, initial=0.0)
    return np.where(sizes <= _ROUNDING * largest, 0.0, vectors)
