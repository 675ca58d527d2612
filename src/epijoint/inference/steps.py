"""A second account of a curve that is seen through a delay: that it moves in a few steps.

Without a delay the reports show a step, and a score test finds it. A delay blurs it until a smooth
curve leaves almost no residual. So both accounts are fitted, and their evidence weighs them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy import ndimage, special

from epijoint.arrays import Floats
from epijoint.inference.fit import Fit, Noisy
from epijoint.inference.posterior import Point, Posterior, Score
from epijoint.inference.smoothness import Smoothness

N = TypeVar("N", bound=Noisy)
_ROUNDS = 8
# The first variance of a calm day's step, the degrees of freedom that it counts for on each day,
# and the SD in days of the window in which the counts can overrule it.
_CALM, _CALM_FREEDOM, _STEP_DAYS = 1e-3, 0.015, 1.3
# A day's variance is held back from passing this, and so is a step that is not confirmed yet.
_LARGE, _UNCONFIRMED = 0.2, 0.1
# Steps are placed where they fit, which flatters their log evidence by this for each degree of
# freedom. Real curves are seldom steps, so the log prior odds are against them too.
_COST, _PRIOR_ODDS = 0.5, -2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Stepping(Smoothness):
    """A prior whose `jump` has very heavy tails around the variance `calm` (C, 1).

    On the `newest` days (C, T), a step may have come that the reports cannot show yet.
    """

    calm: Floats
    newest: Floats

    @classmethod
    def instead_of(cls, fit: Fit[N]) -> Stepping:
        """Start with a step wherever the smooth curve is steep, and with hardly a bend."""
        days = np.arange(fit.point.curve.shape[1])
        slope = np.gradient(fit.posterior.own, axis=1) * (days > fit.epidemic.begin[:, None] + 1)
        size, calm = fit.smoothness.size.scaled(0.01, 1.0), np.full((len(slope), 1), _CALM)
        jump = calm + 5 * slope**2
        return cls(size, size, np.ones_like(jump), jump, calm=calm, newest=fit.epidemic.newest)

    def variances(self, roughness: Floats) -> tuple[Floats, Floats]:
        unseen = self.newest * self.jump.mean(axis=1, keepdims=True)
        return self.size.bend[:, None] * self.local, self.jump + unseen

    def relearned(self, fit: Posterior) -> Stepping:
        """Take a step of MacKay's iteration, for each day's variance and for the calm days'."""
        calm = self.calm * _use(self.calm**2 / self.jump, fit.jump)[:, None]
        used, allowed = (
            ndimage.gaussian_filter1d(x, _STEP_DAYS, axis=1, mode="constant")
            for x in ((self.jump * fit.jump.slope) ** 2, self.jump * fit.jump.curvature)
        )
        held = self.jump / _LARGE + _UNCONFIRMED * self.newest
        jump = (used + _CALM_FREEDOM * calm) / (allowed + _CALM_FREEDOM + held)
        size = self.size.scaled(_use(self.size.bend[:, None], fit.bend), 1.0)
        return replace(self, size=size, jump=np.minimum(jump, 1), calm=calm)


def with_steps(fit: Fit[N]) -> tuple[Fit[N], Floats | float]:
    """Average a smooth fit with one of steps, if there is a delay. Return the steps' share too."""
    if not fit.epidemic.reporting.lag:
        return fit, 0.0
    smooth, (steps, evidence) = fit.posterior, _in_steps(fit)
    odds = (evidence - smooth.evidence).sum(axis=1) + _PRIOR_ODDS
    # Territories in one file tend to have had the same kind of measures.
    share = special.expit(odds + (odds.sum() - odds) / np.sqrt(odds.size))[:, None]

    def mixed(one: Floats, two: Floats) -> Floats:
        return one + share * (two - one)

    apart = (steps.point.curve - smooth.point.curve) ** 2
    # On real epidemics, the narrower intervals between two steps cover too little.
    variance = np.maximum(
        mixed(smooth.variance, steps.variance) + share * (1 - share) * apart,
        smooth.variance + share * fit.epidemic.newest * apart,
    )
    point = Point(
        mixed(smooth.point.cases, steps.point.cases), mixed(smooth.point.curve, steps.point.curve)
    )
    found = replace(
        smooth, point=point, variance=variance, evidence=mixed(smooth.evidence, evidence)
    )
    return replace(fit, posterior=found), share


def _in_steps(smooth: Fit[N]) -> tuple[Posterior, Floats]:
    """Return the posterior, and each report's evidence less the cost of the steps behind it."""
    epidemic, reference = smooth.epidemic, smooth.reference
    if isinstance(reference.contrast, np.ndarray):
        # Steps may take the place of the common curve, which is a blur of everyone's.
        reference = replace(reference, loading=1.0)
    prior = Stepping.instead_of(smooth)
    fit = Fit.at(epidemic, smooth.point, smooth.noise, prior, reference)
    for _ in range(_ROUNDS - 1):
        prior = prior.relearned(fit.posterior)
        fit = fit.again(smoothness=prior)
    freedom = epidemic.reporting.delayed(fit.variances.jump * fit.posterior.jump.curvature)
    return fit.posterior, fit.posterior.evidence - _COST * freedom


def _use(variance: Floats, score: Score) -> Floats:
    """Return the factor (C,) by which the counts would change a noise's variance."""
    squares, freedom = ((variance * x).sum(axis=1) for x in (score.slope**2, score.curvature))
    return (squares + 0.5) / (freedom + 0.5)
