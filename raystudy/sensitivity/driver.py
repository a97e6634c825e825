"""`raystudy sensitivity`: solve the study and its samples, and add what follows from them to the cube."""

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from raystudy.sensitivity.samples import sample_study, sobol_variables
from raystudy.sensitivity.sweep import SolvedSweep
from raystudy.study.study import Study
from raystudy_storage import open_cube
from raystudy_storage.writer import add_variables


@dataclass(frozen=True)
class Sensitivities:
    """`samples` is the cube of the Sobol samples, for a study with `[sensitivity]`."""

    cube: xr.Dataset
    samples: xr.Dataset | None


def samples_location(output: str) -> str:
    """The samples have an axis of their own, so they need a cube of their own: beside the study's."""
    return output.rstrip("/\\").removesuffix(".zarr") + ".samples.zarr"


def run_sensitivity(study: Study, output: str, solve: Callable[[Study, str], xr.Dataset]) -> Sensitivities:
    """`solve` runs or resumes a study in a cube."""
    sampled = sample_study(study) if study.sensitivity else None
    cube = solve(study, output)
    sweep = SolvedSweep(study, cube)
    parts, samples = [sweep.derivatives(), sweep.regret(), sweep.costs()], None
    if sampled:
        samples = solve(sampled, samples_location(output))
        parts.append(sobol_variables(study, samples, sweep.axes))
    found = xr.merge(parts, combine_attrs="no_conflicts")
    add_variables(output, found)
    return Sensitivities(open_cube(output), samples)
