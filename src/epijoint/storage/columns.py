"""Tables to text and back, with the types of their columns."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache
from typing import IO, Any

import numpy as np
import orjson
import pandas as pd

from epijoint.arrays import Ints
from epijoint.text import protect, restore

_NAMES = ("territory", "source", "target", "location", "group", "signal", "description")
_DATES = ("date", "first_date", "last_date", "start", "end", "last_report")
_COUNTS = ("cluster", "community", "iterations", "graph_iterations", "horizon", "draw")
_TYPES = {
    **dict.fromkeys((*_NAMES, *_DATES, "trend", "flag", "note", "step"), str),
    **dict.fromkeys(_COUNTS, "int64"),
    **dict.fromkeys(("supported", "solved"), bool),
}
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_DATE_TYPE = pd.DatetimeIndex(["2000-01-01"]).dtype
# Few enough to stay in the cache.
_BLOCK_ROWS = 4_000
# Fewer rows would not repay the loading of a compiled loop.
_COMPILED_ROWS = 100_000
# Before version 3.1, pandas rounds the last digit unless told otherwise.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def to_csv(table: pd.DataFrame) -> str:
    """Write a table so that no territory's name can run as a spreadsheet formula."""
    return b"".join(csv_blocks(table)).decode()


def csv_blocks(table: pd.DataFrame) -> Iterator[bytes]:
    """Do so in UTF-8, some rows at a time, with the fewest digits that read back exactly.

    pandas' own writer takes many times as long over a large result. orjson writes a whole array,
    and each of its nulls is then replaced by a word: a label, an infinity or nothing.
    """
    words, numbers, labels = [b"", b"inf", b"-inf"], {}, {}
    for j, (name, column) in enumerate(table.items()):
        if column.dtype == float:
            numbers[j] = column.to_numpy()
        else:
            codes, distinct = column.factorize()
            labels[j] = np.where(codes < 0, 0, codes + len(words))
            texts = pd.Index(np.asarray(distinct)).astype(str).tolist()
            words += [_quoted(protect(text) if name in _NAMES else text).encode() for text in texts]
    fill = (_formatter if len(table) < _COMPILED_ROWS else _splicer)(words)
    yield ",".join(map(_quoted, table.columns)).encode() + b"\n"
    for start in range(0, len(table), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        values = np.full((min(_BLOCK_ROWS, len(table) - start), table.shape[1]), np.nan)
        for j, own in numbers.items():
            values[:, j] = own[rows]
        codes = np.zeros(values.shape, np.int32)
        codes[values == np.inf], codes[values == -np.inf] = 1, 2
        for j, own in labels.items():
            codes[:, j] = own[rows]
        nested = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)
        yield fill(nested, codes[~np.isfinite(values)])


def _formatter(words: list[bytes]) -> Callable[[bytes, Ints], bytes]:
    """Return a function from JSON's rows, and the codes of their nulls, to lines of CSV."""

    def fill(nested: bytes, codes: Ints) -> bytes:
        template = nested[2:-2].replace(b"],[", b"\n").replace(b"null", b"%b") + b"\n"
        return template % tuple(words[code] for code in codes.tolist())

    return fill


def _splicer(words: list[bytes]) -> Callable[[bytes, Ints], bytes]:
    """Return the same, compiled."""
    from epijoint.storage.splicing import splice

    joined, lengths = np.frombuffer(b"".join(words), np.uint8), np.array([*map(len, words)])
    starts = np.append(0, lengths.cumsum())

    def fill(nested: bytes, codes: Ints) -> bytes:
        lines = np.empty(len(nested) + lengths[codes].sum(), np.uint8)
        size = splice(np.frombuffer(nested, np.uint8), codes, joined, starts, lines)
        return lines[:size].tobytes()

    return fill


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def from_csv(file: IO[bytes], wanted: Collection[str] | None = None) -> pd.DataFrame:
    """Read what `to_csv` wrote, or those of its columns that are `wanted`."""
    header = file.readline().decode().strip().split(",")
    types = {key: _TYPES.get(key, float) for key in header if key in (wanted or header)}
    file.seek(0)
    # As categories, each name and date is decoded once, however many rows it has.
    words = [key for key in types if types[key] is str]
    table = pd.read_csv(
        file,
        usecols=list(types),
        dtype=types | dict.fromkeys(words, "category"),
        keep_default_na=False,
        na_values={key: [""] for key in types if key not in _TYPES},
        **_EXACT_FLOATS,
    )
    for key in words:
        known = [restore(text) if key in _NAMES else text for text in table[key].cat.categories]
        table[key] = _converted(pd.Series(known, name=key)).array.take(table[key].cat.codes)
    return table


def typed(table: pd.DataFrame) -> pd.DataFrame:
    """Give each column its type, which an empty or a freshly read table lacks."""
    wrong = [key for key, dtype in table.dtypes.items() if dtype != _dtype(key)]
    return table.assign(**{key: _converted(table[key]) for key in wrong})


def no_rows(columns: Iterable[str]) -> pd.DataFrame:
    """Return an empty table whose columns have their types."""
    return _no_rows(*columns).copy()


@cache
def _no_rows(*columns: str) -> pd.DataFrame:
    return typed(pd.DataFrame(columns=list(columns)))


def _dtype(key: Any) -> Any:
    return _DATE_TYPE if key in _DATES else pd.api.types.pandas_dtype(_TYPES.get(key, float))


def _converted(column: pd.Series) -> pd.Series:
    return (pd.to_datetime(column) if column.name in _DATES else column).astype(_dtype(column.name))


def to_columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    """Return a table by column, for JSON."""
    return {
        str(key): (column.astype(str) if key in _DATES else column).tolist()
        for key, column in table.items()
    }


def long_form(
    tables: dict[str, pd.DataFrame], dates: pd.DatetimeIndex, names: pd.Index
) -> pd.DataFrame:
    """Stack tables of dates by territories, with NaN on the dates that one lacks.

    The keys are categories and the labels objects, since a million of pandas' strings are slow.
    """
    day, territory = np.indices((len(dates), len(names)), np.int32).reshape(2, -1)
    columns: dict[str, Any] = {
        "date": pd.Categorical.from_codes(day, dates),
        "territory": pd.Categorical.from_codes(territory, names),
    }
    for name, table in tables.items():
        values = table.reindex(dates).to_numpy().ravel()
        columns[name] = pd.Series(values, dtype=values.dtype, copy=False)
    return pd.DataFrame(columns, copy=False)


def wide_form(long: pd.DataFrame, column: str, names: pd.Index, freq: str | None) -> pd.DataFrame:
    """Undo `long_form` for one table."""
    dates = pd.DatetimeIndex(long["date"].iloc[:: len(names)], freq=freq)
    values = long[column].to_numpy().reshape(-1, len(names))
    return pd.DataFrame(values, dates, names, dtype=object if column == "flag" else float)
