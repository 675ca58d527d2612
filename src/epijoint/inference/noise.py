"""How noisy the cases and the reports are, by marginal likelihood.

A count of mean μ has the variance γμ, with γ = drift·(d + aμ). A share of it is transmission
noise, which goes on to infect, and the rest is sampling noise, which does not.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special

from epijoint.arrays import Floats, Mask
from epijoint.inference.epidemic import Epidemic
from epijoint.inference.posterior import CLEAR, Means, Posterior, Variances

# No count is known to better than a thousandth.
LEAST_RELATIVE = 1e-6
# The prior SD of the share of a holiday's cases that are found, and of transmission's share.
_HOLIDAY_SD, _SHARE_SD = 0.2, 0.7
# The degrees of freedom of the priors on a territory's variance, and on its drift over two months.
_PRIOR_FREEDOM, _DRIFT_FREEDOM, _DRIFT_DAYS = 6.0, 10.0, 61
# A longer report is too like the signal, to be called an outlier or judged by second differences.
SHORT_REPORT = 3
# The other territories count as this many of its own reports, in a first guess at the noise.
_OTHERS = 20


@dataclass(frozen=True, eq=False)
class Levels:
    """d and a, (C, 1) each."""

    linear: Floats
    quadratic: Floats

    def __call__(self, mean: Floats) -> Floats:
        return self.linear + self.quadratic * mean

    @classmethod
    def rough(cls, epidemic: Epidemic) -> Levels:
        """Judge by the median difference between reports, which no surge can move."""
        exposure = epidemic.reporting.total(epidemic.reporting.share)
        excess, count = np.zeros((2, len(exposure), 1))
        typical = np.ones((len(exposure), 1))
        for row, seen in enumerate(epidemic.observed):
            total, days = epidemic.reports[row, seen], exposure[row, seen]
            order = 4 if total.size > 8 and days.mean() > SHORT_REPORT else 2
            # A lone burst among zeros is an outbreak, and says nothing of the noise.
            telling = (
                np.convolve(np.append(total > 0, 0), np.ones(order + 1))[order : total.size] > 1
            )
            if not telling.any():
                typical[row] += total.max(initial=0)
                continue
            middle = slice(order // 2, -order // 2)
            count[row] = telling.sum()
            # A square root has the variance γ/4, and χ² has the median 0.455.
            squares = 4 * days[middle] * np.diff(np.sqrt(total / days), order) ** 2
            excess[row] = np.median(squares[telling]) / (0.455 * special.comb(2 * order, order)) - 1
            typical[row] += np.mean(total[middle][telling])
        excess = np.maximum(excess, 0) / 2
        usual, worth = np.ones_like(excess), _PRIOR_FREEDOM
        if len(excess) > 2:
            usual, worth = (
                np.median(excess) / 2 + np.median(excess / typical) * typical / 2,
                _OTHERS,
            )
        own = count / (count + worth)
        excess = (excess + 0.5) ** own * (usual + 0.5) ** (1 - own) - 0.5
        return cls(1 + excess, np.maximum(excess / typical, LEAST_RELATIVE))


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise of C territories.

    Attributes
    ----------
    levels, prior : Levels
        Without a `prior`, the levels are known and stay.
    drift, outlier : (C, T) arrays
        A slow factor on γ, and the extra variance of a report that is an outlier.
    stray : (C, T) boolean array
        The outliers where hardly a case was due: they are real, and may go on to infect.
    share : float
        Transmission's share of the variance, one for all territories.
    tried : (float, float)
        The share before this one, and the step that it called for.
    held : bool
        Whether the levels and the share stay, while the drift is still learned.
    """

    levels: Levels
    prior: Levels | None
    drift: Floats
    outlier: Floats
    stray: Mask
    share: float = 0.5
    tried: tuple[float, float] = (0.5, 0.0)
    held: bool = False

    @classmethod
    def first(cls, epidemic: Epidemic, known: Floats | None) -> Noise:
        """Start from the `known` γ (C,), or from the roughness of the reports."""
        ones = np.ones(epidemic.reports.shape)
        days = ones, 0 * ones, ones < 0
        if known is not None:
            return cls(Levels(known[:, None], LEAST_RELATIVE * ones[:, :1]), None, *days)
        levels = Levels.rough(epidemic)
        return cls(levels, levels, *days)

    def dispersion(self, mean: Means) -> Floats:
        """Return γ (C, T)."""
        return self.drift * self.levels(mean.reports)

    def variances(self, epidemic: Epidemic, mean: Means) -> tuple[Floats, Floats]:
        """Return those of transmission and of sampling."""
        gamma = self.dispersion(mean)
        local = np.maximum(mean.cases - epidemic.imported, 0)
        strays = self.outlier * self.stray
        sampling = (1 - self.share) * gamma * mean.reports + self.outlier - strays
        return self.share * gamma * local + strays, sampling + share_variance(epidemic, mean)

    def updated(
        self, epidemic: Epidemic, mean: Means, variances: Variances, fit: Posterior, shared: bool
    ) -> Noise:
        """Take a step of Fisher scoring; on what the territories have in common if `shared`."""
        total, mu = epidemic.reporting.total, mean.reports
        outlier = self._outliers(epidemic, fit)
        usual = epidemic.observed & ~epidemic.reporting.holiday & (outlier + self.outlier == 0)
        # With a mean far under one case, a squared residual is mostly chance.
        weight = usual * mu / (mu + self.dispersion(mean) / 2)
        parts = (variances.transmission, fit.transmission), (variances.sampling, fit.sampling)
        squares = np.array([weight * total(v * score.slope**2) for v, score in parts])
        freedoms = np.array([weight * total(v * score.curvature) for v, score in parts])
        freedom = np.maximum(freedoms.sum(axis=0), 1e-12)
        # What stands clear of the noise is signal, and must not set the noise.
        squares *= np.minimum(CLEAR * freedom / np.maximum(squares.sum(axis=0), 1e-12), 1)
        stray = (outlier > 0) & (mu < 1) & (epidemic.reporting.lag == 0)
        noise = replace(self, outlier=outlier, stray=stray)
        if shared and not self.held:
            echo = float((epidemic.renewal.weights**2).sum(axis=1).max())
            noise = noise._with_share(squares.sum(axis=2), freedoms.sum(axis=2), echo)
        if self.prior is None:
            return noise

        levels, before = self.levels, self.levels(mu)
        observed = squares.sum(axis=0) * self.drift * before
        if not self.held:
            extra = _PRIOR_FREEDOM * weight / (weight.sum(axis=1, keepdims=True) + 1)
            levels = _regressed(mu, observed + extra * self.prior(mu), freedom + extra, before)
        after = levels(mu)
        used, allowed = (
            _DRIFT_DAYS * ndimage.uniform_filter1d(x, _DRIFT_DAYS, axis=1, mode="constant")
            for x in (observed / after, freedom)
        )
        drift = (used + _DRIFT_FREEDOM) / (allowed + _DRIFT_FREEDOM)
        return replace(noise, levels=levels, drift=np.maximum(drift, 1 / after))

    def _outliers(self, epidemic: Epidemic, fit: Posterior) -> Floats:
        """Give a clear outlier the variance of its residual, unless a jump in R explains it."""
        statistic = fit.sampling.statistic
        jump = fit.jump.statistic * ~epidemic.unseen
        rival = ndimage.maximum_filter1d(np.maximum(statistic, jump), 7, axis=1)
        new = (statistic > 2 * CLEAR) & (statistic == rival)
        new &= epidemic.reporting.span <= SHORT_REPORT
        size = statistic / (fit.sampling.curvature + 1e-300)
        return np.where(new | ((self.outlier > 0) & (statistic > 0.25)), size, 0.0)

    def _with_share(self, squares: Floats, freedoms: Floats, echo: float) -> Noise:
        """Shift the share towards the noise that is used more than it was allowed to be.

        The two noises differ by their echo through the serial interval, whose energy is `echo`.
        """
        scale = (squares.sum(axis=0) + 1) / (freedoms.sum(axis=0) + 1)
        transmission, sampling = (squares / scale - freedoms).sum(axis=1)
        score = transmission / self.share - sampling / (1 - self.share)
        prior = 2 / _SHARE_SD**2
        step = move = (score + prior * (0.5 - self.share)) / (echo * freedoms.sum() + prior)
        earlier, earlier_step = self.tried
        if step * earlier_step < 0 < step * (earlier - self.share):
            # After an overshoot, the secant finds the place in between.
            move *= (self.share - earlier) / (earlier_step - step)
        share = float(np.clip(self.share + move, max(self.share / 3, 0.02), 0.98))
        return replace(self, share=share, tried=(self.share, float(step)))


