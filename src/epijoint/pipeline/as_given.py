"""The counts as the paper, `cori` and `ml` take them: unrepaired, with every case seen."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epijoint.arrays import Floats, Mask
from epijoint.model.infectiousness import fill_gaps, infectiousness, seen_share
from epijoint.model.objective import Observations, paper_weights
from epijoint.paper.uncertainty.dispersion import estimate_dispersion
from epijoint.pipeline.inputs import Inputs


@dataclass(frozen=True, eq=False, kw_only=True)
class Series:
    """(C, T) arrays over the window's days, which are fitted from `fit_from`.

    `counts` make Φ, and R explains the `local` ones among them. `weight` is 0 for a guessed count,
    and `assumed` is the share of Φ that comes from an unseen past. The shown days say something
    about the R of the `informed` (C,).
    """

    fit_from: int
    counts: Floats
    local: Floats
    phi: Floats
    assumed: Floats
    weight: Floats
    dispersion: Floats
    freedom: Floats
    omega: Floats
    informed: Mask

    def fitted(self, values: Any) -> Any:
        return values[:, self.fit_from :]

    def weighted(self, weight: Floats) -> Observations:
        return Observations.weigh(*map(self.fitted, (self.local, self.phi, weight)))


def as_given(inputs: Inputs) -> Series:
    """Compute Φ and the weights by the paper's conventions."""
    window, known = inputs.window, inputs.dispersion
    reported = inputs.completed[:, window.columns]
    weight = 1.0 - np.isnan(reported)
    local = counts = fill_gaps(np.maximum(reported, 0))
    if inputs.imported is not None:
        imported = inputs.imported / np.where(inputs.completeness > 0, inputs.completeness, 1)
        local = np.maximum(counts - imported[:, window.columns], 0)
    phi = np.zeros_like(counts)
    for index, interval in enumerate(window.intervals):
        one = infectiousness(counts, interval.weights, renormalise=True)
        np.copyto(phi, one, where=window.regime == index)
    if known is None:
        gamma, freedom = estimate_dispersion(local, phi, weight)
        omega = weight * paper_weights(window.shown(counts), window.shown(weight) == 0)
    else:
        gamma, freedom = np.broadcast_to(known[:, None], counts.shape), np.full(len(known), np.inf)
        omega = weight / gamma
    unseen = 1 - seen_share(window.intervals[0].weights, counts.shape[1])
    fit_from = window.show_from if inputs.settings.penalties else 1
    informed = window.shown(weight * phi > 0).any(axis=1) & (counts[:, fit_from:] > 0).any(axis=1)
    if not informed.any():
        raise window.nothing_to_estimate()
    return Series(
        fit_from=fit_from,
        informed=informed,
        counts=counts,
        local=local,
        phi=phi,
        assumed=np.where(phi > 0, np.maximum(unseen, 0), 0.0),
        weight=weight,
        dispersion=gamma,
        freedom=freedom,
        omega=omega,
    )
