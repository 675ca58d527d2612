"""The last days of R, where a fitted line has no later data to hold it.

The final slope is partly noise, and real trends in R do not last. So it fades out over the last
two reported days, and R then stays level. Flattening more than that lags behind a true trend.
"""

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.model.objective import Observations

_DAMPED_DAYS = 2
# A turn that has only just begun leaves no bend in the fit, so H⁻¹ is too small near the end.
_UNSEEN_TURN, _TURN_DAYS = 0.4, 2.0


def steady_end(data: Observations, r: Floats) -> Floats:
    """Return R (C, T) with its last days steadied, counting from each row's last report."""
    nearness = np.clip(1 + _after_last_report(data)[:, 1:] / _DAMPED_DAYS, 0, 1)
    steadied = r.copy()
    steadied[:, 1:] -= np.cumsum(nearness * np.diff(r, axis=1), axis=1)
    return np.maximum(steadied, 0)


def end_inflation(data: Observations, report: Ints) -> Floats:
    """Return the factor (C, T) on the variance, which is 1 far from the last report.

    A report of several days, as `report` numbers them, can hide a larger and earlier turn.
    """
    after = _after_last_report(data)
    span = (report == report[after == 0][:, None]).sum(axis=1, keepdims=True)
    return 1 + _UNSEEN_TURN * np.sqrt(span) * np.exp(np.minimum(after, 0) / (_TURN_DAYS + span))


def _after_last_report(data: Observations) -> Ints:
    days = data.a.shape[1]
    return np.arange(days) - (days - 1 - (data.a > 0)[:, ::-1].argmax(axis=1))[:, None]
