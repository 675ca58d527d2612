"""The cases before the first report, which nobody saw, and the point that the loop starts from.

Either the epidemic was under way, or the series holds its first cases. The marginal likelihood of
the first weeks chooses.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from epijoint.arrays import Floats, Ints, Mask
from epijoint.inference.alternatives import Alternative, settled
from epijoint.inference.point import Point
from epijoint.inference.posterior import Posterior
from epijoint.inference.state import State
from epijoint.model.epidemic import BACKGROUND, Epidemic
from epijoint.model.infectiousness import seen_share
from epijoint.model.reporting import lagged_sum

# A count this many times what was due on the days around it was not caused by the cases on record.
_UNEXPLAINED, _UNSEEN = 30.0, 28
# Most outbreaks begin with fewer cases than this.
_FIRST_CASES = 20.0
# The SD of the log of Φ's unseen part, for a past whose growth was not steady.
_PAST_SD = 0.1


def with_past(
    epidemic: Epidemic, counts: Floats, undecided: Mask, begun: Mask
) -> tuple[Epidemic, Point, Alternative | None]:
    """Settle the past of the `undecided` territories, and find where to start.

    `counts` (C, T) is a rough daily series by day of report. The territories that seem to have
    `begun` after a quiet spell were under way after all, if such first cases are common then.
    Also returns the first weeks under the past that lost, where the counts cannot rule it out.
    """
    sporadic = _sporadic(epidemic, counts)
    first_case = np.arange(len(counts)), (counts > 0).argmax(axis=1)
    usual = counts[first_case] <= _UNEXPLAINED * sporadic[first_case]
    past = epidemic.past | begun & usual
    span, other = max(round(4 * epidemic.renewal.mean), 21), None
    first = epidemic.first.known.argmax(axis=1)
    # A territory that joins later does so in an epidemic under way, or has zeros to show it.
    rows = np.flatnonzero(undecided & ~usual & (first < first.min() + span))
    if rows.size:
        cells = rows, slice(int(first[rows].max()) + span)
        head, under_way = epidemic.among(*cells), np.ones(rows.size, bool)
        head = replace(head, signals=head.signals[:1])
        # Both pasts go through the filter together.
        twice = head.among(np.tile(np.arange(rows.size), 2))
        daily, rate = (np.tile(x[cells], (2, 1)) for x in (counts, sporadic))
        twice, point = start(twice, daily, rate, np.r_[under_way, ~under_way])
        state = State.first(twice, point)
        parameters = state.parameters()
        fit = settled(twice, point, parameters, state.shared, 3)
        # The seeds are taken from the reports, so those reports cannot speak for them.
        seeds = twice.seeds[rows.size :]
        later = np.tile(head.first.reporting.total(seeds) == 0, (2, 1))
        gamma = parameters.noises[0].dispersion(fit.mean.reports[0])
        old, new = np.split((later * _evidence(twice, fit, gamma)).sum(axis=1), 2)
        # Outbreaks seldom begin with many cases, whereas records begin at any size.
        chance = _chance_of_new(new - old - 2 * np.log1p(seeds.sum(axis=1) / _FIRST_CASES))
        past[rows] = chance < 0.5
        lost = np.arange(rows.size) + rows.size * past[rows]
        other = Alternative(
            rows=rows,
            chance=np.minimum(chance, 1 - chance),
            shift=fit.point.curve[lost] - fit.point.curve[lost - rows.size],
            variance=fit.variance[lost],
            cases=fit.point.cases[lost],
            scale=fit.point.scales[0][lost],
        )
    return *start(epidemic, counts, sporadic, past), other


def past_sd(epidemic: Epidemic) -> Floats:
    """Return the SD (T,) that the unseen past adds to log R, however many territories agree."""
    return _PAST_SD * epidemic.past.mean() * (1 - _seen_since(epidemic, epidemic.earliest))


def as_in_the_paper(epidemic: Epidemic, counts: Floats) -> tuple[Epidemic, Point]:
    """Start with no past, and rescale the serial interval over the days that exist."""
    seen = _seen_since(epidemic, (counts > 0).argmax(axis=1)[:, None])
    epidemic = replace(epidemic, gain=1 / np.where(seen > 0, seen, 1))
    return start(epidemic, counts, 0 * counts, np.zeros(len(counts), bool))


def start(
    epidemic: Epidemic, counts: Floats, sporadic: Floats, past: Mask
) -> tuple[Epidemic, Point]:
    """Give the territories their pasts and seeds, and draw a smooth curve through the counts."""
    renewal, reporting = epidemic.renewal, epidemic.first.reporting
    (size, length), lag = counts.shape, reporting.lag
    rows, days = np.arange(size)[:, None], np.arange(length)
    first, width = epidemic.first.known.argmax(axis=1)[:, None], 1 + renewal.mean / 4
    given = ndimage.gaussian_filter1d(1.0 * (days >= first), width, axis=1, mode="constant")
    smooth = ndimage.gaussian_filter1d(counts, width, axis=1, mode="constant") / (given + 1e-12)
    smooth = smooth[rows, np.clip(days + lag, first, length - 1)]
    counts, sporadic = (x[:, np.minimum(days + lag, length - 1)] for x in (counts, sporadic))

    before = days < first - lag
    rough = np.where(before, past[:, None] * smooth, counts)
    since = days - (counts > 0).argmax(axis=1)[:, None]
    usual = epidemic.imported[rows, np.clip(first - lag + np.arange(7), 0, length - 1)]
    imported = np.where(before, (past * usual.mean(axis=1))[:, None], epidemic.imported)
    local = np.maximum(rough - imported, 0)
    phi = np.maximum(epidemic.infectiousness(rough), renewal.infectiousness(rough))
    window = np.ones(2 * int(renewal.mean / 4) + 1)
    # On the day that starts a chain, the later days' Φ is its own work.
    own = rough * renewal.weights[:, : window.size // 2].sum(axis=1).min()
    nearby = ndimage.correlate1d(phi, window, 1, mode="constant") - own
    nearby = np.clip(nearby, phi, phi * max(renewal.mean, 1))
    # An epidemic under way goes on unseen through some weeks of zeros, and longer with few cases.
    wait, weeks = np.zeros(round(renewal.mean)), np.ones(max(_UNSEEN, 3 * round(renewal.mean)))
    unseen = lagged_sum(rough, np.r_[wait, weeks / weeks.size])
    unseen += (lagged_sum(rough, np.r_[wait, weeks, weeks]) > 0) * 0.1 / reporting.span
    nearby += past[:, None] * unseen + sporadic * (past[:, None] | (since > 0))
    unexplained = local > _UNEXPLAINED * nearby
    if not lag:
        # How a report's cases are spread over its days is a guess, which explains nothing.
        unexplained |= epidemic.first.known & (reporting.total(unexplained * 1.0) > 0)
    seeds = local * unexplained * ~before
    # An outbreak's first days are too abrupt to smooth.
    cases = np.where(~past[:, None] & (since < 3 * width), rough, smooth + sporadic * past[:, None])
    cases += BACKGROUND
    top, bottom = (
        ndimage.gaussian_filter1d(x * ~before, 2 * width, axis=1, mode="constant") + 0.3
        for x in (local - seeds, epidemic.infectiousness(cases))
    )
    epidemic = replace(epidemic, past=past, imported=imported, seeds=seeds)
    scales = [np.zeros_like(cases)]
    for signal in epidemic.signals[1:]:
        seen, due = (
            np.where(signal.observed, x, 0).sum(axis=1, keepdims=True) + 1e-9
            for x in (signal.reports, signal.reporting(cases))
        )
        scales.append(np.log(seen / due) + scales[0])
    curve, loading = np.log(np.maximum(top / bottom, 0.2)), np.zeros((size, 1))
    point = Point(cases=cases, curve=curve, scales=tuple(scales), loading=loading)
    return epidemic, point.with_past(epidemic)


def _seen_since(epidemic: Epidemic, first: Ints | int) -> Floats:
    """Return each day's share of the serial interval that lies on or after the day `first`."""
    renewal, days = epidemic.renewal, epidemic.seeds.shape[1]
    seen = seen_share(renewal.weights[renewal.regime[0]], days)
    return seen[np.maximum(np.arange(days) - first, 0)]


