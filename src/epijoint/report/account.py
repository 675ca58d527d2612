"""What was done, in plain words."""

import pandas as pd

from epijoint.model.delay import Delay
from epijoint.model.serial_interval import SerialInterval
from epijoint.repair.steps import DESCRIPTIONS
from epijoint.report.outlook import withdrawals
from epijoint.report.words import long_date
from epijoint.tables import Tables
from epijoint.text import plural

_CASES = "Each day's cases are R times the infectiousness of earlier cases, give or take chance."
_BENDS = "R changes smoothly, but may turn sharply where the counts clearly show it."
_LEARNED = (
    "How noisy the counts are, and how fast R changes, were learned from the counts themselves. "
    "The intervals hold the values of R that could have led to them."
)
_METHODS = {
    "joint": "R was estimated for all territories at once, with a graph of which ones have similar "
    "curves. Each curve is smoothed in time and drawn towards its neighbours in that graph.",
    "fixed-graph": "R was estimated for all territories at once. Each curve is smoothed in time "
    "and drawn towards its neighbours in a graph that was given.",
    "temporal": "R was estimated for each territory on its own, as a curve that is smooth in time.",
    "cori": "R was estimated for each territory on its own by the method of Cori et al. (2013), "
    "over the {window} days up to each date.",
    "ml": "R is each day's cases divided by the infectiousness of earlier cases. It is not "
    "smoothed, and has no interval.",
}
_PENALTIES = {
    "lambda_time": ("Smoothing in time", "T"),
    "lambda_space": ("Pooling between territories", "S"),
    "lambda_graph": ("Density of the graph", "L"),
}


def method(result: Tables) -> list[str]:
    """Describe the estimator and its input, in paragraphs."""
    settings = result.settings
    name = settings["method"]
    if _is_modelled(result):
        paragraphs = [f"{_CASES} {_reports(result)}", f"{_BENDS} {_pooling(result)}", _LEARNED]
    else:
        name = "temporal" if name == "joint" and result.edges.empty else name
        paragraphs = [_METHODS[name].format(window=settings.get("window"))]
        if settings["preset"] == "paper":
            paragraphs[0] += " The conventions are those of Lasalle and Pascal's paper."
        if settings.get("weekly"):
            paragraphs[0] += " The counts are weekly, and were spread over the days of each week."
    if (more := len(settings.get("signals", ())) - 1) > 0:
        paragraphs[0] += (
            f" The same infections are seen in {plural(more, 'further signal')}. Each signal has "
            "its own delay, scale and noise."
        )
    if settings.get("imported"):
        paragraphs[0] += " Imported cases count as sources of infection, but not as its result."
    if (gain := result.pooling_gain) is not None:
        change = f"pooling {'lowered' if gain >= 0 else 'raised'} the"
        paragraphs[-1] += (
            f" When each report is predicted from all others, {change} squared error"
            if _is_modelled(result)
            else f" On days held out as a test, {change} deviance"
        ) + f" by {abs(gain):.1%}."
    return paragraphs


def _is_modelled(result: Tables) -> bool:
    """Only the default's model has infections, and a folder of format 1 was made without it."""
    return not result.infections.empty


def _reports(result: Tables) -> str:
    settings = result.settings
    allowed = {
        "the delay": result.delay,
        "weekly totals": settings.get("weekly"),
        "the day of the week": (result.repairs["step"] == "weekdays").any(),
        "holidays": settings.get("holidays"),
        "what is not in yet": len(result.completeness),
    }
    *others, last = ["gaps", *(text for text, applies in allowed.items() if applies)]
    listed = f"{', '.join(others)} and {last}" if others else last
    start = " No infection was taken to come before the first." * bool(
        settings.get("outbreak_start")
    )
    return f"The reports are a noisy view of those cases, with allowance for {listed}.{start}"


