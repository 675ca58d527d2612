"""`epijoint estimate`: from a file of counts to a result folder."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epijoint.cli.console import showing_progress
from epijoint.cli.fitting import Fitting, with_fitting
from epijoint.cli.options import (
    MODEL,
    REPORTING,
    MapOption,
    MeasureOption,
    SolverOption,
    TitleOption,
    option,
)
from epijoint.cli.reading import Reader, with_reader
from epijoint.errors import InputError, listing
from epijoint.progress import announce

if TYPE_CHECKING:
    from epijoint.hubs.submission import Submission

_HUB = "A file for a forecast hub"
_INCLUDE_TOTALS = typer.Option(
    "--include-totals", help="Let totals such as World join the graph.", rich_help_panel=MODEL
)


@with_reader
@with_fitting
def estimate(
    reader: Reader,
    fitting: Fitting,
    out: Annotated[Path, option("DIR", "The result folder.")] = Path("epijoint-result"),
    start: Annotated[str | None, option("DATE", "First day to estimate, as 2020-09-01.")] = None,
    end: Annotated[str | None, option("DATE", "Last day to estimate.")] = None,
    map: MapOption = None,
    title: TitleOption = None,
    measure: MeasureOption = None,
    level: Annotated[float, option("P", "The probability that intervals cover.")] = 0.95,
    as_of: Annotated[str | None, option("DATE", "Look at no later report.", REPORTING)] = None,
    include_totals: Annotated[bool, _INCLUDE_TOTALS] = False,
    reuse: Annotated[
        Path | None, option("DIR", "Update an earlier result, with its penalties.")
    ] = None,
    solver: SolverOption = "interior-point",
    alternations: Annotated[int | None, option("N", "The most alternations to run.", MODEL)] = None,
    resamples: Annotated[
        int | None, option("N", "Resamples behind the stability of edges and clusters.", MODEL)
    ] = None,
    hubverse: Annotated[
        Path | None, option("FILE", "Also write the forecast as a hub's model output.", _HUB)
    ] = None,
    hubverse_target: Annotated[
        list[str] | None,
        option("NAME", "The hub's name for it, as 'wk inc flu hosp'. Repeatable.", _HUB),
    ] = None,
    hubverse_tasks: Annotated[
        str | None, option("FILE", "The hub's tasks.json, which decides what is written.", _HUB)
    ] = None,
    hubverse_locations: Annotated[
        str | None, option("FILE", "The hub's codes of locations, beside their names.", _HUB)
    ] = None,
) -> None:
    """Estimate R and the graph from a file of counts, and write a result folder with a report.

    If FILE has dates of report, or is a folder of dated copies of one file, its last counts are
    nowcast first.
    """
    with showing_progress(), ThreadPoolExecutor(1) as background:
        announce("Reading the file")
        import epijoint
        from epijoint.cli.imported import read_imported
        from epijoint.cli.summary import print_summary
        from epijoint.pipeline.settings import is_automatic
        from epijoint.report.boundaries import load_boundaries
        from epijoint.report.words import UNCONFIRMED_JUMP
        from epijoint.result import Earlier
        from epijoint.storage.folder import check_destination, check_inputs_kept, read_folder
        from epijoint.storage.schema import FILES

        # Whatever can fail should do so before the long part.
        inputs = [reader.source, *fitting.inputs, map, hubverse_tasks, hubverse_locations]
        check_inputs_kept([hubverse, *(out / name for name in FILES)], inputs)
        check_destination(out)
        hub = _submission(out, hubverse, hubverse_target, hubverse_tasks, hubverse_locations)
        # Checksums and pandas' parser leave the interpreter free to read the counts.
        loading = background.submit(read_folder, reuse, Earlier) if reuse else None
        arguments = fitting.arguments()
        if hub and fitting.draws is None and is_automatic(fitting.preset, fitting.method):
            arguments["draws"] = hub.draws
        boundaries = load_boundaries(map) if map else None
        given, signal = fitting.read_first(reader, fitting.late(as_of), start, end)
        arguments["imported"] = read_imported(fitting.imported, reader, given.counts)
        fit = epijoint.estimate  # This loads the solvers.
        earlier = loading.result() if loading else None
        result = fit(
            signal or given.nowcast or given.counts,
            start=start,
            end=end,
            level=level,
            include_totals=include_totals,
            reuse=earlier,
            solver=solver,
            alternations=alternations,
            resamples=resamples,
            **arguments,
        )
        result.warnings[:0] = given.warnings
        if earlier:
            title = earlier.title if title is None else title
            measure = earlier.measure if measure is None else measure
        result = result._worded(title=title, measure=measure)
        announce("Writing the result and its report")
        result.save(out, map=boundaries)
    print_summary(result, out)
    if hub:
        typer.echo(f"For the hub: {hub.write(result)}")
        if len(jumps := result.latest.index[result.latest["flag"] == UNCONFIRMED_JUMP]):
            typer.echo(
                f"Warning: the hub's file has {listing(jumps)}, whose forecast mixes a backlog "
                "and an outbreak. Check the newest report before you submit.",
                err=True,
            )
        weekday = result.forecast["date"].min().day_name()
        if weekday != "Saturday" and not hubverse_tasks:
            typer.echo(
                f"The forecast's weeks end on {weekday}s, and those of the CDC's hubs on "
                "Saturdays. --end sets the last day.",
                err=True,
            )


def _submission(
    out: Path, path: Path | None, targets: list[str] | None, tasks: str | None, places: str | None
) -> "Submission | None":
    from epijoint.hubs.submission import Submission
    from epijoint.storage.schema import FILES

    if path is None:
        for flag, value in {"target": targets, "tasks": tasks, "locations": places}.items():
            if value:
                raise InputError(f"--hubverse-{flag} needs --hubverse FILE, the file to write.")
        return None
    inside = path.expanduser().resolve().parent == out.expanduser().resolve()
    if inside and path.name.lower() in FILES:
        raise InputError(f"The result in {out} needs the name {path.name}. Choose another.")
    return Submission(path, targets, tasks, places)
