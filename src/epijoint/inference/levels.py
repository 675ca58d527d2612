"""The curves that territories share, and the prior that each gives the level below it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, special

from epijoint.arrays import Floats, Mask
from epijoint.inference.epidemic import Epidemic
from epijoint.inference.fit import ROUNDS, SETTLING, Fit, Level
from epijoint.inference.noise import Noise
from epijoint.inference.penalties import Scaling
from epijoint.inference.pooling import Membership, PooledNoise, pooled
from epijoint.inference.posterior import Reference
from epijoint.inference.smoothness import Size, Smoothness
from epijoint.inference.steps import with_steps

# Day effects last for days. They weigh on a slow curve as if they were this much larger.
_PERSISTENCE = 3.0
# Where cases are sampled, testing also drifts for weeks, which weighs like a day effect of this SD.
_LASTING_EFFECT = 0.12
# The prior variance of a territory's loading on the common curve, and on its neighbourhood's.
_COMMON_LOADING, _NEAR_LOADING = 0.1, 0.001
_INDEPENDENT_DAYS = 14


def common_curve(
    alone: Level[Noise], contributors: Mask, size: Size | None = None
) -> Fit[PooledNoise]:
    """Fit the sum of the contributors. Its `size` is learned, unless it is given."""
    length = alone.point.curve.shape[1]
    everyone = Membership(sparse.csr_array(1.0 * contributors[None]), np.ones(length))
    sums = pooled(alone.epidemic, alone.point, alone.noise, [everyone])
    smoothness = replace(Smoothness.first((1, length)), common=True)
    if size:
        smoothness = replace(smoothness, size=size, held=True)
    fit = Fit.at(*sums, smoothness).learned(2 * ROUNDS + 1)
    lasting = (1 - alone.noise.share) * _LASTING_EFFECT**2
    fit = fit.again(noise=replace(fit.noise, effect=_PERSISTENCE * fit.noise.effect, drift=lasting))
    # A shared step must stand clear of all that, which in weekly totals it cannot.
    daily = fit.epidemic.observed.sum() > fit.epidemic.known.sum() / 2
    for _ in range(ROUNDS * bool(daily)):
        jump = fit.smoothness.jumps(fit.epidemic, fit.posterior)
        if not jump.any():
            break
        fit = fit.again(smoothness=replace(fit.smoothness, jump=jump))
    return fit.settled(SETTLING, learn=False)


def around(epidemic: Epidemic, common: Fit[PooledNoise]) -> tuple[Epidemic, Reference]:
    """Put the day effect into the territories' reporting, and the common curve into their prior."""
    shared = common.noise.of_day_effect(common.epidemic, common.mean)
    residual = common.epidemic.reporting.total(shared * common.posterior.sampling.slope)
    effect = np.maximum(1 + residual / (common.mean.reports + 1e-12), 0.05)
    reporting = replace(epidemic.reporting, share=epidemic.reporting.share * effect)
    mean = np.repeat(common.point.curve, len(epidemic.reports), axis=0)
    reference = Reference(mean=mean, contrast=mean, loading=_COMMON_LOADING)
    return replace(epidemic, reporting=reporting), reference


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """The curve of each territory's neighbours, fitted without it.

    Attributes
    ----------
    contrast, doubt : (C, T) arrays
        Its departure from the reference, and the SD of that; both 0 without neighbours.
    pace : (C,) array
        The angular frequency of its error.
    size : Size
        As learned, before any penalty that was given.
    """

    contrast: Floats
    doubt: Floats
    pace: Floats
    size: Size

    @classmethod
    def of(
        cls,
        own: Level[Noise],
        memberships: list[Membership],
        start: Smoothness,
        first: int,
        scaling: Scaling,
    ) -> "Neighbourhoods":
        """Fit them, and empty `memberships`, which are large."""
        sums = pooled(own.epidemic, own.point, own.noise, memberships)
        joined = np.sum(
            [m.days * (np.diff(m.weights.indptr) > 0)[:, None] for m in memberships], axis=0
        )
        memberships.clear()
        fit = Fit.at(*sums, start, own.reference).learned(1 if start.held else ROUNDS)
        fit = fit.settled(SETTLING)
        size = fit.smoothness.size
        near = with_steps(Scaling(scaling.bend).applied(fit, SETTLING))[0].level()
        del fit, sums
        typical = np.median(near.variance[:, first:], axis=1) + 1e-12
        # The error of a smoothed curve is again a damped oscillation, but a faster one.
        pace = np.clip(Size(near.smoothness.size.bend, typical).pace, 0.01, 0.8)
        contrast = joined * (near.point.curve - own.reference.mean)
        return cls(contrast, joined * np.sqrt(near.variance), pace, size)

    def regression(self, own: Level[Noise], first: int) -> tuple[Floats, Floats]:
        """Return each departure's slope on its neighbourhood's, and the share of it left."""
        apart, contrast = (
            (own.point.curve - own.reference.mean)[:, first:],
            self.contrast[:, first:],
        )
        explained = own.explained[:, first:].sum(axis=1)
        # The departure was shrunk by this factor, and its slope with it.
        kept = explained / (explained + own.variance[:, first:].sum(axis=1))
        cross, square = (apart * contrast).sum(axis=1), kept * (contrast**2).sum(axis=1)
        usual = np.clip(cross.sum() / (square.sum() + 1e-12), 0, 1)
        error = _error_of_cross(apart, kept[:, None] * contrast, contrast)
        # The slope of all territories counts as three weeks of each one's own data, and as more if
        # their slopes differ by little more than their errors.
        prior = np.maximum(
            21 * np.median(own.smoothness.size.spread),
            error / (square + 1e-12) / _scatter(cross, square, error),
        )
        slope = np.clip((cross + prior * usual) / (square + prior), 0, 1)
        left = ((apart - slope[:, None] * contrast) ** 2).sum(axis=1)
        left /= (apart**2).sum(axis=1) + 1e-12
        # A small remainder is mostly the curves' noise, unless reporting sets territories apart.
        return slope, np.clip(left, 1e-3, 1) * left / (left + 0.02 + 0.4 * own.noise.share)

    def prior(self, base: Floats, slope: Floats, scaling: Scaling) -> Reference:
        """Return the reference of territories that follow their neighbours with this slope."""
        # A stronger λ_S than the data's draws a territory to them, and a weaker lets it go.
        weaker = scaling.departure
        loading = (1 - (1 - slope) * weaker if weaker < 1 else slope / weaker)[:, None]
        return Reference(
            mean=base + loading * self.contrast,
            contrast=self.contrast,
            loading=min(weaker, 1) * (_NEAR_LOADING + 2 * (loading * (1 - loading))[:, 0] ** 2),
            doubt=loading * self.doubt,
            pace=self.pace,
        )