def _sporadic(epidemic: Epidemic, counts: Floats) -> Floats:
    """Return the cases a day (C, T) that the other territories without recent cases had then.

    Where such cases are common, the counts are a thin sample of chains that go on unseen.
    """
    quiet = epidemic.first.known & (epidemic.renewal.infectiousness(counts) < 0.05)
    cases, days = (
        29 * ndimage.uniform_filter1d(x.sum(axis=0) - x, 29, axis=1, mode="constant")
        for x in (quiet * np.minimum(counts, 1), quiet * 1.0)
    )
    return np.maximum(cases - 1, 0) / (days + 29)


def _chance_of_new(odds: Floats) -> Floats:
    """Territories in one file tend to begin alike, so the prior odds are learned from them all."""
    chance = special.expit(odds)
    for _ in range(20):
        others = chance.sum() - chance
        chance = special.expit(odds + np.log((others + 0.5) / (odds.size - 0.5 - others)))
    return chance


def _evidence(epidemic: Epidemic, fit: Posterior, gamma: Floats) -> Floats:
    """Return each report's log marginal likelihood, with a count's deviance for the Gaussian's."""
    signal, expected, scores = epidemic.first, fit.mean.reports[0], fit.smoothed.scores
    counted = signal.observed & (signal.reporting(epidemic.seeds) < expected / 2)
    residual = signal.reporting(
        (fit.linear.transmission + epidemic.seeds**2) * scores["transmission"]
    )
    residual += fit.linear.sampling[0] * scores["report 0"]
    reports, variance = np.nan_to_num(signal.reports), gamma * expected + 1e-12
    mean = np.maximum(reports - residual, expected / 5 + 1e-12)
    gaussian = np.log(variance) + residual**2 / variance
    quasi = np.log(gamma * (reports + gamma / 6)) + 2 * special.kl_div(reports, mean) / gamma
    return fit.smoothed.evidence + np.where(counted, gaussian - quasi, 0) / 2
