"""`raystudy report`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import typer

from raystudy.cli.common import SelOption, console, say
from raystudy.cli.show import CubeArgument
from raystudy.errors import InputError


def report(
    cube: CubeArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", metavar="FILE.html", help="The page to write. Default: beside the cube, as .html."),
    ] = None,
    sel: SelOption = None,
) -> None:
    """Write one self-contained HTML page about a cube."""
    from raystudy.report.page import render_page
    from raystudy.report.selection import select
    from raystudy.report.source import load_cube

    results = select(load_cube(cube), sel or ())
    output = output or Path(Path(cube).name if "://" in cube else Path(cube).resolve()).with_suffix(".html")
    if output.suffix.lower() not in (".html", ".htm") or output.is_dir():
        raise InputError(f"--output {output}: name a file that ends in .html")
    output.parent.mkdir(parents=True, exist_ok=True)
    # A full disk or Ctrl-C leaves an earlier page whole.
    draft = output.with_name(f".{output.name}.part")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(render_page(results, _watch))
        draft.replace(output)
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
    say(f"Wrote {output}")


def _watch(bundles: Sequence[int]) -> Iterable[int]:
    from rich.progress import track

    errors = console(stderr=True)
    return track(bundles, "Drawing", console=errors, transient=True, disable=not errors.is_terminal)
