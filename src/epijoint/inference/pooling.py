"""Sums of territories, which the model fits as if each were one large territory.

Territories with one R obey the renewal equation together. Each is weighted by 1/γ, so that it
counts by what it knows. The weights change slowly, and `Epidemic.gain` makes up for that exactly.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse

from epijoint.arrays import Floats
from epijoint.inference.epidemic import Epidemic
from epijoint.inference.noise import LEAST_RELATIVE, Noise, share_variance
from epijoint.inference.posterior import (
    BACKGROUND,
    CLEAR,
    Means,
    Point,
    Posterior,
    Variances,
    extended,
    means,
)
from epijoint.solvers.threads import in_threads

_WEIGHT_DAYS = 29
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Membership:
    """The (G, C) weights of territories in G sums, and the share (T,) they have of each day."""

    weights: sparse.csr_array
    days: Floats

    @cached_property
    def stretch(self) -> slice:
        first, last = np.flatnonzero(self.days)[[0, -1]]
        return slice(first, last + 1)


@dataclass(frozen=True, eq=False)
class PooledNoise:
    """The noise of G sums: what their territories' own noises give, and a day effect.

    Attributes
    ----------
    transmission, sampling : (G, T) arrays
        Variances per expected case.
    effect : (G, 1) array
        The variance of the share of cases that is found on a day, in all territories at once.
    outlier : (G, T) array
        The extra variance of a day far beyond that, such as a storm's.
    drift : float
        What a slow drift in that share adds to `effect`.
    """

    transmission: Floats
    sampling: Floats
    effect: Floats
    outlier: Floats
    # A sum has averaged its territories' roughness away, unless a delay hides whether it has.
    share: float = 1.0
    drift: float = 0.0

    def variances(self, epidemic: Epidemic, mean: Means) -> tuple[Floats, Floats]:
        own = self.sampling * mean.reports
        return self.transmission * mean.cases, own + self.of_day_effect(epidemic, mean)

    def of_day_effect(self, epidemic: Epidemic, mean: Means) -> Floats:
        """Return the part of a report's variance that its territories share."""
        return (
            (self.effect + self.drift) * mean.reports**2
            + self.outlier
            + share_variance(epidemic, mean)
        )

    def updated(
        self, epidemic: Epidemic, mean: Means, variances: Variances, fit: Posterior, shared: bool
    ) -> PooledNoise:
        """Take a step of Fisher scoring."""
        usual = epidemic.observed & ~epidemic.reporting.holiday
        information = usual * fit.sampling.curvature * mean.reports**2
        score = (information * (np.minimum(fit.sampling.statistic, CLEAR) - 1)).sum(axis=1)
        step = score / ((information**2).sum(axis=1) + 1e-300)
        least = np.maximum(self.effect / 4, LEAST_RELATIVE)
        effect = np.clip(self.effect + step[:, None], least, 1)
        # Huber's weights, which give way beyond three SDs.
        residual = epidemic.reporting.total(usual * variances.sampling * fit.sampling.slope)
        expected = (self.sampling + effect * mean.reports) * mean.reports
        return replace(self, effect=effect, outlier=np.maximum(residual**2 / 9 - expected, 0))


def pooled(
    source: Epidemic, point: Point, noise: Noise, memberships: Sequence[Membership]
) -> tuple[Epidemic, Point, PooledNoise]:
    """Return the sums as territories, where to linearise them, and their noise."""
    reporting = source.reporting

    def add(values: Floats, power: int = 1) -> Floats:
        def of(part: Membership) -> Floats:
            weights, days = part.weights, part.stretch
            entries = weights.data.astype(float) ** power, weights.indices, weights.indptr
            return part.days[days] * (sparse.csr_array(entries, weights.shape) @ values[:, days])

        total = np.zeros((memberships[0].weights.shape[0], values.shape[1]))
        for part, found in zip(memberships, in_threads(of, memberships, values.size), strict=True):
            total[:, part.stretch] += found
        return total

    mean = means(source, point)
    gamma = noise.dispersion(mean)
    weight = ndimage.uniform_filter1d(source.known / gamma, _WEIGHT_DAYS, axis=1, mode="nearest")
    weight = np.maximum(weight, 1e-3 / gamma.max(axis=1, keepdims=True))
    # The days before the first report only lead up to it.
    first = source.known.argmax(axis=1).min()
    weight[:, :first] = weight[:, first : first + 1]
    cases, phi = add(weight * point.cases), add(weight * mean.phi) + _TINY
    infected = add(weight * np.exp(point.curve) * mean.phi) + _TINY
    # A sum that is empty for a stretch goes on as a trickle that nobody sees.
    reach = 2 * source.renewal.weights.shape[1] + 1
    trickle = np.maximum(0.01 * ndimage.maximum_filter1d(cases, reach, axis=1) - cases, 0)
    trickle += BACKGROUND
    cases, phi, infected = cases + trickle, phi + trickle, infected + trickle
    local = add(weight**2 * gamma * mean.cases, 2) / (add(weight * mean.cases) + _TINY)

    # Reports enter as their relative residuals, which every kind of report can be spread into.
    counted = weight * (source.known & (reporting.total(noise.outlier) == 0)) * reporting.share
    due = counted * reporting.delayed(point.cases)
    fitted = reporting(point.cases) + _TINY
    closes = (reporting.closes & source.known).any(axis=0) | ~source.known.any(axis=0)
    seen = add(due)
    summed = replace(
        reporting,
        closes=np.tile(closes, (len(cases), 1)),
        share=seen / (reporting.delayed(cases) + _TINY),
        error=add(due * reporting.error) / (seen + _TINY) if reporting.error.any() else 0 * seen,
    )
    reports = summed.total(add(due * np.nan_to_num(source.reports) / fitted))
    expected = counted * reporting.delayed(mean.cases)
    sampling = summed.total(add(expected**2 * reporting.span * gamma / (mean.reports + _TINY), 2))
    sampling /= summed.total(add(expected)) + _TINY

    epidemic = Epidemic(
        reports=np.where(summed.total(seen) > 0, reports, np.nan),
        reporting=summed,
        renewal=source.renewal,
        begin=np.full(len(cases), source.begin.min()),
        imported=add(weight * source.imported) if source.imported.any() else 0 * cases,
        seeds=add(weight * source.seeds),
        gain=np.ones_like(cases),
        past=np.ones(len(cases), bool),
    )
    start = extended(epidemic, cases, np.log(infected / phi))
    gain = phi / (source.renewal.infectiousness(start.cases) + BACKGROUND)
    sums = PooledNoise(
        noise.share * local,
        (1 - noise.share) * sampling + _TINY,
        np.full((len(cases), 1), 0.01**2),
        np.zeros_like(cases),
        share=noise.share if reporting.lag else 1.0,
    )
    return replace(epidemic, gain=gain), start, sums
