"""Everything that the page's scripts draw, as plain data."""

import math
from typing import Any

import numpy as np
import pandas as pd

from epijoint.arrays import Floats, Ints
from epijoint.report import palette
from epijoint.report.atlas import Atlas
from epijoint.report.groups import axis_ranges, company, make_groups, membership, phases
from epijoint.report.layout import lay_out
from epijoint.report.outlook import incomplete
from epijoint.report.overview import is_total, today
from epijoint.report.packing import pack, pack_counts, pack_levels, pack_r, svg_path
from epijoint.report.words import INCOMPLETE, LEVEL_CHANGED, MEANINGS, UNCONFIRMED_JUMP, wording
from epijoint.tables import Tables

# The ends of the 95% and 50% intervals, and the median.
_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
_MAP_UNITS = 4000
_MOST_PATH_BYTES = 1_500_000
_WIDE, _NARROW = 2.1, 0.55


def payload(
    result: Tables, rows: pd.DataFrame, groups: pd.DataFrame, atlas: Atlas | None
) -> dict[str, Any]:
    """Gather the data. Territories are referred to by their position in `result`.

    `rows` and `groups` hold the territories' and the aggregates' figures, as in `bulletin`.
    """
    days, words = result.r.index, wording(result)
    mapped = atlas if atlas and atlas.shapes else None
    spans = [
        {"first": (start - days[0]).days, "last": (end - days[0]).days, **_grouping(phase)}
        for (start, end), phase in phases(result).items()
    ]
    return {
        "firstDay": f"{days[0]:%Y-%m-%d}",
        "days": len(days),
        "today": days.get_loc(today(result)),
        "weekly": bool(result.settings.get("weekly")),
        "level": f"{100 * result.settings['level']:g}%",
        "words": vars(words) | {"capital": words.capital, "week": words.week},
        "kind": result.kind,
        "colourLimit": palette.colour_limit(result.r.to_numpy()),
        "diverging": palette.DIVERGING,
        "sequential": palette.SEQUENTIAL,
        "trends": list(palette.TRENDS.items()),
        "territories": _territories(result, rows),
        "captions": atlas.captions if atlas else {},
        "aggregates": _aggregates(result, groups) if len(groups) and len(rows) > 1 else None,
        **_grouping(result, ranged=True),
        "phases": spans,
        "company": result.r.columns.get_indexer(company(result).index).tolist() if spans else [],
        **_daily(result, trends=bool(mapped)),
        "signals": _signals(result),
        "projection": _projection(result) if words.counted else None,
        "forecast": _forecast(result),
        "map": _map(mapped) if mapped else None,
    }


def _grouping(result: Tables, *, ranged: bool = False) -> dict[str, Any]:
    groups = make_groups(result)
    listed = [vars(group) | {"members": group.members.tolist()} for group in groups]
    for entry, limits in zip(listed, axis_ranges(result, groups) if ranged else [], strict=False):
        entry["range"] = limits
    group = membership(groups, result.r.shape[1])
    return {"groups": listed, "graph": _graph(result, group) if len(result.edges) else None}


def _numbers(values: Any, digits: int = 5) -> list[float | None]:
    """JSON has no NaN."""
    numbers = np.asarray(values, dtype=float).tolist()
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in numbers]


def _standing(result: Tables, rows: pd.DataFrame) -> dict[str, list[Any]]:
    return {
        "short": rows.index.tolist(),
        "day": result.r.index.get_indexer(rows["date"]).tolist(),
        "trend": rows["trend"].tolist(),
        "trendBefore": rows["trend_week_before"].tolist(),
        "chance": _numbers(rows["p_growing"]),
        "rate": _numbers(rows["rate"]),
        "lastWeek": _numbers(rows["last_week"], 12),
        "nextWeek": _numbers(rows["next_week"], 9),
        "awaited": rows["awaited"].astype(int).tolist(),
    }


def _territories(result: Tables, rows: pd.DataFrame) -> dict[str, list[Any]]:
    names = result.r.columns
    repairs = result.repairs["territory"].value_counts().reindex(names, fill_value=0)
    delays = result.reporting_delays.reindex(names)
    return {
        **_standing(result, rows),
        "remark": rows["flag"].tolist(),
        "doubling": _numbers(rows["doubling_time"]),
        "lastReport": result.r.index.get_indexer(rows["last_report"]).tolist(),
        "population": _numbers(result.population.reindex(names), 12),
        "stability": _numbers(result.territories["stability"]),
        "note": result.territories["note"].mask(is_total(result), "total").tolist(),
        "description": result.territories["description"].tolist(),
        "repairs": repairs.tolist(),
        "delayMedian": _numbers(delays["median"]),
        "delayP90": _numbers(delays["p90"]),
    }


def _by_day(table: pd.DataFrame, rows: pd.Index, days: pd.Index, *columns: str) -> Floats:
    """Lay columns of a long table out by row and day. Several values of one day are averaged."""
    key = "group" if "group" in table else "territory"
    means = table.groupby([key, "date"])[[*columns]].mean()
    values = means.reindex(pd.MultiIndex.from_product([rows, days])).to_numpy()
    return values.T.reshape(len(columns), len(rows), -1)


