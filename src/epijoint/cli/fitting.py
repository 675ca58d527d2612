"""The options of a fit, declared once for `estimate` and `backtest`."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from epijoint.cli.counts import Late
from epijoint.cli.options import (
    MODEL,
    REPORTING,
    SchedulerOption,
    SeedOption,
    SerialIntervalOption,
    WorkersOption,
    option,
    parse_completeness,
    parse_delays,
    parse_holidays,
    parse_serial_interval,
)
from epijoint.cli.reading import Reader, ReportDateOption
from epijoint.cli.signals import SignalFlags
from epijoint.repair.steps import STEPS, check_steps

_CHOSEN = "Chosen from the data if left out."
# These reach `estimate` as they were typed.
_PLAIN = (
    *("outbreak_start", "method", "preset", "lambda_time", "lambda_space", "lambda_graph"),
    *("graph", "neighbours", "groups", "population", "window", "seed", "workers", "scheduler"),
)


def _switch(flags: str, text: str) -> Any:
    return typer.Option(flags, help=text, show_default=False, rich_help_panel=REPORTING)


@dataclass(frozen=True, kw_only=True)
class Fitting(SignalFlags):
    """Each field is a flag."""

    serial_interval: SerialIntervalOption = None
    nowcast: Annotated[
        bool | None,
        _switch(
            "--nowcast/--no-nowcast",
            "Allow for the reports still to come.  [default: if FILE has dates of report]",
        ),
    ] = None
    max_delay: Annotated[
        int | None, option("DAYS", "When the nowcast takes a count for final.", REPORTING)
    ] = None
    completeness: Annotated[
        str | None,
        option(
            "SHARES",
            "The share that is in, for each of the file's last rows, oldest first: 0.9,0.7,0.4.",
            REPORTING,
        ),
    ] = None
    set_aside: Annotated[
        int | None, option("N", "Do not trust the file's last N rows at all.", REPORTING)
    ] = None
    delay: Annotated[
        list[str] | None,
        option(
            "NAME|MEAN,SD|FILE",
            "From infection to being counted, to give R by date of infection: the incubation "
            "period of covid-19, influenza, measles, sars, rsv, cholera, ebola, dengue or mpox; "
            "covid-19-shedding, influenza-shedding or rsv-shedding; a mean and an SD in days; or a "
            "file of daily weights, the first on lag 0. Repeat it to add.",
            REPORTING,
        ),
    ] = None
    holidays: Annotated[
        list[str] | None,
        option(
            "CODE|DATES|FILE",
            "Days on which fewer cases may be found: a country such as US or DE-BY, dates with "
            "commas between them, or a file of dates. Repeatable.",
            REPORTING,
        ),
    ] = None
    outbreak_start: Annotated[
        bool | None,
        _switch(
            "--outbreak-start/--no-outbreak-start",
            "Whether no case came before the first row.  [default: the counts decide]",
        ),
    ] = None
    method: Annotated[str, option("NAME", "joint, fixed-graph, temporal, cori or ml.", MODEL)] = (
        "joint"
    )
    preset: Annotated[
        str, option("auto|paper", "Repair and tune, or follow the paper to the letter.", MODEL)
    ] = "auto"
    lambda_time: Annotated[float | None, option("X", f"Smoothing in time. {_CHOSEN}", MODEL)] = None
    lambda_space: Annotated[float | None, option("X", f"Pooling; 0 for none. {_CHOSEN}", MODEL)] = (
        None
    )
    lambda_graph: Annotated[
        float | None, option("X", f"Density of the graph. {_CHOSEN}", MODEL)
    ] = None
    graph: Annotated[
        str | None, option("FILE", "For fixed-graph: an edge list or a labelled matrix.", MODEL)
    ] = None
    neighbours: Annotated[
        str | None,
        option("FILE", "A map, an edge list or a matrix of flows, to pool along.", MODEL),
    ] = None
    phases: Annotated[
        list[str] | None,
        option("auto|DATES", "Also cluster by phase: the dates on which they begin.", MODEL),
    ] = None
    groups: Annotated[
        str | None, option("FILE", "Each territory's group, for the groups' R and forecast.", MODEL)
    ] = None
    population: Annotated[str | None, option("FILE", "Each territory's population.", MODEL)] = None
    draws: Annotated[
        int | None, option("N", "Keep this many joint draws of R and the forecast.", MODEL)
    ] = None
    window: Annotated[int, option("DAYS", "The window of cori.", MODEL)] = 7
    imported: Annotated[
        str | None, option("FILE", "Counts of imported cases, which are part of all cases.", MODEL)
    ] = None
    repair: Annotated[
        bool, typer.Option(help="Mend faults of reporting first.", rich_help_panel=MODEL)
    ] = True
    skip_repair: Annotated[
        list[str] | None,
        option("STEP", f"Leave out one of: {', '.join(STEPS)}. Repeatable.", MODEL),
    ] = None
    seed: SeedOption = 0
    workers: WorkersOption = None
    scheduler: SchedulerOption = None
    report_date: ReportDateOption = None

    def late(self, as_of: str | None = None) -> Late:
        """Return the options about reports that are still to come."""
        shares = parse_completeness(self.completeness, self.set_aside)
        return Late(self.nowcast, self.report_date, as_of, self.max_delay, shares)

    @property
    def inputs(self) -> list[str | None]:
        """Whatever may name a file to read."""
        several = (*(self.delay or ()), *(self.holidays or ()), *self.signal_files)
        tables = (self.graph, self.neighbours, self.groups, self.population, self.imported)
        return [self.serial_interval, *tables, *several]

    def arguments(self) -> dict[str, Any]:
        """Return those arguments of `estimate` that do not depend on the counts."""
        check_steps(skipped := self.skip_repair or ())
        phases = [word.strip() for text in self.phases or () for word in text.split(",")]
        return {name: getattr(self, name) for name in _PLAIN} | {
            "phases": "auto" if phases == ["auto"] else phases or None,
            "draws": self.draws or 0,
            "signals": self.read_further(),
            "repair": [step for step in STEPS if self.repair and step not in skipped],
            "serial_interval": parse_serial_interval(self.serial_interval),
            "delay": parse_delays(self.delay),
            "holidays": parse_holidays(self.holidays),
            "completeness": self.late().shares,
        }


def with_fitting(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags of a fit to a command that takes a `Reader` and then a `Fitting`."""
    first, _, *own = inspect.signature(command).parameters.values()
    shared = inspect.signature(Fitting).parameters
    interval = shared["serial_interval"]
    others = (p for p in shared.values() if p is not interval)

    @functools.wraps(command)
    def run(reader: Reader, **arguments: Any) -> None:
        command(reader, Fitting(**{name: arguments.pop(name) for name in shared}), **arguments)

    parameters = [first, interval, *(p.replace(kind=p.KEYWORD_ONLY) for p in own), *others]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run
