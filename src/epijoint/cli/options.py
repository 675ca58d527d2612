"""Options that several commands share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from epijoint.model.serial_interval import SerialIntervalLike

SerialIntervalOption = Annotated[
    str | None,
    typer.Option(
        "--serial-interval",
        metavar="NAME|MEAN,SD|FILE",
        help="covid-19, omicron, influenza, measles, sars, smallpox, ebola, mpox or rsv; a mean "
        "and an SD in days, as 6.6,3.5; or a file of daily weights, the first on lag 1.",
    ),
]
MapOption = Annotated[
    str | None,
    typer.Option(
        "--map",
        metavar="FILE|world",
        help="GeoJSON boundaries for the map. 'world' downloads the countries once.",
    ),
]
SeedOption = Annotated[int, typer.Option(help="Fixes every random choice.")]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="Cores to use.  [default: all]")
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Share the work on a Dask cluster (the 'dask' extra)."),
]


def parse_serial_interval(text: str | None) -> "SerialIntervalLike | None":
    """Tell a name from a mean and an SD, and both from a file of weights."""
    from epijoint.model.serial_interval import NAMED, SerialInterval
    from epijoint.tables.weights import read_weights

    if text is None or text.strip().casefold() in NAMED:
        return text
    if re.fullmatch(r"[-+\d.,;() ]+", text) and not Path(text).is_file():
        # `estimate` converts them, and has the message for a wrong number of them.
        numbers: list[Any] = [part for part in re.split(r"[,;() ]", text) if part]
        return numbers
    if Path(text).is_file() or re.search(r"[/\\]|\.\w+$", text):
        return SerialInterval.from_weights(read_weights(text), Path(text).name)
    return text
