"""`raystudy run`."""

from typing import TYPE_CHECKING, Annotated

import typer

from raystudy.cli.common import (
    INCOMPLETE,
    AddressOption,
    OverwriteOption,
    QuietOption,
    SetOption,
    StudyArgument,
    WorkersOption,
    open_study,
    say,
)

if TYPE_CHECKING:
    from raystudy.sweep.plan import Plan

_ROWS = 40


def run(
    study: StudyArgument,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="DIR", help="The cube: a folder or a URL. Default: results/STEM.zarr."),
    ] = None,
    overrides: SetOption = None,
    address: AddressOption = None,
    workers: WorkersOption = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print what would be done, and do nothing.")] = False,
    overwrite: OverwriteOption = False,
    fail_fast: Annotated[bool, typer.Option("--fail-fast", help="Stop at the first case without an answer.")] = False,
    quiet: QuietOption = False,
) -> None:
    """Solve a study's cases and write the cube. Running again resumes."""
    loaded = open_study(study, overrides, quiet)

    from raystudy.cluster.on_demand import RayOnDemand
    from raystudy.sweep.driver import default_output, preview, run_study

    target = output or default_output(loaded)
    if dry_run:
        _print_plan(preview(loaded, target, overwrite, quiet), workers)
        return
    warnings: list[str] = []
    try:
        with RayOnDemand(address, workers) as executor:
            cube = run_study(
                loaded, target, executor, overwrite=overwrite, fail_fast=fail_fast, quiet=quiet, warn=warnings.append
            )
    except KeyboardInterrupt:
        say(f"Finished cases are kept in {target}. Run the same command to go on.")
        raise

    from raystudy.report.cube_text import print_cube
    from raystudy.report.rows import status_counts
    from raystudy_storage.fields import ANSWERS

    print_cube(cube, _ROWS)
    for warning in warnings:
        say(f"warning: {warning}")
    if not quiet:
        say(f"The cube is {target}")
    if status_counts(cube).keys() - set(ANSWERS):
        raise typer.Exit(INCOMPLETE)


def _print_plan(plan: "Plan", workers: int | None) -> None:
    from itertools import islice

    from raystudy.machine import gibibytes
    from raystudy.report.cells import columns_of
    from raystudy.report.terminal import print_table, print_text
    from raystudy.sweep.driver import describe_plan
    from raystudy.sweep.progress import clock, tally
    from raystudy.sweep.survey import index_of

    def row(case: int, seconds: float, memory: float) -> dict[str, object]:
        points = zip(plan.study.axes, index_of(plan.study, case), strict=True)
        values = {axis.name: axis.coordinates[i] for axis, i in points}
        return {**values, "predicted seconds": float(f"{seconds:.2g}"), "predicted memory": gibibytes(memory)}

    print_text(describe_plan(plan))
    if plan.kept.total():
        print_text(f"Kept: {tally(plan.kept)}")
    if not plan.solves:
        return
    rows = (row(case, queue.demand.seconds, queue.demand.memory) for queue in plan.queues for case in queue.cases)
    print_table(columns_of(list(islice(rows, _ROWS))), "To solve, the costly ones first:", keys=len(plan.study.axes))
    if plan.solves > _ROWS:
        print(f"... and {plan.solves - _ROWS} more")
    seconds = sum(queue.demand.seconds * len(queue.cases) for queue in plan.queues)
    shared = f", or {clock(seconds / workers)} on {workers}" if workers and workers > 1 else ""
    print_text(f"Predicted time: {clock(seconds)} on one core{shared}")
    print_text(f"Predicted memory: {gibibytes(max(queue.demand.memory for queue in plan.queues))} for the largest case")