def _error_of_cross(apart: Floats, expected: Floats, contrast: Floats) -> Floats:
    """Return the variance of Σ apart·contrast, from how its fortnights vary around their slope."""
    starts = np.arange(0, apart.shape[1], _INDEPENDENT_DAYS)
    cross, square = (np.add.reduceat(x * contrast, starts, axis=1) for x in (apart, expected))
    slope = cross.sum(axis=1, keepdims=True) / (square.sum(axis=1, keepdims=True) + 1e-12)
    # Doubled, since smooth curves share their errors with the next fortnight.
    return 2 * starts.size / max(starts.size - 1, 1) * ((cross - slope * square) ** 2).sum(axis=1)


def _scatter(cross: Floats, square: Floats, error: Floats) -> float:
    """Return the likely variance of the true slopes, under Student's t with 4 degrees."""
    cross, square, error = (x[square > 1e-12] for x in (cross, square, error))
    apart = cross / square - cross.sum() / (square.sum() + 1e-12)
    tried = np.geomspace(1e-4, 1, 60)
    variance = tried[:, None] + error / square**2
    misfit = (np.log(variance) + 5 * np.log1p(apart**2 / variance / 4)).sum(axis=1)
    return float(np.exp(special.softmax(-misfit / 2) @ np.log(tried)))
