"""The analysis of a design, as rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.frame.deflection import Peaks, member_peaks
from raystudy.frame.elements import ElementType
from raystudy.frame.limits.utilisation import utilisations
from raystudy.frame.model import FORCES, Frame, Limit
from raystudy.frame.sections import dimensions
from raystudy.frame.spectra import Spectra

Rows = list[dict[str, Any]]
_ENDS = ("start", "end")
_ROUNDING = 1e-11


def analysis_tables(analysis: Analysis, optimised: int, spectra: Spectra) -> dict[str, Rows]:
    """All that is known of a design, under every loading. It was made for the first `optimised` of them."""
    frame, (moved, bent) = analysis.structure.frame, member_peaks(analysis)
    tables = {"summary": summary_rows(analysis, optimised), "members": member_rows(frame, analysis)}
    for index, loading in enumerate(frame.loadings):
        found = loading_tables(analysis, index) | {
            "hinges": _hinge_rows(analysis, index),
            "deflections": _deflection_rows(frame, moved, bent, index),
            "whole_frame": [_whole_frame_row(frame, moved, spectra, index)],
        }
        for name, rows in found.items():
            tables.setdefault(name, []).extend({"loading": loading.name, **row} for row in rows)
    frequencies = spectra.frequencies.tolist()
    return tables | {"frequencies": [{"mode": mode, "frequency": value} for mode, value in enumerate(frequencies, 1)]}


def summary_rows(analysis: Analysis, optimised: int) -> Rows:
    """A row for each loading, without the columns that apply to none."""
    structure = analysis.structure
    names = [loading.name for loading in structure.frame.loadings]
    columns: dict[str, Any] = {"loading": names, "compliance": analysis.compliance.tolist()}
    columns["weight"] = [analysis.weight] * len(names)
    if not structure.exact and analysis.sag.forces.any():
        columns["exact_compliance"] = analysis.exact_compliance.tolist()
    for name, peaks in (("peak_stress", analysis.peak_stress), ("buckling_ratio", analysis.peak_buckling)):
        if not np.isnan(peaks).all():
            columns[name] = peaks.tolist()
    if optimised < len(names):
        columns["optimised"] = [loading < optimised for loading in range(len(names))]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def limit_rows(analysis: Analysis, limits: Sequence[Limit]) -> Rows:
    """Each limit's utilisation, and the member or node and the loading that govern it."""
    loadings = [loading.name for loading in analysis.structure.frame.loadings]
    return [
        {
            "limit": limit.name,
            "kind": limit.kind,
            "utilisation": found.value,
            "governed_by": found.where,
            "under": "" if found.loading is None else loadings[found.loading],
        }
        for limit, found in zip(limits, utilisations(analysis, limits) if limits else (), strict=True)
    ]


def member_rows(frame: Frame, analysis: Analysis) -> Rows:
    """Each element's area, and its profile or the dimensions of its shape."""
    rows = []
    for element, area in zip(frame.elements, analysis.element_areas.tolist(), strict=True):
        row: dict[str, Any] = {"element": element.name, "area": area}
        if element.section.profile:
            row["profile"] = element.section.profile.name
        if element.section.shape:
            row |= {"shape": element.section.shape, **(dimensions(element.section, area) if area else {})}
        rows.append(row)
    return rows


