"""`raystudy show`."""

from typing import Annotated

import typer

from raystudy.cli.common import FormatOption, SelOption

CubeArgument = Annotated[str, typer.Argument(metavar="CUBE", help="A cube of results: a folder or an fsspec URL.")]


def show(cube: CubeArgument, sel: SelOption = None, format: FormatOption = "table") -> None:
    """Print results: a line for each case, or all of one case. CSV and JSON hold every result."""
    from raystudy.report.rows import print_cube
    from raystudy.report.selection import select
    from raystudy.report.source import load_cube

    print_cube(select(load_cube(cube), sel or ()), format)
