"""One fit, and the forecasts that different requests make of it."""

from copy import deepcopy
from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import epijoint
from epijoint.forecasting.forecast import LEVELS
from epijoint.pipeline import forecast
from epijoint.pipeline.groups import gather_groups

PARTS = epijoint.simulate("clusters").counts.iloc[:100, [0, 1, 2, 6, 7, 12]]


@pytest.fixture(scope="module")
def given():
    with mock.patch.object(forecast, "of_model", wraps=forecast.of_model) as spy:
        epijoint.estimate(PARTS.assign(Total=PARTS.sum(axis=1)), "covid-19", resamples=0)
    return spy.call_args.args


def ask(given, draws=0, groups=None, population=()):
    """Without `groups`, a total is a territory like any other."""
    inputs, *rest = given
    groups = groups or replace(inputs.groups, weights=inputs.groups.weights[:1], totals=[])
    groups = replace(groups, population=pd.Series(population, dtype=float))
    inputs = replace(inputs, settings=replace(inputs.settings, draws=draws), groups=groups)
    return forecast.of_model(inputs, *rest)


def groups_of(inputs):
    return gather_groups(None, None, inputs.table.names, inputs.table.values, inputs.totals)


@pytest.mark.parametrize("draws", [0, 200, 1001])
def test_the_quantiles_and_the_days_come_from_the_draws(given, draws):
    found = ask(given, draws=draws)
    assert len(found.draws) >= draws
    assert (found.draws == found.draws.round()).all()
    quantiles = np.moveaxis(np.quantile(found.draws.astype(float), LEVELS, axis=0), 0, 2)
    np.testing.assert_allclose(found.weeks, quantiles, atol=0.501)
    np.testing.assert_allclose(found.days[0].reshape(-1, 2, 7).sum(axis=2), found.weeks[:, :2, 11])


def test_a_total_is_the_sum_of_its_parts_draws(given):
    total = given[0].totals
    found = ask(given, groups=groups_of(given[0]))
    np.testing.assert_array_equal(found.draws[:, total][:, 0], found.draws[:, ~total].sum(axis=1))
    widths = found.weeks[:, 0, -2] - found.weeks[:, 0, 1]
    assert widths[total] < 0.9 * widths[~total].sum()


def test_without_an_r_there_is_no_forecast_and_no_sum_that_lacks_it(given):
    inputs, *rest, r = given
    largest = np.where(inputs.totals, 0, inputs.table.values[:, -1]).argmax()
    r = np.where(np.arange(len(r))[:, None] == largest, np.nan, r)
    found = ask((inputs, *rest, r), groups=groups_of(inputs))
    for values in (found.weeks, found.days.swapaxes(0, 1), found.draws.swapaxes(0, 1)):
        assert np.isnan(values[largest]).all()
        assert np.isfinite(np.delete(values, largest, axis=0)).all()
    np.testing.assert_array_equal(found.weeks[inputs.totals], ask(given).weeks[inputs.totals])


def test_the_cases_so_far_and_to_come_stay_within_the_population(given):
    so_far = given[0].table.values[:, -98:].sum(axis=1)
    people = np.r_[np.nan, so_far[1:] + 300]
    free, found = ask(given), ask(given, population=people)
    assert found.draws[:, 1:].sum(axis=2).max() <= 300 < free.draws[:, 1:].sum(axis=2).max()
    np.testing.assert_array_equal(found.weeks[0], free.weeks[0])


def test_the_day_effect_of_batches_does_not_sink_the_weeks(given):
    inputs, origin, *rest = given
    batches = ask((inputs, replace(origin, day_effect=20.0), *rest))
    np.testing.assert_allclose(batches.weeks[..., 11], ask(given).weeks[..., 11], rtol=0.1)


def test_the_fit_is_left_as_it_was(given):
    origin = given[1]
    before = deepcopy(replace(origin, draws=None))
    np.testing.assert_array_equal(ask(given).draws, ask(given).draws)
    np.testing.assert_equal(vars(replace(origin, draws=None)), vars(before))


def test_a_result_gives_one_forecast_in_all_its_tables():
    counts = PARTS.assign(Total=PARTS.sum(axis=1))
    fit = epijoint.estimate(counts, "covid-19", resamples=0, draws=512)
    draws = fit.forecast_draws.pivot(index=["horizon", "draw"], columns="territory", values="value")
    np.testing.assert_array_equal(draws["Total"], draws[list(PARTS)].sum(axis=1))
    medians = fit.forecast.query("quantile == 0.5").pivot(index="horizon", columns="territory")
    np.testing.assert_allclose(medians["value"], draws.groupby("horizon").median(), atol=0.5)
    days = fit.projection.pivot(index="date", columns="territory", values="cases")
    np.testing.assert_allclose(days[:7].sum(), medians["value"].loc[1], atol=0.5)
    everyone = fit.aggregate_forecast.query("group == 'all'")["value"]
    np.testing.assert_allclose(
        everyone, fit.forecast.query("territory == 'Total'")["value"], atol=0.5
    )


def test_a_short_outbreak_gets_the_renewal_forecast_alone():
    counts = epijoint.simulate("clusters").counts.iloc[:, :3][-175:]
    both = epijoint.estimate(counts, "covid-19", resamples=0)
    with mock.patch.object(forecast, "regress", return_value=None):
        assert both.forecast.equals(epijoint.estimate(counts, "covid-19", resamples=0).forecast)
