"""The files of a result folder, to text and back; docs/result-folder.md describes them."""

import hashlib
import json
import math
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import IO, Any, TypeVar

import orjson
import pandas as pd

from epijoint.errors import InputError
from epijoint.model.delay import Delay
from epijoint.model.serial_interval import SerialInterval
from epijoint.storage.columns import csv_blocks, from_csv, long_form, to_columns, typed, wide_form
from epijoint.storage.migrations import upgraded
from epijoint.version import __version__

FORMAT_VERSION = 3
RUN, REPORT, GRAPHML = "run.json", "report.html", "graph.graphml"
_FIRST_TABLES = ("r.csv", "edges.csv", "clusters.csv", "projection.csv", "latest.csv")
_SECOND_TABLES = (*_FIRST_TABLES, "forecast.csv", "expected.csv")
_EDGE = ("source", "target", "weight", "stability", "supported")
#: The long tables that a result may lack, with their columns. Each has a file of its name.
LONG = {
    "forecast": ("territory", "date", "horizon", "quantile", "value"),
    "phase_clusters": ("start", "end", "territory", "cluster", "stability", "description"),
    "phase_edges": ("start", "end", *_EDGE),
    "signals": ("signal", "territory", "date", "observed", "fitted", "lower", "upper"),
    "aggregates": ("group", "date", "r", "lower", "upper", "p_growing", "trend", "infections"),
    "aggregate_forecast": ("group", "date", "horizon", "quantile", "value"),
    "draws": ("draw", "territory", "date", "r", "infections"),
    "forecast_draws": ("draw", "territory", "date", "horizon", "value"),
}
#: In an older folder, a file of such a name may be someone else's.
NEWER_TABLES = ("expected.csv", *(f"{name}.csv" for name in LONG))
TABLES = (*_FIRST_TABLES, *NEWER_TABLES)
FILES = (*TABLES, GRAPHML, REPORT, RUN)

ESTIMATES = ("r", "lower", "upper", "p_growing", "trend", "growth_rate", "doubling_time", "flag")
GROWTH_BOUNDS = ("growth_rate_lower", "growth_rate_upper")
#: The daily tables that a result may lack.
OPTIONAL_DAILY = (*GROWTH_BOUNDS, "infections")
DAILY = (*ESTIMATES, "reported", "repaired", "fitted", *OPTIONAL_DAILY)
NOWCAST = ("expected", "expected_lower", "expected_upper", "completeness")
GROUP_COLUMNS = ("group", "territory")
DELAY_COLUMNS = ("median", "p90")
_WIDE = {"r": DAILY, "expected": NOWCAST}
_PLAIN = (
    *("title", "measure", "settings", "penalties", "pooling_gain"),
    *("converged", "notes", "warnings", "model"),
)
_INTERVAL = ("name", "weights", "mean_error", "sd_error", "stated_sd")
_DELAY = ("name", "weights")

#: Names, each with its content in blocks. A file must be read before the next is asked for.
Files = Iterator[tuple[str, Iterable[bytes]]]
T = TypeVar("T")


def encode(result: Any) -> Files:
    """Yield each file that holds a `Result`'s data. A large one is never in memory whole."""
    checksums = {}

    def summed(name: str, table: pd.DataFrame) -> Iterator[bytes]:
        checksum = hashlib.sha256()
        for block in csv_blocks(table):
            checksum.update(_unix(block))
            yield block
        checksums[name] = checksum.hexdigest()

    for name, table in _tables(result):
        yield f"{name}.csv", summed(f"{name}.csv", table)
    run = {
        "format_version": FORMAT_VERSION,
        "epijoint_version": __version__,
        **{name: getattr(result, name) for name in (*_PLAIN, "objective", "dated_by")},
        # A seed may have more than the 64 bits that orjson writes.
        "settings": orjson.Fragment(json.dumps(result.settings, default=_plain)),
        "serial_interval": _record(result.serial_interval, _INTERVAL),
        "serial_intervals": {
            date: _record(interval, _INTERVAL) for date, interval in result.serial_intervals.items()
        },
        "delay": result.delay and _record(result.delay, _DELAY),
        "reporting_delays": to_columns(result.reporting_delays.reset_index()),
        "groups": to_columns(result.groups),
        "population": result.population.dropna().to_dict(),
        "diagnostics": to_columns(result.diagnostics),
        "repairs": to_columns(result.repairs),
        "checksums": checksums,
    }
    yield RUN, [orjson.dumps(run, _plain, orjson.OPT_INDENT_2 | orjson.OPT_NON_STR_KEYS), b"\n"]