def loading_tables(analysis: Analysis, loading: int) -> dict[str, Rows]:
    """Displacements, reactions and end forces. A node whose members have all vanished has no displacement."""
    structure = analysis.structure
    frame, kind, size = structure.frame, structure.type, structure.lengths.max()
    moves = without_rounding(analysis.displacements[loading], kind, 1 / size)
    moves[~np.isin(np.arange(len(moves)), structure.ends[analysis.element_areas > 0])] = np.nan
    moves[np.outer(~structure.numbering.turns, kind.is_rotation)] = np.nan
    moves[~(structure.geometry.to_support * ~structure.skeleton.held[:, :, None]).any(axis=1)] = 0.0
    reactions = without_rounding(analysis.reactions[loading], kind, size)
    forces = without_rounding(analysis.local_forces[loading] * _internal_signs(kind), kind, size)
    names = [f"{force}_{end}" for end in _ENDS for force in kind.forces]
    end_forces: Rows = [
        {"element": element.name, **dict(zip(names, values, strict=True))}
        for element, values in zip(frame.elements, forces.reshape(len(forces), -1).tolist(), strict=True)
    ]
    shaped, bends = (
        not np.isnan(analysis.stress).all() or any(own.section.shape for own in frame.elements),
        structure.skeleton.bends.any(),
    )
    for row, stress, ratio in zip(end_forces, analysis.stress[loading], analysis.buckling[loading], strict=True):
        if shaped:
            row["stress"] = float(stress)
        if bends:
            row["buckling_ratio"] = float(ratio)
    movements, loads = [f"u{name}" if len(name) == 1 else name for name in kind.directions], force_names(kind)
    return {
        "displacements": [
            {"node": node.name, **dict(zip(movements, values, strict=True))}
            for node, values in zip(frame.nodes, moves.tolist(), strict=True)
        ],
        "reactions": [
            {"node": node.name, **dict(zip(loads, values, strict=True))}
            for node, values in zip(frame.nodes, reactions.tolist(), strict=True)
            if node.is_supported
        ],
        "end_forces": end_forces,
    }


def force_names(kind: ElementType) -> list[str]:
    return [FORCES[direction] for direction in kind.directions]


def _internal_signs(kind: ElementType) -> Floats:
    """From the forces on both ends to internal ones. Tension is positive, and so is a moment that sags: that stretches
    the side of the element's −y or −z. A shear is the slope of its moment."""
    signs = np.ones(kind.size)
    for _, bending in kind.bendings:
        signs[bending.across], signs[bending.direction] = -1.0, bending.sign
    return np.outer((-1.0, 1.0), signs)


def _hinge_rows(analysis: Analysis, loading: int) -> Rows:
    """The rotations of the hinged ends, in global axes."""
    structure, kind = analysis.structure, analysis.structure.type
    turns = without_rounding(analysis.end_displacements[loading], kind, 1 / structure.lengths.max())
    turns = np.where(structure.skeleton.hinges[:, :, None], turns, np.nan)[:, :, kind.is_rotation].reshape(
        len(turns), -1
    )
    names = [f"{direction}_{end}" for end in _ENDS for direction in kind.directions[kind.dimensions :]]
    return [
        {"element": structure.frame.elements[element].name, **dict(zip(names, turns[element].tolist(), strict=True))}
        for element in np.flatnonzero(structure.skeleton.hinges.any(axis=1) & (analysis.element_areas > 0))
    ]


def member_names(frame: Frame) -> list[str]:
    return list(dict.fromkeys(element.member for element in frame.elements))


def _deflection_rows(frame: Frame, moved: Peaks, bent: Peaks, loading: int) -> Rows:
    columns: dict[str, list[Any]] = {"member": member_names(frame)}
    least = _ROUNDING * moved.sizes[loading][np.isfinite(moved.sizes[loading])].max(initial=0.0)
    for name, (sizes, positions) in (("deflection", bent), ("displacement", moved)):
        columns[name] = np.where(sizes[loading] <= least, 0.0, sizes[loading]).tolist()
        columns[f"{name}_at"] = np.where(sizes[loading] <= least, np.nan, positions[loading].round(6)).tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _whole_frame_row(frame: Frame, moved: Peaks, spectra: Spectra, loading: int) -> dict[str, Any]:
    sizes = moved.sizes[loading]
    member = int(np.argmax(sizes >= np.fmax.reduce(sizes) * (1 - _ROUNDING)))
    return {
        "peak_displacement": float(np.fmax.reduce(sizes)),
        "peak_member": member_names(frame)[member] if sizes[member] > 0 else "",
        "peak_at": round(float(moved.positions[loading, member]), 6) if sizes[member] > 0 else np.nan,
        "buckling_factor": float(spectra.buckling_factors[loading]),
    }


def without_rounding(vectors: Floats, kind: ElementType, arm: float) -> Floats:
    """With 0 for what is left of an exact zero. Rotations or moments over `arm` are comparable to the rest."""
    sizes = np.abs(vectors / np.where(kind.is_rotation, arm, 1.0))
    return np.where(sizes <= _ROUNDING * sizes.max(initial=0.0), 0.0, vectors)
