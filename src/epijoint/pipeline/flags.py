"""The reasons to read an R with care."""

from collections.abc import Mapping

import numpy as np

from epijoint.arrays import Floats, Ints, Mask
from epijoint.inference.explanations import LAST, SHIFT
from epijoint.inference.faults import LEAST_FAULT, Suspects, older_shifts
from epijoint.inference.loop import Fit
from epijoint.inference.shocks import SHORT_REPORT
from epijoint.model.windows import trailing_sum, window_sum

#: The first that applies is given.
FLAGS = (
    "",
    "unconfirmed jump",
    "incomplete",
    "level changed",
    "poor fit",
    "not yet seen",
    "few cases",
    "early",
    "no report",
)
# Twelve cases within a week either side give R a coefficient of variation of 0.3.
_NEARBY_DAYS, _FEW_CASES = 15, 12.0
_EARLY_SHARE = 0.1
# A fault is flagged from this chance on, which is before R is read as if it were one.
_LIKELY = 0.25


def flags(r: Floats, assumed: Floats, others: Mapping[str, Mask]) -> Ints:
    """Flag the days of `r`. `assumed` is the share of Φ that comes from an unseen past."""
    reasons = {"early": assumed > _EARLY_SHARE, **others}
    flag = np.zeros(r.shape, np.int64)
    for name in sorted(reasons, key=FLAGS.index, reverse=True):
        np.copyto(flag, FLAGS.index(name), where=reasons[name][..., -r.shape[1] :])
    return flag * ~np.isnan(r)


def faults(fit: Fit, suspects: list[Suspects], fills_up: bool) -> dict[str, Mask]:
    """Mark the days (C, T) of each likely fault, and of each that a decline would rest on.

    Only a signal that `fills_up` with late reports can be incomplete.
    """
    seen, shocks, days = fit.epidemic.first, fit.state.shocks.variances, fit.epidemic.seeds.shape[1]
    # An older shift leaves R in doubt for a generation.
    shifts = trailing_sum(
        (older_shifts(fit) > LEAST_FAULT**2).astype(float), round(fit.epidemic.renewal.mean) + 1
    )
    long = seen.reporting.total(shocks["report 0"]) * (seen.reporting.span > SHORT_REPORT)
    marks = {"level changed": (shifts > 0.5) | (long > 0)}
    for each in suspects:
        events, kind, size = each.events, each.events.kind, each.events.size
        likely = (each.chance[:, None] > _LIKELY) & (np.abs(size) > LEAST_FAULT) & (kind >= SHIFT)
        # A fall of the last three days may yet fill up.
        brief = (kind == SHIFT) & (events.last - events.first < 3)
        sags, jumps = ((kind == LAST) | brief) & (size < 0) & fills_up, (kind == LAST) & (size > 0)
        for name, chosen in {
            "unconfirmed jump": jumps,
            "incomplete": sags,
            "level changed": ~sags & ~jumps,
        }.items():
            marks[name] = marks.get(name, False) | (events.on_days(likely & chosen, days) > 0)
        since = each.hinges[:, None] & (np.arange(days) >= events.first[:, :1])
        marks["level changed"] |= since & ~marks["incomplete"]
    # The days after the last report rest on it.
    last, after = (np.arange(len(shifts)), seen.days_left[:, 0]), seen.days_left < 0
    for name in "incomplete", "level changed":
        marks[name] |= after & marks[name][last][:, None]
    return marks


def few_cases(phi: Floats) -> Mask:
    return nearby(phi) < _FEW_CASES


def few_infectors(phi: Floats) -> Mask:
    """Mark the days with few cases nearby, or before them, as when imports start an outbreak."""
    return few_cases(phi) | (2 * trailing_sum(phi, _NEARBY_DAYS) < _FEW_CASES)


def nearby(values: Floats) -> Floats:
    """Sum over a week either side."""
    return window_sum(values, -(_NEARBY_DAYS // 2), _NEARBY_DAYS // 2)
