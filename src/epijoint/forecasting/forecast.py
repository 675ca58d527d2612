"""One set of joint draws, and the quantiles of the coming days and weeks that are read from it."""

from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Draws, Floats, Ints, Mask
from epijoint.forecasting.draws import shuffles
from epijoint.forecasting.origin import Origin
from epijoint.forecasting.paths import DAYS, WEEKS, Paths, Scenario, single
from epijoint.forecasting.regression import Regression
from epijoint.solvers.threads import in_threads

#: The hubs' levels.
LEVELS = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
DRAWS = 512
# The paths start from this many draws of the posterior, which are costly. More score no better.
_STARTS = 64
# Territories at a time, which bounds the memory.
_BLOCK = 64


@dataclass(frozen=True, eq=False)
class Forecast:
    """The coming reports of C territories.

    Attributes
    ----------
    days : (3, C, DAYS) array
        Each day's part of its week's median, and the bounds of its count.
    weeks : (C, WEEKS, LEVELS) array
    draws : (draws, C, WEEKS) array
    """

    days: Floats
    weeks: Floats
    draws: Draws

    @classmethod
    def none(cls, size: int, draws: int) -> "Forecast":
        """Return NaN for `size` territories, and for at least this many draws."""
        return cls(
            np.full((3, size, DAYS), np.nan),
            np.full((size, WEEKS, LEVELS.size), np.nan),
            np.full((max(DRAWS, draws + draws % 2), size, WEEKS), np.nan, np.float32),
        )

    def among(self, rows: Ints) -> "Forecast":
        """Return that of these rows, where −1 stands for a territory without one."""
        found = Forecast(self.days[:, rows], self.weeks[rows], self.draws[:, rows])
        found.days[:, rows < 0] = found.weeks[rows < 0] = found.draws[:, rows < 0] = np.nan
        return found


def forecast(
    origin: Origin,
    scenario: Scenario,
    regression: Regression | None,
    whole: Mask,
    sums: Floats,
    level: float,
    draws: int = 0,
) -> Forecast:
    """Forecast the C territories, followed by G weighted `sums` (G, C) of them.

    `whole` (C + G,) marks those that count in whole numbers. At least `draws` are made.
    """
    result, size = Forecast.none(whole.size, draws), len(origin.cases)
    count = len(result.draws)
    paths = Paths(origin, scenario, count, _STARTS if draws <= DRAWS else draws)

    def block(first: int) -> Draws:
        rows = slice(first, min(first + _BLOCK, size))
        order = shuffles(rows, count)
        due = paths.due(rows, order)
        drawn = paths.reported(regression.combined(due, rows) if regression else due, rows, order)
        if np.isfinite(people := scenario.susceptible[rows, None]).any():
            # Noise can carry a draw beyond them. Half a case a week is left for rounding.
            most = single(np.maximum(0.999999 * people - whole[rows, None] * WEEKS / 2, 0))
            drawn *= np.minimum(most / (drawn[DAYS:].sum(axis=0) + 1e-10), 1)
        drawn[DAYS:, whole[rows]] = drawn[DAYS:, whole[rows]].round()
        _summarise(drawn, whole, level, result, rows)
        return single(sums[:, rows]) @ drawn

    added = sum(in_threads(block, range(0, size, _BLOCK)))
    _summarise(np.asarray(added), whole, level, result, slice(size, None))
    return result


def _summarise(drawn: Draws, whole: Mask, level: float, out: Forecast, rows: slice) -> None:
    """Fill these `rows` from their draws of the days and then the weeks."""
    out.draws[:, rows] = drawn[DAYS:].T
    days, weeks = np.split(np.sort(drawn).swapaxes(0, 1), [DAYS], axis=1)
    totals = quantiles(weeks, LEVELS)
    out.weeks[rows] = np.where(whole[rows, None, None], totals.round(), totals)

    # The days' own medians would not add up to their week's, least of all where cases are few.
    quarter = drawn.shape[2] // 4
    shape = days[..., quarter:-quarter].mean(axis=2, dtype=float).reshape(-1, DAYS // 7, 7) + 1e-30
    medians = out.weeks[rows, : DAYS // 7, LEVELS.size // 2, None]
    cases = (medians * shape / shape.sum(axis=2, keepdims=True)).reshape(-1, DAYS)
    lower, upper = np.moveaxis(quantiles(days, np.array([1 - level, 1 + level]) / 2), 2, 0)
    out.days[:, rows] = cases, np.minimum(lower, cases), np.maximum(upper, cases)


def quantiles(ordered: np.ndarray, levels: Floats) -> Floats:
    """Do as `numpy.quantile` does, which would sort again and far more slowly."""
    place = levels * (ordered.shape[-1] - 1)
    below, above = (ordered[..., side(place).astype(int)] for side in (np.floor, np.ceil))
    return below + (place % 1) * (above.astype(float) - below)
