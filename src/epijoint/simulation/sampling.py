"""Reports that are a sample of a larger epidemic, so that their noise infects nobody."""

from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats
from epijoint.model.delay import Delay
from epijoint.model.reporting import lagged_sum
from epijoint.simulation.reporting import weekday_effects


@dataclass(frozen=True, eq=False)
class Sampling:
    """How cases are seen: with a negative binomial's `size` (C,), after a `delay` from infection.

    Reports are `weekly` totals, or daily with a weekday pattern. `late` cases have a date of
    report.
    """

    size: Floats
    delay: Delay | None = None
    weekly: bool = False
    late: bool = False


def sample_reports(
    infections: Floats,
    sampling: Sampling,
    dispersion: Floats,
    rng: np.random.Generator,
    weekday: int,
) -> Floats:
    """Draw reports with variance γ·mean + mean²/size, for the `dispersion` γ (C,).

    `infections` (C, T) are on the scale of the reports, and the days before had as many as the
    first, whose `weekday` is 0 for Monday. Weekly reports are (C, T // 7), and end on the last day.
    """
    territories, days = infections.shape
    mean = lagged_sum(infections, sampling.delay.weights) if sampling.delay else infections
    if sampling.weekly:
        mean = mean[:, days % 7 :].reshape(territories, -1, 7).sum(axis=2)
    else:
        mean = mean * weekday_effects(territories, rng)[:, (weekday + np.arange(days)) % 7]
    size, gamma = sampling.size[:, None], dispersion[:, None]
    return gamma * rng.poisson(mean * rng.gamma(size, 1 / size, mean.shape) / gamma)
