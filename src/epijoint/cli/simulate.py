"""`epijoint simulate`: counts with a known truth."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epijoint.cli.options import SeedOption, SerialIntervalOption, option, parse_serial_interval
from epijoint.errors import InputError
from epijoint.text import plural, restore

if TYPE_CHECKING:
    import pandas as pd

_COUNTS, _R, _LAPLACIAN = "counts.csv", "true_r.csv", "true_laplacian.csv"
_FOLDER = Path("epijoint-simulation")
_EACH = "One number, or one per curve or territory."


def simulate(
    design: Annotated[
        str,
        typer.Argument(
            metavar="DESIGN",
            help="paper, clusters, unrelated, continuum, lockdowns, sparse, overdispersed, messy, "
            "sampled, surge, delayed, delayed-long or late. The options replace parts of it.",
        ),
    ] = "paper",
    out: Annotated[Path, option("DIR", "The folder to write.")] = _FOLDER,
    r: Annotated[
        Path | None, option("FILE", "Your R curves: a CSV with a row per day, a column each.")
    ] = None,
    from_counts: Annotated[
        str | None, option("FILE", "Derive the curves from real counts, by the robust estimator.")
    ] = None,
    territory: Annotated[
        list[str] | None, option("NAME", "With --from-counts: a territory to use. Repeatable.")
    ] = None,
    start: Annotated[str | None, option("DATE", "With --from-counts: the first day.")] = None,
    end: Annotated[str | None, option("DATE", "With --from-counts: the last day.")] = None,
    cluster_sizes: Annotated[str | None, option("N,N,…", "Territories per curve.")] = None,
    first_counts: Annotated[str | None, option("X,X,…", f"Cases on the seed day. {_EACH}")] = None,
    dispersion: Annotated[str | None, option("X,X,…", f"γ, variance over mean. {_EACH}")] = None,
    curves: Annotated[str, option("waves|walks", "The shape of a test epidemic's R.")] = "waves",
    serial_interval: SerialIntervalOption = "covid-19",
    seed: SeedOption = 0,
    days: Annotated[int | None, option("N", "A test epidemic's length.  [default: 150]")] = None,
) -> None:
    """Draw counts from the scaled Poisson model, and write them with the true R and graph."""
    import epijoint
    from epijoint.cli.output import wide_csv, write_files
    from epijoint.storage.columns import to_csv
    from epijoint.storage.folder import check_folder, check_inputs_kept

    if r and from_counts:
        raise InputError("--r and --from-counts both give the R curves. Keep one.")
    if not from_counts and (territory or start or end):
        raise InputError("--territory, --start and --end select from --from-counts. Add that.")
    check_folder(out)
    if (out / _COUNTS).exists() and not (out / _LAPLACIAN).exists():
        raise InputError(f"{out / _COUNTS} is not from a simulation. Choose another folder.")
    interval: Any = parse_serial_interval(serial_interval)
    own = _read_curves(r) if r else None
    if from_counts:
        counts = epijoint.read_counts(from_counts, territories=territory)
        own = epijoint.robust_r(counts, interval, start=start, end=end)
    drawn = epijoint.simulate(
        design,
        r=own,
        cluster_sizes=_numbers(cluster_sizes, "--cluster-sizes"),
        first_counts=_numbers(first_counts, "--first-counts"),
        dispersion=_numbers(dispersion, "--dispersion"),
        serial_interval=interval,
        curves=curves,
        seed=seed,
        days=days,
    )
    tables = {_LAPLACIAN: drawn.laplacian, _R: drawn.r, _COUNTS: drawn.counts}
    files = {name: wide_csv(table) for name, table in tables.items()}
    if drawn.reports is not None:
        files["reports.csv"] = to_csv(drawn.reports.astype({"count": int}))
    # Drawing again from the folder's own true_r.csv leaves that as it is.
    changed = [name for name in files if not (r and r.read_bytes() == files[name].encode())]
    check_inputs_kept([out / name for name in changed], [r, from_counts, serial_interval])
    written = write_files(out, files)
    days, size = drawn.r.shape
    typer.echo(f"Drew {plural(size, 'territory')} over {plural(days, 'day')} and a seed day.")
    if delay := drawn.delay:
        typer.echo(f"Cases are reported after a delay of {delay.name} days. R is by infection.")
    typer.echo(written)


def _numbers(text: str | None, flag: str) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes numbers between commas, as 3,3,2, not {text!r}.") from None


def _read_curves(path: Path) -> "pd.DataFrame":
    """Read R without the reader of counts, to which 1.200 could be twelve hundred."""
    import pandas as pd

    layout = (
        "Give a UTF-8 CSV with a header of names, a row per day, and if you like a first column "
        "'date', written as 2021-03-01."
    )
    try:
        cells = pd.read_csv(path, header=None, dtype=str, keep_default_na=False)
        names = [restore(name.strip()) for name in cells.iloc[0]]
        table = cells.iloc[1:].set_axis(names, axis=1)
        if names[0].casefold() in ("date", ""):
            dates = pd.to_datetime(table.iloc[:, 0], format="%Y-%m-%d")
            return table.iloc[:, 1:].set_axis(pd.DatetimeIndex(dates)).astype(float)
        if pd.to_numeric(cells.iloc[0], errors="coerce").isna().any():
            return table.astype(float)
    except OSError as error:
        raise InputError(f"Could not read {path}: {error.strerror}. Check the path.") from None
    except ValueError:
        raise InputError(f"{path} is not a table of R. {layout}") from None
    raise InputError(f"{path} starts with numbers, not names. {layout}")
