"""Small tables of counts for the tests of `estimate`."""

import numpy as np
import pandas as pd


def daily(columns, start="2021-03-01"):
    """Put a mapping of counts, or one list of them, on consecutive days."""
    frame = pd.DataFrame(columns if isinstance(columns, dict) else {"A": columns}, dtype=float)
    return frame.set_index(pd.date_range(start, periods=len(frame)))


def renewal(r, weights, first, rng=None):
    """Follow the renewal equation from the `first` counts, exactly or with Poisson noise."""
    counts = list(first)
    for value in r:
        past = counts[: -len(weights) - 1 : -1]
        mean = value * np.dot(past, weights[: len(past)])
        counts.append(rng.poisson(mean) if rng else mean)
    return np.array(counts, dtype=float)


def groups(clusters):
    """Return the clusters as sets of names, without the isolated territories."""
    return [set(members.index) for number, members in clusters.groupby(clusters) if number]
