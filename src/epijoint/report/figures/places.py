"""Figures of territories in the plane: the map, and the graph."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.path import Path

from epijoint.errors import InputError, listing
from epijoint.reading.maps.geojson import Polygon
from epijoint.report import palette
from epijoint.report.atlas import Atlas, make_atlas
from epijoint.report.figures import style
from epijoint.report.groups import Group, make_groups, membership, phases
from epijoint.report.layout import lay_out
from epijoint.report.overview import dating, is_total, today
from epijoint.report.words import long_date
from epijoint.tables import Tables

_MOST_NAMED = 110
_HATCHED: dict[str, Any] = {"facecolor": "white", "edgecolor": palette.MUTED, "hatch": "//////"}


def choropleth(result: Tables, source: Any, date: Any, phase: int | None) -> Figure:
    """Map the clusters, or R on a date. Without a graph, the date is the last day."""
    if source is None:
        raise InputError("A map needs boundaries: give map= a GeoJSON file, or 'world'.")
    if date is not None and phase is not None:
        raise InputError("Give date= for a map of R, or phase= for one of clusters, but not both.")
    result, title = _in_phase(result, phase)
    if date is None and phase is None and result.edges.empty and not result.clusters.any():
        date = today(result)
    day = None if date is None else _day(result, date)
    names = result.r.columns.tolist()
    atlas = make_atlas(names, source, result.r.columns[is_total(result)])
    if not atlas.shapes:
        raise InputError(
            f"No property of the map holds any of the names {listing(names, most=5)}. "
            "Give boundaries that use the same names or codes as the counts."
        )

    figure, axes = _blank_map(atlas, names)
    if day is not None:
        scale = style.r_scale(result.r.to_numpy())
        fills = scale.to_rgba(style.logged(result.r.loc[day].to_numpy()))
        _fill(axes, atlas, {row: fills[row] for row in atlas.shapes})
        style.colour_bar(axes, scale)
        axes.set_title(f"R on {long_date(day)}, by {dating(result)}")
        return figure
    groups = make_groups(result)
    _fill(axes, atlas, dict.fromkeys(atlas.shapes, palette.NO_ESTIMATE))
    for group in groups:
        rows = [row for row in group.members if row in atlas.shapes]
        fill, hatch = (group.colour, None) if group.label else ("white", _HATCHED["hatch"])
        _fill(axes, atlas, dict.fromkeys(rows, fill), hatch)
    axes.set_title(title)
    _legend(figure, groups, _HATCHED)
    return figure


def graph(result: Tables, phase: int | None) -> Figure:
    """Draw the graph: width shows an edge's weight, and darkness its stability."""
    result, title = _in_phase(result, phase)
    if result.edges.empty:
        raise InputError(
            f"Phase {phase} has no edge."
            if title
            else "This result has no graph. The joint method learns one."
        )
    groups = make_groups(result)
    group = membership(groups, result.r.shape[1])
    layout = lay_out(result, group)
    nodes, points = layout.arrange(1.4)
    width, height = np.ptp(points, axis=0) + 1.6
    inches = min(style.WIDTH / width, 8 / height, 0.55)
    figure = style.new_figure(inches * height + 0.7)
    axes = figure.subplots()
    axes.set(xlim=(points[:, 0].min() - 0.8, points[:, 0].max() + 0.8), aspect="equal")
    axes.set_ylim(points[:, 1].max() + 0.8, points[:, 1].min() - 0.8)
    axes.set_axis_off()
    axes.set_title(title)

    edges, radius = layout.edges, min(20 * inches, 4.5)
    place = np.zeros((group.size, 2))
    place[nodes] = points
    trust = np.where(edges["supported"], 0.2 + 0.5 * edges["stability"].fillna(1), 0.1)
    widths = 0.5 * radius * np.clip(edges["weight"] / edges["weight"].quantile(0.98), 0.1, 1)
    lines = list(place[edges[["source", "target"]].to_numpy()])
    shades = colors.to_rgba_array(palette.MUTED, trust)
    axes.add_collection(LineCollection(lines, colors=shades, linewidths=widths, zorder=1))
    fills = [groups[own].colour if own >= 0 and groups[own].label else "w" for own in group[nodes]]
    dots: dict[str, Any] = {"edgecolors": palette.MUTED, "linewidths": radius / 10}
    axes.scatter(points[:, 0], points[:, 1], s=(2 * radius) ** 2, c=fills, **dots)
    if nodes.size <= _MOST_NAMED:
        halo = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}
        look: dict[str, Any] = {"ha": "center", "va": "top", "size": min(7, 18 * inches)}
        for name, point in zip(result.r.columns[nodes], points, strict=True):
            text = style.label(name, 16)
            axes.annotate(
                text, point, (0, -radius - 1), textcoords="offset points", bbox=halo, **look
            )
    _legend(figure, groups, {"facecolor": "white", "edgecolor": palette.MUTED})
    return figure


