"""The analysis of a design, as rows."""

from typing import Any

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.frame.model import Frame
from raystudy.frame.sections import dimensions
from raystudy.frame.structure import Structure

Rows = list[dict[str, Any]]
_END_FORCES = ("axial_start", "shear_start", "moment_start", "axial_end", "shear_end", "moment_end")
# From forces on the ends to internal forces: tension is positive, and so is a moment that sags.
_INTERNAL = np.array([-1, 1, -1, 1, -1, 1])
_ROUNDING = 1e-11


def analysis_tables(structure: Structure, analysis: Analysis, optimised: int) -> dict[str, Rows]:
    """All that is known of a design, under every loading. It was made for the first `optimised` of them."""
    frame = structure.frame
    tables = {"summary": summary_rows(structure, analysis, optimised), "members": member_rows(frame, analysis)}
    for index, loading in enumerate(frame.loadings):
        for name, rows in loading_tables(structure, analysis, index).items():
            tables.setdefault(name, []).extend({"loading": loading.name, **row} for row in rows)
    return tables


def summary_rows(structure: Structure, analysis: Analysis, optimised: int) -> Rows:
    """A row for each loading, without the columns that apply to none."""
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


def member_rows(frame: Frame, analysis: Analysis) -> Rows:
    """Each element's area and, for a shape, its dimensions."""
    rows = []
    for element, area in zip(frame.elements, analysis.element_areas.tolist(), strict=True):
        row: dict[str, Any] = {"element": element.name, "area": area}
        if element.section.shape:
            row |= {"shape": element.section.shape, **(dimensions(element.section, area) if area else {})}
        rows.append(row)
    return rows


def loading_tables(structure: Structure, analysis: Analysis, loading: int) -> dict[str, Rows]:
    """Displacements, reactions and end forces. A node whose members have all vanished has no displacement."""
    frame, size = structure.frame, structure.lengths.max()
    moves = without_rounding(analysis.displacements[loading], 1 / size)
    moves[~np.isin(np.arange(len(moves)), structure.ends[analysis.element_areas > 0])] = np.nan
    moves[structure.node_dofs[:, 2] < 0, 2] = np.nan
    moves[structure.held] = 0.0
    reactions = without_rounding(analysis.reactions[loading], size)
    forces = without_rounding(analysis.local_end_forces[loading] * _INTERNAL, size)
    end_forces: Rows = [
        {"element": element.name, **dict(zip(_END_FORCES, values, strict=True))}
        for element, values in zip(frame.elements, forces.tolist(), strict=True)
    ]
    shaped, bends = any(element.section.shape for element in frame.elements), structure.bends.any()
    for row, stress, ratio in zip(end_forces, analysis.stress[loading], analysis.buckling[loading], strict=True):
        if shaped:
            row["stress"] = float(stress)
        if bends:
            row["buckling_ratio"] = float(ratio)
    return {
        "displacements": [
            {"node": node.name, "ux": ux, "uy": uy, "rz": rz}
            for node, (ux, uy, rz) in zip(frame.nodes, moves.tolist(), strict=True)
        ],
        "reactions": [
            {"node": node.name, "fx": fx, "fy": fy, "mz": mz}
            for node, (fx, fy, mz) in zip(frame.nodes, reactions.tolist(), strict=True)
            if any(node.held)
        ],
        "end_forces": end_forces,
    }


def without_rounding(vectors: Floats, third_unit: float) -> Floats:
    """Rows of (x, y, rz) triples, with 0 for what is left of an exact zero. `third_unit` makes rz comparable to x."""
    sizes = np.abs(vectors.reshape(-1, 3) / (1.0, 1.0, third_unit)).reshape(vectors.shape)
    return np.where(sizes <= _ROUNDING * sizes.max(initial=0.0), 0.0, vectors)
