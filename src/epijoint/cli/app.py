"""The commands, and what happens when one fails."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from epijoint.cli.backtest import backtest
from epijoint.cli.demo import demo
from epijoint.cli.estimate import estimate
from epijoint.cli.help import SectionedCommand
from epijoint.cli.nowcast import nowcast
from epijoint.cli.read import read
from epijoint.cli.report import report
from epijoint.cli.reproduce import reproduce
from epijoint.cli.simulate import simulate
from epijoint.errors import InputError
from epijoint.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command, purpose in (
    (demo, "Simulate an outbreak, and write its report."),
    (estimate, "Estimate R and the graph from a file of counts."),
    (nowcast, "Estimate what incomplete counts will become."),
    (read, "Show how a file of counts is understood."),
    (report, "Write the report of a saved result again."),
    (backtest, "Score the estimates on a file's own past."),
    (simulate, "Draw counts with a known R and graph."),
):
    app.command(cls=SectionedCommand, short_help=purpose)(command)
app.add_typer(reproduce, name="reproduce")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"epijoint {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Estimate the reproduction number R of many territories, and which of them move together.

    Start with `epijoint demo`, then `epijoint estimate FILE --serial-interval covid-19`.
    """


def main() -> None:
    """Run the command. Bad input ends in one message and exit status 2."""
    # Most objects are the libraries' own and live to the end, so looking for garbage finds little.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A name that the console cannot show must not end the run.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="epijoint")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
    except MemoryError:
        typer.echo(
            "Error: Memory ran out. Use fewer days with --start, fewer territories with "
            "--territory or --exclude, or fewer --draws or --workers.",
            err=True,
        )
        sys.exit(2)
    except OSError as error:  # such as a full disk behind standard output
        typer.echo(f"Error: {error}", err=True)
        sys.exit(1)