def _in_phase(result: Tables, phase: int | None) -> tuple[Tables, str]:
    """Return the result with one phase's clusters and edges, and a title that says which."""
    if phase is None:
        return result, ""
    found = dict(enumerate(phases(result).items(), 1))
    if phase not in found:
        advice = f"Give a number from 1 to {len(found)}." if found else "Estimate with phases=."
        raise InputError(f"There is no phase {phase!r}. {advice}")
    (start, end), own = found[phase]
    return own, f"Phase {phase}: {long_date(start)} to {long_date(end)}"


def _day(result: Tables, date: Any) -> pd.Timestamp:
    days = result.r.index
    try:
        day = pd.Timestamp(date).normalize()
    except (TypeError, ValueError, AttributeError):
        day = None
    if day is None or day not in days:
        raise InputError(
            f"There is no estimate on {date!r}. Give a date from {days[0]:%Y-%m-%d} to "
            f"{days[-1]:%Y-%m-%d}."
        )
    return day


def _blank_map(atlas: Atlas, names: list[str]) -> tuple[Figure, Axes]:
    width, height = np.ptp(atlas.frame, axis=0)
    figure = style.new_figure(min(0.92 * style.WIDTH * height / width + 0.6, 7))
    axes = figure.subplots()
    axes.set(xlim=atlas.frame[:, 0], ylim=atlas.frame[:, 1], aspect="equal")
    axes.set_axis_off()
    land = [_path([polygon]) for polygon in atlas.context]
    axes.add_collection(PathCollection(land, fc=palette.LAND, ec="white", lw=0.4))
    for row, box in atlas.insets.items():
        side = np.ptp(box[:, 0])
        axes.add_patch(Rectangle(tuple(box[0]), side, side, fc="white", ec=palette.RULE))
        axes.text(box[:, 0].mean(), box[0, 1], style.label(names[row], 14), ha="center", size=6.5)
    return figure, axes


def _fill(axes: Axes, atlas: Atlas, fills: dict[int, Any], hatch: str | None = None) -> None:
    width = 0.3 if len(atlas.shapes) < 500 else 0.05
    look: dict[str, Any] = {"edgecolors": palette.MUTED, "linewidths": width}
    paths = [_path(atlas.shapes[row]) for row in fills]
    axes.add_collection(PathCollection(paths, facecolors=[*fills.values()], hatch=hatch, **look))
    if specks := [row for row in atlas.specks if row in fills]:
        x, y, _ = np.transpose([atlas.anchor(row) for row in specks])
        axes.scatter(x, y, s=9, facecolors=[fills[row] for row in specks], zorder=2, **look)


def _path(shape: list[Polygon]) -> Path:
    rings = (Path(ring, closed=True) for polygon in shape for ring in polygon)
    return Path.make_compound_path(*rings)


def _legend(figure: Figure, groups: list[Group], isolated: dict[str, Any]) -> None:
    looks = {}
    for group in groups:
        title = ": ".join(filter(None, (group.title, group.description)))
        title = "Further clusters" if group.label and group.colour == palette.OTHER else title
        looks[title] = {"color": group.colour} if group.label else isolated
    patches = [Patch(label=title, **look) for title, look in looks.items()]  # type: ignore[arg-type]
    columns = max(min(110 // (max(map(len, looks), default=0) + 8), 6), 1)
    figure.legend(handles=patches, loc="outside lower center", ncols=columns)
