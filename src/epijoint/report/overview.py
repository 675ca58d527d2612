"""A result at a glance, in words: the top of the page, and the notebook's display."""

import numpy as np
import pandas as pd

from epijoint.report.outlook import COMPLETE
from epijoint.report.words import INCOMPLETE, LEVEL_CHANGED, UNCONFIRMED_JUMP, wording
from epijoint.tables import Tables
from epijoint.text import plural

# An older estimate says little about now.
_RECENT = pd.Timedelta(days=14)
_MOST_NAMED = 2


def headline(result: Tables) -> str:
    """Sum up the latest estimates, leaving out totals such as World."""
    places = current(result)[~is_total(result)]
    recent = places[is_recent(result, places)]
    return _trends(recent, len(places), wording(result).subject) + _jumps(recent)


def scope(result: Tables) -> str:
    """Count the territories, and name the totals apart."""
    names, totals = result.r.columns, is_total(result)
    places = names[0] if len(names) == 1 else plural(int((~totals).sum()), "territory")
    if 0 < totals.sum() <= _MOST_NAMED:
        return f"{places} and the total{'s' * int(totals.sum() > 1)} {' and '.join(names[totals])}"
    return f"{places} and {totals.sum():,} totals of them" if totals.any() else places


def is_total(result: Tables) -> pd.Series:
    """Mark the territories that add up others."""
    totals = result.territories["note"] == "total"
    if len(parts := result.groups.loc[result.groups["group"] == "all", "territory"]):
        totals |= pd.Index(parts).get_indexer(totals.index) < 0
    return totals & ~totals.all()


def is_recent(result: Tables, rows: pd.DataFrame) -> pd.Series:
    """Mark the rows of `current` that say something of now. A silent territory has no trend."""
    silent = rows["lower"].notna() & (rows["trend"] == "")
    return (rows["date"] >= today(result) - _RECENT) & ~silent


def today(result: Tables) -> pd.Timestamp:
    """Return the last day; with a delay, the last with half of its infections counted by now."""
    unseen = np.searchsorted(np.cumsum(result.delay.weights), 0.5) if result.delay else 0
    return result.r.index[max(len(result.r) - 1 - unseen, 0)]


def current(result: Tables) -> pd.DataFrame:
    """Return `Result.latest` as of `today`, which still tells of a jump in the newest reports."""
    latest = result.latest
    if not result.delay:
        return latest
    rows = result._latest_within(result.r.index.get_loc(today(result)) + 1)
    newest = latest["flag"].isin([UNCONFIRMED_JUMP, LEVEL_CHANGED])
    rows["flag"] = rows["flag"].mask(newest, latest["flag"])
    # An outbreak may have begun since.
    return rows.where(rows["r"].notna(), latest, axis=0)


def simulated(result: Tables) -> str | None:
    """Return the note that says that the data are simulated, if there is one."""
    return next((note for note in result.notes if note.startswith("Simulated")), None)


def last_week(result: Tables) -> pd.Series:
    """Return the last 7 days' cases, as they are expected to become if some are still to come.

    They are NaN where there is no R, since they may be filled in.
    """
    if result.kind != "count":
        summed = not (wording(result).averaged or result.settings.get("weekly"))
        return result.reported.tail(7).mean() * (7 if summed else 1)
    days, fitted = result.r.index[-7:], result.fitted.tail(7)
    unknown = (result.flag.tail(7) == INCOMPLETE) & fitted.notna()
    cases = result.repaired.tail(7).mask(unknown, fitted).sum()
    if (expected := result.expected[result.expected.index.isin(days)]).size:
        cases = expected.sum(skipna=False).where(is_awaited(result)).fillna(cases)
    return cases.where(result.r.tail(7).notna().any())


def is_awaited(result: Tables) -> pd.Series:
    """Mark the territories whose last 7 days are known to be incomplete, or look it."""
    shares = result.completeness.reindex(result.r.index[-7:])
    return (shares < COMPLETE).any() | (result.flag.tail(7) == INCOMPLETE).any()


def dating(result: Tables) -> str:
    """Say which date R is by. A line list, or counts that were nowcast, are seldom by report."""
    listed = any(note.startswith("Line list") for note in result.notes)
    if not result.delay and (listed or result.settings.get("nowcast")):
        return "the counts' own date"
    return f"date of {result.dated_by}"


def busiest(result: Tables, most: int) -> pd.DataFrame:
    """Return the rows of `current` with the most cases in the last week."""
    cases = last_week(result).sort_values(ascending=False, kind="stable")
    return current(result).loc[cases.index[:most]]


def _jumps(recent: pd.DataFrame) -> str:
    names = recent.index[recent["flag"] == UNCONFIRMED_JUMP]
    if names.empty:
        return ""
    where = " and ".join(names) if len(names) <= _MOST_NAMED else plural(len(names), "territory")
    return f". The newest report jumps in {where}: it may be a backlog or an outbreak"


def _trends(recent: pd.DataFrame, size: int, subject: str) -> str:
    if recent.empty:
        return "There is no recent estimate of R"
    if size == 1:
        name, r, trend = recent.index[0], recent["r"].iloc[0], recent["trend"].iloc[0]
        if recent["flag"].iloc[0] == UNCONFIRMED_JUMP:
            trend = ""
        endings = {"": "", "unclear": ", and the trend is unclear"}
        return f"R is {r:.2f} in {name}" + endings.get(trend, f". {subject} {trend}")
    share = f"of {plural(len(recent), 'territory')}"
    share += " with a recent estimate" if len(recent) < size else ""
    if (recent["trend"] == "").all():
        return f"R is above 1 in {(recent['r'] > 1).sum():,} {share}"
    for way in ("growing", "declining"):
        if count := recent["trend"].str.endswith(way).sum():
            where = f"all {share[3:]}" if count == len(recent) > 2 else f"{count:,} {share}"
            return f"{subject} {way} or likely {way} in {where}"
    return f"There is no clear trend in any {share}"
