"""Cells of any format as one rectangle of text.

Each distinct text is stored once and cells hold its number, so that trimming, parsing and
comparing cost one step per distinct value and not one per cell.
"""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epijoint.errors import InputError, suggest
from epijoint.text import fold

Codes = NDArray[np.integer]
Mask = NDArray[np.bool_]
Values = NDArray[np.float64]

#: Ends a number that repeats the top of its merged range. As a label it holds for each row, but as
#: a count it must not be counted again. The character is one that no text may hold.
REPEATED = "\ufffe"

_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


@dataclass(frozen=True, eq=False)
class Column:
    """A named column whose row ``i`` reads ``labels[codes[i]]``. Every label is in use."""

    name: str
    codes: Codes
    labels: list[str]

    def take(self, rows: Mask | Codes) -> "Column":
        codes, used = pd.factorize(self.codes[rows])
        return Column(self.name, codes, [self.labels[index] for index in used])

    def relabel(self, labels: Sequence[str]) -> "Column":
        """Rename each label, merging those that become equal."""
        codes, merged = pd.factorize(np.array(labels, dtype=object))
        return Column(self.name, codes[self.codes], list(merged))

    def respelled(self, loosely: Callable[[str], str] = lambda x: fold(x).rstrip(".")) -> "Column":
        """Give the commonest spelling to labels that differ in case, accents or a final point."""
        loose = [*map(loosely, self.labels)]
        rarest_first = np.argsort(-np.bincount(self.codes), kind="stable")[::-1].tolist()
        spelling = {loose[code]: self.labels[code] for code in rarest_first}
        return self.relabel([spelling[label] for label in loose])

    def where(self, chosen: Iterable[bool]) -> Mask:
        """Spread one truth value per label over the rows."""
        return np.fromiter(chosen, dtype=bool, count=len(self.labels))[self.codes]


@dataclass(frozen=True, eq=False)
class Grid:
    """Cell ``(i, j)`` reads ``texts[codes[i, j]]``, and code 0 is the empty cell."""

    codes: Codes
    texts: NDArray[np.object_]
    #: Where each row stands in the file: a number, or a text if files or sheets were joined.
    lines: NDArray[Any]
    names: Sequence[str] = ()
    delimiter: str = ""
    #: The text above the header.
    title: str = ""
    #: Whether any cell ends in `REPEATED`.
    merged: bool = False

    @property
    def width(self) -> int:
        return int(self.codes.shape[1])

    def row(self, index: int) -> list[str]:
        cells = self.texts[self.codes[index]]
        return [cell.removesuffix(REPEATED) for cell in cells] if self.merged else list(cells)

    def column(self, index: int) -> Column:
        """Return one column of a grid that has names."""
        codes, used = pd.factorize(self.codes[:, index])
        column = Column(self.names[index], codes, list(self.texts[used]))
        if self.merged:
            return column.relabel([label.removesuffix(REPEATED) for label in column.labels])
        return column

    def take(self, rows: Mask | Codes | slice) -> "Grid":
        return replace(self, codes=self.codes[rows], lines=self.lines[rows])

    def keep(self, columns: Sequence[int]) -> "Grid":
        return replace(self, codes=self.codes[:, columns], names=[self.names[j] for j in columns])

    def find(self, name: str) -> int:
        """Return the position of a column that the user named."""
        for spell in (str.strip, fold):
            found = [j for j, known in enumerate(self.names) if spell(known) == spell(name)]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(f"{len(found)} columns are called {name!r}. Rename all but one.")
        raise InputError(f"There is no column {name!r}. {suggest(name, self.names)}")


def make_grid(cells: NDArray[np.object_], delimiter: str = "", *, typed: bool = False) -> Grid:
    """Build a grid from a 2-D array of text, or of ``typed`` values."""
    cells = spell_truths(cells) if typed else cells
    order: Literal["C", "F"] = "C" if cells.flags.c_contiguous else "F"
    codes, texts = pd.factorize(np.concatenate([np.array([""], dtype=object), cells.ravel(order)]))
    codes = codes[1:].clip(0).astype(np.int32)  # factorize gives -1 to None and NaN
    values = texts.tolist()
    tidy = [v.strip() if type(v) is str and v.isascii() else cell_text(v) for v in values]
    if tidy != values:
        merged, texts = pd.factorize(np.array(tidy, dtype=object))
        codes = merged.astype(np.int32)[codes]
    table = np.asfortranarray(codes.reshape(cells.shape, order=order))
    return Grid(table, texts, np.arange(1, len(cells) + 1), delimiter=delimiter)


def spell_truths(cells: NDArray[np.object_]) -> NDArray[np.object_]:
    """Write True and False as text, since Python takes them for equal to 1 and 0."""
    truths = np.fromiter((type(cell) is bool for cell in cells.flat), dtype=bool, count=cells.size)
    if truths.any():
        cells = cells.copy()
        cells.flat[np.flatnonzero(truths)] = [str(cell) for cell in cells.flat[truths]]
    return cells


def cell_text(value: Any) -> str:
    """Write a typed value so that it reads back in one way only."""
    if isinstance(value, float | np.floating):
        if float(value).is_integer():
            return str(int(value))
        text = repr(float(value))
        return text + "0" if _THREE_DECIMALS.fullmatch(text) else text  # not a thousands mark
    if isinstance(value, dt.datetime) and value.utcoffset() == dt.timedelta(0) and value.hour:
        return f"{value:%Y-%m-%dT%H:%M:%SZ}"  # perhaps midnight elsewhere
    if isinstance(value, dt.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    return unicodedata.normalize("NFC", str(value)).replace("\u200b", "").strip()


def combine(*keys: Codes) -> Codes:
    """Number the distinct combinations of several keys from 0, in order of appearance."""
    joint = pd.factorize(keys[0])[0]
    for key in keys[1:]:
        shifted = key.astype(np.int64) - key.min(initial=0)
        joint = pd.factorize(joint * (int(shifted.max(initial=0)) + 1) + shifted)[0]
    return joint


def distinct(*keys: Codes) -> int:
    """Count the distinct combinations of several keys."""
    return int(combine(*keys).max(initial=-1)) + 1


def first_rows(groups: Codes) -> Codes:
    """Return the first row of each group, for groups numbered from 0."""
    first = np.zeros(int(groups.max(initial=-1)) + 1, dtype=np.int64)
    first[groups[::-1]] = np.arange(len(groups))[::-1]
    return first


def varies_within(groups: Codes, key: Codes) -> Mask:
    """Mark the rows whose key differs from that of the first row in their group."""
    return key != key[first_rows(groups)][groups]


def pairings(*columns: Column) -> list[tuple[str, ...]]:
    """List the labels that stand together in some row, in the order of `combine`."""
    rows = first_rows(combine(*(column.codes for column in columns)))
    return list(zip(*([c.labels[code] for code in c.codes[rows]] for c in columns), strict=True))


def joined(name: str, columns: Sequence[Column], write: Callable[..., str]) -> Column:
    """Make one column of several. ``write`` takes a label of each."""
    labels = [write(*pairing) for pairing in pairings(*columns)]
    return Column(name, combine(*(column.codes for column in columns)), labels).relabel(labels)
