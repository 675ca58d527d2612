"""The figure of a nowcast: what is in, and what is expected."""

from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from epijoint.report import palette
from epijoint.report.figures import style
from epijoint.text import plural

_MOST_PANELS = 18
_FEWEST_ROWS = {1: 42, 7: 20}


def plot_nowcast(now: Any, names: list[str]) -> Figure:
    """Draw a `Nowcast`'s last rows in these territories, or in those with the most cases."""
    dates = now.reported.index
    width = (dates[-1] - dates[-2]).days if len(dates) > 1 else 1
    rows = max(_FEWEST_ROWS[width], 2 * int(now.delays["p90"].median()) // width)
    busiest = set(now.cases.tail(rows).sum().nlargest(_MOST_PANELS).index)
    shown = names or [name for name in now.reported if name in busiest]
    with rc_context(style.STYLE):
        figure, grid = style.panels(len(shown), sharey=False)
        for axes, name in zip(grid, shown, strict=True):
            reported, cases, lower, upper = (
                table[name].tail(rows) for table in (now.reported, now.cases, now.lower, now.upper)
            )
            days, colour = reported.index, palette.PROJECTED
            axes.bar(days, reported, 0.85 * width, color=palette.REPORTED, label="Reported")
            axes.plot(days, cases, color=colour, linewidth=1, label="Expected")
            style.band(axes, lower, upper, colour, "95% interval")
            axes.set_ylim(bottom=0)
            axes.set_title(style.label(name))
        withdrawn = (now.lower < now.reported)[shown].tail(rows).any(axis=None)
        figure.legend(
            *grid[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=3,
            title="Reports can be withdrawn, so a count may fall." if withdrawn else None,
        )
        title = f"Cases per {'week' if width == 7 else 'day'}, as of {now.as_of:%Y-%m-%d}"
        if not names and len(shown) < now.reported.shape[1]:
            title += f", in the {plural(len(shown), 'territory')} with the most"
        figure.suptitle(title)
    return figure
