"""How far and how fast a curve of log R departs from its reference, by marginal likelihood.

The curve is a damped oscillation driven by bends. Their variance is learned for each territory
and rises where the counts call for it, which gives them the heavy tails of an ℓ₁ penalty. Where
the counts show a step clearly, the curve may also jump.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats
from epijoint.inference.epidemic import Epidemic
from epijoint.inference.posterior import CLEAR, DAMPING, Posterior, autoregression

# Before any data: the SD of log R, and the angular frequency of its turns per day.
_USUAL_SD, _USUAL_PACE = 0.3, 0.09
# What turns faster than this is a jump, or else noise. A common curve must be slower still, since
# the day effects that it competes with are shared too.
_FASTEST, _FASTEST_COMMON = 0.18, 0.14
# Degrees of freedom of the priors: a territory's variances given all, and one week's given its.
_OWN_FREEDOM, _LOCAL_FREEDOM, _LOCAL_DAYS = 10.0, 4.0, 5.0
# The SD of a jump's date, in days.
_JUMP_DAYS = 1.5


@dataclass(frozen=True, eq=False)
class Size:
    """The variance of a bend, and of the curve, (C,) each."""

    bend: Floats
    spread: Floats

    def scaled(self, bend: Floats | float, spread: Floats | float) -> Size:
        return Size(self.bend * bend, self.spread * spread)

    @property
    def pace(self) -> Floats:
        """The angular frequency at which such bends give such a spread."""
        return np.clip(np.cbrt(self.bend / (4 * DAMPING * self.spread)), 1e-3, 1)


@dataclass(frozen=True, eq=False)
class Smoothness:
    """The prior of C curves.

    Attributes
    ----------
    size, usual : Size
        `size` leans on `usual` times two factors that all curves have in common, `shared`.
    local, jump : (C, T) arrays
        A factor on the variance of each day's bend, and the variance of a jump.
    common : bool
        Whether this is the curve that all territories have in common.
    held : bool
        Whether `size` is known, and stays.
    """

    size: Size
    usual: Size
    local: Floats
    jump: Floats
    shared: tuple[float, float] = (1.0, 1.0)
    common: bool = False
    held: bool = False

    @classmethod
    def first(cls, shape: tuple[int, ...]) -> Smoothness:
        spread = np.full(shape[0], _USUAL_SD**2)
        size = Size(spread * autoregression(np.array(_USUAL_PACE))[2], spread)
        return cls(size, size, np.ones(shape), np.zeros(shape))

    def shrunk(self, factor: Floats | float) -> Smoothness:
        """Return where to start for a curve with about `factor` times the variance."""
        size = self.size.scaled(factor, factor)
        return Smoothness(size, size, np.ones_like(self.local), self.jump)

    def variances(self, roughness: Floats) -> tuple[Floats, Floats]:
        """Return those of the bends and of the jumps, to which `roughness` adds a random walk."""
        bends = self.size.bend[:, None] * self.local
        jumps = roughness * bends
        rows = np.flatnonzero(self.jump.any(axis=1))
        jumps[rows] += ndimage.gaussian_filter1d(self.jump[rows], _JUMP_DAYS, axis=1)
        return bends, jumps

    def updated(
        self, epidemic: Epidemic, fit: Posterior, roughness: Floats, shared: bool
    ) -> Smoothness:
        """Take a step of MacKay's iteration: a variance is its squares over their freedom."""
        bends = self.size.bend[:, None] * self.local
        squares = bends * (fit.bend.slope**2 + roughness * fit.jump.slope**2)
        freedom = bends * (fit.bend.curvature + roughness * fit.jump.curvature)
        new = self if self.held else self._resized(fit, squares, freedom, shared)
        if self.common:
            return new
        local = _local(squares * bends / new.size.bend[:, None], freedom)
        return replace(new, local=local, jump=self.jumps(epidemic, fit))

    def _resized(
        self, fit: Posterior, squares: Floats, freedom: Floats, shared: bool
    ) -> Smoothness:
        size, bent = self.size, np.maximum(freedom.sum(axis=1), 1e-9)
        explained = np.maximum(fit.explained.sum(axis=1), 1e-300)
        bend, first = _leaning(
            size.bend * squares.sum(axis=1) / bent / self.usual.bend,
            bent,
            None if shared else self.shared[0],
        )
        # A curve has about one independent value in each half period.
        spread, second = _leaning(
            size.spread * (fit.own**2).sum(axis=1) / explained / self.usual.spread,
            explained / size.spread * size.pace / np.pi,
            None if shared else self.shared[1],
        )
        spread = np.minimum(spread * self.usual.spread, 4)
        fastest = _FASTEST_COMMON if self.common else _FASTEST
        bend = np.minimum(bend * self.usual.bend, 4 * DAMPING * spread * fastest**3)
        return replace(self, size=Size(bend, spread), shared=(first, second))

    def jumps(self, epidemic: Epidemic, fit: Posterior) -> Floats:
        """Open a jump where its test statistic clearly beats an outlier's, and size the open."""
        statistic = fit.jump.statistic
        outlier = ndimage.maximum_filter1d(
            fit.sampling.statistic, 7 + 2 * epidemic.reporting.lag, axis=1
        )
        peak = statistic == ndimage.maximum_filter1d(statistic, 9, axis=1)
        # The next reports undo most of the jumps that the newest seem to show.
        bar = CLEAR * (1 + 3 * epidemic.newest)
        opened = peak & (statistic > bar + outlier) & ~epidemic.unseen
        # One that the counts do not keep asking for closes again.
        kept = self.jump * np.minimum(statistic / 2.5, 4) * (self.jump > 1e-5)
        size = statistic / np.maximum(fit.jump.curvature, 1e-9)
        return np.minimum(np.where(opened, np.maximum(kept, size), kept), 4)


def _leaning(ratio: Floats, freedom: Floats, shared: float | None) -> tuple[Floats, float]:
    """Shrink ratios of variances towards the `shared` one, or their mean; and return that too."""
    ratio = np.maximum(ratio, 1e-6)
    weight = freedom / (freedom + _OWN_FREEDOM)
    if shared is None:
        shared = float(np.exp(weight @ np.log(ratio) / (weight.sum() + 0.5)))
    return weight * ratio + (1 - weight) * shared, shared


def _local(squares: Floats, freedom: Floats) -> Floats:
    """A calm spell is no promise of calm, so the variance only ever rises above its usual size."""
    width = np.sqrt(2 * np.pi) * _LOCAL_DAYS
    used, allowed = (
        width * ndimage.gaussian_filter1d(x, _LOCAL_DAYS, axis=1, mode="constant", truncate=3)
        for x in (squares, freedom)
    )
    return np.clip((used + _LOCAL_FREEDOM) / (allowed + _LOCAL_FREEDOM), 1, 1e4)
