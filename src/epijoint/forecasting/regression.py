"""A second forecast, from what followed in the file's own past, and the weight that it has earned.

The growth of the weekly totals over 1 to 4 weeks is regressed on `predictors`, for all territories
at once. It is scored by cross-validation, against a damped trend. That is what the renewal forecast
comes to on weekly totals, and stands in for it, since its own past would take a fit for every week.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Draws, Floats, Mask
from epijoint.forecasting.paths import AHEAD, WEEKS, single
from epijoint.forecasting.predictors import OFFSET, YEAR, predictors

# Nothing is learned from fewer weeks. A short series flatters the regression, so its weight is
# still halved at this many well-seen ones.
_FEWEST_WEEKS = 26
# These last weeks of the territories with the most cases stand for all.
_MOST_WEEKS, _MOST_TERRITORIES = 520, 200
# The ridge penalties on growth, and on level and season, where a week of all territories weighs 1.
_RIDGE = 0.05, 0.3
_FOLDS = 8
# The odds of the two forecasts are the ratio of their errors to this power. With daily reports,
# the renewal forecast sees more than the trend that stands in for it, and starts from better odds.
_POWER, _DAILY_ODDS = 6, 4.0

# From weekly values to daily ones that run smoothly and keep each week's mean.
_HATS = np.array([np.interp(np.arange(AHEAD), np.arange(3, AHEAD, 7), e) for e in np.eye(WEEKS)]).T
_DAILY = single(_HATS @ np.linalg.inv(_HATS.reshape(WEEKS, 7, WEEKS).mean(axis=1)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Regression:
    """The regression's forecast for C territories.

    Attributes
    ----------
    offset : (C,) array
    logs : (C, WEEKS) array
        The median of log(total + offset).
    weight, spread : (C, WEEKS) arrays
        Its weight, and the error of the weighted mean as a share of the renewal forecast's.
    """

    offset: Floats
    logs: Floats
    weight: Floats
    spread: Floats

    def combined(self, due: Draws, rows: slice) -> Draws:
        """Move the renewal forecast's draws to the weighted mean, and scale them around it."""
        offset = single(self.offset[rows, None] / 7)
        logs = due + offset
        np.log(logs, out=logs)
        # The median, since a second reading of the last report would pull a mean.
        centre = np.sort(logs)[..., logs.shape[2] // 2]
        own = np.log(np.exp(centre).reshape(WEEKS, 7, -1).sum(axis=1))
        shift = _DAILY @ single(self.weight[rows].T * (self.logs[rows].T - own))
        spread = _DAILY @ single(self.spread[rows].T)
        logs *= spread[..., None]
        logs += (centre * (1 - spread) + shift)[..., None]
        np.exp(logs, out=logs)
        logs -= offset
        return logs.clip(0, np.inf, out=logs)


def regress(
    totals: Floats,
    signals: Sequence[Floats],
    unit: Floats,
    sure: Mask,
    autocorrelation: float,
    daily: bool,
) -> Regression | None:
    """Learn from (C, W) weekly `totals` and `signals`, unless they are too short.

    `unit` (C,) is what counts as one case. Only those whose last report is `sure` are narrowed.
    The damped trend fades by R's `autocorrelation` from day to day.
    """
    if totals.shape[1] < _FEWEST_WEEKS:
        return None
    totals = totals[:, -_MOST_WEEKS:] / unit[:, None]
    found = predictors(totals, [signal[:, -_MOST_WEEKS:] for signal in signals])
    rows = np.argsort(-found.weight.sum(axis=1), kind="stable")[:_MOST_TERRITORIES]
    columns = [np.broadcast_to(x, totals.shape) for x in (*found.growth, *found.level)]
    ridge = np.repeat(_RIDGE, [len(found.growth), len(found.level) + found.season.shape[1]])

    fading: Floats = np.power(autocorrelation, np.arange(7.0, AHEAD + 1, 7))
    past, starts = np.s_[rows, :-WEEKS], np.arange(totals.shape[1] - WEEKS)
    later = np.s_[rows[:, None, None], starts[:, None] + np.arange(1, WEEKS + 1)]
    growth = found.logs[later] - found.logs[past][..., None] - found.damped(past, fading)
    weight = found.weight[past] * (totals[later] >= 0).all(axis=2)
    # The territories of one week share its surprises, so together they weigh no more than one.
    weight /= np.maximum(weight.sum(axis=0), 1)
    recent = 0.5 ** (starts[::-1] / (3 * YEAR))  # Testing and behaviour change over the years.
    weight *= recent / recent.mean()
    design = np.stack([x[past].T for x in columns], axis=2), found.season[:-WEEKS]
    growth, weight = growth.swapaxes(0, 1), weight.T
    slopes, said = _cross_validated(*design, growth, weight, ridge)

    def error(share: Floats | float) -> Floats:
        return np.tensordot(weight, np.abs(growth - share * said), 2) + 1e-9

    odds = (error(1) / error(0)) ** _POWER * (_DAILY_ODDS if daily else 1)
    share = weight.sum() ** 2 / (weight.sum() ** 2 + _FEWEST_WEEKS**2) / (1 + odds)
    today = np.column_stack(
        [*(x[:, -1] for x in columns), np.tile(found.season[-1], (sure.size, 1))]
    )
    logs = found.logs[:, -1:] + found.damped(np.s_[:, -1], fading) + today @ slopes
    return Regression(
        offset=OFFSET * unit,
        logs=logs + np.log(unit)[:, None],
        weight=np.tile(share, (sure.size, 1)),
        spread=np.where(sure[:, None], error(share) / error(0), 1),
    )


def _cross_validated(
    own: Floats, shared: Floats, growth: Floats, weight: Floats, ridge: Floats
) -> tuple[Floats, Floats]:
    """Return the slopes, and each week's prediction from a fit that has not seen its surroundings.

    `own` is (W, C, predictors), and `shared` (W, more) has those that are alike in all territories.
    """
    weeks = np.arange(len(own))
    fold = weeks * _FOLDS // weeks.size
    held = fold == np.arange(_FOLDS + 1)[:, None]
    kept = 1.0 - held @ (np.abs(weeks[:, None] - weeks) <= WEEKS + 1)

    # Sums over the territories come first, which spares repeating the shared predictors for each.
    size, both = own.shape[2], np.concatenate([own, growth], axis=2)
    weighted = own * weight[..., None]
    above = np.tensordot(kept, weighted.swapaxes(1, 2) @ both, 1)
    sums = np.hstack([weight.sum(axis=1)[:, None] * shared, (weight[:, None] @ both)[:, 0]])
    among, across = np.split((kept[:, None] * shared.T) @ sums, [shared.shape[1]], axis=2)
    mixed = across[..., :size]
    gram = np.block([[above[..., :size], mixed.swapaxes(1, 2)], [mixed, among]]) + np.diag(ridge)
    slopes = np.linalg.solve(gram, np.concatenate([above, across], axis=1)[..., size:])
    return slopes[-1], own @ slopes[fold, :size] + shared[:, None] @ slopes[fold, size:]
