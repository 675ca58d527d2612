"""Read the reports in one file, with the stages that read counts."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from epijoint.errors import InputError
from epijoint.reading.counts import renaming, repeats, strata
from epijoint.reading.counts.spacing import align_weekdays, place_on_calendar
from epijoint.reading.counts.totals import coarser_levels
from epijoint.reading.grid import Grid, combine, first_rows, joined
from epijoint.reading.layout import layouts
from epijoint.reading.layout.records import Records
from epijoint.reading.ledger import Ledger
from epijoint.reading.options import Options
from epijoint.reading.reader import widest_readable
from epijoint.reading.reports import changes, columns
from epijoint.reading.reports.found import IMPORTED_LOST, Found
from epijoint.text import plural


def read_file(
    grid: Grid, across: bool, report_date: str | None, options: Options, notes: Ledger
) -> Found:
    """Read a long table, a line list, a triangle or a table of versions."""
    long = columns.lengthen(grid, across, report_date, options.among(grid.names), notes)
    return widest_readable(partial(_read_long, long), options, notes)


def _read_long(long: columns.Long, notes: Ledger, margin: int | None) -> Found:
    options = long.options
    layout = layouts.read_layout(long.grid, False, options, notes, margin)
    listed = layout.kind == "line list"
    records = renaming.settle_names(layout.records, options, notes, listed=listed)
    records = repeats.once_per_patient(records, options, notes) if listed else records
    names, totals = records.place.labels, set() if listed else coarser_levels(records)
    if records.imported is not None:
        notes.append(IMPORTED_LOST)
    table = _tabulate(records, options, notes, listed=listed)
    if table["count"].isna().all():
        raise InputError("Every count in the file is empty. Check the export, or the filters.")

    restated = options.cumulative
    if restated is None:
        restated = not (listed or layout.signed) and changes.is_restated(
            changes.tidy(table), records.measure, versions=long.versions
        )
    when = table["day"].to_numpy()
    when = align_weekdays(when, table["place"].to_numpy(), notes) if restated else when
    days, slots, weekly = place_on_calendar(when, layout, options, notes, scattered=not restated)
    table = changes.tidy(table.assign(day=days[slots]))
    zeros = options.absent != "missing"
    if restated:
        notes.append("Each report states its date's count anew; --no-cumulative changes that.")
        zeros = changes.lists_no_zeros(table, options.absent)
        stated = table["count"]
        table = changes.with_vanished(table, options.absent, notes)
        table = changes.differences(changes.new_cases(table, notes), notes)
        notes.compare("stated anew by a later report", stated, table["count"])
    elif not listed:
        notes.append("Each count is what its report added; --cumulative changes that.")
        if empty := int(table["count"].isna().sum()):
            notes.append(f"Found {plural(empty, 'report')} without a number; these add nothing.")
    table = changes.essentials(table)
    table = table if zeros else changes.with_missing(table, notes)
    return Found(table, names, totals, weekly, listed, long.relative)


def _tabulate(records: Records, options: Options, notes: Ledger, listed: bool) -> pd.DataFrame:
    """Sort out the strata and the repeats within each report."""
    reports = [key for key in records.keys if key.name == columns.ISSUED]
    if not reports:
        raise InputError("Each date is reported once, which shows nothing of the delays.")
    (report,), place = reports, records.place
    issued = np.array(report.labels, dtype="datetime64[D]").astype(np.int64)[report.codes]
    owner, parts = place.codes, []
    if not listed:
        # To the stage that sorts out strata, each version of a territory is a territory.
        versions = joined(place.name, [place, report], "{}, as of {}".format)
        keys = [key for key in records.keys if key is not report]
        records = strata.resolve(replace(records, place=versions, keys=keys), options, notes)
        left = pd.Index(versions.labels).get_indexer(records.place.labels)
        rows = first_rows(versions.codes)[left][records.place.codes]
        owner, issued, parts = owner[rows], issued[rows], [key.codes for key in records.keys]
    counts = records.values[:, 0]
    if options.blank == "zero" and records.empty is not None and records.empty.any():
        notes.append(f"Read {plural(int(records.empty.sum()), 'empty cell')} as zero.")
        counts = np.where(records.empty[:, 0], 0, counts)
    series = combine(owner, *parts)
    return pd.DataFrame(
        {"place": owner, "series": series, "day": records.when, "issued": issued, "count": counts}
    )
