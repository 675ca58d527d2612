"""The numerics of the forecast, against plain simulation and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, special, stats

from epijoint import SerialInterval
from epijoint.forecasting.course import UNDERSTATED, Course, learn
from epijoint.forecasting.draws import noisy
from epijoint.forecasting.forecast import LEVELS, forecast
from epijoint.forecasting.origin import Origin
from epijoint.forecasting.paths import AHEAD, Scenario

WEIGHTS = SerialInterval.named("influenza").weights


def certain(size=1, r=1.0, cases=60.0, days=30, **changes):
    """Return an origin without doubt or noise."""
    ones = np.ones((size, days))

    def draws(rows, count, days):
        each = np.ones((count, len(ones[rows]), days), np.float32)
        return each * np.float32(np.log(r)), each * cases

    origin = Origin(
        log_r=np.log(r) * ones,
        variance=0 * ones,
        common=np.zeros(days),
        common_variance=np.zeros(days),
        cases=cases * ones,
        imported=0 * ones,
        known=ones > 0,
        reports=cases * ones,
        suspect=np.zeros(size, bool),
        share=np.ones(size),
        linear=np.full(size, 1e-9),
        quadratic=np.zeros(size),
        transmission=0.5,
        day_effect=0.0,
        draws=draws,
    )
    return replace(origin, **changes)


def run(origin, shared=0.0, own=0.0, people=np.inf, draws=0, day_effect=0.0):
    """Forecast the territories and their sum, with an R that does not fade."""
    ones = np.ones(len(origin.cases))
    shocks = {"shared_shock": shared * ones, "own_shock": own * ones}
    scenario = Scenario(
        course=Course(common=1, own=1, today=0, steady=0 * ones, **shocks),
        intervals=[(1.0, WEIGHTS)],
        delay=np.ones(1),
        imported=0 * ones,
        susceptible=people * ones,
        day_effect=np.full(AHEAD, day_effect),
    )
    return forecast(origin, scenario, None, np.zeros(ones.size + 1, bool), ones[None], 0.9, draws)


@pytest.mark.parametrize(("mean", "variance"), [(500, 900), (3, 12), (0.2, 0.2), (0.01, 0.03)])
def test_a_count_has_its_mean_and_variance(mean, variance):
    scores = special.ndtri((np.arange(40_000) + 0.5) / 40_000)
    means, linear = np.full((1, 40_000), float(mean)), np.array([variance / mean])
    values = noisy(means, linear, 0 * linear, scores, np.arange(40_000)[None])
    assert values.min() >= 0
    assert (values.mean(), values.var()) == pytest.approx((mean, variance), rel=0.03)


@pytest.mark.parametrize("transmission", [0.0, 0.5, 1.0])
def test_quantiles_match_a_simulation_of_counts(transmission):
    """With R known and γ = 4, each noise is a Poisson count of clumps."""
    found = run(certain(r=1.1, linear=np.array([4.0]), transmission=transmission), draws=4000)
    rng = np.random.default_rng(0)

    def clumps(mean, gamma):
        return gamma * rng.poisson(mean / gamma) if gamma else mean

    cases = [np.full(20_000, 60.0)] * WEIGHTS.size
    for _ in range(AHEAD):
        mean = 1.1 * WEIGHTS @ cases[: -WEIGHTS.size - 1 : -1]
        cases.append(clumps(mean, 4 * transmission))
    days = clumps(np.array(cases[-AHEAD:]), 4 * (1 - transmission))
    weeks = days.reshape(4, 7, -1).sum(axis=1)
    errors = (found.weeks[0] - np.quantile(weeks, LEVELS, axis=1).T) / weeks.std(axis=1)[:, None]
    assert np.abs(errors[:, 2:-2]).max() < 0.2
    bounds = np.quantile(days[:14], [0.05, 0.95], axis=1)
    np.testing.assert_allclose(found.days[1:, 0], bounds, rtol=0.12)


def test_doubt_about_the_cases_scales_the_totals():
    def draws(rows, count, days):
        factor = stats.lognorm(0.2).ppf((np.arange(count) + 0.5) / count).astype(np.float32)
        each = np.ones((count, 1, days), np.float32)
        return 0 * each, 100 * each * factor[:, None, None]

    found = run(certain(cases=100.0, draws=draws))
    expected = stats.lognorm(0.2, scale=700).ppf(LEVELS[3:-3])
    np.testing.assert_allclose(found.weeks[0, 0, 3:-3], expected, rtol=0.01)


@pytest.mark.parametrize(
    ("noise", "changes", "times"),
    [
        (4.0, {}, 70),
        (1e-09, {"own": 0.004}, 70),
        (1e-09, {"shared": 0.004}, 70**2),
        (1e-09, {"day_effect": 0.01}, 70**2),
    ],
)
def test_own_noise_averages_out_in_a_sum_and_shared_shocks_do_not(noise, changes, times):
    draws = run(certain(70, linear=np.full(70, noise)), **changes).draws.astype(float)
    parts, total = draws[:, :-1], draws[:, -1]
    np.testing.assert_allclose(total, parts.sum(axis=1), rtol=1e-5)
    np.testing.assert_allclose(total.var(axis=0), times * parts.var(axis=0).mean(axis=0), rtol=0.3)


def test_susceptibles_run_out_as_in_the_plain_recursion():
    cases, left = [60.0] * WEIGHTS.size, 5000
    for _ in range(AHEAD):
        phi = WEIGHTS @ cases[: -WEIGHTS.size - 1 : -1]
        cases.append(2 * left / 5000 * phi)
        left -= cases[-1]
    weeks = np.reshape(cases[-AHEAD:], (4, 7)).sum(axis=1)
    assert weeks[3] < weeks[1] / 3
    np.testing.assert_allclose(run(certain(r=2.0), people=5000).weeks[0, :, 11], weeks, rtol=1e-3)


@pytest.mark.parametrize("people", [0, 3, 400])
def test_no_draw_has_more_cases_than_people(people):
    found = run(certain(r=30.0, linear=np.array([20.0])), own=0.1, people=people)
    assert found.draws.sum(axis=2).max() <= people
    assert found.days.max() <= people


@pytest.mark.parametrize("kept", [0.88, 0.97])
def test_the_course_of_an_autoregression_is_recovered(kept):
    shocks = 0.02 * np.random.default_rng(0).standard_normal((200, 400))
    origin = certain(200, days=400, log_r=signal.lfilter([1], [1, -kept], shocks))
    course = learn(origin)
    assert course.own == pytest.approx(kept, abs=0.015)
    assert np.median(course.own_shock) == pytest.approx(0.02 * UNDERSTATED**0.5, rel=0.15)
    assert not course.shared_shock.any()
