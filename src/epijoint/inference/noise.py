"""How noisy each signal is: its dispersion γ, and what a posterior says of it.

Beyond the least that counting gives, γ is an excess that drifts over the months, and that is split
between a constant and a part that grows with the mean.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from epijoint.arrays import Floats
from epijoint.inference.newton import Logs, Normal, Prior, Slopes, Student
from epijoint.inference.posterior import Posterior
from epijoint.model.epidemic import Observed
from epijoint.model.knots import Knots
from epijoint.model.parameters import Noise, Parameters

#: "walk" is the drift of a further signal's scale, and "transmission" the logit of its share.
PRIORS: dict[str, Prior] = {
    "excess": Normal(3), "each excess": Normal(1.5), "split": Normal(2), "each split": Normal(1),
    "drift": Normal(0.7), "walk": Normal(2), "each walk": Student(2), "transmission": Normal(2.5),
}  # fmt: skip
# The priors' centres: the coefficient of variation of a report, and the SD of a day's walk.
_USUAL_CV, _USUAL_WALK = 0.1, 0.01
# A laboratory's error infects nobody, so the logit of transmission's share stays at this.
_OF_SAMPLES = -4.0
_LEAST_SHARE = 0.03
#: A χ² of one degree of freedom stands clear of chance above this: once in two thousand.
CLEAR = 12.0


@dataclass(frozen=True, eq=False)
class Dispersion:
    """That of the signal with this `number`."""

    signal: Observed
    number: int

    @cached_property
    def months(self) -> Knots:
        return Knots(self.signal.reports.shape[1], 35)

    def first_logs(self) -> Logs:
        """Start from the differences between reports, whose median no surge can move."""
        excess = np.log(_roughness(self.signal) / self.signal.typical / _USUAL_CV**2)
        centre, zero = np.median(excess), np.zeros(())
        reports = self.signal.observed.sum(axis=1, keepdims=True)
        logs = {
            "excess": np.array(centre),
            "each excess": (excess - centre) * reports / (reports + 20),
        }
        logs |= {"split": zero, "each split": 0 * excess}
        logs["drift"] = np.zeros((len(excess), self.months.size))
        if self.number:
            return logs | {"walk": zero, "each walk": 0 * excess}
        return logs | {"transmission": zero + _OF_SAMPLES * self.signal.sampled}

    def quadratic(self, logs: Logs) -> Floats:
        """Return the squared coefficient of variation (C, 1) of a large report."""
        if self.signal.dispersion is not None:
            return 0 * self.signal.dispersion
        return self._excess(logs) * special.expit(logs["split"] + logs["each split"])

    def noise(self, logs: Logs, outlier: Floats, shift: Floats) -> Noise:
        signal, drift = self.signal, self.months.curves(np.exp(logs["drift"]))
        quadratic = self.quadratic(logs)
        linear = signal.least + drift * ((self._excess(logs) - quadratic) * signal.typical)
        if signal.dispersion is not None:
            linear = signal.dispersion + 0 * drift
        if self.number:
            shift = shift + self._walk(logs) + signal.walk
        if signal.reporting.error.any():
            # A nowcast's errors on the last days go together, as the steps of a walk add up.
            lasting = np.minimum.accumulate(signal.reporting.error[:, ::-1], axis=1)[:, ::-1]
            shift = shift + np.diff(lasting**2, prepend=0)
        # No report is known to better than a thousandth.
        return Noise(linear, drift * quadratic + 1e-6, outlier, shift)

    def steps(self, logs: Logs, parameters: Parameters, posterior: Posterior, echo: float) -> Logs:
        """`echo` is the energy of the serial interval, by which the two noises differ."""
        signal, mean = self.signal, posterior.mean.reports[self.number]
        noise = parameters.noises[self.number]
        gamma, total = noise.dispersion(mean), signal.reporting.total
        usual = signal.observed & ~signal.reporting.holiday & (noise.outlier == 0)
        # With a mean far under one case, a squared residual is mostly chance.
        weight = usual * mean / (mean + gamma / 2)
        if signal.limit is not None:
            weight *= np.isinf(signal.limit)
        score, curvature = posterior.score(f"report {self.number}")
        variance = weight * posterior.linear.sampling[self.number]
        parts = [(variance * score**2, variance * curvature)]
        if not self.number:
            (score, curvature), variance = (
                posterior.score("transmission"),
                posterior.linear.transmission,
            )
            parts.append(
                (weight * total(variance * score**2), weight * total(variance * curvature))
            )
        squares, freedom = (np.asarray(sum(part[i] for part in parts)) for i in (0, 1))
        # What stands clear of the noise is signal, and must not set the noise.
        kept = np.minimum(CLEAR * freedom / (squares + 1e-300), 1)
        squares *= kept
        misfit = (_sum(squares) + 1) / (_sum(freedom) + 1)

        if self.number:
            score, curvature = posterior.score(f"shift {self.number}")
            slopes = Slopes.of(*(self._walk(logs) * _sum(x) for x in (score**2, curvature)))
            steps = slopes.pooled(logs, "walk", PRIORS)
        else:
            over = [(_sum(x * kept) / misfit).sum() - y.sum() for x, y in parts]
            # The rough part of R goes with the sampling noise.
            score, curvature = posterior.score("rough")
            over[0] += (parameters.rough * _sum(score**2 - curvature)).sum()
            steps = {
                "transmission": _share_step(
                    logs["transmission"], over[0], over[1], echo * freedom.sum()
                )
            }
            steps = {} if signal.sampled else steps
        if signal.dispersion is not None:
            return steps

        # The derivatives of log γ by the excess, and by the split where the excess makes up for it.
        by_excess, split = (
            1 - signal.least / gamma,
            special.expit(logs["split"] + logs["each split"]),
        )
        by_split = noise.quadratic * mean / gamma - split * by_excess
        gradient, information = (squares - freedom) / 2, (squares + freedom) / 4
        along = _sum(information * by_excess, by_split) / (
            _sum(information * by_excess, by_excess) + 1e-9
        )
        for name, by in ("excess", by_excess), ("split", by_split - along * by_excess):
            slope = _sum(gradient, by)
            slopes = Slopes(slope, _sum(information * by, by) + np.abs(slope) / 2)
            steps |= slopes.pooled(logs, name, PRIORS)
        drift = np.exp(logs["drift"])
        by_excess /= self.months.curves(drift)
        sums = (drift * self.months.totals(x * by_excess) for x in (squares, freedom))
        slopes = Slopes.of(next(sums) / misfit, next(sums))
        return steps | {"drift": slopes.step(logs["drift"], PRIORS["drift"])}

    def _excess(self, logs: Logs) -> Floats:
        return _USUAL_CV**2 * np.exp(logs["excess"] + logs["each excess"])

    def _walk(self, logs: Logs) -> Floats:
        return _USUAL_WALK**2 * np.exp(logs["walk"] + logs["each walk"])


def transmission_share(logit: Floats) -> float:
    """Some cases always come in chains, and without that every cluster would be put down to R."""
    return _LEAST_SHARE + (1 - _LEAST_SHARE) * float(special.expit(logit))


def _share_step(logit: Floats, sampling: float, transmission: float, information: float) -> Floats:
    """Shift the share towards the noise whose squares exceed their freedom by more."""
    share = transmission_share(logit)
    slope = (share - _LEAST_SHARE) * (1 - share) / (1 - _LEAST_SHARE)
    sides = slope / 2 * np.array([transmission / share, -sampling / max(1 - share, 1e-9)])
    curvature = (information * slope**2 + np.abs(sides).sum()) / 2
    return Slopes(sides.sum(), curvature).step(logit, PRIORS["transmission"])


def _sum(values: Floats, weights: Floats | None = None) -> Floats:
    return (values.sum(axis=1) if weights is None else np.vecdot(values, weights))[:, None]


def _roughness(signal: Observed) -> Floats:
    """Return a rough excess (C, 1) of γ over the least."""
    exposure, excess = signal.reporting.total(signal.reporting.share), signal.typical * _USUAL_CV**2
    least = np.broadcast_to(signal.least, excess.shape)
    for row, seen in enumerate(signal.observed):
        total, days = signal.reports[row, seen], exposure[row, seen]
        # Reports that are days apart bend with the epidemic too, so they are differenced further.
        order = 4 if total.size > 8 and days.mean() > 3 else 2
        # A lone burst among zeros is an outbreak, and says nothing of the noise.
        telling = np.convolve(np.append(total > 0, 0), np.ones(order + 1))[order : total.size] > 1
        if telling.any():
            # A square root has the variance γ/4, and χ² has the median 0.455.
            squares = (
                4 * days[order // 2 : -order // 2] * np.diff(np.sqrt(total / days), order) ** 2
            )
            middle = np.partition(squares[telling], telling.sum() // 2)[telling.sum() // 2]
            excess[row] = middle / (0.455 * (6 if order == 2 else 70)) - least[row]
    return np.maximum(excess, np.maximum(0.2 * least, 1e-4 * signal.typical))
