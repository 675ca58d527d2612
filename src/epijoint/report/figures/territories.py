"""Figures that name territories: one in detail, and the latest R of each."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epijoint.errors import InputError, listing, suggest
from epijoint.report import palette
from epijoint.report.figures import style
from epijoint.report.outlook import COMPLETE, incomplete
from epijoint.report.overview import busiest, dating, today
from epijoint.report.words import long_date, wording
from epijoint.tables import Tables

_MOST_ROWS = 60


def detail(result: Tables, name: str | None) -> Figure:
    """Draw one territory's counts and projection above its R."""
    names = result.r.columns
    if name is None and len(names) > 1:
        raise InputError(f"Say which territory to draw, with territory=: {listing(names)}.")
    name = names[0] if name is None else str(name)
    if name not in names:
        raise InputError(f"There is no territory named {name!r}. {suggest(name, names)}")

    words, own = wording(result), result.signals[result.signals["territory"] == name]
    first, *others = result.settings.get("signals") or [""]
    others = [signal for signal in others if (own["signal"] == signal).any()]
    figure = style.new_figure(4.6 + 1.5 * len(others))
    heights = (3, *[2] * len(others), 2)
    above, *between, below = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    if words.counted:
        _draw_counts(above, result, name)
    else:
        _draw_signal(above, own[own["signal"] == first], labelled=True)
    for axes, signal in zip(between, others, strict=True):
        _draw_signal(axes, own[own["signal"] == signal], labelled=False)
        axes.set_ylabel(style.label(signal, 24))
    draw_r(below, result, name)
    if (missed := result.flag[name] == "poor fit").any():
        for axes, label in ((above, ""), (below, "poor fit")):
            look = {"color": palette.POOR_FIT, "alpha": 0.25, "lw": 0, "label": label}
            axes.fill_between(
                missed.index, missed * 1.0, step="mid", transform=axes.get_xaxis_transform(), **look
            )
    above.set_title(style.label(name, 80))
    above.set_ylabel(style.label(words.capital) + " per day" * words.counted)
    below.set_ylabel(f"R, by {dating(result)}")
    below.set_ylim(
        *palette.r_range(np.array([result.r[name], result.lower[name], result.upper[name]]))
    )
    style.date_axis(below)
    above.margins(x=0)
    entries = sum(len(axes.get_legend_handles_labels()[1]) for axes in (above, below))
    columns = 7 if entries <= 7 else 4
    figure.legend(loc="outside lower center", ncols=columns, columnspacing=1.2, handlelength=1.5)
    return figure


def draw_r(axes: Axes, result: Tables, name: str) -> None:
    """Draw R with its interval, dotted on flagged days."""
    r, lower, upper = result.r[name], result.lower[name], result.upper[name]
    firm = r.where(result.flag[name] == "")
    if lower.notna().any():
        style.band(axes, lower, upper, palette.ACCENT, wording(result).interval)
    if firm.count() < r.count():
        axes.plot(r, color=palette.ACCENT, linewidth=0.9, linestyle=":", label="tentative")
    axes.plot(firm, color=palette.ACCENT, linewidth=1.3)
    style.mark_one(axes)


def latest(result: Tables) -> Figure:
    """Draw each territory's latest R with its interval, the highest first."""
    rows = busiest(result, _MOST_ROWS).dropna(subset="r").sort_values("r")
    last_day = today(result)
    figure = style.new_figure(1.1 + 0.14 * len(rows))
    axes, place = figure.subplots(), np.arange(len(rows))
    for trend, colour in (palette.TRENDS | {"": palette.MUTED}).items():
        if (same := (rows["trend"] == trend).to_numpy()).any():
            ends = rows["lower"][same], rows["upper"][same]
            axes.hlines(place[same], *ends, color=colour, linewidth=2.5, label=trend)
    faces = np.where(rows["flag"] == "", palette.INK, "white")
    axes.scatter(rows["r"], place, s=12, c=faces, edgecolors=palette.INK, linewidths=0.6, zorder=3)
    axes.axvline(1, color=palette.MUTED, linewidth=0.6, linestyle=(0, (4, 3)))
    names = [
        style.label(name) + ("" if day == last_day else f" ({day:%Y-%m-%d})")
        for name, day in rows["date"].items()
    ]
    axes.set_yticks(place, names, color=palette.INK)
    axes.set_ylim(-0.8, len(rows) - 0.2)
    axes.set_title(f"R on {long_date(last_day)}, by {dating(result)}")
    busy = wording(result).apply(f"The {len(rows)} territories with the most recent cases.")
    remarks = {
        f"Bars: {wording(result).interval}.": rows["lower"].notna().any(),
        "Open dots: tentative.": (rows["flag"] != "").any(),
        busy: len(result.latest) > _MOST_ROWS,
    }
    axes.set_xlabel(" ".join(text for text, applies in remarks.items() if applies))
    if (rows["trend"] != "").any():
        figure.legend(loc="outside lower center", ncols=5)
    return figure


