"""Options that several commands share."""

import os
import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epijoint.errors import InputError

if TYPE_CHECKING:
    from epijoint.model.delay import Delay

_DAYS = r"(-?(?:\d+\.?\d*|\.\d+))(?: ?d(?:ays)?)?"
_MEAN_AND_SD = re.compile(rf"(?:mean[ =:]*)?{_DAYS}[,;±( ]+(?:sd[ =:]*)?{_DAYS}", re.IGNORECASE)
_ERROR = rf"(?: ?(?:±|\+/?-) ?{_DAYS})?"
_WITH_ERRORS = re.compile(
    rf"(?:mean[ =:]*)?{_DAYS}{_ERROR}[,; ]+(?:sd[ =:]*)?{_DAYS}{_ERROR}", re.IGNORECASE
)
_MOST_ROWS = 100_000

REPORTING, MODEL = "How the cases were reported", "The model"


def option(metavar: str, text: str, section: str | None = None) -> Any:
    """Declare an option, and the section of the help that lists it."""
    return typer.Option(metavar=metavar, help=text, rich_help_panel=section)


SerialIntervalOption = Annotated[
    str | None,
    option(
        "NAME|MEAN,SD|FILE",
        "covid-19, omicron, influenza, measles, sars, smallpox, ebola, mpox, rsv, "
        "cholera, dengue, pertussis or chickenpox; a mean and an SD in days, as 6.6,3.5, or with "
        "their standard errors, as 6.6+-0.8,3.5+-0.5; or a file, of daily weights with the first "
        "on lag 1, or of the columns date, mean and sd.",
    ),
]
MapOption = Annotated[
    str | None,
    option("FILE|world", "GeoJSON boundaries for the map. 'world' downloads the countries once."),
]
SeedOption = Annotated[int, option("N", "Fixes every random choice.")]
WorkersOption = Annotated[int | None, option("N", "Cores to use.  [default: all]")]
SchedulerOption = Annotated[
    str | None, option("ADDRESS", "Share the work on a Dask cluster (the 'dask' extra).")
]
SolverOption = Annotated[
    str, option("NAME", "interior-point, or the paper's chambolle-pock.", MODEL)
]
TitleOption = Annotated[str | None, option("TEXT", "The report's title.")]
MeasureOption = Annotated[
    str | None, option("WORD", "The report's word for what is counted, such as admissions.")
]


def parse_serial_interval(text: str | None) -> Any:
    """Return a name, a (mean, sd) pair, a `SerialInterval`, or a mapping of those by date."""
    from epijoint.model.serial_interval import NAMED, SerialInterval
    from epijoint.reading.weights import read_serial_interval

    if text is None or text.strip().casefold() in NAMED:
        return text
    if _is_file(text):
        return read_serial_interval(text)
    if pair := _MEAN_AND_SD.fullmatch(text.strip("()[] ")):
        return float(pair[1]), float(pair[2])
    if numbers := _WITH_ERRORS.fullmatch(text.strip("()[] ")):
        mean, mean_error, sd, sd_error = map(float, numbers.groups("0"))
        return SerialInterval.from_mean_sd(mean, sd, mean_error=mean_error, sd_error=sd_error)
    _refuse_numbers(text, "--serial-interval", "4.7,2.9 or, with errors, 4.7+-0.5,2.9+-0.3")
    return text


def parse_delays(texts: list[str] | None) -> "Delay | None":
    """Return the sum of the delays that each --delay gives, or None without any."""
    from epijoint.model.delay import INCUBATION, as_delay
    from epijoint.reading.weights import read_delay

    def parse(text: str) -> Any:
        if text.strip().casefold() in INCUBATION:
            return text
        if _is_file(text):
            return read_delay(text)
        if pair := _MEAN_AND_SD.fullmatch(text.strip("()[] ")):
            return float(pair[1]), float(pair[2])
        _refuse_numbers(text, "--delay", "3,2 or, for a fixed delay, 3,0")
        return text

    return as_delay([parse(text) for text in texts or ()])


def parse_completeness(text: str | None, set_aside: int | None) -> list[float] | None:
    """Return the shares of the last rows that --completeness and --set-aside give, if any."""
    try:
        shares = (
            [
                float(word[:-1]) / 100 if word.endswith("%") else float(word)
                for word in re.split(r"\s*[,; ]\s*", text.strip("()[] "))
            ]
            if text is not None
            else []
        )
    except ValueError:
        shares = [-1]
    if not all(0 <= share <= 1 for share in shares):
        raise InputError(
            "--completeness takes the share that is in for each of the last rows, oldest first and "
            f"with decimal points, as in 0.9,0.7,0.4 or 90%,70%,40%, not {text!r}."
        )
    if not 0 <= (rows := set_aside or 0) <= _MOST_ROWS:
        raise InputError(f"--set-aside takes a number of last rows, such as 3, not {rows}.")
    return [*shares[: max(len(shares) - rows, 0)], *[0.0] * rows] or None


def parse_holidays(texts: list[str] | None) -> list[str] | None:
    """Return the country codes and dates that each --holidays gives, or None without any."""
    from epijoint.reading.side.holidays import read_holidays
    from epijoint.repair.calendar import holiday_mask

    given = [read_holidays(text) if _is_file(text) else [text] for text in texts or ()]
    found = [entry for entries in given for entry in entries] or None
    holiday_mask(found, [])  # A mistake shows before the file is read.
    return found


def _is_file(text: str) -> bool:
    return os.path.isfile(text) or bool(
        re.search(r"[/\\]\D|\.[A-Za-z]\w*$", text.replace("+/-", "±"))
    )


def _refuse_numbers(text: str, flag: str, example: str) -> None:
    if re.match(r"[\W\d]*\d|mean", text, re.IGNORECASE):
        raise InputError(
            f"{flag} takes both a mean and an SD in days, with decimal points, as in {example}, "
            f"not {text!r}. Daily weights go in a file, one per line."
        )
