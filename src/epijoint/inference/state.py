"""Where the loop stands: the point, the variances, the shocks and the graph."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from epijoint.arrays import Floats
from epijoint.graph.learning import Learned
from epijoint.inference import curves, noise
from epijoint.inference.curves import GRAPHS, Curves
from epijoint.inference.newton import Logs
from epijoint.inference.noise import Dispersion, transmission_share
from epijoint.inference.point import Point
from epijoint.inference.posterior import Posterior, Shared
from epijoint.inference.shocks import Shocks
from epijoint.model.epidemic import Epidemic
from epijoint.model.modes import Modes
from epijoint.model.parameters import BLURRED_FREQUENCY, FREQUENCY, ROUGH_KEPT, Parameters
from epijoint.solvers.pulses import Pulses

# Reporting that varies from day to day drifts over weeks too, and that cannot be told from R. So
# R has a rough part whose variance is this share of sampling's squared coefficient of variation,
# plus the other. Both were set on samples of real epidemics.
_ROUGHNESS, _LEAST_ROUGH = 0.25, 0.0012
# Beyond this squared coefficient of variation, noise is lumps and not drift.
_NOISIEST = 0.05
# Knots are a week apart, or closer where daily reports are so large that they can show a step.
_CLOSE, _LARGE = 4, 30.0
# The intervals between knots for which the filters remember a pulse, and foresee it.
_MEMORY, _FORESIGHT = 7, 3


@dataclass(frozen=True, eq=False, kw_only=True)
class State:
    """`logs` has those of the curves' variances, and then those of each signal's noise."""

    point: Point
    shared: Shared
    curves: Curves
    dispersions: tuple[Dispersion, ...]
    logs: tuple[Logs, ...]
    shocks: Shocks
    learned: Learned | None = None

    @classmethod
    def first(
        cls, epidemic: Epidemic, point: Point, common: bool = False, given: Floats | None = None
    ) -> State:
        """Start at the priors' centres. `given` has the loadings of a map or of a fixed graph."""
        size, days = point.cases.shape
        lag = max(signal.reporting.lag for signal in epidemic.signals)
        daily = (epidemic.first.observed & ~epidemic.first.reporting.continues).mean() > 1 / 3
        spacing = _CLOSE if daily and np.median(epidemic.first.typical) > _LARGE else 7
        memory = _MEMORY + math.ceil(2 * (lag + max(epidemic.renewal.mean - 7, 0)) / spacing)
        knots = Pulses(days, spacing, memory, memory + _FORESIGHT)
        loadings = dict.fromkeys(GRAPHS, np.zeros((size, 0)))
        loadings |= {} if given is None else {"map": given}
        frequency = FREQUENCY if daily and not epidemic.first.reporting.lag else BLURRED_FREQUENCY
        week = min(epidemic.earliest + 7, days - 1)
        shapes = Curves(
            knots=knots,
            common=common,
            early=int(knots.interval[week]) + 2,
            late=int(knots.interval[-min(14, days)]) + 1,
            frequency=frequency,
            loadings=loadings,
            least=np.zeros((size, 1)),
        )
        shared = Shared.nothing(size, days, knots if sum(shapes.counts) else None)
        shared = replace(shared, values=np.zeros((knots.size, sum(shapes.counts))))
        dispersions = tuple(Dispersion(signal, s) for s, signal in enumerate(epidemic.signals))
        return cls(
            point=point,
            shared=replace(shared, contrast=shared.common) if common else shared,
            curves=shapes,
            dispersions=dispersions,
            logs=(shapes.first_logs({}), *(each.first_logs() for each in dispersions)),
            shocks=Shocks.none(epidemic),
        )

    def parameters(self) -> Parameters:
        shocks, share = self.shocks.variances, transmission_share(self.logs[1]["transmission"])
        first, scaled = self.dispersions[0], min(math.prod(self.curves.factors), 1)
        rough = (
            _ROUGHNESS
            * np.minimum(first.quadratic(self.logs[1]), _NOISIEST)
            * (not first.signal.sampled)
        )
        rough = (rough + _LEAST_ROUGH) * np.exp(self.logs[0]["rough"]) * (1 - share)
        return Parameters(
            **self.curves.variances(self.logs[0]),
            jump=self.shocks.jump * scaled,
            rough=rough * (1 - ROUGH_KEPT**2) * scaled,
            transmission=share,
            frequency=self.curves.frequency,
            noises=tuple(
                each.noise(logs, shocks[f"report {s}"], shocks[f"shift {s}"])
                for s, (each, logs) in enumerate(zip(self.dispersions, self.logs[1:], strict=True))
            ),
        )

    def steps(
        self, epidemic: Epidemic, parameters: Parameters, modes: Modes | None, posterior: Posterior
    ) -> list[Logs]:
        """Return each log's Newton step on the marginal likelihood."""
        echo = float((epidemic.renewal.weights**2).sum(axis=1).max())
        steps = [self.curves.steps(self.logs[0], parameters, modes, posterior, epidemic.in_gap)]
        for each, logs in zip(self.dispersions, self.logs[1:], strict=True):
            steps.append(each.steps(logs, parameters, posterior, echo))
        return steps

    @property
    def penalty(self) -> float:
        """Minus the log prior of the variances and the shocks."""
        priors = curves.PRIORS | noise.PRIORS
        terms = (priors[name].penalty(x).sum() for logs in self.logs for name, x in logs.items())
        return float(sum(terms)) + self.shocks.penalty
