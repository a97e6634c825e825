"""`raystudy analyse`: the response of a frame with given areas."""

from typing import Annotated

import typer

from raystudy.cli.common import INCOMPLETE, FormatOption, SelOption, SetOption, StudyArgument, open_study, say
from raystudy.cli.progress import Progress, printing


def analyse(
    study: StudyArgument,
    design: Annotated[str | None, typer.Option(metavar="CUBE", help="Take the free areas from this cube.")] = None,
    sel: SelOption = None,
    overrides: SetOption = None,
    format: FormatOption = "table",
) -> None:
    """Print the largest forces and movements, and then each load case's in full.

    The areas are the study's fixed ones, and those of a case of --design. Every load case and combination is
    analysed, and each limit's utilisation is given with what governs it.
    """
    from raystudy.report.analysed_case import analyse_design, analyse_fixed
    from raystudy.report.analysis_text import print_analysis
    from raystudy.report.source import load_cube
    from raystudy.report.tables import check_format, print_tables

    format = check_format(format)
    loaded = open_study(study, overrides)
    with Progress("Analysing"):
        if design is None:
            found = analyse_fixed(loaded, sel or (), "--design")
        else:
            found = analyse_design(loaded, load_cube(design), sel or (), design)
    with printing():
        if format == "table":
            print_analysis(found)
        else:
            print_tables(found.tables, format)
    for warning in found.warnings:
        say(f"warning: {warning}")
    if not found.carried:
        raise typer.Exit(INCOMPLETE)
