"""The first screen of the page: what a weekly bulletin says."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epijoint.report import palette
from epijoint.report.outlook import next_week
from epijoint.report.overview import is_awaited, is_recent, is_total, last_week, today
from epijoint.report.words import MEANINGS, UNCONFIRMED_JUMP, wording
from epijoint.tables import Tables
from epijoint.text import plural

_MOST_HIGHEST = 5
_WEEK = pd.Timedelta(days=7)
_SILENT = "Nothing has been reported lately, so there is no current trend."


@dataclass(frozen=True, eq=False)
class Bulletin:
    """Rows of territories and of aggregates, with the columns of `standing`.

    Attributes
    ----------
    whole : Series or None
        All territories together; None if an older folder has neither their aggregate nor a total.
    groups, highest : DataFrames
        The aggregates, "all" among them; and the territories with the highest rates.
    tally : list of (label, colour, count)
        How many territories have each trend.
    growing, changes : list of (label, DataFrame)
    caveats : list of (label, meaning, DataFrame)
    """

    whole: pd.Series | None
    groups: pd.DataFrame
    tally: list[tuple[str, str, int]]
    growing: list[tuple[str, pd.DataFrame]]
    changes: list[tuple[str, pd.DataFrame]]
    highest: pd.DataFrame
    caveats: list[tuple[str, str, pd.DataFrame]]


def standing(result: Tables, current: pd.DataFrame) -> pd.DataFrame:
    """Add to `overview.current` the last and next week's figures, and each territory's `row`."""
    return current.assign(
        row=np.arange(len(current)),
        rate=current.get("rate", np.nan),
        last_week=last_week(result),
        awaited=is_awaited(result),
        # No one figure stands for both readings of a jump.
        next_week=next_week(result).mask(current["flag"] == UNCONFIRMED_JUMP),
    )


def bulletin(result: Tables, rows: pd.DataFrame) -> Bulletin:
    """Sum up the `rows` that `standing` gives."""
    totals = is_total(result)
    places, groups = rows[~totals], _aggregates(result, rows)
    # The surest growth comes first.
    recent = places[is_recent(result, places)].sort_values("lower", ascending=False, kind="stable")
    now, before = recent["trend"], recent["trend_week_before"]
    up, was_up = (trend.str.endswith("growing") for trend in (now, before))
    down, was_down = (trend.str.endswith("declining") for trend in (now, before))
    known = before != ""
    changes = {
        "Newly growing": known & up & ~was_up,
        "Was growing, now unclear": was_up & ~up & ~down,
        "Newly declining": known & down & ~was_down,
        "Was declining, now unclear": was_down & ~up & ~down,
    }
    growing = {trend.capitalize(): now == trend for trend in ("growing", "likely growing")}
    ranked_by = "rate" if places["rate"].notna().any() else "last_week"
    tally = [(trend, colour, (now == trend).sum()) for trend, colour in palette.TRENDS.items()]
    tally.append(("no recent estimate", palette.LAND, len(places) - len(recent)))
    return Bulletin(
        whole=_whole(rows, groups, totals),
        groups=groups,
        tally=tally if len(places) > 1 and (now != "").any() else [],
        growing=[(label, recent[own]) for label, own in growing.items() if own.any()],
        changes=[(label, recent[own]) for label, own in changes.items() if own.any()],
        highest=places[places[ranked_by] > 0].nlargest(_MOST_HIGHEST, ranked_by),
        caveats=_caveats(result, places),
    )


def _whole(rows: pd.DataFrame, groups: pd.DataFrame, totals: pd.Series) -> pd.Series | None:
    if len(rows) == 1 or ("all" not in groups.index and totals.sum() == 1):
        own = rows.iloc[int(totals.argmax())]
        return own if pd.notna(own["r"]) else None
    if "all" not in groups.index or pd.isna(groups.loc["all", "r"]):
        return None
    whole, parts = groups.loc["all"], plural(int((~totals).sum()), "territory")
    same = rows.index[totals & np.isclose(rows["r"], whole["r"], rtol=1e-9, atol=0)]
    if len(same):
        return rows.loc[same[0]].rename(f"{same[0]}: {parts} together")
    return whole.rename(f"{parts} together")


def _aggregates(result: Tables, rows: pd.DataFrame) -> pd.DataFrame:
    """Return each aggregate's last estimate up to today, with the columns of `standing`."""
    day, counted, found = today(result), wording(result).counted, {}
    ahead = result.aggregate_forecast.query("horizon == 1 and abs(quantile - 0.5) < 1e-6")
    members = result.groups.groupby("group")["territory"]
    for name, table in result.aggregates.groupby("group", sort=False):
        own, table = rows.loc[members.get_group(name)], table.set_index("date", drop=False)
        date = table["r"][:day].last_valid_index() or day
        before = table.reindex([date - _WEEK]).iloc[0]
        people = result.population.reindex(own.index)
        week = own["last_week"].sum(min_count=1)
        found[name] = {
            **table.loc[date],
            "r_week_before": before["r"],
            "trend_week_before": "" if pd.isna(before["trend"]) else before["trend"],
            "rate": _mean(own["rate"], people),
            "last_week": week if counted else _mean(own["last_week"], people),
            "awaited": own["awaited"].any(),
            "next_week": ahead.loc[ahead["group"] == name, "value"].max(),
        }
    return pd.DataFrame.from_dict(found, orient="index")


def _mean(values: pd.Series, people: pd.Series) -> Any:
    """Average the territories that have a value: by population, if each has one."""
    known = values.notna()
    weights = people[known] if people[known].notna().all() else None
    return np.average(values[known], weights=weights) if known.any() else np.nan


def _caveats(result: Tables, places: pd.DataFrame) -> list[tuple[str, str, pd.DataFrame]]:
    places = places.sort_values("last_week", ascending=False, kind="stable")
    recent = is_recent(result, places)
    caveats = [
        (flag, meaning, places[recent & (places["flag"] == flag)])
        for flag, meaning in MEANINGS.items()
    ]
    caveats.append(("no recent estimate", _SILENT, places[~recent & places["r"].notna()]))
    return [caveat for caveat in caveats if len(caveat[2])]
