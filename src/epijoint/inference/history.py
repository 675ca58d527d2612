"""Infectiousness at the start of a series, where the cases that caused the first ones are unseen.

Three pasts are possible: none, when the series holds an outbreak's first cases; the early trend
continued backwards; and the paper's, in which the unseen days resemble the seen ones. Each implies
its own Φ, and the early counts choose: under the right one, a straight line of R explains them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from epijoint.arrays import Floats, Ints, Mask
from epijoint.model.infectiousness import infectiousness, seen_share

# The gain in deviance that it takes to abandon the continued trend.
_EVIDENCE = 6.0
_NONE, _CONTINUED, _RENORMALISED = range(3)


@dataclass(frozen=True, eq=False)
class Start:
    """Φ (C, T), and the share of it that comes from an assumed past."""

    phi: Floats
    assumed: Floats


class Pasts:
    """The Φ of each possible past, for counts (C, T) whose rows begin on the days `first`.

    `local` is the part of the counts that Φ has to explain, and `weights` the serial interval.
    """

    def __init__(
        self, counts: Floats, local: Floats, weight: Floats, first: Ints, weights: Floats
    ) -> None:
        mean = float(weights @ np.arange(1, weights.size + 1))
        self._early = min(max(round(2.2 * mean), 10), counts.shape[1])
        span = max(self._early, weights.size)
        self._days = first[:, None] + np.arange(span)
        self._counts, self._weight = self._head(local), self._head(weight)
        self._own = infectiousness(counts, weights)
        own, seen = self._head(self._own), seen_share(weights, span)
        past = _continued(self._head(counts), self._weight, self._early, weights, mean)
        added = infectiousness(np.hstack([past, np.zeros_like(own)]), weights)[:, weights.size :]
        rescaled = own * np.maximum(1 / np.where(seen > 0, seen, 1) - 1, 0)
        self._added = np.array([np.zeros_like(own), added, rescaled])

    def usual(self, started: Mask) -> Start:
        """No past for the rows known to have `started`, and the continued trend for the others."""
        return self._start(np.where(started, _NONE, _CONTINUED))

    def likeliest(self, started: Mask, dispersion: Floats) -> Start:
        """Let the early counts choose, for the rows not known to have `started`."""
        precision = (self._weight / np.maximum(self._head(dispersion), 1))[:, : self._early]
        phi = (self._head(self._own) + self._added)[:, :, : self._early]
        counts = self._counts[:, : self._early]
        none, continued, renormalised = (_line_deviance(counts, p, precision) for p in phi)
        empty = started | ((none + _EVIDENCE < continued) & (none < renormalised))
        # One series rarely tells these two apart, so all decide together.
        gain = np.clip(continued - renormalised, -4 * _EVIDENCE, 2 * _EVIDENCE)[~empty].sum()
        needed = _EVIDENCE + 0.5 * np.count_nonzero(~empty)
        return self._start(np.where(empty, _NONE, _RENORMALISED if gain > needed else _CONTINUED))

    def _head(self, values: Floats) -> Floats:
        """Return each row's first days, and zero beyond the end."""
        last = values.shape[1] - 1
        return np.take_along_axis(values, np.minimum(self._days, last), 1) * (self._days <= last)

    def _start(self, choice: Ints) -> Start:
        added = np.zeros_like(self._own)
        rows, columns = np.nonzero(self._days < added.shape[1])
        added[rows, self._days[rows, columns]] = self._added[choice[rows], rows, columns]
        phi = self._own + added
        return Start(phi, added / np.where(phi > 0, phi, 1))


def _continued(counts: Floats, weight: Floats, early: int, weights: Floats, mean: float) -> Floats:
    """Fit exponential growth to the first days, and return the S days before them."""
    counts, time = counts[:, :early], np.arange(early)
    weight = weight[:, :early] * np.exp(-time / early)
    cases = (weight * counts).sum(axis=1)
    centre = (weight * counts) @ time / np.maximum(cases, 1e-12)
    rate, limit = np.zeros(len(counts)), min(2 / mean, 0.5)
    for _ in range(12):
        shape = weight * np.exp(np.outer(rate, time))
        total = np.maximum(shape.sum(axis=1), 1e-12)
        middle = shape @ time / total
        spread = np.maximum(shape @ time**2 / total - middle**2, 0)
        # A prior of SD `limit`/3 holds the rate when there are few cases.
        prior = (3 / limit) ** 2
        step = (cases * (centre - middle) - prior * rate) / (cases * spread + prior)
        rate = np.clip(rate + step, -limit / 2, limit)
    level = cases / np.maximum((weight * np.exp(np.outer(rate, time))).sum(axis=1), 1e-12)
    # A decline is not followed back for ever.
    back = np.minimum(np.outer(rate, np.arange(-weights.size, 0)), 2.0)
    return level[:, None] * np.exp(back)


def _line_deviance(counts: Floats, phi: Floats, precision: Floats) -> Floats:
    """Return each row's deviance under the best R ≥ 0 that is linear in time."""
    precision = precision.copy()
    precision[phi[:, 0] == 0, 0] = 0
    later = np.linspace(0, 1, counts.shape[1])
    basis = np.array([1 - later, later])[:, None, :] * np.maximum(phi, 1e-6)
    ends = np.ones((2, len(counts), 1))
    for _ in range(40):
        mean = np.maximum((ends * basis).sum(axis=0), 1e-12)
        explained = (basis * precision * counts / mean).sum(axis=2, keepdims=True)
        ends *= explained / np.maximum((basis * precision).sum(axis=2, keepdims=True), 1e-12)
    mean = np.maximum((ends * basis).sum(axis=0), 1e-12)
    return 2 * (precision * special.kl_div(counts, mean)).sum(axis=1)
