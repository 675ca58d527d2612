"""The serial interval: how the cases that one case causes are spread over the following days."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from epijoint.arrays import Floats
from epijoint.errors import InputError, suggest

# Mean and SD in days; docs/serial-interval.md gives the studies.
NAMED = {
    "covid-19": (6.6, 3.5),
    "omicron": (3.5, 2.4),
    "influenza": (2.6, 1.5),
    "measles": (14.9, 3.9),
    "sars": (8.4, 3.8),
    "smallpox": (22.4, 6.1),
    "ebola": (14.2, 9.6),
    "mpox": (8.5, 5.0),
    "rsv": (7.5, 2.1),
}
_LONGEST = 1000
_COVERED = 0.999


@dataclass(frozen=True, eq=False)
class SerialInterval:
    """Weights on lags of 1, 2, … days that sum to one.

    Build one with `named`, `from_mean_sd` or `from_weights`.
    """

    weights: Floats
    name: str = "given weights"

    @classmethod
    def from_weights(cls, weights: ArrayLike, name: str = "given weights") -> SerialInterval:
        """Normalise `weights`, whose first element is on lag 1 (not lag 0, as in EpiEstim)."""
        try:
            values = np.array(weights, dtype=float)
        except (TypeError, ValueError):
            raise InputError("Serial interval weights must be numbers, one per day.") from None
        if values.ndim != 1 or not 0 < values.size <= _LONGEST:
            raise InputError(
                f"Serial interval weights must be a flat list of 1 to {_LONGEST} numbers, "
                "the first on lag 1."
            )
        if not np.isfinite(values).all() or values.min() < 0 or values.sum() == 0:
            raise InputError(
                "Serial interval weights must be finite, not negative and not all zero."
            )
        values /= values.sum()
        values.flags.writeable = False
        return cls(values, name)

    @classmethod
    def from_mean_sd(cls, mean: float, sd: float) -> SerialInterval:
        """Discretise a gamma distribution, keeping its mean and putting no weight on lag 0."""
        if not (1 <= mean <= 100 and 0 < sd <= 100):
            raise InputError(
                f"A serial interval of mean {mean:g} and SD {sd:g} cannot be used. Give both in "
                "days: a mean from 1 to 100 and an SD above 0, up to 100."
            )
        return cls.from_weights(_discretise(mean, sd), f"mean {mean:g}, SD {sd:g}")

    @classmethod
    def named(cls, name: str) -> SerialInterval:
        """Return the published interval of a disease, such as "covid-19" or "influenza"."""
        key = name.strip().casefold()
        if key not in NAMED:
            raise InputError(
                f"There is no serial interval named {name!r}. {suggest(key, NAMED)} "
                "You can also give a mean and an SD in days."
            )
        if key == "covid-19":
            # The paper's own weights, so that its results carry over.
            lags = np.arange(1.0, 26.0)
            return cls.from_weights(lags ** (1 / 0.28 - 1) * np.exp(-lags / 1.87), key)
        return cls.from_weights(_discretise(*NAMED[key]), key)

    @property
    def mean(self) -> float:
        """Mean lag in days."""
        return float(self.weights @ np.arange(1, self.weights.size + 1))

    @property
    def sd(self) -> float:
        """Standard deviation of the lag in days."""
        lags = np.arange(1, self.weights.size + 1)
        return float(np.sqrt(self.weights @ (lags - self.mean) ** 2))

    def __repr__(self) -> str:
        return f"SerialInterval({self.name!r}, mean={self.mean:.2f}, sd={self.sd:.2f})"


SerialIntervalLike = str | Sequence[float] | SerialInterval


def as_serial_interval(value: SerialIntervalLike | None) -> SerialInterval:
    """Accept a name, a (mean, sd) pair or a `SerialInterval`."""
    if isinstance(value, SerialInterval):
        return value
    if isinstance(value, str):
        return SerialInterval.named(value)
    if value is None:
        raise InputError(
            "R depends on the disease's serial interval, so one is needed (--serial-interval, or "
            f"serial_interval= in Python). Give a mean and an SD in days, or one of: "
            f"{', '.join(NAMED)}."
        )
    try:
        mean, sd = (float(number) for number in value)
    except (TypeError, ValueError):
        raise InputError(
            "A serial interval is a name, a (mean, sd) pair in days, or "
            "SerialInterval.from_weights(w) for daily weights."
        ) from None
    return SerialInterval.from_mean_sd(mean, sd)


def _discretise(mean: float, sd: float) -> Floats:
    """Share the mass of 1 + Gamma between the two nearest whole days, as Cori et al. (2013) do."""
    excess = mean - 1
    if excess < 1e-6:
        return np.ones(1)
    # Sharing between two days adds about 1/6 to the variance.
    variance = max(sd**2 - 1 / 6, sd**2 / 100)
    shape, scale = excess**2 / variance, variance / excess
    last = max(special.gammaincinv(shape, _COVERED) * scale, excess + 4 * sd)
    lags = np.arange(min(int(np.ceil(last)) + 1, _LONGEST))
    knots = np.maximum(np.arange(-1, lags.size + 1), 0)
    integrated_cdf = knots * special.gammainc(shape, knots / scale)
    integrated_cdf -= excess * special.gammainc(shape + 1, knots / scale)
    weights = np.maximum(np.diff(integrated_cdf, 2), 0)

    def tilted(slope: float) -> Floats:
        scaled = weights * np.exp(slope * lags / lags.size)
        return scaled / scaled.sum()

    # Cutting the tail lowers the mean; a slight exponential tilt puts it back.
    return tilted(optimize.brentq(lambda slope: tilted(slope) @ lags - excess, -50, 50))
