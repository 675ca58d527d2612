"""The default's warnings about the reports."""

import numpy as np

from epijoint.arrays import Mask
from epijoint.errors import listing
from epijoint.pipeline.flags import FLAGS
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.observation import Observation
from epijoint.pipeline.outcome import Outcome
from epijoint.pipeline.settings import option
from epijoint.pipeline.window import Window
from epijoint.reading.signals.rolling import is_rolling
from epijoint.repair.calendar import holiday_mask
from epijoint.repair.pipeline import changed_totals
from epijoint.repair.silence import repeated_days

# Between them, these have the holidays that most countries share. One leaves under this share.
_USUAL_CALENDARS, _HOLIDAY_SHARE = "US,DE,FR", 0.85


def cautions(
    inputs: Inputs, seen: Observation, outcome: Outcome, suspected: dict[str, Mask]
) -> list[str]:
    """Say where the reports were doubted or changed much, and where R does not explain them."""
    repaired, names, window = seen.repaired, inputs.names, inputs.window

    def who(marked: Mask | np.bool_) -> str:
        chosen = names[inputs.restore[np.take(marked, inputs.restore)]]
        return f" in {listing(chosen)}" if names.size > 1 else ""

    def when(days: Mask) -> str:
        """Name each territory with its last such day, the newest first."""
        rows, ago = inputs.restore[days[inputs.restore].any(axis=1)], days[:, ::-1].argmax(axis=1)
        rows = rows[np.argsort(ago[rows], kind="stable")]
        parts = [f"in {names[row]!r} on {window.dates[-1 - ago[row]]:%Y-%m-%d}" for row in rows[:5]]
        return f" {', '.join(parts)}" + (f" and in {rows.size - 5} more" if rows.size > 5 else "")

    found = []
    if inputs.kind == "count" and not inputs.table.weekly and is_rolling(seen.given):
        found.append(
            "The counts look like sums or means over seven days, so R is late and its intervals "
            "are too narrow. Give the daily counts, or say --kind rate (read_signal in Python)."
        )
    if (jumps := suspected["unconfirmed jump"].any(axis=1)).any():
        found.append(
            f"The newest report jumps{who(jumps)}. It may be a backlog or an outbreak, and "
            "only the next reports can tell. The interval of R covers both."
        )
    incomplete = repaired.incomplete | suspected["incomplete"][:, seen.pad :]
    if (sagging := incomplete.any(axis=1)).any():
        first = window.dates[incomplete.any(axis=0).argmax()]
        found.append(
            f"The last counts look incomplete{who(sagging)}, from {first:%Y-%m-%d} at the "
            "earliest, so they were set aside. If the file has dates of report, nowcast it; if "
            f"you know the share that is in, give {option('completeness')}, which is 1 if the fall "
            "is real; or set more rows aside with --set-aside."
        )
    if (level := window.shown(suspected["level changed"])).any():
        begins = np.diff(level * 1, prepend=0) > 0
        found.append(
            f"The level of the reports may have changed{when(begins)}. That can be a fault of "
            'reporting, or a true change of R. Those days are flagged "level changed".'
        )
    period = inputs.table.period
    repeats = np.repeat(repeated_days(seen.given), period, axis=1) & (repaired.weight == 0)
    if window.shown(repeats).any():
        found.append(
            f"The count has not changed for up to {repeats.sum(axis=1).max() + period} days"
            f"{who(repeats.any(axis=1))}. It was probably carried forward, so the repeats were set "
            "aside."
        )
    if inputs.holidays is None and (day := _holiday_fall(inputs, window)):
        where = " in most territories" * (names.size > 1)
        found.append(
            f"The reports fell{where} around {day}, a usual holiday, and that may not be a fall "
            f"of R. Give your calendar with {option('holidays')}, as in US or DE-BY."
        )
    changed = np.isin(np.arange(names.size), changed_totals(seen.given, repaired))
    if changed.any() and inputs.kind == "count":
        found.append(
            f"Repairs changed the total number of cases by over a tenth{who(changed)}. See the "
            f"table of repairs, and choose among them with {option('repair')}."
        )
    if (missed := (outcome.flag == FLAGS.index("poor fit")).any(axis=1)).any():
        found.append(
            f"On some days R misses the reports by more than noise allows{who(missed)}. Those "
            'days are flagged "poor fit", and R may be wrong there by more than its interval says.'
        )
    if (silent := outcome.informed & np.isnan(outcome.estimates.r).all(axis=1)).any():
        found.append(f"No day has enough earlier cases for an R{who(silent)}.")
    if inputs.earlier is not None and not inputs.earlier.model:
        found.append(
            "The reused penalties were chosen by release 1.0, and may not suit this one's model. "
            f"Estimate once without {option('reuse')}."
        )
    return found


def _holiday_fall(inputs: Inputs, window: Window) -> str:
    """Return the latest usual holiday of the last two weeks on which most territories fell."""
    counts, week = inputs.completed[:, window.columns], 7 // inputs.table.period
    counts = counts[np.nansum(counts[:, -4 * week : -2 * week], axis=1) >= 50, -4 * week :]
    if not len(counts) or counts.shape[1] < 4 * week:
        return ""
    # Each day is set against the same weekday before, grown as the week before that was.
    weeks = np.nansum(np.fmax(counts, 0).reshape(len(counts), 4, week), axis=2) + 1
    growth = np.clip(weeks[:, 1:3] / weeks[:, :2], 0.5, 1.2).repeat(week, axis=1)
    falls = counts[:, -2 * week :] < _HOLIDAY_SHARE * growth * counts[:, -3 * week : -week]
    if not (fell := np.repeat(falls.mean(axis=0) > 0.6, 7 // week)).any():
        return ""
    # A holiday may show in the next day's reports.
    days = window.dates[-14:][fell | np.append(fell[1:], False)]
    usual = days[holiday_mask(_USUAL_CALENDARS, days)]
    return f"{usual[-1]:%Y-%m-%d}" if len(usual) else ""
