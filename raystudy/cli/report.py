"""`raystudy report`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import typer

from raystudy.cli.common import SelOption, console, say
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

    results = select(load_cube(cube), sel or ())
    output = output or Path(Path(cube).name if "://" in cube else Path(cube).resolve()).with_suffix(".html")
    write_page(results, output, _watch)
    say(f"Wrote {output}")


def _watch(bundles: Sequence[int]) -> Iterable[int]:
    from rich.progress import track

    errors = console(stderr=True)
    return track(bundles, "Drawing", console=errors, transient=True, disable=not errors.is_terminal)
