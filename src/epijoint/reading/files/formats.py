"""Parse CSV, Parquet and JSON into a grid. The content tells which, not the file name."""

import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from epijoint.errors import InputError
from epijoint.reading import limits
from epijoint.reading.cells.dates import split_date
from epijoint.reading.cells.vocabulary import REMARK
from epijoint.reading.files.decoding import decode
from epijoint.reading.files.json_records import json_frame
from epijoint.reading.grid import Grid, cell_text, make_grid, spell_truths

_DELIMITERS = "\t;|,"
_SAMPLE_LINES = 200
_SPACED = re.compile(r"\S\s+([-+\d.,]+|NA)\s*$")
_PADDED_QUOTE = re.compile(r'(^|[,;|\t]) +"', re.MULTILINE)
_GROUPED = re.compile(r"(?:^|,)([1-9]\d{0,2}(?:,\d{3})+)(?:,|$)")
_MANY_COLUMNS = 200


def parse(data: bytes, notes: list[str], encoding: str | None, charset: str | None) -> Grid:
    """Return every cell of a file that is no workbook, title rows and header included.

    ``encoding`` is the user's word, and ``charset`` a server's.
    """
    if data.startswith(b"PAR1"):
        return _parquet(data)
    if data.startswith(b"%PDF"):
        raise InputError("The file is a PDF. Give CSV, TSV, Excel, Parquet or JSON.")
    text = decode(data, encoding, notes, charset)
    start = text[:2000].lstrip()
    if not start and not text.strip():
        raise InputError("The file is empty. Check the download or the export.")
    if re.match(r"<(!doctype|html|\?xml|head|body|table)", start, re.IGNORECASE):
        raise InputError(
            "The file is a web page (HTML or XML), not a table. Use the link to the raw data."
        )
    if start.startswith("version https://git-lfs"):
        raise InputError("The file is a Git LFS pointer. Download the file that it points to.")
    if re.match(r'\{\s*["}]|\[\s*[\[{\]]', start):
        return from_frame(json_frame(text))
    return _delimited(text)


def _delimited(text: str) -> Grid:
    text = text.replace("\r\n", "\n")
    if "\n" not in text.rstrip():
        text = text.replace("\r", "\n")
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    sample = _top(text)
    delimiter = declared[1] if declared else _delimiter(sample)
    spaced = sum(bool(_SPACED.search(line[-200:]) and not split_date(line)) for line in sample)
    if spaced > len(sample) / 2 and not _agreeing(sample, delimiter):
        text, delimiter = re.sub(r"[ \t]+", " ", text), " "
    if ' "' in text and delimiter == "\t":  # the parser's own skipping would eat tabs as well
        text = _PADDED_QUOTE.sub(r'\1"', text)
    cells = _cells(text, delimiter)
    if not text.endswith("\n"):
        _check_last_row(text, cells, delimiter)
    if delimiter == ",":
        _check_thousands(text, cells)
    return make_grid(cells, delimiter)


def _cells(text: str, delimiter: str) -> np.ndarray:
    """Cut a text into a rectangle as wide as its longest row."""
    if delimiter * _MANY_COLUMNS + "\n" in text + "\n":  # a spreadsheet's unused columns
        text = "\n".join(line.rstrip(delimiter) for line in text.split("\n"))
    # pandas is quick on rows, but slow to set up each column, and gives up on a late long row.
    with contextlib.suppress(pd.errors.ParserError, csv.Error):
        if (width := max(_widths(_top(text), delimiter))) <= _MANY_COLUMNS:
            return _split(text, delimiter, width)
    rows: list[list[str]] = []
    with contextlib.suppress(csv.Error):  # a cell without end
        rows.extend(_rows(io.StringIO(text.removesuffix("\n") + "\n\0"), delimiter))
    if not rows or rows.pop() != ["\0"]:  # an open quotation has swallowed that last line
        raise InputError(
            f"A quotation mark near line {len(rows) + 1} is never closed, so the rows cannot be "
            "told apart. Close or remove it; if the file was cut short, download it again."
        )
    width = max(widths := [*map(len, rows)])
    if width * len(widths) - sum(widths) > limits.MAX_PADDING:
        raise InputError(
            f"Line {widths.index(width) + 1} has {width:,} cells, and most lines have "
            f"{np.median(widths):,.0f}. Delete that line, or the cells at its end."
        )
    return np.array([row + [""] * (width - len(row)) for row in rows], dtype=object)


