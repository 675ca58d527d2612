"""The last days of R, where a fitted line has no later data to hold it.

The final slope is partly noise, and real trends in R do not last. So it fades out over the last
two reported days, and R then stays level. Flattening more than that lags behind a true trend.
"""

import numpy as np

from epijoint.arrays import Floats
from epijoint.model.objective import Observations

_DAMPED_DAYS = 2


def steady_end(data: Observations, r: Floats) -> Floats:
    """Return R (C, T) with its last days steadied, counting from each row's last report."""
    days = r.shape[1]
    last = days - 1 - (data.a > 0)[:, ::-1].argmax(axis=1)
    nearness = np.clip(1 + (np.arange(1, days) - last[:, None]) / _DAMPED_DAYS, 0, 1)
    steadied = r.copy()
    steadied[:, 1:] -= np.cumsum(nearness * np.diff(r, axis=1), axis=1)
    return np.maximum(steadied, 0)
