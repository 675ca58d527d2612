"""`epijoint estimate`: from a file of counts to a result folder."""

from pathlib import Path
from typing import Annotated, Any

import typer

from epijoint.cli.console import showing_progress
from epijoint.cli.options import (
    MapOption,
    SchedulerOption,
    SeedOption,
    SerialIntervalOption,
    WorkersOption,
    parse_serial_interval,
)
from epijoint.cli.reading import Reader, with_reader
from epijoint.cli.summary import print_summary
from epijoint.errors import InputError
from epijoint.progress import announce
from epijoint.repair.steps import STEPS


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


_CHOSEN = "Chosen from the data if left out."


@with_reader
def estimate(
    reader: Reader,
    serial_interval: SerialIntervalOption = None,
    out: Annotated[Path, _option("DIR", "The result folder.")] = Path("epijoint-result"),
    start: Annotated[str | None, _option("DATE", "First day to estimate, as 2020-09-01.")] = None,
    end: Annotated[str | None, _option("DATE", "Last day to estimate.")] = None,
    map: MapOption = None,
    method: Annotated[str, _option("NAME", "joint, fixed-graph, temporal, cori or ml.")] = "joint",
    preset: Annotated[
        str, _option("auto|paper", "Repair and tune, or follow the paper to the letter.")
    ] = "auto",
    level: Annotated[float, _option("P", "The probability that intervals cover.")] = 0.95,
    lambda_time: Annotated[float | None, _option("X", f"Smoothing in time. {_CHOSEN}")] = None,
    lambda_space: Annotated[float | None, _option("X", f"Pooling; 0 for none. {_CHOSEN}")] = None,
    lambda_graph: Annotated[float | None, _option("X", f"Density of the graph. {_CHOSEN}")] = None,
    graph: Annotated[
        str | None, _option("FILE", "For fixed-graph: an edge list or a labelled matrix.")
    ] = None,
    window: Annotated[int, _option("DAYS", "The window of cori.")] = 7,
    imported: Annotated[
        str | None, _option("FILE", "Counts of imported cases, which are part of all cases.")
    ] = None,
    repair: Annotated[bool, typer.Option(help="Mend faults of reporting first.")] = True,
    skip_repair: Annotated[
        list[str] | None, _option("STEP", f"Leave out one of: {', '.join(STEPS)}. Repeatable.")
    ] = None,
    include_totals: Annotated[
        bool, typer.Option("--include-totals", help="Let totals such as World join the graph.")
    ] = False,
    reuse: Annotated[
        Path | None, _option("DIR", "Take an earlier result's penalties, and start from it.")
    ] = None,
    solver: Annotated[
        str, _option("NAME", "interior-point, or the paper's chambolle-pock.")
    ] = "interior-point",
    alternations: Annotated[int | None, _option("N", "The most alternations to run.")] = None,
    resamples: Annotated[
        int | None, _option("N", "Resamples behind the stability of edges and clusters.")
    ] = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Estimate R and the graph from a file of counts, and write a result folder with a report."""
    with showing_progress():
        announce("Reading the file")
        import epijoint
        from epijoint.errors import suggest
        from epijoint.report.boundaries import load_boundaries
        from epijoint.tables.folder import check_destination

        for step in skip_repair or ():
            if step not in STEPS:
                raise InputError(f"There is no repair step {step!r}. {suggest(step, STEPS)}")
        # Whatever can fail should do so before the long part.
        check_destination(out)
        interval = parse_serial_interval(serial_interval)
        boundaries = load_boundaries(map) if map else None
        result = epijoint.estimate(
            reader.read(),
            interval,
            method=method,
            preset=preset,
            start=start,
            end=end,
            lambda_time=lambda_time,
            lambda_space=lambda_space,
            lambda_graph=lambda_graph,
            graph=graph,
            window=window,
            level=level,
            seed=seed,
            imported=_read_imported(imported, reader) if imported else None,
            repair=[step for step in STEPS if repair and step not in (skip_repair or ())],
            include_totals=include_totals,
            reuse=reuse,
            solver=solver,
            alternations=alternations,
            resamples=resamples,
            workers=workers,
            scheduler=scheduler,
        )
        announce("Writing the result and its report")
        result.save(out, map=boundaries)
    print_summary(result, out)


def _read_imported(source: str, reader: Reader) -> Any:
    """Read imported cases, dropping the territories that the selection leaves out."""
    from epijoint.tables.text import fold

    cases = Reader(source).read()
    kept, dropped = (
        {fold(name) for name in reader.options[key] or ()} for key in ("territories", "exclude")
    )
    if cases.shape[1] == 1:
        return cases
    return cases[[name for name in cases if fold(name) in (kept or {fold(name)}) - dropped]]
