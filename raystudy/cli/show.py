"""`raystudy show`."""

from typing import Annotated

import typer

from raystudy.cli.common import FormatOption, SelOption, say
from raystudy.cli.progress import Progress, printing
from raystudy.errors import InputError

CubeArgument = Annotated[str, typer.Argument(metavar="CUBE", help="A cube of results: a folder or an fsspec URL.")]
# Each takes a millisecond or two, and `show` should answer at once.
CHECKED_DESIGNS = 1000


def show(cube: CubeArgument, sel: SelOption = None, format: FormatOption = "table") -> None:
    """Print results: a line for each case, or all of one case. CSV and JSON hold every result."""
    from raystudy.report.cube_text import print_cube
    from raystudy.report.rows import case_rows
    from raystudy.report.selection import select
    from raystudy.report.source import load_cube, study_of
    from raystudy.report.tables import check_format, print_rows
    from raystudy.study.review import review_cube

    with Progress("Reading the cube") as progress:
        results, format = select(load_cube(cube), sel or ()), check_format(format)
        try:
            checked = progress.stage("Checking the designs")
            warnings = review_cube(study_of(results), results, progress=checked, most=CHECKED_DESIGNS).warnings
        except InputError as error:
            warnings = [
                f"the designs were not checked for buckling and sag, since the cube's study is refused: {error}"
            ]
    with printing():
        if format == "table":
            print_cube(results)
        else:
            print_rows(case_rows(results), format)
    for warning in warnings:
        say(f"warning: {warning}")
