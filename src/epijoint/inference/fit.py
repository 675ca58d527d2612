"""Alternate between the posterior and the variances that it suggests."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import call
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.inference.epidemic import Epidemic
from epijoint.inference.posterior import (
    Means,
    Point,
    Posterior,
    Reference,
    Variances,
    means,
    posterior,
)
from epijoint.inference.rows import by_block, put, take
from epijoint.inference.smoothness import Smoothness
from epijoint.solvers.threads import in_threads

# A fit has settled when its last step moved log R by less than this many posterior SDs.
SETTLED = 0.5
# Rounds of learning at each level, and the most that a level other than the last goes on for.
ROUNDS, SETTLING = 3, 4
# Reporting drifts, which makes a sampled epidemic's R rougher than bends alone would. So a random
# walk is added, whose steps have this variance in bends, times sampling's share of the noise.
_ROUGHNESS = 150.0
_LEARNING_ROUNDS = 8
# The prior SD of the level that log R turns around.
_LEVEL_SD = 0.2

N = TypeVar("N", bound="Noisy")


class Noisy(Protocol):
    """The noise of territories, or of sums of them."""

    @property
    def share(self) -> float: ...

    def variances(self, epidemic: Epidemic, mean: Means) -> tuple[Floats, Floats]: ...

    def updated(
        self: N, epidemic: Epidemic, mean: Means, variances: Variances, fit: Posterior, shared: bool
    ) -> N: ...


@dataclass(frozen=True, eq=False)
class Level(Generic[N]):
    """The part of a `Fit` that the next level is built on, at a third of its memory."""

    epidemic: Epidemic
    reference: Reference
    noise: N
    smoothness: Smoothness
    point: Point
    variance: Floats
    explained: Floats


@dataclass(frozen=True, eq=False)
class Fit(Generic[N]):
    """A posterior, with all that it was computed from, and each row's number of `rounds`."""

    epidemic: Epidemic
    reference: Reference
    noise: N
    smoothness: Smoothness
    mean: Means
    variances: Variances
    posterior: Posterior
    rounds: Ints

    @classmethod
    def at(
        cls,
        epidemic: Epidemic,
        point: Point,
        noise: N,
        smoothness: Smoothness,
        reference: Reference | None = None,
    ) -> Fit[N]:
        """Take one Gauss–Newton step from `point`. By default the reference is a constant R."""
        reference = reference or Reference(mean=0 * point.curve, contrast=1.0, loading=_LEVEL_SD**2)

        def step(rows: slice) -> tuple[Means, Variances, Posterior]:
            part = epidemic if rows == slice(None) else epidemic.among(rows)
            here, own, prior, around = take((point, noise, smoothness, reference), rows)
            mean = means(part, here)
            variances = Variances(
                *own.variances(part, mean),
                *prior.variances(_roughness(part, own)),
                prior.size.pace,
                prior.size.spread,
            )
            return mean, variances, posterior(part, here, mean, around, variances)

        found = by_block(step, point.curve.shape)
        once = np.ones(len(point.curve), np.int64)
        return cls(epidemic, reference, noise, smoothness, *found, once)

    @property
    def point(self) -> Point:
        return self.posterior.point

    def again(self, *, noise: N | None = None, smoothness: Smoothness | None = None) -> Fit[N]:
        """Take another step, with these variances or the same."""
        noise, smoothness = noise or self.noise, smoothness or self.smoothness
        step = Fit.at(self.epidemic, self.point, noise, smoothness, self.reference)
        return replace(step, rounds=self.rounds + 1)

    def learned(self, rounds: int, *, share: bool = True, sizes: bool = True) -> Fit[N]:
        """Update the variances and take a step, this many times.

        `share` and `sizes` say whether to update what the rows have in common: the split of the
        noise, and what the sizes of their curves lean on.
        """
        # Nothing else may hold on to the earlier rounds, whose arrays are large.
        fit = self
        del self
        for _ in range(rounds):
            given = fit.epidemic, fit.point, *fit._updated(share, sizes), fit.reference
            count = fit.rounds
            del fit
            fit = replace(Fit.at(*given), rounds=count + 1)
        return fit

    def settled(self, most: int, *, learn: bool = True) -> Fit[N]:
        """Go on, for at most this many rounds, with the rows that still move.

        This fit is spent afterwards, since its posterior is overwritten to save memory.
        """
        rows, part, done = np.arange(len(self.rounds)), self, []
        for number in range(most):
            moving = np.flatnonzero(part.posterior.moved > SETTLED)
            if not moving.size:
                break
            if moving.size < rows.size:
                done.append((part, moving))
                rows, part = rows[moving], part.among(moving)
            if learn and number < _LEARNING_ROUNDS:
                part = part.learned(1, share=False, sizes=False)
            else:
                part = part._halfway()
        for whole, moving in reversed(done):
            part = whole.with_rows(moving, part, spent=True)
        return part

    def level(self) -> Level[N]:
        found = self.posterior
        given = self.epidemic, self.reference, self.noise, self.smoothness
        return Level(*given, self.point, found.variance, found.explained)

    def among(self, rows: Ints) -> Fit[N]:
        parts = {name: take(getattr(self, name), rows) for name in ("reference", *_CHANGING)}
        return Fit(self.epidemic.among(rows), **parts)

    def with_rows(self, rows: Ints, part: Fit[N], *, spent: bool = False) -> Fit[N]:
        """Take these rows from a fit that differs in its reports at most."""
        own = ("mean", "posterior") if spent else ()
        parts = {
            name: put(getattr(self, name), rows, getattr(part, name), copy=name not in own)
            for name in _CHANGING
        }
        epidemic = self.epidemic
        if not np.array_equal(epidemic.reports[rows], part.epidemic.reports, equal_nan=True):
            epidemic = replace(epidemic, reports=put(epidemic.reports, rows, part.epidemic.reports))
        return replace(self, epidemic=epidemic, **parts)

    def _updated(self, share: bool, sizes: bool) -> tuple[N, Smoothness]:
        """Return the noise and the smoothness that the posterior suggests."""
        epidemic, found = self.epidemic, self.posterior
        roughness = _roughness(epidemic, self.noise)
        steps: list[Callable[[], Any]] = [
            lambda: self.noise.updated(epidemic, self.mean, self.variances, found, share),
            lambda: self.smoothness.updated(epidemic, found, roughness, sizes),
        ]
        noise, smoothness = in_threads(call, steps, found.variance.size)
        return noise, smoothness

    def _halfway(self) -> Fit[N]:
        """Take half a step, which ends any swinging between two points."""
        step = self.again()
        pairs = (self.point.cases, step.point.cases), (self.point.curve, step.point.curve)
        point = Point(*((before + after) / 2 for before, after in pairs))
        return replace(step, posterior=replace(step.posterior, point=point))


def _roughness(epidemic: Epidemic, noise: Noisy) -> Floats:
    """Only hindsight tells a drift from noise, so the newest days mostly do without it."""
    return _ROUGHNESS * (1 - noise.share) * (1 - 0.8 * epidemic.newest)


_CHANGING = ("noise", "smoothness", "mean", "variances", "posterior", "rounds")
