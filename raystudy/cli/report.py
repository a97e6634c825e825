"""`raystudy report`."""

from pathlib import Path
from typing import Annotated

import typer

from raystudy.cli.common import SelOption, say
from raystudy.cli.progress import Progress
from raystudy.cli.show import CubeArgument


def report(
    cube: CubeArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", metavar="FILE.html", help="The page to write. Default: beside the cube, as .html."),
    ] = None,
    sel: SelOption = None,
) -> None:
    """Write one self-contained HTML page about a cube."""
    from raystudy.report.page import write_page
    from raystudy.report.selection import select
    from raystudy.report.source import load_cube

    output = output or Path(Path(cube).name if "://" in cube else Path(cube).resolve()).with_suffix(".html")
    with Progress("Reading the cube") as progress:
        write_page(select(load_cube(cube), sel or ()), output, progress.stage("Drawing the cases"))
    say(f"Wrote {output}")
