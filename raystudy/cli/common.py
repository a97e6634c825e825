"""Arguments, options and output that several commands share."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from raystudy.cli.progress import Progress
from raystudy.study.keys import printable

if TYPE_CHECKING:
    from raystudy.study.load import Study

INCOMPLETE, REFUSED, INTERRUPTED = 1, 2, 130


def _as_typed(texts: list[str] | None) -> list[str] | None:
    """An ASCII locale leaves the bytes of an accent undecoded. They are taken for UTF-8."""
    return texts and [text.encode(errors="surrogateescape").decode(errors="surrogateescape") for text in texts]


StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file (TOML).", show_default=False)]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        callback=_as_typed,
        help="Change a key of the study, as in loads.wind.fx=2. Repeatable.",
    ),
]
SelOption = Annotated[
    list[str] | None,
    typer.Option(
        "--sel", metavar="AXIS=VALUE", callback=_as_typed, help="Keep the cases with this value on an axis. Repeatable."
    ),
]
FormatOption = Annotated[str, typer.Option("--format", metavar="table|csv|json", help="How to print the results.")]
AddressOption = Annotated[
    str | None,
    typer.Option(
        "--address",
        metavar="ADDRESS",
        help="A Ray cluster to join, or `local` for a private Ray. Default: RAY_ADDRESS, else Ray only for long work.",
    ),
]
WorkersOption = Annotated[
    int | None, typer.Option("--workers", metavar="N", min=1, help="The CPUs that the run may use.")
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace what the output already holds.")]
QuietOption = Annotated[bool, typer.Option("--quiet", help="Print no progress.")]


def say(message: str) -> None:
    """Print a message to standard error, unwrapped, and with no character that could steer the terminal."""
    print("\n".join(printable(line) for line in message.split("\n")), file=sys.stderr)


def open_study(path: Path, overrides: Sequence[str] | None = None, quiet: bool = False) -> "Study":
    """Load a study and print its warnings."""
    from raystudy.study.load import load_study

    with Progress("Reading the study", quiet):
        study = load_study(path, overrides or ())
    for warning in study.warnings:
        say(f"warning: {warning}")
    return study
