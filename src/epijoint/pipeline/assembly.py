"""Label the arrays, in the user's order, and say what deserves attention."""

from dataclasses import astuple
from typing import Any

import numpy as np
import pandas as pd

from epijoint.arrays import Floats, Ints, take
from epijoint.errors import listing
from epijoint.forecasting.forecast import LEVELS
from epijoint.forecasting.paths import WEEKS
from epijoint.model.objective import Penalties
from epijoint.pipeline.aggregates import Aggregates, aggregate, with_totals
from epijoint.pipeline.flags import FLAGS
from epijoint.pipeline.groups import Groups
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.outcome import Outcome, Solution
from epijoint.pipeline.settings import PENALTIES, SOLVERS, Settings
from epijoint.pipeline.structure import Structure
from epijoint.repair.calendar import holiday_mask, holiday_warnings
from epijoint.repair.changes import Changes
from epijoint.result import Result
from epijoint.solvers.record import Record
from epijoint.storage.columns import no_rows, typed
from epijoint.tables import trend_labels

_NO_CASES, _TOTAL, _TOO_FEW = "no cases", "total", "too few cases for the graph"
_EXPLANATIONS = {
    _NO_CASES: "Left out, for want of cases to estimate from",
    _TOTAL: "Kept out of the graph as totals of other territories (--include-totals lets them in)",
    _TOO_FEW: "Kept out of the graph, with too few cases to compare",
}
_DIAGNOSTICS = (
    "objective",
    "decrease",
    "gap",
    "iterations",
    "graph_residual",
    "graph_iterations",
    "solved",
)


def assemble(inputs: Inputs, outcome: Outcome, structure: Structure) -> Result:
    """Build the result."""
    window, groups, settings = inputs.window, inputs.groups, inputs.settings
    together = aggregate(groups, outcome, len(window.shown_dates), settings.level)
    outcome = with_totals(outcome, groups, together, window)
    order, solution, estimates = inputs.restore, outcome.solution, outcome.estimates
    names = pd.Index(inputs.table.names, name="territory")
    columns, dates = names[order], window.shown_dates.rename("date")

    def daily(values: Any) -> pd.DataFrame:
        ordered = window.shown(values)[order]
        return pd.DataFrame(ordered.T, dates, columns, dtype=values.dtype, copy=False)

    notes, clusters = _notes(inputs, outcome)[order], structure.among(order)
    territories = {
        **{name: clusters[name] for name in ("cluster", "community", "stability")},
        "dispersion": np.where(outcome.informed, outcome.dispersion, np.nan)[order],
        "note": notes,
        "description": clusters["description"],
    }
    history = solution.history if solution else []
    penalties = astuple(solution.penalties if solution else Penalties(0.0))
    return Result(
        r=daily(estimates.r),
        lower=daily(estimates.lower),
        upper=daily(estimates.upper),
        p_growing=daily(estimates.p_growing),
        growth_rate_lower=daily(outcome.growth[0]),
        growth_rate_upper=daily(outcome.growth[1]),
        flag=daily(np.array(FLAGS, dtype=object)[outcome.flag]),
        reported=daily(window.on_last_days(inputs.table.values[:, window.columns], np.nan)),
        repaired=daily(outcome.repaired),
        fitted=daily(outcome.fitted),
        infections=pd.DataFrame() if outcome.infections is None else daily(outcome.infections),
        **_nowcast(inputs, dates),
        signals=pd.DataFrame() if outcome.signals is None else outcome.signals,
        edges=structure.edges,
        **structure.phases,
        territories=pd.DataFrame(territories, columns),
        projection=_projection(outcome.forecast.days[:, order], columns, dates),
        forecast=_forecast(outcome.forecast.weeks[order], columns, dates),
        **_aggregates(together, groups, order, columns, dates),
        **_draws(outcome, order, columns, dates, settings.draws),
        repairs=_repairs(outcome.changes, inputs, names),
        penalties={name: x or None for name, x in zip(PENALTIES, penalties, strict=True)},
        pooling_gain=solution.gain if solution else None,
        objective=history[-1].objective if history else np.nan,
        converged=not (solution and solution.failure),
        diagnostics=_diagnostics(history),
        serial_interval=window.intervals[-1],
        serial_intervals=inputs.intervals.during(dates.to_numpy(), history=len(dates)),
        delay=inputs.delay,
        model=outcome.model,
        settings=settings.record()
        | {
            "start": f"{dates[0]:%Y-%m-%d}",
            "end": f"{dates[-1]:%Y-%m-%d}",
            "weekly": inputs.table.weekly,
            "imported": inputs.imported is not None,
            "chosen": solution.chosen if solution else [],
            "reused": inputs.earlier is not None,
            "outbreak_start": inputs.outbreak_start,
            "holidays": [f"{day:%Y-%m-%d}" for day in dates[holiday_mask(inputs.holidays, dates)]],
            "nowcast": inputs.nowcast and f"{inputs.nowcast.as_of:%Y-%m-%d}",
        },
        notes=[*inputs.table.notes, *window.notes, *outcome.notes, *groups.notes],
        warnings=[
            *inputs.table.warnings,
            *holiday_warnings(inputs.holidays, dates),
            *_warnings(columns, notes, outcome, settings),
            *groups.warnings,
        ],
    )


def unconverged(solution: Solution) -> str:
    return f"The fit has not converged: {solution.failure}."


