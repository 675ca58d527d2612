"""A sample of wastewater: the level of its own day, diluted by the flow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats, Mask
from epijoint.signals.rate import Rate, plentiful, rounded, usual

# A sample is wild if it lies beyond both neighbours by this many SDs of the log, and by this much
# growth a day. The first and the last have one neighbour, and must go further.
_WILD, _WILD_AT_ENDS = (3.0, 0.05), (4.0, 0.15)
_LEAST_SD = 0.2


@dataclass(frozen=True, eq=False)
class Concentration(Rate):
    """The model is given the load. A sample of 0, or below its `limit`, is censored."""

    flow: Floats | None = None
    limit: Floats | None = None

    adds_up = False
    repairs = ()

    @property
    def least(self) -> float:
        return 0.0

    @cached_property
    def unit(self) -> Floats:
        return plentiful(np.where(self.wild, np.nan, self.values * self._dilution), self.period)

    @cached_property
    def cases(self) -> Floats:
        values = np.where(self._censored, self._limit / 2, self.values)
        return rounded(np.where(self.wild, np.nan, values * self._dilution / self.unit))

    @cached_property
    def wild(self) -> Mask:
        """The samples to leave out, which the fit could mistake for two jumps in R."""
        loads = np.where(self._censored, self._limit, self.values) * self._dilution
        wild = np.zeros(loads.shape, bool)
        for row, load in enumerate(loads):
            days = np.flatnonzero(load > 0)
            if days.size > 4:
                wild[row, days] = _spikes(np.log(load[days]), days, ~self._censored[row, days])
        return wild

    @cached_property
    def below(self) -> Floats | None:
        return np.where(self._censored, 2 * self.cases, np.inf) if self._censored.any() else None

    def draw(self, mean: Floats, variance: Floats, chance: Floats | float) -> Floats:
        values = super().draw(mean, variance, chance)
        return values if self.below is None else values * (values >= self._limit)

    def value(self, report: Floats) -> Floats:
        return report * self.unit / self._dilution

    @cached_property
    def _dilution(self) -> Floats | float:
        """The flow as a multiple of the usual, which stands in where it is unknown."""
        return (
            1.0 if self.flow is None else np.where(self.flow > 0, self.flow / usual(self.flow), 1)
        )

    @cached_property
    def _limit(self) -> Floats:
        """Where none is given, the lowest value found but one, which no slip can have set."""
        found = np.sort(np.where(self.values > 0, self.values, np.nan), axis=1)
        lowest = np.nan_to_num(np.fmax.reduce(found[:, :2], axis=1, keepdims=True))
        return lowest if self.limit is None else np.where(self.limit > 0, self.limit, lowest)

    @cached_property
    def _censored(self) -> Mask:
        given = 0 if self.limit is None else self.limit
        return (self.values < given) | (self.values == 0) & (self._limit > 0)


def _spikes(logs: Floats, days: np.ndarray, detected: Mask) -> Mask:
    second = np.abs(np.diff(logs, 2))[detected[1:-1]]
    # A second difference has six times the variance, and a normal's median size is 0.674 SD.
    sd = max(np.median(second) / 0.674 / np.sqrt(6) if second.size else 0, _LEAST_SD)
    around, when = np.pad(logs, 1, "reflect"), np.pad(days, 1, "reflect")
    rise, fall = logs - around[:-2], logs - around[2:]
    gap = np.minimum(np.abs(days - when[:-2]), np.abs(days - when[2:]))
    sds, growth = np.transpose([_WILD_AT_ENDS, *[_WILD] * (days.size - 2), _WILD_AT_ENDS])
    beyond = (rise * fall > 0) * np.minimum(np.abs(rise), np.abs(fall)) - sds * sd - growth * gap
    # The neighbour of a wild sample can look like one too.
    return (beyond > 0) & (beyond == ndimage.maximum_filter1d(beyond, 3))
