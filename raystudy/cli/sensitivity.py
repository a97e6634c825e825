"""`raystudy sensitivity`."""

from functools import partial
from typing import Annotated

import typer

from raystudy.cli.common import (
    INCOMPLETE,
    AddressOption,
    FormatOption,
    OverwriteOption,
    QuietOption,
    SetOption,
    StudyArgument,
    WorkersOption,
    open_study,
    say,
)
from raystudy.cli.progress import Progress


def sensitivity(
    study: StudyArgument,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="DIR", help="The cube: a folder or a URL. Default: results/STEM.zarr."),
    ] = None,
    overrides: SetOption = None,
    format: FormatOption = "table",
    address: AddressOption = None,
    workers: WorkersOption = None,
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
) -> None:
    """Find how the optimum depends on the loads: derivatives, Sobol indices and regret. Running again resumes."""
    loaded = open_study(study, overrides, quiet)

    from raystudy.cluster.on_demand import RayOnDemand
    from raystudy.report.findings import print_findings
    from raystudy.report.rows import message_lines
    from raystudy.report.tables import check_format
    from raystudy.sensitivity.driver import run_sensitivity, samples_location
    from raystudy.study.review import review_cube
    from raystudy.sweep.driver import default_output, run_study
    from raystudy_storage.fields import ANSWERS

    format, target = check_format(format), output or str(default_output(loaded))
    with RayOnDemand(address, workers) as executor:
        solve = partial(run_study, executor=executor, overwrite=overwrite, quiet=quiet)
        found = run_sensitivity(loaded, target, solve, partial(Progress, quiet=quiet))
    with Progress("Checking the designs", quiet) as progress:
        warnings = review_cube(loaded, found.cube, progress=progress.stage("Checking the designs")).warnings
    print_findings(found.cube, format)
    lines = message_lines(found.cube) + [f"warning: {line}" for line in warnings]
    if found.samples is not None:
        lines += message_lines(found.samples)
    if not quiet:
        samples = "" if found.samples is None else f", and the samples are in {samples_location(target)}"
        lines.append(f"The cube is {target}{samples}")
    for line in lines:
        say(line)
    if found.cube.attrs.get("sobol_missing") or set(found.cube["status"].values.flat) - set(ANSWERS):
        raise typer.Exit(INCOMPLETE)
