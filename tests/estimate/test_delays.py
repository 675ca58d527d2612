"""R by date of infection, and serial intervals that are uncertain or change."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from frames import daily, groups, renewal

import epijoint
from epijoint import Delay, SerialInterval
from epijoint.simulation.lateness import late_reports

WEIGHTS = SerialInterval.named("covid-19").weights
WEEK, THREE_WEEKS = Delay.from_mean_sd(7, 3.5), Delay.from_mean_sd(21, 8)
TURN, DAYS = 50, 98
LOCKDOWN = np.repeat([1.3, 0.75], [TURN, DAYS - TURN])


def seen(r, size=20_000, seed=0, delay=WEEK):
    """Return the infections under `r`, and Poisson counts of them after the delay."""
    infections = renewal(np.r_[np.full(60, r[0]), r], WEIGHTS, [1] * 30)
    infections *= size / infections[-len(r) :].mean()
    due = np.convolve(infections, delay.weights)[: infections.size]
    return infections[-len(r) :], np.random.default_rng(seed).poisson(due[-len(r) :])


def crossing(r):
    """The day of the series on which R first falls under 1, after the first three weeks."""
    first = pd.Timestamp("2021-03-01")
    return ((r.loc[first + pd.Timedelta(days=21) :] < 1).idxmax() - first).days


@pytest.fixture(scope="module")
def lockdown():
    infections, counts = seen(LOCKDOWN)
    return (
        daily(infections),
        daily(counts),
        epijoint.estimate(daily(counts), "covid-19", delay=WEEK),
    )


def test_a_sharp_turn_is_recovered_and_not_merely_shifted(lockdown):
    _, counts, fit = lockdown
    truth = daily(LOCKDOWN)["A"].iloc[21:-7]
    shifted = epijoint.estimate(counts, "covid-19").r["A"].shift(-7)
    ours, theirs = (np.sqrt(((r - truth) ** 2).mean()) for r in (fit.r["A"], shifted))
    assert ours <= 0.75 * theirs
    assert abs(crossing(fit.r["A"]) - TURN) <= 2


def test_a_step_is_recovered_after_three_weeks():
    truth = daily(np.repeat([1.3, 0.75], [TURN, 70]))["A"]
    counts = daily(seen(truth.to_numpy(), delay=THREE_WEEKS)[1])
    r = epijoint.estimate(counts, "covid-19", delay=THREE_WEEKS).r["A"]
    shifted = epijoint.estimate(counts, "covid-19").r["A"].shift(-21)
    ours, theirs = (np.sqrt(((x - truth).iloc[21:-21] ** 2).mean()) for x in (r, shifted))
    assert ours <= 0.55 * theirs
    assert abs(crossing(r) - TURN) <= 2


@pytest.mark.parametrize("delay", [WEEK, THREE_WEEKS], ids=["one week", "three weeks"])
def test_a_smooth_curve_is_not_turned_into_steps(delay):
    truth = daily(1 + 0.25 * np.sin(np.arange(160) / 14))["A"]
    counts = daily(seen(truth.to_numpy(), delay=delay)[1])
    r = epijoint.estimate(counts, "covid-19", delay=delay).r["A"]
    assert r.diff().iloc[28:-28].abs().max() < 1.5 * truth.diff().abs().max()
    assert (r - truth).iloc[28:-28].abs().max() < 0.05


def test_intervals_cover_with_the_last_days_included(lockdown):
    *_, fit = lockdown
    truth = daily(LOCKDOWN).iloc[21:]
    covered = (fit.lower.loc[truth.index] <= truth) & (truth <= fit.upper.loc[truth.index])
    assert covered["A"].mean() >= 0.9
    assert covered["A"].tail(7).all()


def test_infections_are_by_date_of_infection(lockdown):
    infections, _, fit = lockdown
    assert fit.dated_by == "infection"
    peak = infections["A"].idxmax()
    assert abs((fit.infections["A"].idxmax() - peak).days) <= 2
    assert (fit.infections / infections - 1)["A"].iloc[21:-7].abs().median() < 0.03


def test_the_last_days_widen_and_are_flagged(lockdown):
    *_, fit = lockdown
    width, flag = (fit.upper - fit.lower)["A"], fit.flag["A"]
    assert width.iloc[-1] > 1.5 * width.iloc[-21]
    assert (flag.iloc[-5:] == "not yet seen").all()
    assert "not yet seen" not in set(flag.iloc[:-10])


def test_a_delay_works_with_weekly_counts(lockdown):
    weeks = lockdown[1].rolling(7).sum().iloc[6::7]
    assert abs(crossing(epijoint.estimate(weeks, "covid-19", delay=WEEK).r["A"]) - TURN) <= 2


def test_a_delay_works_with_a_nowcast(lockdown):
    counts = lockdown[1]
    rng = np.random.default_rng(0)
    now = epijoint.nowcast(late_reports(counts.to_numpy().T, counts.index, counts.columns, rng))
    fit = epijoint.estimate(now, "covid-19", delay=WEEK)
    assert abs(crossing(fit.r["A"]) - TURN) <= 2
    assert fit.latest.loc["A", "lower"] < 0.75 < fit.latest.loc["A", "upper"]


def test_a_delay_works_with_the_graph():
    turns = {"A": 40, "B": 62}
    curves = {name: np.where(np.arange(DAYS) < day, 1.3, 0.75) for name, day in turns.items()}
    names = [f"{name}{member}" for name in turns for member in range(3)]
    counts = daily({name: seen(curves[name[0]], 300, n)[1] for n, name in enumerate(names)})
    fit = epijoint.estimate(counts, "covid-19", delay=WEEK)
    assert sorted(map(sorted, groups(fit.clusters))) == [names[:3], names[3:]]
    assert max(abs(crossing(fit.r[name]) - turns[name[0]]) for name in names) <= 2


def test_a_delay_longer_than_the_series_is_refused(lockdown):
    with pytest.raises(epijoint.InputError, match="longer than the series"):
        epijoint.estimate(lockdown[1].head(20), "covid-19", delay=(30, 5))


@pytest.mark.parametrize(
    "options",
    [
        {"delay": Delay.from_weights([1])},
        {"serial_interval": SerialInterval.from_mean_sd(6, 3, mean_error=0, sd_error=0)},
        {"serial_interval": {"2020-01-01": (6, 3), "2030-01-01": "omicron"}},
        {"completeness": []},
        {"holidays": []},
        {"seed": 7},
    ],
    ids=lambda options: next(iter(options)),
)
def test_with_no_delay_and_no_doubt_nothing_changes_whatever_the_seed(triangles, options):
    plain = epijoint.estimate(triangles.counts, (6, 3), resamples=2)
    fit = epijoint.estimate(triangles.counts, **{"serial_interval": (6, 3)} | options, resamples=2)
    for table in ("r", "lower", "upper", "flag"):
        pd.testing.assert_frame_equal(getattr(fit, table), getattr(plain, table), rtol=1e-9)
    assert fit.penalties == pytest.approx(plain.penalties)


@pytest.mark.parametrize("method", ["joint", "cori"])
def test_doubt_about_the_interval_widens_r_as_euler_and_lotka_say(method):
    rate, error = 0.08, 0.8
    counts = daily(np.random.default_rng(0).poisson(1e4 * np.exp(rate * np.arange(70))))
    sure, unsure = (
        epijoint.estimate(counts, SerialInterval.from_mean_sd(6, 3, mean_error=x), method=method)
        for x in (0, error)
    )
    extremes = (SerialInterval.from_mean_sd(6 + z * error, 3).weights for z in (-1.96, 1.96))
    bounds = [1 / (w @ np.exp(-rate * np.arange(1, w.size + 1))) for w in extremes]
    day = counts.index[55], "A"
    assert [unsure.lower.loc[day], unsure.upper.loc[day]] == pytest.approx(bounds, rel=0.02)
    assert unsure.r.loc[day] == pytest.approx(sure.r.loc[day], rel=0.01)


def test_doubt_about_the_interval_leaves_a_steady_epidemic_at_one():
    counts = daily(np.random.default_rng(0).poisson(1e4, 70))
    fit = epijoint.estimate(counts, SerialInterval.from_mean_sd(6, 3, mean_error=1, sd_error=0.5))
    assert (fit.upper - fit.lower).iloc[30:-7].max(axis=None) < 0.05


@pytest.mark.parametrize("method", ["joint", "cori", "ml"])
def test_each_interval_holds_from_its_date(method):
    long, short = SerialInterval.from_mean_sd(6.5, 3.5), SerialInterval.from_mean_sd(3, 2)
    before = renewal([1.3] * 50, long.weights, [1000] * 40)
    counts = daily(renewal([1.3] * 30, short.weights, before)[40:])
    intervals = {counts.index[0]: long, counts.index[50]: short}
    fit = epijoint.estimate(counts, intervals, method=method)
    np.testing.assert_allclose(fit.r.tail(45), 1.3, atol=0.02)
    assert fit.growth_rate["A"].iloc[-1] > 2 * fit.growth_rate["A"].iloc[-40]


def test_days_without_an_interval_are_refused(lockdown):
    with pytest.raises(epijoint.InputError, match="without one"):
        epijoint.estimate(lockdown[1], {"2021-04-15": "covid-19"})


def test_a_folder_of_format_1_is_reused_with_a_warning_and_gives_a_like_r():
    folder = Path(__file__).parents[1] / "results" / "format-1"
    earlier = epijoint.load(folder)
    given = earlier.reported, earlier.serial_interval
    update, fresh = epijoint.estimate(*given, reuse=folder), epijoint.estimate(*given)
    assert update.penalties == earlier.penalties
    assert any("release 1.0" in warning for warning in update.warnings)
    assert (update.r - fresh.r).abs().stack().mean() < 0.05
    # The first week rests on the cases before the file, which that release assumed otherwise.
    assert (update.r - earlier.r).iloc[7:].abs().stack().mean() < 0.05


def test_cori_takes_an_uncertain_interval_that_changes_every_day():
    counts = epijoint.simulate("paper").counts.iloc[:, :2]
    certain = SerialInterval.from_mean_sd(6, 3)
    last = {counts.index[-1]: SerialInterval.from_mean_sd(6, 3, mean_error=1)}
    daily, once = (
        epijoint.estimate(counts, dict.fromkeys(days, certain) | last, method="cori")
        for days in (counts.index, counts.index[:1])
    )
    pd.testing.assert_frame_equal(daily.upper, once.upper)
