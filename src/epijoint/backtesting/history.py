"""The data as it stood on a past date, and the counts that it is scored against."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epijoint.errors import InputError
from epijoint.nowcasting.nowcast import Nowcast, nowcast
from epijoint.nowcasting.standing import standing
from epijoint.nowcasting.table import as_read
from epijoint.pipeline.completeness import as_completeness, is_dated
from epijoint.reading.frames import CountTable, as_count_table, carried_imports
from epijoint.reading.signals.signal import Signal

DAY, WEEK = pd.Timedelta(days=1), pd.Timedelta(days=7)
# A count is taken for final once this share of it is in.
_SETTLED = 0.95


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """A file of counts or of reports.

    Attributes
    ----------
    counts, final : DataFrame
        All that is in, and the same with NaN where much is still to come.
    share : DataFrame
        How much of each count is in.
    updates : Series
        For each date that an update of the file ended on, the day of that update.
    reports : DataFrame or None
        The dates of report, if there are any.
    signal : Signal or None
        What the counts are, if they were given as a signal.
    """

    counts: pd.DataFrame
    final: pd.DataFrame
    share: pd.DataFrame
    updates: pd.Series
    step: pd.Timedelta
    imported: Any
    completeness: Any
    notes: list[str]
    reports: pd.DataFrame | None = None
    nowcast: bool = False
    max_delay: int | None = None
    signal: Signal | None = None

    @property
    def kind(self) -> str:
        return self.signal.kind if self.signal else "count"

    @property
    def adds_up(self) -> bool:
        """Whether a week is the total of its days. Of a share or a concentration it is the mean."""
        return self.kind in ("count", "rate")

    @cached_property
    def floor(self) -> float:
        """What is added before taking logs: one case, or a hundredth of a signal's mean week."""
        if self.kind == "count":
            return 1.0
        return 0.01 * float(np.nanmean(self.weeks(self.counts)))

    def weeks(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the value of the 7 days up to each date, as the forecast states it."""
        days = table.rolling(WEEK, min_periods=1)
        return days.sum() if self.adds_up else days.mean()

    def on(self, date: pd.Timestamp) -> tuple[dict[str, Any], pd.DataFrame]:
        """Return the data for `estimate`, and those counts as they were expected to become.

        They are copies that end on `date`, so that no step can look past it.
        """
        now, shares = None, self.completeness
        if isinstance(shares, pd.DataFrame):
            shares = shares.loc[:date]
        if self.reports is None:
            counts = self._thinned(self.counts.loc[:date].copy())
        else:
            usual = (self.updates - self.updates.index).min()
            as_of = self.updates.get(date, date + usual)
            now = self._nowcast(as_of) if self.nowcast else None
            counts = now.reported if now else standing(self.reports, as_of).loc[:date]
        options = {"completeness": shares, "imported": self._imported(counts)}
        share = _shares(shares, as_count_table(counts))
        expected = (now.cases if now else counts) / share.where(share > 0).to_numpy()
        rows = np.flatnonzero(share.any(axis=1))[-1] + 1
        signal = self.signal and replace(self.signal, table=counts)
        return {"counts": now or signal or counts, **options}, expected.iloc[:rows]

    def _nowcast(self, as_of: pd.Timestamp) -> Nowcast | None:
        try:
            return nowcast(self.reports, as_of, self.max_delay)
        except InputError:  # All the reports passed, so these are only too few.
            return None

    def _thinned(self, counts: pd.DataFrame) -> pd.DataFrame:
        """Cut the last rows down to their stated shares, since the file holds them complete."""
        if self.completeness is None or isinstance(self.completeness, pd.DataFrame):
            return counts
        then = _shares(self.completeness, as_count_table(counts))
        today = self.share.reindex_like(then)
        kept = (then / today).where((then > 0) & (then < today), 1)
        thinned = counts * kept.to_numpy()
        thinned = thinned.where(counts != counts.round(), thinned.round())
        thinned.attrs = counts.attrs
        return thinned

    def _imported(self, counts: pd.DataFrame) -> Any:
        """Imported cases are taken to have been as complete as all cases."""
        if self.imported is None:
            return None
        kept = counts / self.counts.reindex_like(counts)
        kept = kept.where(kept < 1, 1).clip(lower=0)
        if (kept == 1).all(axis=None):
            return self.imported
        cases = as_count_table(self.imported).frame()
        if cases.shape[1] == kept.shape[1] == 1:
            cases.columns = kept.columns
        cases = cases.drop(columns=self.counts.columns.difference(counts.columns), errors="ignore")
        return np.floor(cases * kept.reindex_like(cases).fillna(1))


def has_reports(counts: object) -> bool:
    return isinstance(counts, pd.DataFrame) and {"report_date", "count"} <= set(counts.columns)


def of_counts(
    counts: pd.DataFrame | pd.Series | Signal,
    end: pd.Timestamp | None,
    imported: Any,
    completeness: Any,
) -> History:
    """A file that holds each count as it was last revised."""
    signal = counts if isinstance(counts, Signal) else None
    counts = counts.table if isinstance(counts, Signal) else counts
    table = as_count_table(counts)
    frame, share = table.frame(), _shares(completeness, table)
    frame.attrs = {name: value for name, value in counts.attrs.items() if name != "imported"}
    notes = []
    if is_dated(completeness):
        completeness = share
    elif ((share > 0) & (share < 1)).any(axis=None):
        notes.append(
            "The past rows of the file are complete, so each fit's last rows were first cut down "
            "to the stated shares. That flatters the scores, unless the shares are exact."
        )
    frame = frame.loc[:end]
    return History(
        counts=frame,
        final=frame.where(share >= _SETTLED),
        share=share,
        updates=frame.index.to_series(),
        step=table.period * DAY,
        imported=carried_imports(counts, table) if imported is None else imported,
        completeness=completeness,
        notes=notes,
        signal=signal,
    )


def of_reports(
    reports: pd.DataFrame,
    end: pd.Timestamp | None,
    imported: Any,
    completeness: Any,
    *,
    wanted: bool,
    max_delay: int | None,
) -> History:
    """A file of what was added on each date of report. A nowcast may not be `wanted`."""
    if is_dated(completeness):
        raise InputError(
            "A table of completeness describes one version of the counts, and these reports have "
            "many. Give the shares of the last rows as a list, or leave them to the nowcast."
        )
    now = nowcast(reports, end, max_delay)
    counts, step = now.reported, as_count_table(now.reported).period * DAY
    read, reports = reports.attrs, as_read(reports)
    reports = reports[reports["report_date"] <= now.as_of]
    reports.attrs = read
    lag = max((reports["report_date"] - reports["date"]).min(), pd.Timedelta(0))
    issued = pd.DatetimeIndex(reports["report_date"].unique()).sort_values()
    rows = np.searchsorted(counts.index, issued - lag, side="right") - 1
    updates = pd.Series(issued[rows >= 0], counts.index[rows[rows >= 0]]).groupby(level=0).first()
    updates[counts.index[-1]] = now.as_of

    weeks = counts.sum(axis=1).rolling(WEEK).sum(), now.cases.sum(axis=1).rolling(WEEK).sum()
    settled = counts.index[weeks[0] >= _SETTLED * weeks[1]]
    last = settled[-1] if len(settled) else counts.index[0]
    notes = ["Each fit saw the reports that were in on its date."]
    if last < counts.index[-1]:
        notes.append(f"The counts after {last:%Y-%m-%d} are still coming in, and score nothing.")
    return History(
        counts=counts,
        final=counts.loc[:last].reindex(counts.index),
        share=now.completeness,
        updates=updates,
        step=step,
        imported=imported,
        completeness=completeness,
        notes=notes,
        reports=reports,
        nowcast=wanted and not _shares(completeness, as_count_table(counts)).mod(1).any(axis=None),
        max_delay=max_delay,
    )


def _shares(completeness: Any, table: CountTable) -> pd.DataFrame:
    return table.frame(as_completeness(completeness, table))
