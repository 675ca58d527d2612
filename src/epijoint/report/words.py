"""The page's words for what is measured and for flags, and how it writes numbers and dates."""

import math
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from epijoint.tables import Tables

UNCONFIRMED_JUMP, LEVEL_CHANGED, INCOMPLETE = "unconfirmed jump", "level changed", "incomplete"
#: What each flag on an R means.
MEANINGS = {
    "early": "Many of the infectors fell ill before the series begins, so their number is assumed.",
    "few cases": "There are too few cases around this day to say much.",
    "no report": "This day's count is missing or was set aside, so R comes from other days.",
    INCOMPLETE: "Reports for this day are still coming in, or look as if they are.",
    UNCONFIRMED_JUMP: "The newest report is far above those before it. It may be a backlog or an "
    "outbreak, and only the next reports can tell.",
    LEVEL_CHANGED: "The share of infections that is reported may have changed overnight, so the "
    "interval covers both readings: a change in reporting, and a change in R.",
    "poor fit": "The fitted counts miss the reports here by more than noise allows, so R may be "
    "wrong by more than its interval says.",
    "not yet seen": "Most of this day's infections have not been reported yet, so R rests on the "
    "days before.",
}
# In "share of visits", the verb goes with "share".
_AFTER_NOUN = re.compile(r" (?:of|for|per|in|with|among|from|to|at|by) | ?[(,]")


@dataclass(frozen=True)
class Wording:
    """How to speak of the first signal, whose noun, such as "admissions", is `measure`.

    A week's figure is the mean of its values if the signal is `averaged`, and else their sum.
    `interval` is such as "95% interval".
    """

    measure: str
    counted: bool
    averaged: bool
    interval: str = ""

    @property
    def capital(self) -> str:
        """The measure at the start of a sentence. "ED visits" keeps its other capitals."""
        return self.measure[0].upper() + self.measure[1:]

    @property
    def subject(self) -> str:
        """The start of a sentence such as "Admissions are growing"."""
        noun = _AFTER_NOUN.split(self.measure)[0]
        many = re.search(r"([^s]s|people|children)$", noun)
        return f"{self.capital} {'are' if many else 'is'}"

    @property
    def week(self) -> str:
        """The heading of `overview.last_week`."""
        return f"{self.capital}, {'mean of' if self.averaged else 'last'} 7 days"

    def apply(self, text: str) -> str:
        """Reword a sentence of our own that speaks of cases and counts."""
        if not self.counted:
            text = re.sub(r"\bcount(s?)\b(?! as)", r"value\1", text)
        return re.sub(r"\bcases\b", lambda _: self.measure if self.counted else "infections", text)

    def amount(self, value: float) -> str:
        """Write a count, or another signal's value in its own unit."""
        return f"{value:,.0f}" if self.counted and not math.isnan(value) else figures(value)


def wording(result: Tables) -> Wording:
    """Return the words of a result."""
    counted, averaged = result.kind == "count", result.kind in ("share", "concentration")
    measure = result.measure or ("cases" if counted else result.kind)
    return Wording(measure, counted, averaged, f"{100 * result.settings['level']:g}% interval")


def figures(value: float) -> str:
    """Write a number of any size to three figures, or a large one in full."""
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if 99.9 <= abs(value) < 1e7 or not value else f"{value:#.3g}"


def chance(p: float) -> str:
    """Write a probability, rounded towards even odds so that it agrees with the trend's word."""
    if p > 0.99 or p < 0.01:
        return ">99%" if p > 0.5 else "<1%"
    return f"{math.floor(100 * p) if p > 0.5 else math.ceil(100 * p)}%"


def long_date(day: Any) -> str:
    """Write a date as 1 January 2021."""
    day = pd.Timestamp(day)
    return f"{day.day} {day.month_name()} {day.year}"
