"""The `[sensitivity]` table as a sweep, and its Sobol indices as variables for the study's cube."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from raystudy.errors import InputError
from raystudy.sensitivity.sobol import CONFIDENCE, base_count, estimate, sample_points
from raystudy.study.caps import MAX_CASES
from raystudy.study.load import with_sweep
from raystudy.study.study import Study
from raystudy_storage.fields import stored_name

# Below this relative spread, the objective's variation is the optimiser's rounding.
_CONSTANT = 1e-8
# With fewer base samples, the bootstrap's intervals are too narrow.
_FEW = 32


def sample_study(study: Study) -> Study:
    """The unswept study along one axis, `sample`, which moves all the keys of `ranges` together."""
    table = study.sensitivity
    assert table is not None
    cases = base_count(table.samples) * (len(table.ranges) + 2)
    if cases > MAX_CASES:
        raise InputError(f"sensitivity.samples: {cases} cases are past the limit of {MAX_CASES}. Take fewer samples.")
    points = sample_points(list(table.ranges.values()), table.samples, table.seed)
    return with_sweep(study, {"sample": {"keys": list(table.ranges), "values": points.tolist()}})


def sobol_variables(study: Study, samples: xr.Dataset, axes: Collection[str]) -> xr.Dataset:
    """Leaving out the samples without a design would bias the indices, so one such sample makes them all NaN."""
    table = study.sensitivity
    assert table is not None
    values, factors = samples["upper_bound"].values, len(table.ranges)
    missing = int(np.count_nonzero(~np.isfinite(values)))
    first = total = np.full((3, factors), np.nan)
    if missing:
        note = (
            f"No Sobol indices: {missing} of {len(values)} samples have no design, and leaving them out would bias "
            "the rest. Run again to retry those that failed, or narrow the ranges."
        )
    elif np.ptp(values) <= _CONSTANT * np.abs(values).max():
        note = "No Sobol indices: the optimum is the same all over the ranges."
    else:
        indices = estimate(values, factors, table.seed)
        first, total = indices.first, indices.total
        note = (
            f"The indices come from {len(values)} cases ({base_count(table.samples)} base samples), with "
            f"{CONFIDENCE:.0%} intervals. In those cases the optimum has mean {values.mean():.4g} and standard "
            f"deviation {values.std():.3g}."
        )
        if base_count(table.samples) < _FEW:
            note += f" With fewer than {_FEW} samples, both the indices and their intervals are rough."
        if bounded := int((samples["status"] != "certified").sum()):
            note += f" {bounded} cases are not certified, with gaps up to {samples['gap'].values.max():.2g}."
    dimension = stored_name("factor", axes)
    variables = {
        stored_name(f"sobol_{order}{end}", axes): (dimension, row)
        for order, rows in (("first", first), ("total", total))
        for end, row in zip(("", "_low", "_high"), rows, strict=True)
    }
    attributes = {"sobol_note": note, "sobol_missing": missing, "sobol_samples": base_count(table.samples)}
    return xr.Dataset(variables, {dimension: np.array(list(table.ranges), dtype=object)}, attributes)