def _check_thousands(text: str, cells: np.ndarray) -> None:
    """Refuse a 1,234 without quotes, whose second half has moved into an empty cell."""
    width = next((j + 1 for j in range(cells.shape[1])[::-1] if any(cells[:, j])), 0)
    if width < 3:
        return
    header, *rows = np.flatnonzero(cells[:, width - 1] != "").tolist()
    remarks = rows if REMARK.found_in(cells[header, width - 1]) else []
    spilt = [row for row in remarks if cells[row, width - 1].isdigit()]
    if not spilt and width == cells.shape[1]:
        return
    widths = np.array(_widths(text.split("\n"), ","))[: len(cells)]
    below = widths[header + 1 :]
    if (below[below > 1] == width).all():
        return
    if spilt and all(_GROUPED.fullmatch(",".join(cells[r, width - 2 : width])) for r in spilt):
        suspects = spilt
    elif (below == width).any():
        suspects = np.flatnonzero(widths > width).tolist()
    else:
        return  # a comma at the end of every row is only a habit
    found = [_GROUPED.search(",".join(cells[row])) for row in suspects]
    if found and found[0] and all(found):
        raise InputError(
            f"Line {suspects[0] + 1} seems to hold {found[0][1]} as one number, which its comma "
            "cuts in two. Put quotes around such numbers, or save them without separators. If "
            "these are two numbers, give every row as many cells as the header has names."
        )


def _check_last_row(text: str, cells: np.ndarray, delimiter: str) -> None:
    """Refuse a download that stopped within a row, whose last number may have lost digits."""
    line = text[text.rfind("\n") + 1 :]
    width = line.count(delimiter) + 1
    if len(cells) < 10 or not 1 < width < cells.shape[1] or not line[-1].isdigit():
        return
    before, last = cells[-9:-1], cells[-1]
    dated = any(split_date(a) and split_date(b) for a, b in zip(before[-1], last, strict=True))
    if (dated or width > 10) and (before[:, width:] != "").any(axis=1).all():
        raise InputError(
            f"The file ends in the middle of line {len(cells)}, so it may have been cut short. "
            "Download it again, or complete or delete that line."
        )


def _top(text: str) -> list[str]:
    return text[:4_000_000].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    lines = (line.replace("\r", " ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")


def _widths(lines: Sequence[str], delimiter: str) -> list[int]:
    return [*map(len, _rows(lines, delimiter))]


def _delimiter(lines: Sequence[str]) -> str:
    """Choose the mark that cuts the most lines into the same number of cells."""
    cut = {mark: _agreeing(lines, mark) for mark in _DELIMITERS}
    # Commas also occur in names and numbers, so another mark on half as many lines beats them.
    # But one that is missing from the header, where commas cut all its lines too, is in a name.
    rivals = [m for m in _DELIMITERS[:-1] if cut[m] and 2 * len(cut[m]) >= len(cut[","])]
    rivals = [mark for mark in rivals if not cut[mark] < cut[","]]
    return max(rivals, key=lambda mark: len(cut[mark]), default=",")


def _agreeing(lines: Sequence[str], delimiter: str) -> set[int]:
    """Return the lines that a delimiter cuts into the usual number of cells, if it cuts enough."""
    try:
        widths = _widths(lines, delimiter)
    except csv.Error:
        return set()
    uses = Counter(width for width in widths if width > 1)
    if not uses or uses.total() < sum(map(bool, lines)) / 3:
        return set()
    return {line for line, width in enumerate(widths) if width == uses.most_common(1)[0][0]}


def _split(text: str, delimiter: str, width: int) -> np.ndarray:
    # A first line of full width keeps the parser from guessing the shape from a title.
    padded = (delimiter.join("x" * max(width, 1)) + "\n" + text).encode(errors="replace")
    frame = pd.read_csv(
        io.BytesIO(padded),
        sep=delimiter,
        header=None,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=delimiter != "\t",
        lineterminator="\n",
        low_memory=False,
    )
    return frame.to_numpy()[1:]


def _parquet(data: bytes) -> Grid:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "Reading Parquet needs the extra 'parquet'. In epijoint's folder, run: "
            'pip install ".[parquet]"'
        ) from None
    try:
        frame = pyarrow.parquet.ParquetFile(io.BytesIO(data)).read().to_pandas()
    except MemoryError:
        raise
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"The Parquet file is damaged ({error}). Download it again.") from None
    if frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    return from_frame(frame)


def from_frame(frame: pd.DataFrame) -> Grid:
    cells = np.empty((len(frame) + 1, frame.shape[1]), dtype=object, order="F")
    for j, (name, column) in enumerate(frame.items()):
        if column.dtype == object:
            column = pd.Series(spell_truths(column.to_numpy()), dtype=object)
        try:
            codes, values = pd.factorize(column)
        except TypeError:  # lists in the cells
            codes, values = pd.factorize(column.map(str))
        cells[0, j] = cell_text(name)
        cells[1:, j] = np.array([*map(cell_text, values), ""], dtype=object)[codes]
    return make_grid(cells)
