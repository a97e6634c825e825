"""`raystudy show`."""

from typing import Annotated

import typer

from raystudy.cli.common import FormatOption, SelOption, say
from raystudy.errors import InputError

CubeArgument = Annotated[str, typer.Argument(metavar="CUBE", help="A cube of results: a folder or an fsspec URL.")]
# Each takes a millisecond or two, and `show` should answer at once.
CHECKED_DESIGNS = 1000


def show(cube: CubeArgument, sel: SelOption = None, format: FormatOption = "table") -> None:
    """Print results: a line for each case, or all of one case. CSV and JSON hold every result."""
    from raystudy.report.rows import print_cube
    from raystudy.report.selection import select
    from raystudy.report.source import load_cube, study_of
    from raystudy.study.review import review_cube

    results = select(load_cube(cube), sel or ())
    print_cube(results, format)
    try:
        warnings = review_cube(study_of(results), results, most=CHECKED_DESIGNS).warnings
    except InputError as error:
        warnings = [f"the designs were not checked for buckling and sag, since the cube's study is refused: {error}"]
    for warning in warnings:
        say(f"warning: {warning}")
