"""Figures of all territories over time."""

from collections.abc import Collection
from itertools import groupby
from textwrap import fill

import numpy as np
from matplotlib import colors, dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epijoint.errors import InputError
from epijoint.report import palette
from epijoint.report.figures import style
from epijoint.report.figures.territories import draw_r
from epijoint.report.groups import Group, axis_ranges, cluster_colours, company, make_groups
from epijoint.report.overview import busiest, dating
from epijoint.report.words import wording
from epijoint.tables import Tables
from epijoint.text import plural

_MOST_PANELS, _MOST_LINES, _MOST_NAMED, _MOST_SHARP = 12, 30, 60, 600


def by_cluster(result: Tables) -> Figure:
    """Draw R with a panel per cluster, or per territory where there are no clusters."""
    groups = _groups(result)
    ranges = axis_ranges(result, groups)
    if any(group.label for group in groups):
        figure, grid = _group_panels(groups)
        for axes, group, limits in zip(grid, groups, ranges, strict=False):
            _draw_group(axes, result, group)
            axes.set_ylim(*limits)
    else:
        names = busiest(result, _MOST_PANELS).index
        figure, grid = style.panels(len(names), sharey=True)
        for axes, name in zip(grid, names, strict=True):
            draw_r(axes, result, name)
            axes.set_title(style.label(name))
        if len(names) < len(result.latest):
            figure.supxlabel(
                wording(result).apply(f"The {len(names)} territories with the most recent cases")
            )
        grid[0].set_ylim(*ranges[0])
    figure.supylabel(f"R, by {dating(result)}")
    return figure


def counts(result: Tables) -> Figure:
    """Draw the reported counts with a panel per cluster, on a logarithmic scale."""
    groups = _groups(result)
    figure, grid = _group_panels(groups)
    reported = result.reported.dropna(how="all")
    for axes, group in zip(grid, groups, strict=False):
        table = reported.iloc[:, group.members]
        alpha = 0.8 if table.shape[1] <= _MOST_LINES else 0.15
        axes.plot(
            table.index, table.where(table > 0), color=_darker(group.colour), lw=0.6, alpha=alpha
        )
        if (table > 0).any(axis=None):
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter(ticker.EngFormatter(sep=""))
            axes.yaxis.set_minor_formatter(ticker.LogFormatter())
    words, period = wording(result), "week" if result.settings.get("weekly") else "day"
    figure.supylabel(f"Reported {words.measure}" + f" per {period}" * words.counted)
    return figure


def heatmap(result: Tables) -> Figure:
    """Draw R by territory and day, ordered by cluster."""
    groups = _groups(result)
    order = np.concatenate([group.members for group in groups])
    r = result.r.to_numpy().T[order]
    (figure, axes), scale = _row_for_each(result.r.columns[order]), style.r_scale(r)
    first, last = dates.date2num(result.r.index[[0, -1]])
    extent = (first - 0.5, last + 0.5, len(order), 0)
    # Rows stay apart while each has a pixel. Beyond that, blending beats dropping some.
    blend = "nearest" if len(order) <= _MOST_SHARP else "antialiased"
    axes.imshow(scale.to_rgba(style.logged(r)), aspect="auto", extent=extent, interpolation=blend)
    axes.set_xlabel(dating(result).capitalize())
    style.colour_bar(axes, scale)

    ends = np.cumsum([group.members.size for group in groups])
    marks = {}
    for group, end in zip(groups, ends, strict=True):
        if group.members.size > len(order) / 70:
            marks[end - group.members.size / 2] = group.title
            axes.axhline(end, color="white", linewidth=1)
    if len(groups) > 1:
        side = axes.secondary_yaxis("right")
        side.set_yticks(list(marks), list(marks.values()))
        side.tick_params(length=0)
    return figure


def by_phase(result: Tables) -> Figure:
    """Draw who changed company, and when: each territory's cluster in each phase."""
    if result.phase_clusters.empty:
        raise InputError("This result has no phases. Estimate with phases='auto', or with dates.")
    table = company(result)
    ends = dates.date2num([*table.columns, result.phase_clusters["end"].max()])
    (figure, axes), colours = (
        _row_for_each(table.index),
        cluster_colours(result) | {0: palette.LAND},
    )
    for left, right, (_, clusters) in zip(ends, ends[1:], table.items(), strict=False):
        top = 0
        for number, run in groupby(clusters):
            size, colour = len(list(run)), colours.get(number, palette.OTHER)
            axes.bar(left, size, right - left, top, align="edge", color=colour, ec="white", lw=0.6)
            if number and size > len(table) / 70:
                ink = "white" if sum(colors.to_rgb(colour)) < 1.5 else palette.INK
                place = (left + right) / 2, top + size / 2
                axes.text(*place, str(number), ha="center", va="center_baseline", size=7, color=ink)
            top += size
    axes.set(ylim=(len(table), 0), title="Clusters by phase; light grey is in no cluster")
    return figure


def _row_for_each(names: Collection[str]) -> tuple[Figure, Axes]:
    figure = style.new_figure(min(1.2 + 0.125 * len(names), 8.7))
    axes = figure.subplots()
    labels = [style.label(name) for name in names] if len(names) <= _MOST_NAMED else []
    axes.set_yticks(np.arange(len(labels)) + 0.5, labels, size=7)
    axes.tick_params(axis="y", length=0)
    style.date_axis(axes)
    return figure, axes


def _groups(result: Tables) -> list[Group]:
    if not (groups := make_groups(result)):
        raise InputError("No territory has an estimate, so there is nothing to draw.")
    return groups


def _group_panels(groups: list[Group]) -> tuple[Figure, list[Axes]]:
    figure, grid = style.panels(min(len(groups), _MOST_PANELS), sharey=False)
    for axes, group in zip(grid, groups, strict=False):
        title = f"{group.title} ({plural(group.members.size, 'territory')})"
        axes.set_title("\n".join(filter(None, (title, fill(group.description, 36)))), size=7)
    if len(groups) > len(grid):
        figure.supxlabel(f"The first {len(grid)} of {len(groups):,} groups")
    return figure, grid


def _draw_group(axes: Axes, result: Tables, group: Group) -> None:
    table = result.r.iloc[:, group.members]
    many = table.shape[1] > _MOST_LINES
    if many:
        low, high = table.quantile([0.1, 0.9], axis=1).to_numpy()
        axes.fill_between(table.index, low, high, color=group.colour, alpha=0.3, linewidth=0)
    else:
        colour = group.colour if group.label else palette.MUTED
        axes.plot(table.index, table, color=colour, linewidth=0.7, alpha=0.7)
    if group.label or many:
        axes.plot(table.index, table.median(axis=1), color=_darker(group.colour), linewidth=1.5)
    style.mark_one(axes)


def _darker(colour: str) -> tuple[float, ...]:
    return tuple(0.72 * channel for channel in colors.to_rgb(colour))
