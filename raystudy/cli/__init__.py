"""The `raystudy` command. Each subcommand is a function named like its module, and imports what it needs late."""

import atexit
import gc
import io
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from raystudy import __version__
from raystudy.caches import house_matplotlib
from raystudy.cli import analyse, check, compare, export, new, report, run, schema, sensitivity, show, solve_sdpa
from raystudy.cli.common import INTERRUPTED, REFUSED, say
from raystudy.errors import InputError
from raystudy.signals import Termination, sigterm_interrupts
from raystudy_storage import CubeError

_TERMINATED = 143  # as a shell reports SIGTERM


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        termination = Termination()
        try:
            with sigterm_interrupts() as termination:
                return super().invoke(ctx)
        except (InputError, CubeError) as error:
            say(f"error: {error}")
            raise typer.Exit(REFUSED) from None
        except BrokenPipeError:
            raise  # Typer ends quietly when the reader has gone, as after `| head`.
        except OSError as error:
            say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
            raise typer.Exit(REFUSED) from None
        except MemoryError as error:
            say(f"error: the memory ran out. {error}".rstrip())
            raise typer.Exit(REFUSED) from None
        except KeyboardInterrupt:
            say("Terminated." if termination.received else "Interrupted.")
            raise typer.Exit(_TERMINATED if termination.received else INTERRUPTED) from None


# Plain help starts sooner than Rich's, and leaves "[sweep]" as it is written.
app = typer.Typer(
    name="raystudy",
    cls=_Commands,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"raystudy {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Optimise frames with a proof of global optimality. Start with `raystudy new NAME`."""


for _command in (
    new.new,
    check.check,
    run.run,
    show.show,
    report.report,
    analyse.analyse,
    compare.compare,
    sensitivity.sensitivity,
    export.export,
    solve_sdpa.solve_sdpa,
    schema.schema,
):
    app.command()(_command)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal's encoding lacks is no error
    house_matplotlib()
    atexit.register(gc.freeze)  # collecting the libraries' objects at the end would take a fifth of a small run
    app(prog_name="raystudy")
