"""Distances between territories' curves, without ever holding all C² of them.

A pair i < j is coded as the single number i·C + j.
"""

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.solvers.compilation import kernel
from epijoint.solvers.threads import in_threads, over_rows

_BLOCK_CELLS = 1_000_000


def squared_distances(curves: Floats, source: Ints, target: Ints) -> Floats:
    """Return ‖curves[i] − curves[j]‖² for each pair."""
    out = np.empty(source.size)
    over_rows(_distances, np.arange(out.size), curves.shape[1], curves, source, target, out)
    return out


def nearest_distances(curves: Floats) -> Floats:
    """Return each territory's squared distance to its nearest neighbour."""
    size = len(curves)
    source, target = np.divmod(closest_pairs(curves, np.zeros(size), 1, np.inf), size)
    distance, nearest = squared_distances(curves, source, target), np.full(size, np.inf)
    np.minimum.at(nearest, np.concatenate([source, target]), np.tile(distance, 2))
    return nearest


def closest_pairs(
    curves: Floats, potential: Floats, most: int, below: float, known: Ints | None = None
) -> Ints:
    """Find pairs whose squared distance, less both potentials, is under `below`.

    Each territory contributes its `most` best, leaving out the sorted codes in `known`.
    """
    size = len(curves)
    own = np.einsum("ct,ct->c", curves, curves) - potential
    height = max(_BLOCK_CELLS // size, 1)
    done = np.zeros(0, np.int64) if known is None else known
    mirrored = np.sort(done % size * size + done // size)

    def search(start: int) -> Ints:
        stop = min(start + height, size)
        slack = (-2 * curves[start:stop]) @ curves.T
        slack += own
        slack[np.arange(stop - start), np.arange(start, stop)] = np.inf
        for codes in (done, mirrored):
            first, last = np.searchsorted(codes, [start * size, stop * size])
            slack.flat[codes[first:last] - start * size] = np.inf
        wanted = slack < (below - own[start:stop])[:, None]
        crowded = np.flatnonzero(np.count_nonzero(wanted, axis=1) > most)
        if crowded.size:
            wanted[crowded] = False
            wanted[crowded[:, None], np.argpartition(slack[crowded], most)[:, :most]] = True
        rows, columns = np.divmod(np.flatnonzero(wanted) + start * size, size)
        return np.minimum(rows, columns) * size + np.maximum(rows, columns)

    found = np.sort(np.concatenate(in_threads(search, list(range(0, size, height)))))
    return found[np.diff(found, prepend=-1) > 0]


@kernel
def _distances(pairs: Ints, curves: Floats, source: Ints, target: Ints, out: Floats) -> None:
    for e in pairs:
        i, j, total = source[e], target[e], 0.0
        for t in range(curves.shape[1]):
            total += (curves[i, t] - curves[j, t]) ** 2
        out[e] = total