def _regressed(mu: Floats, observed: Floats, freedom: Floats, gamma: Floats) -> Levels:
    """Regress the γ that was `observed`, times its `freedom`, on 1 and μ, from the last `gamma`.

    Above Poisson's, γ is an excess times (1 − split) + split·μ/typical. One territory seldom shows
    the split, so it leans on the others'.
    """
    typical = (freedom * mu).sum(axis=1) / (freedom.sum(axis=1) + 1e-9) + 1
    one, two = 1 / gamma, mu / gamma / typical[:, None]
    first, second, observed = freedom * one, freedom * two, observed * one
    pairs = (first, one), (first, two), (second, two), (observed, one), (observed, two)
    h11, h12, h22, g1, g2 = (np.einsum("ct,ct->c", *pair)[:, None] for pair in pairs)
    split = np.linspace(0, 1, 11)
    slope = (1 - split) * (g1 - h11) + split * (g2 - h12)
    curvature = (1 - split) ** 2 * h11 + 2 * split * (1 - split) * h12 + split**2 * h22
    excess = np.maximum(slope / (curvature + 1e-300), 0)
    gain = excess * slope / 4
    gain -= gain.max(axis=1, keepdims=True)
    others = np.maximum(gain, -5).sum(axis=0) / np.sqrt(len(gain))
    excess *= special.softmax(gain + others, axis=1)
    quadratic = np.maximum(excess @ split / typical, LEAST_RELATIVE)
    return Levels(1 + (excess @ (1 - split))[:, None], quadratic[:, None])


def share_variance(epidemic: Epidemic, mean: Means) -> Floats | float:
    """Return what holidays and a nowcast's errors add to the variance of each report alone."""
    reporting = epidemic.reporting
    if not (reporting.holiday.any() or reporting.error.any()):
        return 0.0
    # Until reports recover, nothing bounds the depth of the dip.
    sd = np.hypot(_HOLIDAY_SD * (1 + epidemic.newest) * reporting.holiday, reporting.error)
    return reporting.total(sd * reporting.share * reporting.delayed(mean.cases)) ** 2
