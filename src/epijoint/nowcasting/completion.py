"""The nowcast: delays and trend for what is to come, and past nowcasts for its uncertainty."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from epijoint.arrays import Floats, Ints
from epijoint.model.windows import trailing_sum
from epijoint.nowcasting import trend
from epijoint.nowcasting.delays import Delays, Development
from epijoint.nowcasting.slow_feeds import SlowFeeds, slow_feeds
from epijoint.nowcasting.spread import fit_spread, net_quantiles
from epijoint.nowcasting.versions import Reports, Version, by_age, replay, until_last_update

#: How many steps back nowcasts are made again to learn from, and the number of rows in each.
_PAST, _AGES = 84, 56
#: With many territories, fewer dates make up this many pairs of a date and a territory.
_ENOUGH = 500
#: Nowcasts that are this many days apart count as independent.
_INDEPENDENT = 7
#: A past nowcast says how good today's is only if it had seen the delays of this share of cases.
_INFORMED = 0.9
#: Delays that were not followed count once they may add this share of the cases.
_UNFINISHED = 0.06


@dataclass(frozen=True)
class Record:
    """Past nowcasts: what they `expected` by now, its `variance`, what `came`, and `weights`."""

    expected: Floats
    variance: Floats
    came: Floats
    weights: Floats

    def spread(self, window: int, ages: int, silence: Ints) -> Floats:
        """Return the coefficients of variation of totals of rows, as (2, territories, ages).

        A row is as uncertain as it was at its territory's last update, `silence` steps ago.
        """
        expected, variance = _summed(self.expected, self.variance, window)
        came, weights = _window_sums(self.came, window), self.weights * (expected > 1e-6)
        fits = [fit_spread(came[k], expected[k], variance, weights[k]) for k in (0, 1)]
        then = (np.arange(ages) - silence[:, None]).clip(0, came.shape[-1] - 1)
        return np.take_along_axis(np.stack(fits), then[None], -1)


@dataclass(frozen=True)
class Completion:
    """A nowcast. `reported`, `share` and `error` are (territories, rows), oldest first.

    Attributes
    ----------
    share, error
        The share that the delays expect to be in, and the standard deviation of its log.
    expected, variance
        The upward and downward revisions to come (2, territories, ages), and the relative variance
        of each row's rate.
    silence : (territories,)
        The steps since each territory's last full update.
    unfinished
        Whether counts were still rising at the longest delay that was followed.
    """

    reported: Floats
    share: Floats
    error: Floats
    silence: Ints
    slow: SlowFeeds
    unfinished: bool
    development: Development
    expected: Floats
    variance: Floats
    record: Record

    def cases(self) -> Floats:
        """Return the final counts at the median rates of revision, as (territories, rows)."""
        means, dispersions = self._revisions(1)
        up, down = means * dispersions * gammaincinv(1 / dispersions, 0.5)
        return _revised(self.reported, up - down)

    def quantiles(self, levels: Floats, window: int = 1) -> Floats:
        """Return quantiles of the totals of `window` rows, as (territories, rows, levels)."""
        totals = trailing_sum(self.reported, window)[..., None]
        change = net_quantiles(*self._revisions(window), levels)
        return _revised(totals.repeat(len(levels), -1), change)

    def _revisions(self, window: int) -> tuple[Floats, Floats]:
        expected, variance = _summed(self.expected, self.variance, window)
        spread = self.record.spread(window, variance.shape[-1], self.silence)
        return expected, variance + spread**2


def complete(reports: Reports, longest: int, *, died_out: bool) -> Completion:
    """Nowcast the rows up to the last update, following delays of up to `longest` steps.

    Unless revisions have `died_out` by then, longer delays add to the error of the shares.
    """
    reports, updates = until_last_update(reports)
    steps = _past_steps(updates, reports)
    rows, days = reports.shape[1], reports.days_per_step
    delays, first = Delays(reports, longest), reports.first_followed()
    span = min(_AGES, rows)
    slow = slow_feeds(reports)
    past = []
    for version in replay(reports, slow.steps * ~slow.common):
        delays.learn(version)
        if version.step in steps:
            past.append(_past(version, delays.development(), span, first, rows - 1))
    development = delays.development()
    ages = min(max(longest + int(version.silence.max()), span), rows)
    counts = np.subtract(*version.revised(version.step, ages))
    shares = _shares(version, development, ages, slow.share * ~slow.common)
    listed = _listed(version, ages, first)

    updated, revised, shares_then, left = (np.stack(x, -3) for x in zip(*past, strict=True))
    then, due = revised[0] - revised[1], (shares_then[1:] - left).clip(0)
    came = np.stack([version.revised(step, span) for step in steps], 1) - revised
    apart = np.diff(steps).mean() * days if len(steps) > 1 else 0
    informed = steps - first >= (development.share.mean((0, 1)) >= _INFORMED).argmax()
    weights = updated * informed[:, None, None] * min(apart / _INDEPENDENT, 1)
    # The delays' own error is that of the counts scaled up, with no help from the trend.
    scaled = (then.clip(0) + 0.5) / shares_then[0].clip(1e-3)
    record = Record(due * scaled, 1 / (then.clip(0) + 0.5), came, weights * (shares_then[0] > 1e-3))
    spread = record.spread(1, ages, version.silence)
    followed = min(longest, int(reports.step[-1] - reports.step[0]))
    unseen = 0 if died_out else development.unseen(followed)
    unfinished = unseen >= _UNFINISHED
    beyond = unfinished * unseen * followed / np.arange(ages).clip(followed)
    error = np.hypot(_log_error(spread, shares), beyond)

    seen = shares[0] * listed
    if unfinished:
        # The followed rows hardly show the level, so those that lack only their first reports help.
        row = version.step - np.arange(ages)
        cut = development.at(row, first - row - 1)[0]
        seen = (shares[0] - cut) * (cut < shares[0] / 2) * _listed(version, ages, 0)
    variances = trend.choose_variances(counts, seen, error, days)
    rate, variance, _ = trend.final_counts(counts, seen, error, variances, days)
    error_then = _log_error(spread[:, None, :, :span], shares_then)
    rate_then, var_then, _ = trend.final_counts(then, shares_then[0], error_then, variances, days)
    error = np.hypot(error, _common_shortfall(slow, development, version.step, ages))
    older = (0, 0), (rows - ages, 0)
    return Completion(
        reported=np.where(version.missing, np.nan, version.added - version.removed),
        share=np.pad(shares[0, :, ::-1], older, constant_values=1),
        error=np.pad(error[:, ::-1], older),
        silence=version.silence,
        slow=slow,
        unfinished=unfinished,
        development=development,
        expected=shares[1:] * rate,
        variance=variance,
        record=Record(due * rate_then, var_then, came, weights),
    )


def _past_steps(updates: Ints, reports: Reports) -> Ints:
    """Choose the updates to nowcast again, under a week apart so that all weekdays are met."""
    recent = updates[updates >= updates[-1] - _PAST]
    spacing = (recent[-1] - recent[0] + 1) / len(recent) * reports.days_per_step
    stride = min(len(recent) * reports.shape[0] // _ENOUGH, int((_INDEPENDENT - 1) / spacing))
    return recent[:: -max(stride, 1)][::-1]


def _past(
    version: Version, development: Development, ages: int, first: int, now: int
) -> tuple[np.ndarray, ...]:
    """Return who was updated, the revisions by then, the three shares, and the last two today."""
    rows, revised = version.step - np.arange(ages), version.revised(version.step, ages)
    left = development.at(rows, now - rows)[1:]
    listed, shares = _listed(version, ages, first), _shares(version, development, ages)
    return version.updated[:, None], revised, shares * listed, left * listed


def _listed(version: Version, ages: int, first: int) -> Floats:
    """Mark the rows whose counts tell of the epidemic: those before `first` are cut short."""
    followed = version.step - np.arange(ages) >= first
    return (1 - by_age(version.missing, version.step, ages)) * followed


def _shares(
    version: Version, development: Development, ages: int, trickle: Floats | None = None
) -> Floats:
    """Return the shares as at each territory's last full update, and what has trickled in since."""
    age = np.arange(ages)
    rows, then = version.step - age, age - version.silence[:, None]
    shares = development.at(rows, then)
    if trickle is not None:
        shares += trickle[:, None] * (development.at(rows, age) - shares)
        # Of a newer row, a trickle says too little to scale up.
        shares[0, then < 0] = 0
    return shares * (rows >= 0)


