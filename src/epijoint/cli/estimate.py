"""`epijoint estimate`: from a file of counts to a result folder."""

from pathlib import Path
from typing import Annotated

import typer

from epijoint.cli.console import showing_progress
from epijoint.cli.counts import Late, read_input
from epijoint.cli.imported import read_imported
from epijoint.cli.options import (
    MODEL,
    AsOfOption,
    CompletenessOption,
    DelayOption,
    GraphOption,
    HolidaysOption,
    ImportedOption,
    LambdaGraphOption,
    LambdaSpaceOption,
    LambdaTimeOption,
    MapOption,
    MaxDelayOption,
    MethodOption,
    NowcastOption,
    OutbreakStartOption,
    PresetOption,
    RepairOption,
    SchedulerOption,
    SeedOption,
    SerialIntervalOption,
    SetAsideOption,
    SkipRepairOption,
    SolverOption,
    WindowOption,
    WorkersOption,
    option,
    parse_completeness,
    parse_delays,
    parse_holidays,
    parse_serial_interval,
    repair_steps,
)
from epijoint.cli.reading import Reader, ReportDateOption, with_reader
from epijoint.cli.summary import print_summary
from epijoint.errors import InputError
from epijoint.progress import announce


@with_reader
def estimate(
    reader: Reader,
    serial_interval: SerialIntervalOption = None,
    out: Annotated[Path, option("DIR", "The result folder.")] = Path("epijoint-result"),
    start: Annotated[str | None, option("DATE", "First day to estimate, as 2020-09-01.")] = None,
    end: Annotated[str | None, option("DATE", "Last day to estimate.")] = None,
    map: MapOption = None,
    level: Annotated[float, option("P", "The probability that intervals cover.")] = 0.95,
    nowcast: NowcastOption = None,
    as_of: AsOfOption = None,
    max_delay: MaxDelayOption = None,
    completeness: CompletenessOption = None,
    set_aside: SetAsideOption = None,
    delay: DelayOption = None,
    holidays: HolidaysOption = None,
    outbreak_start: OutbreakStartOption = None,
    method: MethodOption = "joint",
    preset: PresetOption = "auto",
    lambda_time: LambdaTimeOption = None,
    lambda_space: LambdaSpaceOption = None,
    lambda_graph: LambdaGraphOption = None,
    graph: GraphOption = None,
    window: WindowOption = 7,
    imported: ImportedOption = None,
    repair: RepairOption = True,
    skip_repair: SkipRepairOption = None,
    include_totals: Annotated[
        bool,
        typer.Option(
            "--include-totals",
            help="Let totals such as World join the graph.",
            rich_help_panel=MODEL,
        ),
    ] = False,
    reuse: Annotated[
        Path | None, option("DIR", "Update an earlier result, with its penalties.")
    ] = None,
    solver: SolverOption = "interior-point",
    alternations: Annotated[int | None, option("N", "The most alternations to run.", MODEL)] = None,
    resamples: Annotated[
        int | None, option("N", "Resamples behind the stability of edges and clusters.", MODEL)
    ] = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    hubverse: Annotated[
        Path | None, option("FILE", "Also write the forecast as a hubverse hub's model output.")
    ] = None,
    hubverse_target: Annotated[
        str | None, option("NAME", "The hub's name for the counts, as 'wk inc flu hosp'.")
    ] = None,
    report_date: ReportDateOption = None,
) -> None:
    """Estimate R and the graph from a file of counts, and write a result folder with a report.

    If FILE has dates of report, or is a folder of dated copies of one file, its last counts are
    nowcast first.
    """
    with showing_progress():
        announce("Reading the file")
        import epijoint
        from epijoint.report.boundaries import load_boundaries
        from epijoint.storage.folder import check_destination

        # Whatever can fail should do so before the long part.
        check_destination(out)
        _check_hubverse(hubverse, hubverse_target, out)
        steps = repair_steps(repair, skip_repair)
        interval = parse_serial_interval(serial_interval)
        boundaries = load_boundaries(map) if map else None
        delays, days_off = parse_delays(delay), parse_holidays(holidays)
        shares = parse_completeness(completeness, set_aside)
        late = Late(nowcast, report_date, as_of, max_delay, shares)
        given = read_input(reader, late, start, end)
        arrivals = read_imported(imported, reader, given.counts) if imported else None
        result = epijoint.estimate(
            given.nowcast or given.counts,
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
            imported=arrivals,
            repair=steps,
            include_totals=include_totals,
            reuse=reuse,
            solver=solver,
            alternations=alternations,
            resamples=resamples,
            workers=workers,
            scheduler=scheduler,
            outbreak_start=outbreak_start,
            holidays=days_off,
            completeness=shares,
            delay=delays,
        )
        result.warnings[:0] = given.warnings
        announce("Writing the result and its report")
        result.save(out, map=boundaries)
    print_summary(result, out)
    if hubverse and hubverse_target:
        typer.echo(f"For the hub: {result.to_hubverse(hubverse, hubverse_target)}")
        if (weekday := result.forecast["date"].min().day_name()) != "Saturday":
            typer.echo(
                f"The forecast's weeks end on {weekday}s, and those of the CDC's hubs on "
                "Saturdays. --end sets the last day.",
                err=True,
            )


def _check_hubverse(path: Path | None, target: str | None, out: Path) -> None:
    from epijoint.storage.hubverse import check_request
    from epijoint.storage.schema import FILES

    if path is None:
        if target is not None:
            raise InputError("--hubverse-target needs --hubverse FILE, the file to write.")
        return
    check_request(path, target)
    inside = path.expanduser().resolve().parent == out.expanduser().resolve()
    if inside and path.name.lower() in FILES:
        raise InputError(f"The result in {out} needs the name {path.name}. Choose another.")
