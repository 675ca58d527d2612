"""Each territory's fit to its own reports, which can overrule the pooled one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats, Mask
from epijoint.inference.fit import Fit
from epijoint.inference.noise import Noise
from epijoint.inference.posterior import Point, Posterior, Score
from epijoint.inference.steps import with_steps

# The SD, in days, of the window in which the reports judge between the two fits.
_JUDGED_DAYS = 14.0
# A fit in steps keeps the smooth one's variance but is more precise, which adds this much weight.
_STEPS = 2.0


@dataclass(frozen=True, eq=False)
class Lone:
    """The parts of a `Posterior` that a pooled one is compared with."""

    point: Point
    variance: Floats
    evidence: Floats
    sampling: Score
    weight: Floats | float

    @classmethod
    def of(cls, fit: Fit[Noise]) -> Lone:
        fit, stepping = with_steps(fit)
        found = fit.posterior
        return cls(
            found.point, found.variance, found.evidence, found.sampling, 1 + _STEPS * stepping
        )

    def blended(self, pooled: Posterior, variance: Floats, trust: float, unseen: Mask) -> Posterior:
        """Average the two fits, since any territory may leave the others for a while.

        The prior odds are `trust` times the ratio of their precisions. Where the lone fit predicts
        the nearby reports better, its Bayes factor multiplies them.
        """
        better = self.evidence - pooled.evidence
        better = ndimage.gaussian_filter1d(better, _JUDGED_DAYS, axis=1, mode="constant")
        factor = np.exp(np.clip(np.sqrt(2 * np.pi) * _JUDGED_DAYS * better, 0, 30))
        odds = factor * trust * self.weight * variance / (self.variance + 1e-12)
        share, apart = odds / (1 + odds), self.point.curve - pooled.point.curve
        cases = pooled.point.cases + share * (self.point.cases - pooled.point.cases)
        spread = share * (1 - share) * apart**2
        # Beyond an even share, it is the lone fit's own doubt that holds. No report says yet that
        # the territory has stayed with the others on the `unseen` days, so there its share does.
        doubted = np.where(unseen, share, np.maximum(2 * share - 1, 0))
        spread += doubted * np.maximum(self.variance - variance, 0)
        point = Point(cases, pooled.point.curve + share * apart)
        return replace(pooled, point=point, variance=pooled.variance + spread)

    def gain_of(self, pooled: Posterior) -> float:
        """Return the share by which pooling lowers the squared leave-one-out errors."""

        def error(score: Score) -> float:
            squares = score.statistic / (score.curvature + 1e-300) * pooled.sampling.curvature
            return float(np.minimum(squares, 25).sum()) + 1e-12

        return 1 - error(pooled.sampling) / error(self.sampling)