def _pooling(result: Tables) -> str:
    if not result.penalties["lambda_space"]:
        return "Each territory was fitted on its own." if result.r.shape[1] > 1 else ""
    if result.settings["method"] == "fixed-graph":
        towards = "its neighbours in a graph that was given"
    elif result.edges.empty:
        towards = "a curve that all share"
    else:
        towards = "a curve that all share, and towards those with similar curves in a learned graph"
    return f"Each territory is drawn towards {towards}, unless its own counts say otherwise."


def lag(distribution: SerialInterval | Delay) -> str:
    """Describe a serial interval or a delay."""

    def days(name: str) -> str:
        error = getattr(distribution, f"{name}_error", 0)
        return f"{getattr(distribution, name):.1f}" + (f" ± {error:.2g}" if error else "")

    named = "" if distribution.name.startswith("mean ") else f" ({distribution.name})"
    return f"{days('mean')} days on average, with a standard deviation of {days('sd')}{named}"


def serial_interval(result: Tables) -> list[str]:
    """Describe the serial interval, and its changes."""
    first = next(iter(result.serial_intervals.values()), result.serial_interval)
    sentences = [f"The time from one infection to one that it causes was taken as {lag(first)}."]
    for date, interval in list(result.serial_intervals.items())[1:]:
        sentences.append(f"From {long_date(pd.Timestamp(date))}, it was {lag(interval)}.")
    if result.serial_intervals:
        sentences.append("The figure shows the last.")
    return sentences


def doubts_interval(result: Tables) -> bool:
    """Say whether any serial interval came with errors."""
    intervals = result.serial_interval, *result.serial_intervals.values()
    return any(interval.mean_error or interval.sd_error for interval in intervals)


def incomplete(result: Tables) -> str:
    """Say how the share of the last counts that is in was arrived at."""
    delays = result.reporting_delays.dropna().median()
    if delays.isna().any():
        return "The last counts are not complete, and R allows for the share taken to be in."
    half, most = (plural(round(days), "day") for days in delays)
    typical = f"half of the cases are in within {half}, and nine in ten within {most}"
    if not round(delays["p90"]):
        typical = "nine in ten cases are in the first report"
    withdrawn = " Reports can be withdrawn, so a count may end below what is in."
    return (
        "The last counts are not complete, and R allows for what is still expected. That was "
        f"learned from the dates of earlier reports: typically, {typical}."
    ) + withdrawn * withdrawals(result)


def penalties(result: Tables) -> list[tuple[str, str, str, str]]:
    """Return each penalty's meaning, subscript, value and origin."""
    settings = result.settings

    def origin(name: str) -> str:
        if name in settings.get("chosen", ()):
            return "chosen from the data"
        return "from an earlier run" if settings.get("reused") else "set beforehand"

    return [
        (*_PENALTIES[name], f"{value:,.0f}" if value >= 1000 else f"{value:.3g}", origin(name))
        for name, value in result.penalties.items()
        if value is not None
    ]


def repairs(result: Tables) -> list[tuple[str, str]]:
    """Return what each repair that changed something does, and how far it reached."""
    return [
        (DESCRIPTIONS[str(step)], plural(rows["territory"].nunique(), "territory"))
        for step, rows in result.repairs.groupby("step", sort=False)
    ]


def convergence(result: Tables) -> str:
    """Say whether the numbers can be taken as final."""
    if result.settings["method"] in ("cori", "ml"):
        return "This method is a formula, so there is nothing to converge."
    if _is_modelled(result) and result.converged:
        return "The fit converged: one more step would move R by a small part of its interval."
    rounds = len(result.diagnostics)
    steps = "iterations" if _is_modelled(result) else "rounds between R and the graph"
    after = f" after {rounds} {steps}" if rounds > 1 else ""
    if result.converged:
        return f"The fit converged{after}, at an objective of {result.objective:,.2f}."
    return (
        f"The fit had not converged when it stopped{after}. "
        "The estimates may differ from the optimum: read them with care."
    )
