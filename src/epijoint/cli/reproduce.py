"""`epijoint reproduce`: the paper's table and its COVID-19 study."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epijoint.cli.console import aligned, showing_progress
from epijoint.cli.help import SectionedCommand
from epijoint.cli.options import MapOption, SchedulerOption, SolverOption, WorkersOption, option
from epijoint.errors import InputError
from epijoint.progress import announce
from epijoint.text import plural

if TYPE_CHECKING:
    import pandas as pd

    from epijoint.result import Result

reproduce = typer.Typer(no_args_is_help=True, help="Rerun the experiments of Lasalle and Pascal.")


@reproduce.command(short_help="The errors of six estimators on synthetic data.")
def table(
    data: Annotated[
        Path | None, option("DIR", "Read the authors' data sets here, instead of drawing new ones.")
    ] = None,
    datasets: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="How many data sets.  [default: 20]")
    ] = None,
    out: Annotated[
        Path | None, option("DIR", "Write the table, each data set's scores and the figure here.")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Table 1: the error of six estimators on synthetic data, beside the paper's values."""
    with showing_progress():
        announce("Preparing the data sets")
        from epijoint.cli.output import write_files
        from epijoint.paper.studies import table as study
        from epijoint.storage.folder import check_folder

        check_folder(out)
        sets = study.read_experiment(data, datasets) if data else study.draw_experiment(datasets)
        scores = study.score(sets, workers=workers, scheduler=scheduler)
    summary = study.summarise(scores)
    typer.echo("\n".join(_table_lines(summary, scores)))
    if unsolved := scores["unsolved"].sum():
        typer.echo(f"Warning: {unsolved} fits missed their optimality conditions.", err=True)
    if out:
        from epijoint.paper.studies.figures import design_figure

        design = design_figure(sets.counts[0], sets.r, sets.laplacian)
        files = {"table.csv": summary.reset_index(), "datasets.csv": scores, "design.svg": design}
        typer.echo(write_files(out, files))


@reproduce.command(cls=SectionedCommand, short_help="The clusters of 39 countries.")
def covid(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="Johns Hopkins' time_series_covid19_confirmed_global.csv."
        ),
    ],
    end: Annotated[
        str,
        option(
            "DATE",
            "The last day. The default gives the paper's result; its text says 2021-10-01.",
        ),
    ] = "2021-01-01",
    map: MapOption = None,
    out: Annotated[
        Path | None, option("DIR", "Write a result folder here, with the paper's figures.")
    ] = None,
    solver: SolverOption = "interior-point",
) -> None:
    """The study of 39 countries from 2020-09-01: its clusters, and R by cluster."""
    with showing_progress():
        announce("Reading the file")
        from epijoint.cli.output import wide_csv, write_files
        from epijoint.cli.summary import report_line
        from epijoint.paper.studies.covid import covid_figures, covid_study, r_by_cluster
        from epijoint.report.boundaries import load_boundaries
        from epijoint.storage.folder import check_destination, check_inputs_kept
        from epijoint.storage.schema import FILES

        if out:
            check_destination(out)
        elif map:
            raise InputError("--map draws a figure, which needs a folder. Add --out DIR.")
        boundaries = load_boundaries(map) if map else None
        result = covid_study(file, end, solver)
        curves = r_by_cluster(result)
        lines = _covid_lines(result, curves)
        if out:
            announce("Writing the result and its figures")
            figures = {f"{name}.svg": f for name, f in covid_figures(result, boundaries).items()}
            by_cluster = wide_csv(curves.rename(columns="cluster {}".format))
            files = figures | {"r_by_cluster.csv": by_cluster}
            check_inputs_kept([out / name for name in (*FILES, *files)], [file, map])
            result.save(out, map=boundaries)
            lines += [write_files(out, files), report_line(out)]
    for warning in result.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    typer.echo("\n".join(lines))


def _table_lines(summary: "pd.DataFrame", scores: "pd.DataFrame") -> list[str]:
    rows = [["", "Here", "Paper"]]
    for name, mean, margin, *published in summary.itertuples():
        styles = (".1e", ".1e") if name == "graph error" else (".2f", ".1f")
        rows.append([name, _spread(styles[0], mean, margin), _spread(styles[1], *published)])
    f1 = scores["edge_f1"].dropna()
    return [
        f"mRSE × 10⁴ at the best grid point, with 95% margins, over {plural(len(f1), 'data set')}",
        "",
        *aligned(rows),
        "",
        f"At R's best grid point, the edges are exactly the true ones in {(f1 == 1).sum()} of "
        f"{len(f1)}.",
    ]


def _spread(style: str, mean: float, margin: float) -> str:
    return f"{mean:{style}}" + ("" if math.isnan(margin) else f" ± {margin:{style}}")


def _covid_lines(result: "Result", curves: "pd.DataFrame") -> list[str]:
    days = result.r.index
    lines = [
        f"{result.r.shape[1]} countries from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}: "
        f"J = {result.objective:.2f}",
        "",
        "Clusters (similar R curves, not transmission between places)",
    ]
    for number in [*curves.columns, 0]:
        if len(members := result.clusters.index[result.clusters == number]):
            lines.append(f"  {number or 'Isolated'}: {', '.join(members)}")
    rows = [["Mean R", *(f"Cluster {number}" for number in curves.columns)]]
    for day, *values in curves[(days.day == 1) | (days == days[-1])].itertuples():
        rows.append([f"{day:%Y-%m-%d}", *(f"{value:.2f}" for value in values)])
    return [*lines, "", *aligned(rows)]
