"""Tell daily values that are sums or means over the last seven days."""

import numpy as np

from epijoint.arrays import Floats


def is_rolling(values: Floats) -> bool:
    """A day's noise leaves such a window a week after it came in, and bends the curve back.

    So second differences a week apart correlate -0.5, whereas weekdays make those of plain daily
    values correlate above 0. `values` is (C, T).
    """
    second = np.diff(np.sqrt(np.maximum(values, 0)), 2)
    pairs = np.nan_to_num(np.sign(second[:, 7:] * second[:, :-7]))
    # Signs give no weight to outliers, and their mean is -1/3 at that correlation.
    count = np.count_nonzero(pairs)
    return bool(pairs.sum() < -max(count / 8, 3 * np.sqrt(count)))
