"""How log R goes on from today, as the fitted curves' own past shows it.

Log R is the curve that the territories share plus each one's own departure. Each part fades at its
own rate while new shocks arrive, as in an Ornstein–Uhlenbeck process. They fade towards 0, but for
the pull that `waves` finds in the level of cases.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epijoint.arrays import Floats

# Each curve is regressed on its value this many days before. A shorter lag would learn the
# smoothing, and not the epidemic.
_LAG = 14
# A day counts for half after this many.
_HALF_LIFE = 90.0
# Priors, with their weights in lags of data: the share of the common and the own part that a lag
# leaves, the SD of what it adds, and a territory's SD given that of all.
_COMMON_KEPT, _OWN_KEPT, _KEPT_WEIGHT = 0.5, 0.3, 32.0
_USUAL_SD, _SD_WEIGHT, _OWN_SD_WEIGHT = 0.15, 0.5, 8.0
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Course:
    """The course of C territories' log R.

    Attributes
    ----------
    common, own : float
        The share of each part that a day leaves.
    pull, shock : (C,) arrays
        A further change of log R that is expected within a fortnight, and the SD of a day's shock.
    """

    common: float
    own: float
    pull: Floats
    shock: Floats

    @cached_property
    def target(self) -> Floats:
        """What log R fades towards."""
        return self.pull / (1 - min((self.common + self.own) / 2, 0.99) ** _LAG)


@dataclass(frozen=True, eq=False)
class Curve:
    """The posterior mean and variance of a part of log R, (C, T) or (1, T)."""

    mean: Floats
    variance: Floats


def learn(common: Curve, own: Curve, weight: Floats, pull: Floats) -> Course:
    """Learn from the days of some `weight` (C, T), which is 1 where R is well seen."""
    lag = min(_LAG, weight.shape[1] - 1)
    pairs = np.minimum(weight[:, lag:], weight[:, :-lag]) / _LAG
    recent = pairs * 0.5 ** (np.arange(pairs.shape[1])[::-1] / _HALF_LIFE)
    together = recent.max(axis=0, keepdims=True)
    if common.mean.any():
        kept = _kept(common, together, lag, _COMMON_KEPT), _kept(own, recent, lag, _OWN_KEPT)
    else:
        kept = (_kept(own, recent, lag, (_COMMON_KEPT + _OWN_KEPT) / 2),) * 2
    errors = sum(
        part.mean[:, lag:] - share * part.mean[:, :-lag]
        for part, share in zip((common, own), kept, strict=True)
    )
    # A posterior mean moves less than the curve does, by its variance.
    squares = errors**2 + (common.variance + own.variance)[:, lag:]
    variance = _variance(squares, recent, float(together.sum()))

    daily = np.array(kept) ** (1 / lag)
    fading = daily.mean() ** np.arange(lag)
    return Course(daily[0], daily[1], pull, np.sqrt(variance / (fading @ fading)))


def _kept(curve: Curve, weight: Floats, lag: int, usual: float) -> float:
    """Return the slope of a curve on its past, had that been known only as well as today is."""
    before, after = curve.mean[:, :-lag], curve.mean[:, lag:]
    doubt = weight.sum(axis=1) @ curve.variance[:, -1]
    square, cross = (weight * before**2).sum() + doubt + _TINY, (weight * before * after).sum()
    # White's variance: a shock that came while the curve was near 0 casts no doubt on the slope.
    left = (weight * (before * (after - cross / square * before)) ** 2).sum() / square
    prior = _KEPT_WEIGHT * (left + (doubt + _TINY) / (weight.sum() + _TINY))
    return float(np.clip((cross + prior * usual) / (square + prior), 0.02, 1))


def _variance(squares: Floats, weight: Floats, lags: float) -> Floats:
    """Return each row's mean square, drawn towards that of all, which rests on this many `lags`."""
    total, seen = (weight * squares).sum(axis=1), weight.sum(axis=1)
    # A mean of SDs, which a few wild territories move less.
    typical = (np.sqrt(total * seen).sum() / (seen.sum() + _TINY)) ** 2
    typical = (lags * typical + _SD_WEIGHT * _USUAL_SD**2) / (lags + _SD_WEIGHT)
    return (total + _OWN_SD_WEIGHT * typical) / (seen + _OWN_SD_WEIGHT)
