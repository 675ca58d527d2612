"""Joint draws of log R and of the cases, which can be summed across territories."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from epijoint.arrays import Draws, Floats
from epijoint.inference.alternatives import Alternative
from epijoint.inference.loop import Fit

# The filters see the shared curves' errors from this many days before the first that is wanted.
_LEAD = 21


@dataclass(frozen=True, eq=False)
class Sampler:
    """Draws from a fit and its alternatives. Draw k is joint across all calls.

    Whatever the alternative, the cases are in the unit that the log `scale` turns into reports.
    """

    fit: Fit
    alternatives: Sequence[Alternative]
    scale: Floats
    _modes: dict[int, Floats] = field(default_factory=dict)

    def __call__(self, rows: slice, count: int, days: int) -> tuple[Draws, Draws]:
        """Return log R and the cases (count, rows, days) of the last `days`, in mirrored pairs."""
        errors = self.errors(rows, -(-count // 2), days)
        curve, cases = (np.stack([x, -x], axis=1).reshape(-1, *x.shape[1:])[:count] for x in errors)
        return self.around(rows, curve, cases)

    def errors(self, rows: slice, count: int, days: int) -> tuple[Draws, Draws]:
        """Return independent errors of log R and of the cases."""
        posterior, shared = self.fit.posterior, self.fit.posterior.shared
        length = min(days + _LEAD, shared.common.size)

        def curves(block: slice) -> Floats:
            loadings = shared.loadings[block]
            if not (shared.knots and posterior.factor):
                return np.zeros((count, len(loadings), length))
            if count not in self._modes:
                normals = np.random.default_rng(0).standard_normal((count, *shared.values.shape))
                self._modes[count] = posterior.factor.draws(normals)
            basis = shared.knots.dense(length)
            return (loadings @ self._modes[count][:, -len(basis) :].mT) @ basis

        found = posterior.filter.errors(rows, curves, count, length)
        drift = np.random.default_rng(2).standard_normal((count, 1, 1)) * shared.drift[-days:]
        curve, cases = (found[name][..., -days:] for name in ("curve", "transmission"))
        return curve + drift.astype(np.float32), cases

    def around(self, rows: slice, curve: Draws, cases: Draws) -> tuple[Draws, Draws]:
        """Add errors to the mean, of the alternative that each draw falls to."""
        point, (count, _, days) = self.fit.state.point, curve.shape
        length, own = point.curve.shape[1], np.arange(len(point.curve))[rows]
        mean = point.cases[rows, -days:].astype(np.float32)
        unit = np.exp(-self.scale[rows, -days:]).astype(np.float32)
        # Cases cannot be negative, so they are lognormal with the same mean and variance.
        variance = np.mean(cases**2, axis=0) + np.float32(1e-30)
        spread = np.log1p(np.minimum(variance / (mean**2 + np.float32(1e-30)), 10))
        factor = np.exp(cases * np.sqrt(spread / variance) - spread / 2)
        log_r, cases = curve + point.curve[rows, -days:].astype(np.float32), mean * factor
        cases *= np.exp(point.scales[0][rows, -days:]).astype(np.float32)
        for number, alternative in enumerate(self.alternatives):
            inside = np.flatnonzero(
                np.isin(alternative.rows, own) & (alternative.chance > 0.5 / count)
            )
            reached = alternative.shift.shape[1] - (length - days)
            for index in inside if reached > 0 else ():
                row = alternative.rows[index]
                # Steps of the golden ratio spread the alternative evenly over the draws.
                offset = number * 0.732051 + (0 if alternative.together else row * 0.414214)
                chosen = (np.arange(count) * 0.618034 + offset) % 1 < alternative.chance[index]
                begin = np.broadcast_to(alternative.begin, alternative.rows.shape)[index]
                part = slice(max(begin - (length - days), 0), reached)
                cells = chosen, row - own[0], part
                theirs = index, slice(length - days + part.start, None)
                wider = np.sqrt(
                    alternative.variance[theirs] / self.fit.posterior.variance[row, -days:][part]
                )
                centre = point.curve[row, -days:][part] + alternative.shift[theirs]
                log_r[cells] = centre + wider * curve[cells]
                cases[cells] = (
                    alternative.cases[theirs] * np.exp(alternative.scale[theirs]) * factor[cells]
                )
        return log_r, cases * unit
