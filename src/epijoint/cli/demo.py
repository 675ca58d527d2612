"""`epijoint demo`: a first report, with no file and no network."""

from pathlib import Path
from typing import Annotated

import typer

from epijoint.cli.console import showing_progress
from epijoint.cli.options import SeedOption, option
from epijoint.progress import announce


def demo(
    out: Annotated[Path, option("DIR", "The folder for the input and the result.")] = Path(
        "epijoint-demo"
    ),
    seed: SeedOption = 0,
) -> None:
    """Simulate an outbreak in invented regions, estimate R from it, and write a report."""
    with showing_progress():
        announce("Loading")
        from epijoint.cli.summary import print_summary
        from epijoint.simulation.demo import MAP_FILE, REPORTS_FILE, run_demo

        result = run_demo(out, seed)
    typer.echo(f"Simulated input: {out / REPORTS_FILE}\nIts map: {out / MAP_FILE}")
    print_summary(result, out)
