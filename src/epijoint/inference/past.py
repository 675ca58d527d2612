"""The cases before the first report, which nobody saw.

Three pasts are possible: the epidemic was under way; the series holds its first cases; or, as in
the paper's simulations, the serial interval is rescaled over the days that exist. The marginal
likelihood of the first weeks chooses.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from epijoint.arrays import Floats, Ints, Mask
from epijoint.inference.epidemic import Epidemic
from epijoint.inference.fit import Fit
from epijoint.inference.noise import Noise
from epijoint.inference.posterior import BACKGROUND, Point, extended
from epijoint.inference.readings import Reading
from epijoint.inference.rows import take
from epijoint.inference.smoothness import Smoothness
from epijoint.model.infectiousness import seen_share

# A count this many times the Φ of the days around it was not caused by the cases on record.
_UNEXPLAINED = 30.0
# The first weeks, in mean serial intervals.
_GENERATIONS = 4
# The test for the paper's rule: on how many territories, of what size, and with what bends.
_JURY, _MANY_CASES, _STRAIGHT = 30, 100.0, 0.03
# Most outbreaks begin with fewer cases than this.
_FIRST_CASES = 20.0


def with_past(
    epidemic: Epidemic, counts: Floats, noise: Noise, open_: Mask
) -> tuple[Epidemic, Point, Reading | None]:
    """Settle the past of the territories that are `open_`, and find where to start.

    `counts` (C, T) is a rough daily series by day of report. Also returns the first weeks under
    the past that lost, for the territories whose counts cannot rule it out.
    """
    past, rescaled, other = epidemic.past.copy(), np.zeros_like(open_), None
    span = max(round(_GENERATIONS * epidemic.renewal.mean), 21)
    first = epidemic.known.argmax(axis=1)
    # A territory that joins later does so in an epidemic under way, or has zeros to show it.
    rows = np.flatnonzero(open_ & (first < first.min() + span))
    if rows.size:
        days = slice(int(first[rows].max()) + span)
        head, few = _head(epidemic, noise, rows, days)
        counted, yes = counts[rows, days], np.ones(rows.size, bool)
        if _follows_the_paper(head, counted, few):
            past[rows], rescaled[rows] = False, True
        else:
            fits = [_step(head, counted, few, kind, ~yes).again().again() for kind in (yes, ~yes)]
            # The seeds are taken from the reports, so those reports cannot speak for them.
            seeds = fits[1].epidemic.seeds
            later = head.reporting.total(seeds) == 0
            under_way, new = ((later * _evidence(fit)).sum(axis=1) for fit in fits)
            # Outbreaks seldom begin with many cases, whereas records begin at any size.
            size = 2 * np.log1p(seeds.sum(axis=1) / _FIRST_CASES)
            chance = _chance_of_new(new - under_way - size)
            past[rows] = chance < 0.5
            sign = np.where(past[rows], 1.0, -1.0)[:, None]
            other = Reading(
                rows=rows,
                chance=np.minimum(chance, 1 - chance),
                shift=sign * (fits[1].point.curve - fits[0].point.curve),
                variance=np.where(sign > 0, fits[1].posterior.variance, fits[0].posterior.variance),
            )
    return *_start(epidemic, counts, past, rescaled), other


def _head(epidemic: Epidemic, noise: Noise, rows: Ints, days: slice) -> tuple[Epidemic, Noise]:
    few = take(noise, rows)
    few = replace(few, **{x: getattr(few, x)[:, days] for x in ("drift", "outlier", "stray")})
    return epidemic.among(rows, days), few


def _follows_the_paper(epidemic: Epidemic, counts: Floats, noise: Noise) -> bool:
    """Test for the paper's simulations, in which every case is seen and R is all but straight.

    One series seldom tells their rule from a steady past, so some dozens decide together.
    The rule is the simpler account, and wins a near tie.
    """
    typical = np.median(counts[:, epidemic.known.any(axis=0)], axis=1)
    rows = np.argsort(-typical, kind="stable")[: min(_JURY, np.sum(typical >= _MANY_CASES))]
    daily = (epidemic.observed == epidemic.known).all() and epidemic.reporting.delay.size == 1
    if rows.size < 3 or not daily:
        return False
    first = int(epidemic.known.argmax(axis=1)[rows].max())
    days = slice(first + max(round(_GENERATIONS * epidemic.renewal.mean / 2), 10))
    (head, noise), yes = _head(epidemic, noise, rows, days), np.ones(rows.size, bool)

    def evidence(past: Mask, share: float, bend: float) -> Floats:
        fit = _step(head, counts[rows, days], replace(noise, share=share), past, ~past)
        size = fit.smoothness.size.scaled(bend, bend**-0.5)
        fit = fit.again(smoothness=replace(fit.smoothness, size=size)).again()
        return _evidence(fit).sum(axis=1)

    others = np.maximum(evidence(yes, 0.98, _STRAIGHT), evidence(yes, 0.5, 1.0))
    gain = np.clip(evidence(~yes, 0.98, _STRAIGHT) - others, -10, 3)
    return bool(gain.mean() > -0.6)


def _chance_of_new(odds: Floats) -> Floats:
    """Territories in one file tend to begin alike, so the prior odds are learned from them all."""
    chance = special.expit(odds)
    for _ in range(20):
        others = chance.sum() - chance
        chance = special.expit(odds + np.log((others + 0.5) / (odds.size - 0.5 - others)))
    return chance


def _step(
    epidemic: Epidemic, counts: Floats, noise: Noise, past: Mask, rescaled: Mask
) -> Fit[Noise]:
    return Fit.at(*_start(epidemic, counts, past, rescaled), noise, Smoothness.first(counts.shape))


def _start(
    epidemic: Epidemic, counts: Floats, past: Mask, rescaled: Mask
) -> tuple[Epidemic, Point]:
    """Give the territories their pasts, and start from a smooth curve through the counts."""
    renewal, reporting = epidemic.renewal, epidemic.reporting
    size, length = counts.shape
    lag = reporting.lag
    rows, days = np.arange(size)[:, None], np.arange(length)
    first = epidemic.known.argmax(axis=1)[:, None]
    width = 1 + renewal.mean / 4
    given = ndimage.gaussian_filter1d(1.0 * (days >= first), width, axis=1, mode="constant")
    smooth = ndimage.gaussian_filter1d(counts, width, axis=1, mode="constant") / (given + 1e-12)
    smooth = smooth[rows, np.clip(days + lag, first, length - 1)]
    counts = counts[rows, np.minimum(days + lag, length - 1)]

    before = days < first - lag
    rough = np.where(before, past[:, None] * smooth, counts)
    since = days - (counts > 0).argmax(axis=1)[:, None]
    seen = seen_share(renewal.weights[renewal.regime[0]], length)[np.maximum(since, 0)]
    gain = 1 / np.where(rescaled[:, None] & (seen > 0), seen, 1)
    usual = epidemic.imported[rows, np.clip(first - lag + np.arange(7), 0, length - 1)]
    imported = np.where(before, (past * usual.mean(axis=1))[:, None], epidemic.imported)
    local = np.maximum(rough - imported, 0)
    phi = gain * renewal.infectiousness(rough)
    recent = renewal.infectiousness(np.where(past[:, None], smooth, rough))
    phi = np.maximum(phi, recent)
    nearby = ndimage.correlate1d(
        phi, np.ones(2 * int(renewal.mean / 4) + 1), axis=1, mode="constant"
    )
    # On the day that starts a chain, the later days' Φ is its own work.
    nearby = np.minimum(nearby, phi * renewal.mean)
    unexplained = local > _UNEXPLAINED * nearby
    if not lag:
        # How a report's cases are spread over its days is a guess, which explains nothing.
        unexplained = epidemic.known & (reporting.total(unexplained * 1.0) > 0) | unexplained
    seeds = local * unexplained * ~before
    # An outbreak's first days are too abrupt to smooth.
    opening = ~past[:, None] & (since < 3 * width)
    cases = np.where(opening, rough, smooth) + BACKGROUND
    top, bottom = (
        ndimage.gaussian_filter1d(x * ~before, 2 * width, axis=1, mode="constant")
        for x in (local - seeds, gain * renewal.infectiousness(cases))
    )
    epidemic = replace(epidemic, past=past, imported=imported, seeds=seeds, gain=gain)
    return epidemic, extended(epidemic, cases, np.log((top + 0.3) / (bottom + 0.3)))


def _evidence(fit: Fit[Noise]) -> Floats:
    """Return each report's log marginal likelihood, with the paper's KL for the Gaussian term."""
    epidemic, found, variances = fit.epidemic, fit.posterior, fit.variances
    counted = epidemic.observed & (epidemic.reporting(epidemic.seeds) < fit.mean.reports / 2)
    reports, gamma = np.nan_to_num(epidemic.reports), fit.noise.dispersion(fit.mean)
    residual = epidemic.reporting(variances.transmission * found.transmission.slope)
    residual += variances.sampling * found.sampling.slope
    variance, mean = (
        gamma * fit.mean.reports + 1e-12,
        np.maximum(reports - residual, fit.mean.reports / 5 + 1e-12),
    )
    gaussian = np.log(variance) + residual**2 / variance
    quasi = np.log(gamma * (reports + gamma / 6)) + 2 * special.kl_div(reports, mean) / gamma
    return found.evidence + np.where(counted, gaussian - quasi, 0) / 2
