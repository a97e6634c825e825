"""`raystudy sensitivity`: solve the study and its samples, and add what follows from them to the cube."""

from collections.abc import Callable
from contextlib import AbstractContextManager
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


def run_sensitivity(
    study: Study,
    output: str,
    solve: Callable[[Study, str], xr.Dataset],
    working: Callable[[str], AbstractContextManager[object]],
) -> Sensitivities:
    """`solve` runs or resumes a study in a cube. `working` shows what is done between the solves."""
    sampled = sample_study(study) if study.sensitivity else None
    cube = solve(study, output)
    with working("Finding derivatives and regret"):
        sweep = SolvedSweep(study, cube)
        parts, samples = [sweep.derivatives(), sweep.regret()], None
    with working("Finding what each limit costs"):
        parts.append(sweep.costs())
    if sampled:
        samples = solve(sampled, samples_location(output))
        with working("Estimating Sobol indices"):
            parts.append(sobol_variables(study, samples, sweep.axes))
    found = xr.merge(parts, combine_attrs="no_conflicts")
    add_variables(output, found)
    return Sensitivities(open_cube(output), samples)
