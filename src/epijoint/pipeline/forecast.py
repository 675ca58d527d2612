"""Hand a fit to the forecast, with what the inputs say of the coming days."""

import numpy as np

from epijoint.arrays import Draws, Floats, Ints, Mask
from epijoint.forecasting.course import RECENT_DAYS, learn, random_walk
from epijoint.forecasting.draws import normals, shuffles
from epijoint.forecasting.forecast import Forecast, forecast
from epijoint.forecasting.origin import Origin
from epijoint.forecasting.paths import AHEAD, DAYS, Scenario, single
from epijoint.forecasting.regression import Regression, regress
from epijoint.model.epidemic import HOLIDAY_SD
from epijoint.model.infectiousness import renew
from epijoint.model.reporting import lagged_sum
from epijoint.paper.uncertainty.intervals import PoissonRate
from epijoint.pipeline.as_given import Series
from epijoint.pipeline.groups import MOST_MISSING
from epijoint.pipeline.inputs import Inputs
from epijoint.repair.calendar import holiday_mask

# A holiday that is still to come is less certain than one that the fit has seen.
_COMING_HOLIDAY_SD = 1.5 * HOLIDAY_SD


def of_model(inputs: Inputs, origin: Origin, rows: Ints, r: Floats) -> Forecast:
    """Forecast the reports of the fitted `rows`, whose `r` is NaN on the days without an estimate.

    The result has a row for every territory, which is NaN for one without a forecast.
    """
    window, delay = inputs.window, inputs.delay.weights if inputs.delay else np.ones(1)
    # With a delay, the last days' imports are not in yet.
    end = origin.known.shape[1] - int(np.argmax(np.cumsum(delay) > 0.9))
    recent = np.s_[:, max(end - RECENT_DAYS, 0) : end]
    coming = np.datetime64(window.dates[-1], "D") + np.arange(AHEAD + 1)
    marked = holiday_mask(inputs.holidays, coming)
    # The day after a holiday errs with it, which doubles what each adds to a total.
    holiday = 2 * _COMING_HOLIDAY_SD**2
    scenario = Scenario(
        course=learn(origin),
        intervals=window.intervals[-1].quadrature(),
        delay=delay,
        imported=np.average(origin.imported[recent], 1, origin.known[recent] + 1e-9),
        susceptible=_susceptible(inputs)[rows],
        # More than a holiday's comes from batches, which move cases between days and lose none.
        day_effect=min(origin.day_effect, holiday) + (marked[1:] | marked[:-1]) * holiday,
    )
    # Reports that stop while there are cases say nothing of what followed.
    silent = origin.known[:, ::-1].argmax(axis=1)
    lately = origin.cases[np.arange(rows.size), -1 - silent]
    ended = (lately < np.minimum(origin.linear, 1)) & (silent < 2 * AHEAD)
    # Too few cases for an R today are still enough for a forecast.
    said = ~np.isnan(r[:, -1]) | ((ended | (silent <= DAYS)) & ~np.isnan(r).all(axis=1))
    regression = _regression(inputs, origin, rows, scenario)
    return _for_everyone(inputs, origin, scenario, regression, rows, said)


def of_baseline(inputs: Inputs, series: Series, last: PoissonRate, past_r: Floats) -> Forecast:
    """Forecast as if the `last` R only drifted. One without an interval gives only the days."""
    rows, interval = np.flatnonzero(~np.isnan(last.r)), inputs.window.intervals[-1]
    r, cases, nothing = np.maximum(last.r[rows], 1e-3), series.counts[rows], np.zeros(rows.size)
    said = last.exposure[rows] > 0
    variance = np.log1p(1 / (r * np.where(said, last.exposure[rows], 1)))

    def draws(part: slice, count: int, days: int) -> tuple[Draws, Draws]:
        even = count + count % 2
        scores = normals(1, even, 5)[0, shuffles(part, even)[:, :count].T]
        log_r = np.log(r[part]) + np.sqrt(variance[part]) * scores
        today, past = np.broadcast_arrays(single(log_r[..., None]), single(cases[part, -days:]))
        return today, past

    origin = Origin(
        log_r=np.log(r)[:, None],
        variance=nothing[:, None],
        common=np.zeros(1),
        common_variance=np.zeros(1),
        cases=cases,
        imported=0 * cases,
        known=series.weight[rows] > 0,
        reports=cases,
        suspect=nothing > 0,
        share=nothing + 1,
        linear=series.dispersion[rows, -1],
        quadratic=nothing,
        transmission=1.0,
        day_effect=0.0,
        draws=draws,
    )
    scenario = Scenario(
        course=random_walk(past_r[rows]),
        intervals=interval.quadrature(),
        delay=np.ones(1),
        imported=nothing,
        susceptible=_susceptible(inputs)[rows],
        day_effect=np.zeros(AHEAD),
    )
    found = _for_everyone(inputs, origin, scenario, None, rows, said)
    plain = renew(cases[~said], interval.weights, r[~said], DAYS)
    found.days[0, rows[~said]] = np.minimum(plain, scenario.susceptible[~said, None])
    return found