def _common_shortfall(slow: SlowFeeds, development: Development, step: int, ages: int) -> Floats:
    """Return the log of the factor that each row may lack, if it was no holiday after all."""
    age = np.arange(ages)
    then = development.at(step - age, age - slow.steps[:, None])[0]
    now = development.at(step - age, age)[0]
    lacking = (slow.common * (1 - slow.share))[:, None] * (1 - then / now.clip(1e-9))
    return -np.log1p(-lacking.clip(0, 0.95))


def _log_error(spread: Floats, shares: Floats) -> Floats:
    return np.sqrt(np.log1p(((spread * shares[1:]) ** 2).sum(0)))


def _summed(expected: Floats, variance: Floats, window: int) -> tuple[Floats, Floats]:
    """Return the revisions expected of the totals of `window` rows, and their relative variance."""
    totals = _window_sums(expected, window)
    variance = _window_sums(expected.sum(0) ** 2 * variance, window)
    return totals, variance / totals.sum(0).clip(1e-9) ** 2


def _window_sums(by_age: Floats, window: int) -> Floats:
    """Add to each age the older ones of its window."""
    if window == 1:
        return by_age
    tail = np.cumsum(by_age[..., ::-1], -1)[..., ::-1]
    tail[..., :-window] -= tail[..., window:].copy()
    return tail


def _revised(counts: Floats, change: Floats) -> Floats:
    """Add a change by age to the last rows, which it cannot take below zero."""
    revised = counts.copy()
    last = revised[:, -change.shape[1] :]
    last[:] = np.maximum(last + change[:, ::-1], np.minimum(last, 0))
    return revised
