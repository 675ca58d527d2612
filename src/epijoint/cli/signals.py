"""The flags that say what kind of signal a file holds, and that add further signals."""

import inspect
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epijoint.cli.counts import Input, Late, read_input
from epijoint.cli.options import option, parse_delays
from epijoint.cli.reading import Reader, with_reader
from epijoint.errors import InputError

if TYPE_CHECKING:
    from epijoint.reading.signals.signal import Signal

_PANEL = "Signals other than counts"
_EXAMPLE = "visits=ed.csv,kind=share,count-column=value"
# The comma in delay=3,2 begins no option.
_NEXT_OPTION = re.compile(r", ?(?=[a-z][a-z_-]+(?:=|,|$))")


@dataclass(frozen=True, kw_only=True)
class KindFlags:
    """What one file holds. Each field is a flag."""

    kind: Annotated[
        str | None, option("KIND", "What FILE holds: count, rate, share or concentration.", _PANEL)
    ] = None
    total: Annotated[str | None, option("COL", "The denominators of a share.", _PANEL)] = None
    unit: Annotated[
        str | None, option("UNIT", "Of a share: fraction, percent or count.", _PANEL)
    ] = None
    flow: Annotated[str | None, option("COL", "The flow beside a concentration.", _PANEL)] = None
    detection_limit: Annotated[
        str | None, option("X|COL", "The lowest concentration that is found.", _PANEL)
    ] = None

    def read_signal(self, reader: Reader, kind: str, **given: Any) -> "Signal":
        from epijoint.reading.signals.signal import read_signal

        number = re.fullmatch(r"-?\d*\.?\d+(e[-+]?\d+)?", self.detection_limit or "")
        limit = float(number[0]) if number else self.detection_limit
        given |= {"total": self.total, "unit": self.unit, "flow": self.flow}
        return read_signal(reader.content, kind, detection_limit=limit, **given, **reader.options)


@dataclass(frozen=True, kw_only=True)
class SignalFlags(KindFlags):
    """What FILE holds, and the further signals."""

    signal: Annotated[
        list[str] | None,
        option(
            "NAME=FILE,...",
            f"A further signal of the same infections, as {_EXAMPLE}. After the commas come the "
            "options above, --delay and those for reading a file. Repeatable.",
            _PANEL,
        ),
    ] = None

    @property
    def signal_files(self) -> list[str]:
        return [_parts(text)[1] for text in self.signal or ()]

    def read_first(
        self, reader: Reader, late: Late, start: str | None, end: str | None
    ) -> tuple[Input, "Signal | None"]:
        """Return what FILE holds, and the same as a `Signal` unless it is counts."""
        from epijoint.reading.cells.numbers import NotDetectedError

        kind, warnings = self.kind or "count", []
        if kind == "count" and not (self.total or self.unit or self.flow or self.detection_limit):
            try:
                return read_input(reader, late, start, end), None
            except NotDetectedError:
                if self.kind:
                    raise
                kind = "concentration"
                warnings = [f"The file holds non-detects, so it was read with --kind {kind}."]
        if late.needs_reports and kind != "count":
            raise InputError(f"Only counts can be nowcast. Drop those options, or --kind {kind}.")
        signal = self.read_signal(reader, kind, start=start, end=end, crop=False)
        return Input(signal.table, warnings=warnings), signal

    def read_further(self) -> "dict[str, Signal] | None":
        """Return `estimate`'s argument ``signals``."""
        signals: dict[str, Signal] = {}
        for name, file, flags in map(_parts, self.signal or ()):
            if name in signals:
                raise InputError(f"Two signals are called {name!r}. Give each its own name.")
            try:
                signals[name] = _parsed(file, flags)
            except InputError as error:
                raise InputError(
                    f"In the signal {name!r}: {error} Its options follow commas: {_EXAMPLE}."
                ) from None
        return signals or None


def _parts(text: str) -> tuple[str, str, list[str]]:
    head, *options = _NEXT_OPTION.split(text)
    name, _, file = head.partition("=")
    if not name.strip() or not file.strip():
        raise InputError(f"--signal takes NAME=FILE and options, as in {_EXAMPLE}, not {text!r}.")
    pairs = (part.partition("=") for part in options)
    return name.strip(), file.strip(), [f"--{k.replace('_', '-')}{eq}{x}" for k, eq, x in pairs]


def _parsed(file: str, flags: list[str]) -> "Signal":
    """Read a further signal, with the parser that reads FILE's own options."""
    found = []

    def read(reader: Reader, delay: list[str] | None = None, **given: Any) -> None:
        own = KindFlags(**given)
        found.append(own.read_signal(reader, own.kind or "count", delay=parse_delays(delay)))

    *first, _ = inspect.signature(read).parameters.values()
    parameters = [*first, *inspect.signature(KindFlags).parameters.values()]
    read.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    parser = typer.Typer(add_completion=False, rich_markup_mode=None)
    parser.command(add_help_option=False)(with_reader(read))
    parser([*flags, "--", file], prog_name="--signal NAME=", standalone_mode=False)
    return found[0]
