"""The variances of the model, with which it can be fitted or simulated.

    log R   = (1 + β)·common + linked + own + rough
    I       = R·Φ(I) + imported + transmission noise
    reports = A(scale · I) + sampling noise

The own curve is a damped oscillation driven by changes of slope and by jumps, and the rough part
fades within days. The common and linked curves are `modes.Modes`.
"""

from dataclasses import dataclass

import numpy as np

from epijoint.arrays import Floats

#: The angular frequency per day of a territory's departures; of those that weekly totals or a delay
#: blur, where faster turns would only follow noise; and of the common curve.
FREQUENCY, BLURRED_FREQUENCY, COMMON_FREQUENCY = 0.13, 0.09, 0.06
#: The share of the rough part that a day leaves.
ROUGH_KEPT = 0.8


@dataclass(frozen=True, eq=False)
class Noise:
    """(C, T) arrays for one signal. A report of mean μ has the variance γμ.

    Attributes
    ----------
    linear, quadratic : arrays
        γ = linear + quadratic·μ.
    outlier : array
        The further variance of a report that is an outlier.
    shift : array
        The variance of each day's lasting change in the log of the signal's scale.
    """

    linear: Floats
    quadratic: Floats
    outlier: Floats
    shift: Floats

    def dispersion(self, mean: Floats) -> Floats:
        return self.linear + self.quadratic * mean


@dataclass(frozen=True, eq=False, kw_only=True)
class Parameters:
    """All that is particular to each of C territories.

    Attributes
    ----------
    spread, loading : (C, 1) arrays
        The variances of the own curve and of β.
    slope, jump, rough : (C, T) arrays
        Those of each day's change in the own curve's slope, in its level and in the rough part.
    transmission : float
        The share of the first signal's noise that goes on to infect.
    frequency : float
        The own curve's angular frequency per day.
    """

    spread: Floats
    loading: Floats
    slope: Floats
    jump: Floats
    rough: Floats
    transmission: float
    noises: tuple[Noise, ...]
    frequency: float = FREQUENCY


def oscillation(frequency: float) -> tuple[float, float]:
    """Return a₁ and a₂ of an autoregression that turns at this frequency, and hardly overshoots."""
    turn = frequency / np.sqrt(2)
    return 2 * np.exp(-turn) * np.cos(turn), -np.exp(-2 * turn)


def innovation(a1: Floats | float, a2: Floats | float) -> Floats:
    """Return the variance of the innovations of an autoregression whose own variance is 1."""
    return np.asarray((1 + a2) * ((1 - a2) ** 2 - a1**2) / (1 - a2))