def _aggregates(result: Tables, groups: pd.DataFrame) -> dict[str, Any]:
    curves = _by_day(result.aggregates, groups.index, result.r.index, "r", "lower", "upper")
    # Unlike a want of cases, these faults do not average out.
    suspect = result.flag.isin([INCOMPLETE, LEVEL_CHANGED, UNCONFIRMED_JUMP])
    members = result.groups.groupby("group")["territory"]
    shares = np.array([suspect[members.get_group(name)].mean(axis=1) for name in groups.index])
    tables = pack_r(*curves) | {"tentative": pack((shares > 0.5).astype(float), 1)}
    return {"rows": _standing(result, groups), "tables": tables}


def _signals(result: Tables) -> list[dict[str, Any]]:
    """Counts that come first have their own chart."""
    kinds, columns = result.settings.get("signals", {}), ("observed", "fitted", "lower", "upper")
    signals = []
    for rank, (name, kind) in enumerate(kinds.items()):
        if rank or kind != "count":
            rows = result.signals[result.signals["signal"] == name]
            tables = map(pack_levels, _by_day(rows, result.r.columns, result.r.index, *columns))
            title = name if rank else wording(result).capital
            signals.append(
                {"title": title, "kind": kind, "tables": dict(zip(columns, tables, strict=True))}
            )
    return signals


def _daily(result: Tables, *, trends: bool) -> dict[str, Any]:
    def rows(key: str) -> Any:
        return getattr(result, key).to_numpy().T

    # The code of no flag is 0.
    codes, names = pd.factorize(np.append(np.array([""], dtype=object), rows("flag")))
    tables = pack_r(rows("r"), rows("lower"), rows("upper"))
    tables["flag"] = pack(codes[1:].reshape(result.r.shape[::-1]).astype(float), 1)
    if trends:
        steps = pd.Index(palette.TRENDS).get_indexer(rows("trend").ravel())
        tables["trends"] = pack(steps.reshape(result.r.shape[::-1]).astype(float), 1)
    if result.kind == "count":
        # Without a delay, the infections lie on the fitted counts.
        infections = ["infections"] if result.delay and len(result.infections) else []
        tables |= {
            key: pack_counts(rows(key)) for key in ("reported", "repaired", "fitted", *infections)
        }
        for key, table in incomplete(result).items():
            values = table.to_numpy().T
            tables[key] = pack(values, 0.01) if key == "completeness" else pack_counts(values)
    else:
        tables["reported"] = pack_levels(rows("reported"))
    words = wording(result)
    meanings = {flag: words.apply(text) for flag, text in MEANINGS.items() if flag in names}
    return {"daily": tables, "flags": list(names), "meanings": meanings}


def _projection(result: Tables) -> dict[str, Any] | None:
    table = result.projection
    if table["cases"].isna().all():
        return None
    days, columns = pd.DatetimeIndex(np.unique(table["date"])), ("cases", "lower", "upper")
    tables = zip(columns, _by_day(table, result.r.columns, days, *columns), strict=True)
    return {
        "firstDay": (days[0] - result.r.index[0]).days,
        "days": len(days),
        "tables": {key: pack(values, 0.01) for key, values in tables},
    }


def _forecast(result: Tables) -> dict[str, Any] | None:
    forecast = result.forecast.assign(quantile=result.forecast["quantile"].round(6))
    shown = forecast[forecast["quantile"].isin(_LEVELS)].dropna()
    if shown.empty:
        return None
    days = pd.DatetimeIndex(np.unique(shown["date"]))
    table = shown.pivot(index="territory", columns=["date", "quantile"], values="value")
    table = table.reindex(result.r.columns, columns=pd.MultiIndex.from_product([days, _LEVELS]))
    packed = pack_counts if result.kind == "count" else pack_levels
    return {
        "days": (days - result.r.index[0]).days.tolist(),
        "tables": {"quantiles": packed(table.to_numpy())},
    }


def _graph(result: Tables, group: Ints) -> dict[str, Any]:
    layout = lay_out(result, group)
    (nodes, wide), (_, narrow) = layout.arrange(_WIDE), layout.arrange(_NARROW)
    edges = {key: layout.edges[key].tolist() for key in ("source", "target")}
    edges["supported"] = layout.edges["supported"].astype(int).tolist()
    edges |= {key: _numbers(layout.edges[key], 3) for key in ("weight", "stability")}
    return {
        "nodes": nodes.tolist(),
        "wide": wide.round(2).tolist(),
        "narrow": narrow.round(2).tolist(),
        "edges": edges,
        "edgeCount": len(result.edges),
    }


def _map(atlas: Atlas) -> dict[str, Any]:
    size = np.ptp(atlas.frame, axis=0)
    corner, scale = atlas.frame[[0, 1], [0, 1]], _MAP_UNITS / size.max()
    shapes = [atlas.context, *atlas.shapes.values()]
    for grid in (1, 2, 4, 8):
        paths = [svg_path(shape, corner, scale, grid) for shape in shapes]
        if sum(map(len, paths)) <= _MOST_PATH_BYTES:
            break

    def placed(point: Floats) -> list[int]:
        return np.rint((point - corner) * (scale, -scale)).astype(int).tolist()

    areas = []
    for row, path in zip(atlas.shapes, paths[1:], strict=True):
        *point, room = atlas.anchor(row)
        spot = {"at": placed(np.array(point)), "room": round(room * scale)}
        areas.append({"row": row, "path": path, "speck": row in atlas.specks or not path, **spot})
    return {
        "size": np.rint(size * scale).tolist(),
        "context": paths[0],
        "areas": areas,
        "insets": [
            {"row": row, "at": placed(box[[0, 1], [0, 1]]), "side": np.ptp(box[:, 0]) * scale}
            for row, box in atlas.insets.items()
        ],
    }
