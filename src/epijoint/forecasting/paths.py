"""The renewal equation run forwards on every draw, with both noises."""

import numpy as np
from numpy.typing import NDArray

from epijoint.solvers.compilation import kernel

# The columns of `traits`.
IMPORTED, CEILING, SHARE, TRANSMISSION, LINEAR, QUADRATIC, TRAITS = range(7)

# Single precision is twice as fast, and far finer than the draws are.
Draws = NDArray[np.float32]
_ONE, _HALF, _SWITCH, _LEAST = np.array([1, 0.5, 0.75, 1e-15], np.float32)


@kernel
def run(
    past: Draws, doubt: Draws, r: Draws, weights: Draws, delay: Draws, traits: Draws,
    effect: Draws, scores: Draws, tails: Draws, expected: Draws, drawn: Draws,
) -> None:  # fmt: skip
    """Continue the cases of C territories for H days, on N draws.

    The unit is the caller's, who picks one in which the square of any count is within range.

    Parameters
    ----------
    past, doubt : (C, S) and (C, L, N) arrays
        The last days' cases, oldest first, and each draw's factors on the last L, newest first.
    r : (C, H, N) array
        The coming days' R.
    weights, delay : (lags, N) and (lags,) arrays
        Each draw's serial interval from lag 1, and the delay from lag 0. Neither is longer than S.
    traits : (C, TRAITS) array
        The cases imported each day; the Φ at which R is halved; the share of cases that is
        reported; transmission's share of the noise; and d and a, of γ = d + a·mean.
    effect : (H,) array
        The variance of the share that is found on each day.
    scores, tails : (H + 1, N) arrays
        Normal scores for each day's transmission and then for sampling, and −ln(1 − Φ(score)).
    expected, drawn : (C, D, N) and (C, D + H/7, N) arrays
        Get the first D days' reports without that day's noise; and with it, then the weekly totals.
    """
    (size, ahead, draws), before, days = r.shape, past.shape[1], expected.shape[1]
    cases = np.empty((before + ahead, draws), np.float32)
    mean, due = np.empty(draws, np.float32), np.empty(draws, np.float32)
    noise, total, variance = np.empty_like(mean), np.zeros_like(mean), np.zeros_like(mean)
    for c in range(size):
        imported, ceiling, share, part, linear, quadratic = traits[c]
        for t in range(before):
            level, lag = past[c, t], before - 1 - t
            for n in range(draws):
                cases[t, n] = level * doubt[c, lag, n] if lag < doubt.shape[1] else level
        for h in range(ahead):
            t = before + h
            for n in range(draws):
                mean[n] = due[n] = _LEAST
            for s in range(len(weights)):
                weight, earlier = weights[s], cases[t - 1 - s]
                for n in range(draws):
                    mean[n] += weight[n] * earlier[n]
            today, growth = cases[t], r[c, h]
            for n in range(draws):
                mean[n] = growth[n] * mean[n] / (_ONE + mean[n] / ceiling) + imported + _LEAST
                noise[n] = part * (linear + quadratic * mean[n]) * mean[n]
            count(mean, noise, scores[h], tails[h], today)
            for s in range(delay.size):
                found, earlier = share * delay[s], cases[t - s]
                for n in range(draws):
                    due[n] += found * earlier[n]
            first, second = (_ONE - part) * linear, (_ONE - part) * quadratic + effect[h]
            for n in range(draws):
                noise[n] = (first + second * due[n]) * due[n]
                total[n] += due[n]
                variance[n] += noise[n]
            if h < days:
                count(due, noise, scores[-1], tails[-1], drawn[c, h])
                found, calm = share * delay[0], expected[c, h]
                for n in range(draws):
                    calm[n] = max(due[n] + found * (mean[n] - today[n]), _LEAST)
            if h % 7 == 6:
                count(total, variance, scores[-1], tails[-1], drawn[c, days + h // 7])
                for n in range(draws):
                    total[n] = variance[n] = 0


@kernel
def count(mean: Draws, variance: Draws, score: Draws, tail: Draws, out: Draws) -> None:
    """Turn normal scores into numbers from 0 up, with these means and variances.

    This is Andersen's quadratic-exponential scheme. Like a count, a number is nearly normal when
    its mean is large, and is mostly 0 when its mean is small.
    """
    small = 0
    for n in range(mean.size):
        half = min(_HALF * variance[n] / (mean[n] * mean[n]), _SWITCH)
        centre = np.sqrt(_ONE - half)
        root = np.sqrt(centre) * (_ONE + np.sqrt(half / (centre + _ONE - half)) * score[n])
        out[n] = mean[n] * root * root
        small += half >= _SWITCH
    # Apart, since a logarithm would keep the loop above from vectorising.
    for n in range(mean.size if small else 0):
        half = _HALF * variance[n] / (mean[n] * mean[n])
        if half >= _SWITCH:
            odds = half + _HALF
            out[n] = mean[n] * odds * max(tail[n] - np.log(odds), 0)
