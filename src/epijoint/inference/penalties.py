"""The paper's penalties, as the variances of the model's curves.

A change of slope has the variance 1/λ_T² times a constant, as under a Laplace distribution, and a
slow departure from the neighbours one of 1/λ_S a day times another. The constants make a λ smooth
about as much as it does in the paper's J. Both are those of the median territory.
"""

from dataclasses import dataclass

import numpy as np

from epijoint.model.modes import Modes
from epijoint.model.parameters import COMMON_FREQUENCY, Parameters, innovation, oscillation

_PER_TIME, _PER_SPACE = 1.6, 10.0


@dataclass(frozen=True)
class Given:
    """The penalties that are not left to the data.

    An earlier result's have some `slack`: while the data nearly agree, the fit stands.
    """

    time: float | None = None
    space: float | None = None
    graph: float | None = None
    slack: float = 1.0

    def factors(self, parameters: Parameters, modes: Modes | None) -> tuple[float, float]:
        """Return what the variances of all curves, and again of the own ones, must be scaled by."""
        time = self._ratio(lambda_time(parameters, modes), self.time) ** 2
        space = self._ratio(lambda_space(parameters), self.space if modes else None)
        return time, space / time if self.space and modes else 1.0

    def _ratio(self, chosen: float, given: float | None) -> float:
        return (
            1.0 if not given or 1 / self.slack <= chosen / given <= self.slack else chosen / given
        )


def lambda_time(parameters: Parameters, modes: Modes | None) -> float:
    slope = parameters.spread[:, 0] * innovation(*oscillation(parameters.frequency))
    if modes:
        frequency = np.where(
            np.arange(modes.a1.size) < modes.common, COMMON_FREQUENCY, parameters.frequency
        )
        each = np.median(modes.spread, axis=0) * [innovation(*oscillation(p)) for p in frequency]
        slope = slope + modes.loadings**2 @ each
    return float(np.sqrt(_PER_TIME / np.median(slope)))


def lambda_space(parameters: Parameters) -> float:
    slope = np.median(parameters.spread) * innovation(*oscillation(parameters.frequency))
    return float(_PER_SPACE * parameters.frequency**4 / slope)