def _regression(
    inputs: Inputs, origin: Origin, rows: Ints, scenario: Scenario
) -> Regression | None:
    """Learn from the whole file, whose last weeks are taken as the fit has read them."""
    totals, window = _weekly_totals(inputs)[rows], inputs.window
    days = min(RECENT_DAYS + 7, len(window.dates) // 7 * 7)
    due = origin.share[:, None] * lagged_sum(origin.cases, scenario.delay)
    read = np.where(origin.known & ~origin.suspect[:, None], origin.reports, due)
    weeks = read[:, due.shape[1] - days :].reshape(rows.size, -1, 7).sum(axis=2)
    totals[:, totals.shape[1] - days // 7 :] = weeks
    dates, signals = window.last_days((window.dates[-1] - inputs.table.dates[0]).days + 7), []
    for source in inputs.sources[1:]:
        cases = np.where(source.dates <= dates[-1], source.reports.cases[rows], np.nan)
        signals.append(_weekly_means(source.by_day(cases, dates), totals.shape[1]))
    unit = np.maximum(origin.linear, 1e-3 * origin.cases.mean(axis=1))
    slope = (scenario.course.common + scenario.course.own) / 2
    return regress(totals, signals, unit, ~origin.suspect, slope, not inputs.table.weekly)


def _weekly_means(days: Floats, weeks: int) -> Floats:
    """Return the mean of the known days in each of the last `weeks`, or NaN."""
    days = np.pad(days, ((0, 0), (max(7 * weeks - days.shape[1], 0), 0)), constant_values=np.nan)
    days = days[:, days.shape[1] - 7 * weeks :].reshape(len(days), weeks, 7)
    known = np.count_nonzero(~np.isnan(days), axis=2)
    return np.nansum(days, axis=2) / np.where(known, known, np.nan)


def _weekly_totals(inputs: Inputs) -> Floats:
    """Return the cases of each whole week up to the last day, or NaN."""
    columns, end = 7 // inputs.table.period, inputs.window.columns.stop
    counts = inputs.completed[:, end % columns : end].reshape(len(inputs.completed), -1, columns)
    if inputs.kind != "count" and columns > 1:  # The next value does not make up for a gap.
        return 7 * _weekly_means(inputs.completed[:, :end], counts.shape[1])
    return np.where(np.isnan(counts).all(axis=2), np.nan, np.nansum(counts, axis=2))


def _susceptible(inputs: Inputs) -> Floats:
    """Return the people who have not been a case within a year, or infinity if that is unknown."""
    population = inputs.groups.population.to_numpy()
    if not population.size or inputs.kind != "count":
        return np.full(len(inputs.table.names), np.inf)
    left = population - np.nansum(_weekly_totals(inputs)[:, -52:], axis=1)
    # More cases than people show that a person can be counted again.
    return np.nan_to_num(np.where(left < 0, population, left), nan=np.inf, posinf=np.inf)


def _for_everyone(
    inputs: Inputs,
    origin: Origin,
    scenario: Scenario,
    regression: Regression | None,
    rows: Ints,
    said: Mask,
) -> Forecast:
    """Forecast the `rows` and the totals, and give NaN to all others and to those not `said`."""
    values, settings = inputs.table.values[:, : inputs.window.columns.stop], inputs.settings
    if not said.any():
        return Forecast.none(len(values), settings.draws)
    groups, today = inputs.groups, origin.cases[:, -1]
    sums = groups.weights[len(groups.names) :, rows]
    enough = (sums @ (today * ~said) <= MOST_MISSING * sums @ today) & (sums @ said > 0)
    totals, sums = np.array(groups.totals, int)[enough], sums[enough] * said
    places = np.r_[rows, totals]
    whole = np.asarray(~(values > np.floor(values)).any(axis=1))[places]
    source = np.full(len(values), -1)
    source[rows[said]], source[totals] = np.flatnonzero(said), rows.size + np.arange(totals.size)
    found = forecast(origin, scenario, regression, whole, sums, settings.level, settings.draws)
    return found.among(source)
