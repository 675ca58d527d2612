"""The report's figures in Matplotlib."""

from typing import Any

from matplotlib.figure import Figure


def plot(result: Any, kind: str, *, territory: Any, date: Any, map: Any) -> Figure:
    """Draw R, or the counts, over time."""
    figure = Figure()
    figure.subplots().plot(result.reported if kind == "counts" else result.r)
    return figure
