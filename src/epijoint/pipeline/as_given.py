"""The counts as the paper, `cori` and `ml` take them: unrepaired, with every case seen."""

from typing import Any

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.model.infectiousness import fill_gaps, infectiousness, seen_share
from epijoint.model.objective import Observations, paper_weights
from epijoint.paper.uncertainty.dispersion import estimate_dispersion
from epijoint.pipeline.inputs import Inputs


class Series:
    """(C, T) arrays over the window's days, which are fitted from `fit_from`.

    `counts` make Φ, and R explains the `local` ones among them. `weight` is 0 for a guessed count,
    and `assumed` is the share of Φ that comes from an unseen past. The shown days say something
    about the R of the `informed` (C,).
    """

    def __init__(self, inputs: Inputs) -> None:
        """Compute Φ and the weights by the paper's conventions."""
        window, known = inputs.window, inputs.dispersion
        reported = np.where(inputs.set_aside, np.nan, inputs.completed)[:, window.columns]
        self.fit_from = window.show_from if inputs.settings.penalties else 1
        self.weight = weight = 1.0 - np.isnan(reported)
        self.local = self.counts = counts = fill_gaps(np.maximum(reported, 0))
        if inputs.imported is not None:
            imported = inputs.imported / np.where(inputs.completeness > 0, inputs.completeness, 1)
            self.local = np.maximum(counts - imported[:, window.columns], 0)
        intervals = [interval.weights for interval in window.intervals]
        self.phi = phi = renormalised(counts, intervals, window.regime)
        if known is None:
            self.dispersion, self.freedom = estimate_dispersion(self.local, phi, weight)
            self.omega = weight * paper_weights(window.shown(counts), window.shown(weight) == 0)
        else:
            self.dispersion = np.broadcast_to(known[:, None], counts.shape)
            self.freedom, self.omega = np.full(len(known), np.inf), weight / self.dispersion
        unseen = 1 - seen_share(window.intervals[0].weights, counts.shape[1])
        self.assumed = np.where(phi > 0, np.maximum(unseen, 0), 0.0)
        self.informed = window.shown(weight * phi > 0).any(axis=1) & self.fitted(counts).any(axis=1)
        if not self.informed.any():
            raise window.nothing_to_estimate()

    def fitted(self, values: Any) -> Any:
        return values[:, self.fit_from :]

    def weighted(self, weight: Floats) -> Observations:
        return Observations.weigh(*map(self.fitted, (self.local, self.phi, weight)))


def renormalised(counts: Floats, intervals: list[Floats], regime: Ints) -> Floats:
    """Return the paper's Φ, by the serial interval that `regime` (T,) picks for each day."""
    phi = np.zeros_like(counts)
    for index, weights in enumerate(intervals):
        np.copyto(phi, infectiousness(counts, weights, renormalise=True), where=regime == index)
    return phi
