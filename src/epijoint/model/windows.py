"""Sums and means over a moving window of days."""

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats, Mask, ratio


def trailing_sum(values: Floats, window: int) -> Floats:
    """Sum each day with the days before it, over a window that is shortened at the start."""
    window = min(window, values.shape[1])
    return ndimage.correlate1d(
        values, np.ones(window), axis=1, mode="constant", origin=(window - 1) // 2
    )


def window_sum(days: Floats | Mask, start: int, stop: int, stride: int = 1) -> Floats:
    """Sum, for each day, the days from `start` to `stop` after it, both included.

    Marks are counted in bytes, for speed, so their window is at most 255 days.
    """
    reach, length = max(abs(start), abs(stop)), days.shape[1]
    if days.dtype != bool and stride == 1 and start == -stop:
        return ndimage.correlate1d(days.astype(float), np.ones(2 * reach + 1), 1, mode="constant")
    padded = np.zeros((len(days), length + 2 * reach), np.uint8 if days.dtype == bool else float)
    padded[:, reach : reach + length] = days
    offsets = reach + np.arange(start, stop + 1, stride)
    total = padded[:, offsets[-1] : offsets[-1] + length].copy()
    for offset in offsets[:-1]:
        total += padded[:, offset : offset + length]
    return total.astype(float, copy=False)


def window_mean(values: Floats, given: Mask, start: int, stop: int) -> Floats:
    """Average the given days of each day's window, or return NaN if it has none."""
    return ratio(window_sum(values * given, start, stop), window_sum(given, start, stop), np.nan)
