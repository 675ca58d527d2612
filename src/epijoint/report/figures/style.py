"""What the figures have in common."""

import io
import math
from typing import Any

import numpy as np
from matplotlib import colors, dates, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from epijoint.arrays import Floats
from epijoint.report import palette
from epijoint.text import printable

#: In inches: the text width of a journal page.
WIDTH = 7.2

STYLE: dict[Any, Any] = {
    # A name with $ or _ stays text.
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "font.size": 8,
    "text.color": palette.INK,
    "axes.edgecolor": palette.OTHER,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "xtick.color": palette.MUTED,
    "ytick.color": palette.MUTED,
    "legend.frameon": False,
    "hatch.linewidth": 0.6,
}


class ShownFigure(Figure):
    """A figure that a notebook can show although pyplot does not know it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(height: float) -> Figure:
    """Return an empty figure of the standard width."""
    return ShownFigure(figsize=(WIDTH, height), dpi=150, layout="constrained")


def panels(count: int, *, sharey: bool) -> tuple[Figure, list[Axes]]:
    """Return a grid of time plots."""
    columns = 1 if count < 2 else 2 if count <= 6 else 3
    rows = math.ceil(count / columns)
    figure = new_figure(max(1.9 * rows, 2.8))
    grid = list(figure.subplots(rows, columns, sharey=sharey, squeeze=False).flat)
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[:count]:
        date_axis(axes, most=10 // columns + 2)
    return figure, grid[:count]


def date_axis(axes: Axes, most: int = 10) -> None:
    """Label the horizontal axis with dates."""
    locator = dates.AutoDateLocator(minticks=2, maxticks=most)
    axes.xaxis.set_major_locator(locator)
    forms = ["%Y", "%b\n%Y", "%d %b\n%Y", *["%d %b\n%H:%M"] * 3]
    formatter = dates.ConciseDateFormatter(locator, None, forms, None, forms, show_offset=False)
    axes.xaxis.set_major_formatter(formatter)
    axes.margins(x=0)


def band(axes: Axes, lower: Any, upper: Any, colour: str, label: str = "") -> None:
    """Shade an interval, whose ends are Series by date."""
    axes.fill_between(lower.index, lower, upper, color=colour, alpha=0.18, lw=0, label=label)


def mark_one(axes: Axes) -> None:
    """Draw the line between growth and decline."""
    axes.axhline(1, color=palette.MUTED, linewidth=0.6, linestyle=(0, (4, 3)))


def r_scale(r: Floats) -> ScalarMappable:
    """Return the diverging colours of log R; `logged` gives its values."""
    reach = math.log(palette.colour_limit(r))
    shades = colors.LinearSegmentedColormap.from_list("r", palette.DIVERGING)
    return ScalarMappable(
        colors.Normalize(-reach, reach), shades.with_extremes(bad=palette.NO_ESTIMATE)
    )


def logged(r: Floats) -> Floats:
    """Return log R, with 0 as a low value and not a missing one."""
    return np.log(np.maximum(r, 1e-3))


def colour_bar(axes: Axes, scale: ScalarMappable) -> None:
    """Explain `r_scale` beside the axes."""
    axes.figure.colorbar(
        scale,
        ax=axes,
        label="R",
        extend="both",
        shrink=0.6,
        ticks=np.linspace(*scale.get_clim(), 5),
        format=ticker.FuncFormatter(lambda value, _: f"{math.exp(value):.2f}"),
    )


def label(name: str, most: int = 32) -> str:
    """Make a name printable, and shorten it."""
    text = printable(name)
    return text if len(text) <= most else text[: most - 1] + "…"
