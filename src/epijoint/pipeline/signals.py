"""Hand the signals to the model, and read its fit of each in the signal's own unit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage, special

from epijoint.arrays import Floats, Ints, Mask
from epijoint.errors import listing
from epijoint.inference.loop import Fit
from epijoint.inference.noise import CLEAR
from epijoint.inference.point import Means
from epijoint.model.epidemic import Observed
from epijoint.model.reporting import Reporting
from epijoint.model.windows import trailing_sum
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.observation import Observation, reach
from epijoint.pipeline.settings import Settings
from epijoint.pipeline.sources import Source
from epijoint.repair.pipeline import repair_counts
from epijoint.result import Result
from epijoint.signals.drift import shared_drift


def with_signals(seen: Observation, inputs: Inputs) -> Observation:
    """Give the first signal the likelihood of its kind, and add the others."""
    if not inputs.sources:
        return seen
    days, first = inputs.window.last_days(seen.counts.shape[1]), seen.epidemic.first
    signals = [first, *(_observed(x, days, seen, inputs.settings) for x in inputs.sources[1:])]
    signals = [_of_kind(*pair, days) for pair in zip(signals, inputs.sources, strict=True)]
    return replace(seen, epidemic=replace(seen.epidemic, signals=tuple(signals)))


def _observed(
    source: Source, days: pd.DatetimeIndex, seen: Observation, settings: Settings
) -> Observed:
    """Repair a further signal on its own calendar, and keep the reports of the days modelled."""
    kind, period = source.reports, source.reports.period
    first = seen.epidemic.first
    begun = np.arange(len(days)) >= first.known.argmax(axis=1)[:, None]
    ends = (source.dates - days[0]).days.to_numpy()
    columns = (ends >= period) & (ends < len(days))
    counts, report = np.zeros(begun.shape), np.zeros(begun.shape, np.int64) - 1
    share, trusted, holiday = counts + 1, counts > 0, np.zeros(len(days), bool)
    if columns.sum() > 1:
        steps = [step for step in settings.repair if step in kind.repairs]
        repaired = repair_counts(kind.cases[:, columns], weekly=period > 1, steps=steps)
        span = np.s_[..., ends[columns][0] - period + 1 : ends[columns][-1] + 1]
        counts[span], share[span], report[span] = repaired.counts, repaired.share, repaired.report
        trusted[span], holiday[span] = repaired.weight > 0, repaired.holiday
    reporting = Reporting(
        closes=np.diff(report, append=-2) != 0,
        share=share,
        error=0 * share,
        holiday=holiday,
        delay=reach(source.delay.weights) if source.delay else np.ones(1),
    )
    whole = reporting.total(np.where(trusted & begun, 0.0, 1.0)) == 0
    reports = np.where(whole, reporting.total(share * counts), np.nan)
    # Each passes through the other's delay, so that both are equally late.
    one, other = _bridged(seen.counts, first.known), _bridged(counts, whole)
    lag = 0
    if not np.array_equal(reporting.delay, first.reporting.delay):
        one, other = reporting.delayed(one), first.reporting.delayed(other)
        lag = first.reporting.lag
    if not lag:
        other[~whole] = np.nan
    drift, walk = shared_drift(one, other)
    drift = np.pad(drift[lag:], (0, lag), "edge")
    return Observed(
        reports, replace(reporting, share=share * np.exp(drift)), drift=drift, walk=walk
    )


def _bridged(counts: Floats, known: Mask) -> Floats:
    """Keep the guesses in gaps of up to a fortnight."""
    return np.where(known | ndimage.binary_closing(known, np.ones((1, 14))), counts, np.nan)


def _of_kind(signal: Observed, source: Source, days: pd.DatetimeIndex) -> Observed:
    kind, plain = source.reports, signal.reporting
    reporting = replace(plain, share=plain.share * source.by_day(kind.exposure, days, 1))
    reports = signal.reports * (reporting.total(reporting.share) / plain.total(plain.share))
    limit = signal.limit if kind.below is None else source.by_day(kind.below, days, np.inf)
    limit = None if limit is None else np.where(signal.known, limit, np.inf)
    signal = replace(signal, least=kind.least, sampled=source.signal.kind == "concentration")
    return replace(signal, reports=reports, reporting=reporting, limit=limit)


def fitted_signals(
    inputs: Inputs, fit: Fit, mean: Means, rows: Ints
) -> tuple[pd.DataFrame, list[str]]:
    """Return the table `Result.signals`, and warnings of the signals that disagree."""
    window, level = inputs.window, inputs.settings.level
    days, tables, warnings = window.last_days(mean.phi.shape[1]), [], []
    names, order = inputs.names, inputs.restore
    for s, source in enumerate(inputs.sources):
        kind, signal = source.reports, fit.epidemic.signals[s]
        # A day that shares a report with others has its own part of it.
        due = mean.shares[s] * signal.reporting.delayed(mean.cases)
        due = trailing_sum(due, kind.period)
        gamma = fit.parameters.noises[s].dispersion(due)
        at = (source.dates - days[0]).days.to_numpy()
        shown = (source.dates >= window.dates[window.show_from]) & (at < len(days))
        means, variances = np.full((2, *kind.values.shape), np.nan)
        means[np.ix_(rows, shown)] = np.maximum(due[:, at[shown]], 1e-9)
        variances[np.ix_(rows, shown)] = gamma[:, at[shown]]
        lower, upper = (kind.draw(means, means * variances, (1 + x) / 2) for x in (-level, level))
        fitted = kind.value(means)
        place, column = np.nonzero((shown & ~np.isnan(kind.values))[order])
        values = kind.values, fitted, np.minimum(lower, fitted), np.maximum(upper, fitted)
        cells = zip(("observed", "fitted", "lower", "upper"), values, strict=True)
        table = {"territory": names[order[place]], "date": source.dates[column]}
        table |= {key: x[order[place], column] for key, x in cells}
        tables.append(pd.DataFrame({"signal": source.name, **table}))
        if len(inputs.sources) > 1 and (odd := _disagrees(fit, mean, s)).any():
            where = f" in {listing(sorted(names[rows[odd]]))}" if names.size > 1 else ""
            warnings.append(
                f"The signal {source.name!r} disagrees with the rest{where}, and counts for little "
                "there. Check its dates and its delay, and that it measures the same infections."
            )
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(), warnings


def _disagrees(fit: Fit, mean: Means, number: int) -> Mask:
    """Mark where a signal clearly moves, and the fitted cases follow it no better than a level."""
    signal = fit.epidemic.signals[number]
    reports, reporting = np.where(signal.observed, signal.reports, 0), signal.reporting
    gamma = fit.parameters.noises[number].dispersion(mean.reports[number])
    gamma = np.average(gamma, 1, signal.observed + 1e-12)

    def deviance(shape: Floats) -> Floats:
        shape = shape * signal.observed
        scale = reports.sum(axis=1, keepdims=True) / (shape.sum(axis=1, keepdims=True) + 1e-300)
        return 2 * special.kl_div(reports, scale * shape + 1e-300).sum(axis=1) / gamma

    steady = reporting.share / np.exp(0 if signal.drift is None else signal.drift)
    by_cases = deviance(reporting.total(steady * reporting.delayed(mean.cases)))
    by_level = deviance(reporting.total(steady))
    return (by_cases > by_level) & (by_cases > 2 * signal.observed.sum(axis=1) + CLEAR)


def in_own_unit(result: Result, inputs: Inputs) -> Result:
    """Turn the cases that stood for the first signal back into it, and record the signals."""
    sources = inputs.sources
    if not sources:
        return result
    first, changed = sources[0], dict[str, Any]()
    settings = {"kind": inputs.kind, "signals": {x.name: x.signal.kind for x in sources}}
    if inputs.kind == "share":
        settings["unit"] = "percent" if first.signal.unit == "percent" else "fraction"
    if inputs.kind != "count":
        day, report = (
            pd.Series(x, inputs.table.names) for x in (first.daily_unit, first.reports.unit[:, 0])
        )
        days = 1 if first.reports.adds_up else 7

        def scaled(table: pd.DataFrame, unit: pd.Series, *columns: str) -> pd.DataFrame:
            if table.empty or not columns:
                return table * unit[table.columns] if len(table) else table
            factor = unit[table["territory"]].to_numpy()
            return table.assign(**{name: table[name] * factor for name in columns})

        values = pd.DataFrame(first.reports.values.T, first.dates, inputs.table.names)
        together = result.aggregate_forecast
        changed = {x: scaled(getattr(result, x), day) for x in ("repaired", "fitted", "infections")}
        changed |= {
            "reported": values.reindex_like(result.reported),
            "expected": scaled(result.expected, report),
            "projection": scaled(result.projection, day, "cases", "lower", "upper"),
            "forecast": scaled(result.forecast, day / days, "value"),
            "forecast_draws": scaled(result.forecast_draws, day / days, "value"),
            "aggregate_forecast": together.assign(value=together["value"] / days),
            "draws": scaled(result.draws, day, "infections"),
            "repairs": scaled(
                result.repairs[result.repairs["step"] != "missing"], report, "before", "after"
            ),
            "territories": result.territories.assign(dispersion=lambda x: x["dispersion"] * report),
        }
    return replace(
        result,
        **changed,
        settings=result.settings | settings,
        notes=[*result.notes, *(note for source in sources for note in source.notes)],
        warnings=[*result.warnings, *(text for source in sources for text in source.warnings)],
    )