def _aggregates(
    found: Aggregates, groups: Groups, order: Ints, territories: pd.Index, dates: pd.DatetimeIndex
) -> dict[str, Any]:
    """Return the tables of the named groups."""
    names, named = pd.Index(groups.names, name="group"), len(groups.names)
    values = vars(found.estimates) | {"infections": found.infections}
    columns = {key: x[:named].ravel() for key, x in values.items()}
    keys = {"group": names.repeat(len(dates)), "date": np.tile(dates, named)}
    group, member = np.nonzero(groups.weights[:named, order])
    return {
        "aggregates": pd.DataFrame(keys | columns | {"trend": trend_labels(columns["p_growing"])}),
        "aggregate_forecast": _forecast(found.forecast[:named], names, dates),
        "groups": pd.DataFrame({"group": names[group], "territory": territories[member]}),
        "population": groups.population,
    }


def _draws(
    outcome: Outcome, order: Ints, names: pd.Index, dates: pd.DatetimeIndex, count: int
) -> dict[str, Any]:
    if not outcome.drawn:
        return {}
    r, infections = (x[:, order] for x in outcome.drawn)
    weeks = outcome.forecast.draws[:count, order].astype(float)
    axes = {"draw": np.arange(1, count + 1)}, {"territory": names}
    return {
        "draws": _long(*axes, {"date": dates}, r=r, infections=infections),
        "forecast_draws": _long(*axes, _weeks_ahead(dates), value=weeks),
    }


def _long(*axes: dict[str, Any], **values: Floats) -> pd.DataFrame:
    """Lay arrays out by the columns that label each axis, without the rows that are all NaN."""
    said = np.logical_or.reduce([~np.isnan(x) for x in values.values()])
    cells = zip(axes, np.nonzero(said), strict=True)
    keys = {name: labels[at] for axis, at in cells for name, labels in axis.items()}
    return pd.DataFrame(keys | {name: x[said] for name, x in values.items()}, copy=False)


def _weeks_ahead(dates: pd.DatetimeIndex) -> dict[str, Any]:
    ends = pd.date_range(dates[-1], periods=WEEKS + 1, freq="7D", unit=dates.unit)[1:]
    return {"date": ends, "horizon": np.arange(1, WEEKS + 1)}


def _nowcast(inputs: Inputs, dates: pd.DatetimeIndex) -> dict[str, Any]:
    """Return the tables of what is in and what is expected, for the result's dates."""
    table, now = inputs.table, inputs.nowcast
    if (inputs.completeness == 1).all() and now is None:
        return {}
    tables = {
        "completeness": table.frame(inputs.completeness),
        "expected": table.frame(inputs.completed),
    }
    if now is not None:
        tables |= {"expected_lower": now.lower, "expected_upper": now.upper}
    tables = {name: frame.loc[dates[0] : dates[-1]] for name, frame in tables.items()}
    return tables | ({} if now is None else {"reporting_delays": now.delays})


def _notes(inputs: Inputs, outcome: Outcome) -> Any:
    outside, solution, settings = np.zeros_like(inputs.totals), outcome.solution, inputs.settings
    if solution and settings.method == "joint" and settings.lambda_space != 0 and outside.size > 1:
        outside = ~np.isin(np.arange(outside.size), solution.members)
    total = outside & inputs.totals & (not settings.include_totals)
    few = outside & ~outcome.comparable
    return np.select([~outcome.informed, total, few], [_NO_CASES, _TOTAL, _TOO_FEW], "")


def _warnings(names: pd.Index, notes: Any, outcome: Outcome, settings: Settings) -> list[str]:
    warnings = outcome.warnings + [
        f"{explanation}: {listing(names[notes == note])}."
        for note, explanation in _EXPLANATIONS.items()
        if note in notes
    ]
    unused = [n for n in PENALTIES if getattr(settings, n) and n not in settings.penalties]
    if unused:
        warnings.append(f"Method {settings.method} has no use for {' or '.join(unused)}.")
    if settings.automatic and settings.solver != SOLVERS[0]:
        warnings.append(f"Only the paper preset has a use for the solver {settings.solver}.")
    if outcome.solution and outcome.solution.failure:
        warnings.append(unconverged(outcome.solution))
    return warnings


def _diagnostics(history: list[Record]) -> pd.DataFrame:
    columns = {name: np.array([getattr(step, name) for step in history]) for name in _DIAGNOSTICS}
    return typed(pd.DataFrame(columns, pd.RangeIndex(1, len(history) + 1, name="alternation")))


def _projection(ahead: Floats, names: pd.Index, dates: pd.DatetimeIndex) -> pd.DataFrame:
    days = ahead.shape[2]
    coming = pd.date_range(dates[-1], periods=days + 1, unit=dates.unit)[1:]
    values = dict(zip(("cases", "lower", "upper"), (part.T.ravel() for part in ahead), strict=True))
    territory = np.tile(np.arange(len(names)), days)
    keys = {"date": coming.repeat(len(names)), "territory": names[territory]}
    return pd.DataFrame(keys | values, copy=False)


def _forecast(weeks: Floats, names: pd.Index, dates: pd.DatetimeIndex) -> pd.DataFrame:
    return _long({names.name: names}, _weeks_ahead(dates), {"quantile": LEVELS}, value=weeks)


def _repairs(changes: Changes | None, inputs: Inputs, names: pd.Index) -> pd.DataFrame:
    columns = ["territory", "step", "first_date", "last_date", "before", "after"]
    if changes is None:
        return no_rows(columns)
    shown = np.flatnonzero(changes.last_day >= inputs.window.show_from)
    rank = inputs.rank[changes.territory[shown]]
    changes = take(changes, shown[np.argsort(rank, kind="stable")])
    days = inputs.window.dates[changes.first_day], inputs.window.dates[changes.last_day]
    values = names[changes.territory], changes.step, *days, changes.before, changes.after
    return typed(pd.DataFrame(dict(zip(columns, values, strict=True))))
