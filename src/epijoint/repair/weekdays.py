"""Weekday factors: how much of a day's cases is reported on it, drifting from week to week."""

from collections.abc import Sequence

import numpy as np

from epijoint.arrays import Floats, Mask, ratio
from epijoint.model.windows import window_sum
from epijoint.repair.limits import ESTABLISHED, JUMP, SPORADIC
from epijoint.repair.reports import Reports, by_week, quantile

# Each series takes the memory that best predicts a week from the others: weight per week away.
_MEMORIES = (0.97, 0.8, 0.55)
# An F statistic up to this is chance. From twice this, a pattern is certain.
_CHANCE = 3.2
_LEAST_FACTOR = 0.02


def rough_factors(reports: Reports, cases: Floats) -> Floats:
    """Return (C, T) factors that outliers cannot move, to search for outliers with."""
    flat, level, usable = _beside_weekly_mean(reports, cases)
    # A few cases on both sides keep small counts from giving wild ratios.
    shares = by_week(np.where(usable, (flat + SPORADIC) / (level + SPORADIC), np.nan), np.nan)
    padded = np.pad(shares, ((0, 0), (4, 4), (0, 0)), constant_values=np.nan)
    near = np.lib.stride_tricks.sliding_window_view(padded, 9, axis=1).reshape(-1, 9)
    typical = quantile(near).reshape(len(cases), -1)[:, : cases.shape[1]]
    return np.maximum(np.where(window_sum(usable, -28, 28, 7) >= 3, typical, 1), _LEAST_FACTOR)


class Excess:
    """Each day's relative excess over the mean of its week, and its weight, as (C, weeks, 7)."""

    def __init__(self, reports: Reports, cases: Floats) -> None:
        flat, level, usable = _beside_weekly_mean(reports, cases)
        span = reports.on_days(reports.span)
        weight = ratio(usable * (span < 7) * precision(level), span)
        self.reports, self.weight = reports, by_week(weight, 0)
        self.value = by_week(ratio(flat, level, 1) - 1, 0)


def shared_factors(blocks: Sequence[Excess]) -> Floats:
    """Return the (weeks, 7) factors of all single-day reports, exactly 1 without evidence."""
    moment, mass = np.zeros((2, 1, *blocks[0].value.shape[1:]))
    if sum(block.weight.any(axis=(1, 2)).sum() for block in blocks) > 1:
        for block in blocks:
            weight = block.weight * by_week(block.reports.on_days(block.reports.span == 1), 0)
            moment += (weight * block.value).sum(axis=0)
            mass += weight.sum(axis=0)
    return _normalised(1 + _shrunk_pattern(ratio(moment, mass), mass, False))[0]


def weekday_factors(shared: Floats, block: Excess) -> Floats:
    """Return (C, T) factors that average 1 over a week: the shared ones, and each own departure."""
    reports, excess, weight = block.reports, block.value, block.weight
    territories, days = reports.covered.shape
    prior = np.broadcast_to(shared.ravel()[:days] - 1, (territories, days))
    expected = by_week(reports.on_days(reports.total(prior) / reports.span), 0)
    # A territory that does better with no pattern than with the shared one is left to itself.
    with_it, without = ((weight * v**2).sum(axis=(1, 2)) for v in (excess - expected, excess))
    noise = ratio(without, (weight > 0).sum(axis=(1, 2)).astype(float))
    follows = (with_it < without + _CHANCE * noise)[:, None, None] & (shared != 1)
    departure = _shrunk_pattern(excess - follows * expected, weight, follows.any(axis=2))
    factors = _normalised(np.where(follows, shared, 1) + departure)
    return factors.reshape(territories, -1)[:, :days]


def precision(level: Floats) -> Floats:
    """Weigh ratios to a level: in small counts by their size, and all large ones alike."""
    return level / (level + ESTABLISHED)


def _normalised(factors: Floats) -> Floats:
    factors = np.maximum(factors, _LEAST_FACTOR)
    return factors / factors.mean(axis=2, keepdims=True)


def _shrunk_pattern(excess: Floats, weight: Floats, certain: Mask | bool) -> Floats:
    """Shrink as James and Stein do, and to 0 if no pattern is `certain` and chance explains it."""
    fits = [_fit(excess, weight, memory) for memory in _MEMORIES]
    patterns, evidence, errors = (np.stack(part) for part in zip(*fits, strict=True))
    best, rows = errors.argmin(axis=0), np.arange(len(excess))
    # The long memory shows whether there is a pattern; the chosen one, how large it is here.
    own, strongest = evidence[best, rows], np.maximum(evidence[0], evidence[best, rows] / 2)
    trust = np.where(certain, 1, np.clip(strongest / _CHANCE - 1, 0, 1))
    return (trust * (1 - 1 / np.maximum(own, 1)))[..., None] * patterns[best, rows]


def _fit(excess: Floats, weight: Floats, memory: float) -> tuple[Floats, Floats, Floats]:
    """Average each weekday's excess over the year around each week.

    Returns the (C, weeks, 7) pattern, its (C, weeks) F statistic against no pattern, and the (C,)
    error of predicting each week from the others.
    """
    weeks = np.arange(excess.shape[1])
    apart = np.abs(weeks[:, None] - weeks)
    kernel = np.where(apart <= 26, memory ** np.minimum(apart, 26), 0)

    def nearby(values: Floats, power: int = 1) -> Floats:
        return kernel**power @ values

    mass, moment = nearby(weight), nearby(weight * excess)
    pattern = ratio(moment, mass)
    others = np.where(mass - weight > 1e-9, mass - weight, 0)
    missed = weight * (excess - ratio(moment - weight * excess, others)) ** 2

    # The variance of a weighted mean, given the noise of a value of weight 1.
    uncertainty = ratio(nearby(weight, 2), mass**2)
    freedom = ((weight > 0) * np.maximum(1 - uncertainty * weight, 0)).sum(axis=2) @ kernel
    scatter = np.maximum(nearby(weight * excess**2) - moment * pattern, 0).sum(axis=2)
    # Fast growth moves every day's ratio to the weekly mean alike, which is no pattern.
    common = ratio(moment.sum(axis=2), mass.sum(axis=2))[..., None]
    pattern = np.where(mass > 0, ratio(1 + pattern, 1 + common, 1) - 1, 0)
    signal = ratio(pattern**2, uncertainty).mean(axis=2)
    # The floor keeps the rounding errors of a noiseless series from counting as a pattern.
    evidence = signal / (ratio(scatter, freedom) + 1e-4)
    # With few weeks the noise is itself uncertain, and F has a long tail.
    values = (weight > 0).sum(axis=(1, 2))[:, None]
    evidence *= np.maximum(values - 7, 0) / (values + 7)
    return pattern, evidence, missed.sum(axis=(1, 2))


def _beside_weekly_mean(reports: Reports, cases: Floats) -> tuple[Floats, Floats, Mask]:
    """Return reports spread evenly, the mean of the week around each day, and where it holds."""
    flat = reports.on_days(reports.total(cases) / reports.span)
    beside, count = (window_sum(v, -7, 7, 14) for v in (flat, reports.covered))
    # A true cluster says nothing of its weekday.
    usual = reports.covered & ((flat <= JUMP * beside + ESTABLISHED) | (count == 0))
    # A single unknown day borrows from the weeks beside it, so that it does not spoil seven days.
    level = window_sum(np.where(usual, flat, ratio(beside, count)), -3, 3) / 7
    whole = window_sum(usual | (count == 2), -3, 3) == 7
    return flat, level, usual & whole & (level > 0)
