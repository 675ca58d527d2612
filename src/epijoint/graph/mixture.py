"""The model behind the clusters: departure = the cluster's + the territory's own + noise.

Members are either *equal* but for noise, or only *alike*, as in most real epidemics. Some among
any smooth curves are alike by chance, so that counts only where the territories are related.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.graph import louvain
from epijoint.graph.departures import Departures
from epijoint.model.graph import Graph

# Clusters that gain less log likelihood than this for each territory have found nothing.
_LEAST_GAIN = 0.5
# With less than this share of the usual variance, a departure counts as none.
_NEGLIGIBLE = 0.1
# Members that are alike keep this share of the variance to themselves. To be taken for alike and
# not equal, they must gain this much log posterior each.
_OWN_SHARE, _ALIKE_COST = 0.3, 0.1
# What the posterior's smoothing leaves of a value's noise.
_FITTED_NOISE = 0.15


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each value of `data` has the variance of its noise + `own` + its cluster's `shared`."""

    data: Departures
    own: float
    shared: float

    @classmethod
    def of(cls, data: Departures, *, alike: bool) -> "Mixture":
        variance, share = data.variance, alike * _OWN_SHARE
        return cls(data, share * variance, (1 - share) * variance)

    @classmethod
    def sharpest(cls, data: Departures, *, alike: bool) -> "Mixture":
        """Take the counts where only noise parts the members, and else the posterior's curves."""
        fitted = replace(data, values=data.fitted, noise=_FITTED_NOISE)
        return cls.of(fitted if alike else data.whitened(), alike=alike)

    @property
    def variance(self) -> Floats:
        """That of each value around its cluster's curve."""
        return self.data.noise_variance + self.own

    @property
    def precision(self) -> Floats:
        """What each value adds to that of its cluster's curve, whose prior has 1."""
        return self.shared / self.variance

    def partition(self, links: Graph) -> Ints:
        return louvain.partition(self._terms, links)

    def gains(self, labels: Ints) -> Floats:
        """Return, by knot, the log Bayes factor of a curve for each cluster over none."""
        precision, score = self._totals(labels)
        return np.asarray(np.sum(score**2 / (1 + precision) - np.log1p(precision), axis=0) / 2)

    def log_posterior(self, labels: Ints) -> float:
        misfit = np.sum(np.log(self.variance) + self.data.values**2 / self.variance) / 2
        return float(self.gains(labels).sum() - misfit) + louvain.log_prior(labels)

    def clusters(self, links: Graph) -> tuple[Graph, Mask]:
        """Return the links inside clusters, and who does more than follow the common curve."""
        labels = self.partition(links)
        precision, score = self._totals(labels)
        departs = (np.mean((score / (1 + precision)) ** 2, axis=1) > _NEGLIGIBLE)[labels]
        inside = (labels[links.source] == labels[links.target]) & departs[links.source]
        return links.keep(inside), departs

    def _totals(self, labels: Ints) -> list[Floats]:
        return np.hsplit(louvain.totals(labels, self._terms)[:, :-1], 2)

    @cached_property
    def _terms(self) -> Floats:
        precision = self.precision
        score = precision * self.data.values / self.shared**0.5
        return np.ascontiguousarray(np.hstack([precision, score, np.ones((len(score), 1))]))


def only_alike(data: Departures, links: Graph, *, related: bool) -> bool | None:
    """Return whether members are only alike, or None if all follow the common curve."""
    equal, alike = (Mixture.of(data.whitened(), alike=choice) for choice in (False, True))
    labels = equal.partition(links)
    if equal.gains(labels).sum() < _LEAST_GAIN * links.size:
        return None
    if not related:
        return False
    # Not whitened, since a territory's own departure is smooth and would pass for an echo.
    gain = Mixture.of(data, alike=True).log_posterior(alike.partition(links))
    return gain - Mixture.of(data, alike=False).log_posterior(labels) > _ALIKE_COST * links.size
