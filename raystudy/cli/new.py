"""`raystudy new`: a starter study."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from raystudy.cli.common import say
from raystudy.errors import InputError
from raystudy.study.faults import unknown

TEMPLATES = ("beam", "portal", "truss", "tower", "space-tower", "grillage")


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The file to write. .toml is added if it is missing.")],
    template: Annotated[
        str,
        typer.Option(metavar="NAME", help=f"One of {', '.join(TEMPLATES)}.", autocompletion=lambda: list(TEMPLATES)),
    ] = "beam",
) -> None:
    """Write a commented starter study."""
    chosen = template.strip().lower().removesuffix("frame").rstrip(" -_")  # "portal frame" is the portal
    chosen = chosen.replace(" ", "-").replace("_", "-")
    if chosen not in TEMPLATES:
        raise InputError(f"--template: {unknown('template', template, TEMPLATES)}")
    path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
    if path.name.lower() == ".toml":
        raise InputError("the study needs a name, as in `raystudy new bridge`")
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write((files("raystudy") / "templates" / f"{chosen}.toml").read_bytes())
    word = shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))
    say(f"Wrote {path}. Edit it, and then:\n  raystudy check {word} --plot model.png\n  raystudy run {word}")