def _tables(result: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    for file, columns in _WIDE.items():
        tables = {name: getattr(result, name) for name in columns}
        dates = max((table.index for table in tables.values()), key=len)
        yield file, long_form(tables, dates, result.r.columns)
    yield "clusters", result.territories.reset_index()
    yield "latest", result.latest.reset_index()
    yield from ((name, getattr(result, name)) for name in ("edges", "projection", *LONG))


def _plain(value: Any) -> Any:
    """Turn NumPy's arrays and numbers into Python's."""
    return value.tolist()


def decode(directory: Path, label: str, kind: type[T]) -> T:
    """Check the folder that messages call `label`, and read the fields of a dataclass from it."""
    wanted = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    if not os.path.isfile(directory / RUN):
        raise InputError(
            f"There is no result in {label}: it has no {RUN}. Give the folder that "
            "`epijoint estimate --out` or `save` wrote."
        )
    try:
        run = json.loads((directory / RUN).read_bytes())
        if run["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"The result in {label} has format version {run['format_version']}, from a newer "
                f"epijoint. This one ({__version__}) reads up to {FORMAT_VERSION}: upgrade it."
            )
        run = upgraded(run)
        found = _recorded(run) | _read_tables(directory, run, wanted)
        return kind(**{name: found[name] for name in wanted if name in found})
    except InputError:
        raise
    except FileNotFoundError as error:
        cause = f"{Path(error.filename).name} is missing"
    except PermissionError as error:
        raise InputError(
            f"Could not read {error.filename}: {error.strerror}. If it is open in Excel or another "
            "program, close it and try again."
        ) from None
    except OSError as error:
        cause = str(error)
    except (ValueError, LookupError, TypeError, AttributeError):
        cause = f"{RUN} is not as epijoint wrote it"
    raise InputError(
        f"The result in {label} is damaged: {cause}. Restore it from a copy, or estimate again."
    )


def _record(value: object, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: getattr(value, key) for key in keys}


def _rebuilt(kind: type, record: dict[str, Any], keys: tuple[str, ...]) -> Any:
    try:
        return kind(**{key: record[key] for key in keys})
    except InputError as error:  # Its advice is for someone who has just given these values.
        raise ValueError from error


def _read_tables(directory: Path, run: dict[str, Any], wanted: Collection[str]) -> dict[str, Any]:
    tables = {}
    for file in {1: _FIRST_TABLES, 2: _SECOND_TABLES, 3: TABLES}[run["format_version"]]:
        name = "territories" if file == "clusters.csv" else file.removesuffix(".csv")
        with _checked(directory / file, run["checksums"][file]) as content:
            if name in wanted:
                tables[name] = from_csv(content, ("date", *wanted) if name in _WIDE else None)
    territories = tables["territories"] = tables["territories"].set_index("territory")
    return tables | {
        column: wide_form(long, column, territories.index, "D" if name == "r" else None)
        for name, long in tables.items()
        if name in _WIDE
        for column in long.columns.drop("date")
    }


def _recorded(run: dict[str, Any]) -> dict[str, Any]:
    diagnostics = typed(pd.DataFrame(run["diagnostics"]))
    diagnostics.index = pd.RangeIndex(1, len(diagnostics) + 1, name="alternation")
    return {
        **{name: run[name] for name in _PLAIN},
        "repairs": typed(pd.DataFrame(run["repairs"])),
        "reporting_delays": typed(pd.DataFrame(run["reporting_delays"])).set_index("territory"),
        "groups": pd.DataFrame(run["groups"]),
        "population": pd.Series(run["population"], dtype=float),
        "diagnostics": diagnostics,
        "objective": math.nan if run["objective"] is None else float(run["objective"]),
        "serial_interval": _rebuilt(SerialInterval, run["serial_interval"], _INTERVAL),
        "serial_intervals": {
            date: _rebuilt(SerialInterval, record, _INTERVAL)
            for date, record in run["serial_intervals"].items()
        },
        "delay": run["delay"] and _rebuilt(Delay, run["delay"], _DELAY),
    }


@contextmanager
def _checked(path: Path, expected: str) -> Iterator[IO[bytes]]:
    """Yield the open file, which stays the one that was checked even if a save replaces it."""
    with path.open("rb") as file:
        checksum = hashlib.sha256()
        while block := file.read(2**22) + file.readline():
            checksum.update(_unix(block))
        if checksum.hexdigest() != expected:
            raise OSError(f"{path.name} has changed since it was written")
        file.seek(0)
        yield file


def _unix(lines: bytes) -> bytes:
    """Line endings do not count in a checksum, since version control and e-mail rewrite them."""
    return lines.replace(b"\r\n", b"\n") if b"\r" in lines else lines
