"""`epijoint report`: from a result folder to its page."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from epijoint.cli.console import showing_progress
from epijoint.cli.options import MapOption, MeasureOption, TitleOption, option
from epijoint.errors import InputError
from epijoint.progress import announce


def report(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    map: MapOption = None,
    out: Annotated[
        Path | None, option("FILE", "The HTML file to write.  [default: DIR/report.html]")
    ] = None,
    title: TitleOption = None,
    measure: MeasureOption = None,
) -> None:
    """Write the report of a saved result again, for instance with a map."""
    with showing_progress():
        announce("Writing the report")
        from epijoint.result import Result, load
        from epijoint.storage.folder import check_inputs_kept, held
        from epijoint.storage.schema import REPORT

        out = (out or directory / REPORT).expanduser()
        if out.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--out names the page to write, so it must end in .html, not {out}.")
        check_inputs_kept([out], [map])
        # A save in between would be left with the earlier result's report.
        own = out.parent.resolve() == directory.expanduser().resolve()
        with held(directory, Result) if own else nullcontext(load(directory)) as result:
            had_map = out.is_file() and b'<section id="map"' in out.read_bytes()
            result.report(out, map=map, title=title, measure=measure)
    if had_map and not map:
        typer.echo("The earlier report had a map. Run this again with --map to have one.", err=True)
    typer.echo(f"Report: {out}")
