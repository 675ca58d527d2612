"""Read a folder of copies of one file, each with the date of its version in its name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epijoint.errors import InputError, listing
from epijoint.reading.cells.dates import NO_DATE, day_text, read_dates
from epijoint.reading.counts import renaming
from epijoint.reading.counts.spacing import day_numbers
from epijoint.reading.layout.joining import date_in, folder_files
from epijoint.reading.ledger import Ledger
from epijoint.reading.options import Options
from epijoint.reading.reader import read_table
from epijoint.reading.reports import changes
from epijoint.reading.reports.found import IMPORTED_LOST, Found
from epijoint.text import plural


def dated_files(folder: Path, options: Options, notes: list[str]) -> dict[int, Path]:
    """Return the files by the last date in their names, oldest first."""
    entries = folder_files(folder)
    texts = {path: date_in(path.name) for path in entries if path.is_file() and date_in(path.name)}
    if len(texts) < 2:
        raise InputError(
            f"The folder {folder} has {plural(len(texts), 'file')} with a date in its name, as in "
            "cases_2021-03-01.csv, and delays show only between versions. Add the others, or give "
            "the path of one file."
        )
    if skipped := [path.name for path in entries if path not in texts]:
        notes.append(f"Skipped what is no file with a date in its name: {listing(skipped, 3)}.")
    files: dict[int, Path] = {}
    days = read_dates([*texts.values()], "", options, notes).days
    for path, day in zip(texts, days, strict=True):
        if day == NO_DATE:
            raise InputError(f"The name {path.name!r} holds no valid date. Correct it.")
        if day in files:
            both = listing([files[day].name, path.name])
            raise InputError(f"{both} are both of {day_text(day)}. Keep one in the folder.")
        files[int(day)] = path
    return dict(sorted(files.items()))


def read_folder(folder: Path, options: Options, choices: Mapping[str, Any], notes: Ledger) -> Found:
    """Read each file as `read_counts` would with these choices, and keep what changed."""
    files = dated_files(folder, options, notes)
    steps: set[int] = set()
    parts, last = [], pd.DataFrame()
    for issued, path in files.items():
        try:
            counts = read_table(path, crop=False, **choices)
        except InputError as error:
            raise type(error)(f"{path.name}: {error}") from None
        read, imported = counts.attrs["epijoint"], "imported" in counts.attrs
        days = day_numbers(counts.index)
        counts = pd.DataFrame(counts.to_numpy(), days, counts.columns)
        steps |= set(np.diff(days[:2]))
        if len(steps) > 1:
            raise InputError(f"{path.name} and the file before it are not both daily or weekly.")
        before = last.reindex_like(counts)
        same = (counts == before) | (counts.isna() & before.isna())
        same &= np.outer(counts.index.isin(last.index), counts.columns.isin(last.columns))
        rows, places = np.nonzero(~same.to_numpy())
        new = {"name": counts.columns[places], "day": days[rows], "issued": issued}
        parts.append(pd.DataFrame(new).assign(count=counts.to_numpy()[rows, places]))
        last = counts
    notes.append(
        f"A folder of {plural(len(files), 'version')}, {day_text(min(files))} to "
        f"{day_text(max(files))}. The last was read so:"
    )
    notes += read["notes"][:-1] + [IMPORTED_LOST] * imported
    notes.warnings += tuple(read["warnings"])
    table = pd.concat(parts, ignore_index=True)
    if 7 in steps and table["day"].mod(7).nunique() > 1:
        raise InputError("The files date their weeks by different weekdays. Make them agree.")
    place, names = pd.factorize(table["name"])
    renamed = renaming.renamed(list(names), options.rename)
    if gone := sorted(set(renamed) - {renamed[names.get_loc(name)] for name in last.columns}):
        notes.append(
            f"The last version lacks {listing(gone, 5)}. If they have new names, say --rename."
        )
    # A renamed territory is restated under its new name, while merged ones are added up.
    place, merged = pd.factorize(np.array(renamed, dtype=object)[place])
    series = table["name"].where(table["name"].isin(_side_by_side(table, place)), merged[place])
    table = table.assign(place=place, series=pd.factorize(series)[0])
    table = changes.essentials(changes.differences(changes.tidy(table), notes))
    notes.cases = float(table["count"].sum())
    return Found(table, list(merged), set(read["totals"]), 7 in steps, read["line_list"])


def _side_by_side(table: pd.DataFrame, place: np.ndarray) -> set[str]:
    """Return the names that share a version with another name of their territory."""
    listed = table.assign(place=place).dropna().drop_duplicates(["name", "issued"])
    return set(listed["name"][listed.duplicated(["place", "issued"], keep=False)])