def _draw_counts(axes: Axes, result: Tables, name: str) -> None:
    reported, repaired, fitted = result.reported[name], result.repaired[name], result.fitted[name]
    shares = result.completeness[name].reindex(reported.index)
    if result.settings.get("weekly"):
        week_totals = repaired.rolling(7).sum().iloc[::-7].reindex(reported.index)
        reported, repaired, shares = (
            x.bfill(limit=6) for x in (reported / 7, week_totals / 7, shares)
        )
    bars = reported.fillna(0)
    axes.fill_between(bars.index, bars, step="mid", color=palette.REPORTED, lw=0, label="reported")
    mended = repaired.mask(shares < COMPLETE)  # What is still expected is no repair.
    if ((mended - reported.clip(lower=0)).abs() > 0.5).any():
        axes.plot(mended, color=palette.INK, linewidth=0.5, label="repaired")
    axes.plot(fitted, color=palette.ACCENT, linewidth=1.3, label="fitted")
    peaks = [repaired.max(), fitted.max(), _draw_expected(axes, result, name, bars), 1]
    if result.delay and len(result.infections):
        infections = result.infections[name]
        axes.plot(infections, "--", color=palette.INFECTIONS, linewidth=1, label="infections")
        peaks.append(infections.max())
    ahead = result.projection[result.projection["territory"] == name].set_index("date")
    if ahead["cases"].notna().any():
        axes.plot(ahead["cases"], color=palette.PROJECTED, linewidth=1.3, label="projected")
        style.band(axes, ahead["lower"], ahead["upper"], palette.PROJECTED)
    # One backlog, or a wide projection, must not flatten the rest.
    usual = np.nanmax(peaks)
    room = np.clip(np.nan_to_num(ahead["cases"].max()), 1.6 * usual, 3 * usual)
    low, high = axes.dataLim.intervaly
    axes.set_ylim(np.clip(low, -0.15 * usual, 0), 1.04 * np.clip(high, usual, room))
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.10g}"))


def _draw_signal(axes: Axes, rows: pd.DataFrame, *, labelled: bool) -> None:
    """Draw a signal over its fit, in its own unit."""
    rows = rows.set_index("date").sort_index()
    fit, hidden = rows.dropna(subset="fitted"), "" if labelled else "_"
    style.band(axes, fit["lower"], fit["upper"], palette.ACCENT)
    axes.plot(rows["observed"], ".", color=palette.MUTED, markersize=3, label=f"{hidden}reported")
    axes.plot(fit["fitted"], color=palette.ACCENT, linewidth=1.3, label=f"{hidden}fitted")
    axes.set_ylim(bottom=0)


def _draw_expected(axes: Axes, result: Tables, name: str, bars: pd.Series) -> float:
    """Top up the bars of incomplete reports, and return the highest."""
    tables = incomplete(result)
    if not tables or tables["expected"][name].isna().all():
        return np.nan
    period = 7 if result.settings.get("weekly") else 1
    days = tables["expected"][name].dropna().index
    cases, lower, upper = (
        tables[key].loc[days, name] / period
        for key in ("expected", "expected_lower", "expected_upper")
    )
    middle, known = days - pd.Timedelta(days=period // 2), bars[days]
    axes.bar(
        middle, cases - known, period, known, color=palette.EXPECTED, alpha=0.3, label="expected"
    )
    axes.vlines(middle, lower, upper, color=palette.EXPECTED, linewidth=0.6)
    return float(cases.max())
