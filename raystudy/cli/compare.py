"""raystudy compare"""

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
)
from raystudy.cli.progress import Progress


def compare(
    study: StudyArgument,
    output: Annotated[str | None, typer.Option("--output", metavar="DIR", help="Keep the results as a cube.")] = None,
    overrides: SetOption = None,
    address: AddressOption = None,
    workers: WorkersOption = None,
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
    format: FormatOption = "table",
) -> None:
    """Run every partition strategy on the unswept case, and rank them."""
    from raystudy.compare.ranking import brief, chart, conclusion, ranked_rows
    from raystudy.compare.strategies import list_strategies
    from raystudy.errors import InputError
    from raystudy.report.cells import columns_of
    from raystudy.report.tables import check_format, print_rows
    from raystudy.report.terminal import print_table, print_text, terminal_width
    from raystudy_storage.fields import ANSWERS
    from raystudy_storage.files import files_at
    from raystudy_storage.folder import inspect
    from raystudy_storage.writer import save_cube

    format = check_format(format)
    loaded = open_study(study, overrides, quiet)
    if output is not None and inspect(files_at(output)) and not overwrite:
        raise InputError(f"{output} holds results already. Choose another output, or give --overwrite.")
    with Progress("Sizing the strategies", quiet):
        strategies = list_strategies(loaded)

    from raystudy.cluster.on_demand import RayOnDemand
    from raystudy.compare.race import race

    with RayOnDemand(address, workers) as executor:
        cube = race(loaded, strategies, executor, quiet)
    rows = ranked_rows(cube, strategies)
    if format == "table":
        spare = ["solve_seconds", "predicted_seconds", "largest_block", "interface_variables", "subdomains"]
        print_table(columns_of([brief(row) for row in rows]), spare=spare)
        for line in ("", *chart(rows, terminal_width()), "", *conclusion(rows[0], strategies)):
            print_text(line)
    else:
        print_rows(rows, format)
    if output is not None:
        save_cube(output, cube, overwrite)
    if rows[0]["status"] not in ANSWERS or any(row["status"] in ("invalid", "failed") for row in rows):
        raise typer.Exit(INCOMPLETE)
