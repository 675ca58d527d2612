"""The groups by which territories are ordered and coloured."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epijoint.arrays import Floats, Ints
from epijoint.report import palette
from epijoint.tables import Tables
from epijoint.text import letters

_MOST_ORDERED = 300


@dataclass(frozen=True, eq=False)
class Group:
    """A cluster, a community within one, or the territories in no cluster.

    Attributes
    ----------
    label : str
        "2" for a cluster, "1b" for a community, and "" for the territories in no cluster.
    title, colour, description : str
    members : integer array
        Positions of the territories, with similar curves side by side.
    """

    label: str
    title: str
    colour: str
    description: str
    members: Ints


def make_groups(result: Tables) -> list[Group]:
    """Group the territories that have an estimate, splitting a cluster that holds most of them."""
    r = result.r.to_numpy().T
    cluster, community = (result.territories[key].to_numpy() for key in ("cluster", "community"))
    estimated = ~np.isnan(r).all(axis=1)
    labelled = []
    for number in np.unique(cluster[cluster > 0]):
        members = np.flatnonzero(cluster == number)
        parts = [members[community[members] == part] for part in np.unique(community[members])]
        if len(parts) > 1 and 2 * members.size > estimated.sum():
            parts.sort(key=len, reverse=True)
            labelled += [
                (f"{number}{letters(rank).lower()}", part) for rank, part in enumerate(parts)
            ]
        else:
            labelled.append((str(number), members))

    colours = {str(number): colour for number, colour in cluster_colours(result).items()}
    if not all(label.isdigit() for label, _ in labelled):
        largest = sorted(labelled, key=lambda entry: -entry[1].size)
        colours = dict(zip((label for label, _ in largest), palette.CLUSTERS, strict=False))
    words, taken = result.territories["description"].to_numpy(), set()

    def group(label: str, title: str, members: Ints) -> Group:
        description = " or ".join(sorted(set(words[members]) - {""}))
        colour = colours.get(label, palette.OTHER)
        colour = palette.OTHER if colour in taken else colour
        taken.add(colour)
        return Group(label, title, colour, description, _by_shape(members, r))

    groups = [group(label, f"Cluster {label}", members) for label, members in labelled]
    if (alone := np.flatnonzero((cluster == 0) & estimated)).size:
        title = "In no cluster" if any(words) else "Isolated"
        groups.append(group("", title if groups or len(result.edges) else "All territories", alone))
    return groups


def cluster_colours(result: Tables) -> dict[int, str]:
    """Colour the clusters by number, so that a colour lasts through phases and updates.

    When the palette runs out, a cluster of a later phase takes the colour that has rested longest.
    """
    colours = dict(enumerate(palette.CLUSTERS, 1))
    lives = result.phase_clusters.groupby("cluster")["start"].agg(["min", "max"])
    last_used = {colours[n]: lives["max"].get(n, pd.Timestamp.min) for n in colours}
    for number, first, last in lives[lives.index > len(colours)].itertuples():
        colour = min(last_used, key=last_used.__getitem__)
        if last_used[colour] < first:
            colours[number], last_used[colour] = colour, last
    return colours


def phases(result: Tables) -> dict[tuple[pd.Timestamp, pd.Timestamp], Tables]:
    """Return the result with each phase's clusters and edges, by its first and last day."""
    found = {}
    for (start, end), rows in result.phase_clusters.groupby(["start", "end"]):
        own = rows.set_index("territory").reindex(result.r.columns)
        cluster = own["cluster"].fillna(0).astype(int)
        territories = result.territories.assign(
            cluster=cluster, community=cluster, description=own["description"].fillna("")
        )
        edges = result.phase_edges[result.phase_edges["start"] == start]
        edges = edges.sort_values("weight", ascending=False, kind="stable")
        found[start, end] = replace(result, territories=territories, edges=edges)
    return found


def company(result: Tables) -> pd.DataFrame:
    """Return the cluster of each territory (rows) in each phase, with companions side by side."""
    table = result.phase_clusters.pivot(index="territory", columns="start", values="cluster")
    table = table.reindex(result.r.columns[result.r.notna().any()]).replace(0, np.nan)
    table = table.sort_values(list(table.columns)).fillna(0).astype(int)
    if not 2 < len(table) <= _MOST_ORDERED:
        return table
    from scipy.cluster import hierarchy

    tree = hierarchy.linkage(table, "average", "hamming", optimal_ordering=True)
    return table.iloc[hierarchy.leaves_list(tree)]


def membership(groups: list[Group], size: int) -> Ints:
    """Return the position of each territory's group, and -1 where it has none."""
    positions = np.full(size, -1)
    for position, group in enumerate(groups):
        positions[group.members] = position
    return positions


def axis_ranges(result: Tables, groups: list[Group]) -> list[tuple[float, float]]:
    """Return each group's range of R.

    Clusters share one, to be compared. The erratic territories outside them would flatten it.
    """
    r = result.r.to_numpy().T
    sure = np.where(result.flag.to_numpy().T == "", r, np.nan)
    ranges = {}
    for clustered in {bool(group.label) for group in groups}:
        members = [group.members for group in groups if bool(group.label) == clustered]
        rows = np.concatenate(members)
        table = r if np.isnan(sure[rows]).all() else sure
        low, high = palette.r_range(table[rows])
        peak = np.nanmax([_daily_medians(table[own]) for own in members])
        # An outbreak's first days can reach an R of 10, which would hide all later ones.
        ceiling = max(3.2, 2 * np.nanquantile(table[rows], 0.9))
        ranges[clustered] = low, float(min(max(high, 1.03 * peak), ceiling))
    return [_widened(ranges[bool(own.label)], r[own.members]) for own in groups]


def _daily_medians(r: Floats) -> Floats:
    """Return the lower median of each day, or NaN. `nanmedian` is slow, and warns of such days."""
    middle = np.maximum((~np.isnan(r)).sum(axis=0) - 1, 0) // 2
    return np.sort(r, axis=0)[middle, np.arange(r.shape[1])]


def _widened(limits: tuple[float, float], r: Floats) -> tuple[float, float]:
    """Take in a group that lies off the common scale, whose panel would be blank."""
    middle = float(np.nanmedian(r))
    return min(limits[0], middle - 0.03), max(limits[1], middle + 0.03)


def _by_shape(members: Ints, r: Floats) -> Ints:
    """Order territories along the first principal component of their curves."""
    curves = np.nan_to_num(np.log(np.clip(r[members], 0.5, 2)))
    curves -= curves.mean(axis=0)
    scores = np.square(curves).sum(axis=1)
    for _ in range(10):
        scores = curves @ (scores @ curves)
        scores /= np.abs(scores).max() or 1
    return members[np.argsort(scores, kind="stable")]
