"""All that a forecast knows of the fit."""

from collections.abc import Callable
from dataclasses import dataclass

from epijoint.arrays import Draws, Floats, Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class Origin:
    """The posterior of C territories over T days, up to the forecast's date.

    Cases are in the unit of the reports, which need not be counts.

    Attributes
    ----------
    log_r, variance : (C, T) arrays
        The mean and variance of log R.
    common, common_variance : (T,) arrays
        Those of the curve that all territories share; 0 if there is none.
    cases, imported : (C, T) arrays
        The mean of the cases, and the part of them that comes from outside.
    known : (C, T) boolean array
        The days that a report covers.
    reports : (C, T) array
        The repaired and completed reports, each spread over its days.
    suspect : (C,) boolean array
        Whose last report may be a fault of reporting.
    share : (C,) array
        The share of the coming cases that will be reported.
    linear, quadratic : (C,) arrays
        A day's cases with the mean μ have the variance linear·μ + quadratic·μ².
    transmission : float
        The share of that variance which goes on to infect.
    day_effect : float
        The variance of a factor on one day's reports of all territories.
    draws : callable
        `draws(rows, count, days)` gives log R and the cases of a slice of the territories on the
        last `days` ≤ T days, each (count, rows, days). Draw k is joint across all calls, and the
        alternatives of a suspect report are mixed in.
    """

    log_r: Floats
    variance: Floats
    common: Floats
    common_variance: Floats
    cases: Floats
    imported: Floats
    known: Mask
    reports: Floats
    suspect: Mask
    share: Floats
    linear: Floats
    quadratic: Floats
    transmission: float
    day_effect: float
    draws: Callable[[slice, int, int], tuple[Draws, Draws]]
