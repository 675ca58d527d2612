"""Distances between territories' curves, without ever holding all C² of them.

A pair i < j is coded as the single number i·C + j.
"""

import numpy as np
from scipy import sparse

from epijoint.arrays import Floats, Ints
from epijoint.solvers.compilation import kernel
from epijoint.solvers.threads import in_threads, over_rows

_BLOCK_CELLS = 1_000_000


def squared_distances(curves: Floats, source: Ints, target: Ints) -> Floats:
    """Return ‖curves[i] − curves[j]‖² for each pair."""
    out = np.empty(source.size)
    # A day of a distance is a small part of the work that a cell usually is.
    over_rows(_distances, np.arange(out.size), curves.shape[1] // 8, curves, source, target, out)
    return out


def coarse(curves: Floats, days: int) -> Floats:
    """Return fewer columns with nearly the same distances, if the curves are smooth over `days`."""
    starts = np.arange(0, curves.shape[1], days)
    return np.add.reduceat(curves, starts, axis=1) / np.sqrt(
        np.diff(starts, append=curves.shape[1])
    )


def nearest_pairs(curves: Floats, neighbours: int) -> Ints:
    """Return the sorted pairs that join each territory to this many nearest neighbours."""
    size = len(curves)
    return closest_pairs(curves, np.arange(size), np.zeros(size), neighbours, np.inf)[0]


def closest_pairs(
    curves: Floats,
    rows: Ints,
    potential: Floats,
    most: int,
    below: float,
    known: Ints | None = None,
) -> tuple[Ints, Ints]:
    """Find the pairs of `rows` whose squared distance, less both potentials, is under `below`.

    Each row contributes its `most` best, leaving out the codes in `known`. Returns the sorted
    pairs, and the rows that had more.
    """
    size = len(curves)
    own = np.einsum("ct,ct->c", curves, curves) - potential
    ends = np.divmod(np.zeros(0, np.int64) if known is None else known, size)
    done = sparse.csr_array((np.ones(ends[0].size, bool), ends), (size, size))
    done = done + done.T + sparse.eye_array(size, dtype=bool)

    def search(block: Ints) -> tuple[Ints, Ints]:
        slack = (-2 * curves[block]) @ curves.T
        slack += own
        slack[done[block].nonzero()] = np.inf
        wanted = slack < (below - own[block])[:, None]
        crowded = np.flatnonzero(np.count_nonzero(wanted, axis=1) > most)
        if crowded.size:
            wanted[crowded] = False
            wanted[crowded[:, None], np.argpartition(slack[crowded], most)[:, :most]] = True
        within, second = np.divmod(np.flatnonzero(wanted), size)
        first = block[within]
        return np.minimum(first, second) * size + np.maximum(first, second), block[crowded]

    blocks = np.array_split(rows, min(-(-rows.size * size // _BLOCK_CELLS), rows.size))
    pairs, crowded = map(np.concatenate, zip(*in_threads(search, blocks), strict=True))
    pairs.sort()
    return pairs[np.diff(pairs, prepend=-1) > 0], crowded


@kernel
def _distances(pairs: Ints, curves: Floats, source: Ints, target: Ints, out: Floats) -> None:
    for e in pairs:
        i, j, total = source[e], target[e], 0.0
        for t in range(curves.shape[1]):
            total += (curves[i, t] - curves[j, t]) ** 2
        out[e] = total
