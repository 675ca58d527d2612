"""The scores of forecasts and trends, and backtests on the data as it stood."""

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from late_reports import QUICK, SLOW, START, reports, totals
from pandas.testing import assert_frame_equal

import epijoint
from epijoint import InputError, backtest, estimate, nowcast
from epijoint.backtesting.scores import against, weighted_interval_score
from epijoint.forecasting.forecast import LEVELS

DAY = pd.Timedelta(days=1)
COUNTS = epijoint.simulate("clusters").counts.iloc[:100, [0, 1, 6, 7]]
DATE = COUNTS.index[70]
LATE = reports({"A": 200, "B": 80}, {"A": SLOW, "B": QUICK}, rows=100)
LATE = LATE[LATE["report_date"] < START + 100 * DAY]
THEN = START + 70 * DAY


def medians(result):
    return result.forecast.query("quantile == 0.5")["value"]


def own(outcome):
    return outcome.forecasts.query("method == 'joint'")


@pytest.fixture(scope="module")
def outcome():
    return backtest(COUNTS, "covid-19", origins=4, every=10, workers=1)


def test_wis_is_the_weighted_sum_of_interval_scores():
    rng = np.random.default_rng(0)
    quantiles, y = np.sort(rng.gamma(3, 10, (50, 23))), rng.gamma(2, 20, 50)
    total = np.abs(y - quantiles[:, 11]) / 2
    for k, alpha in enumerate(2 * LEVELS[:11]):
        lower, upper = quantiles[:, k], quantiles[:, -1 - k]
        missed = np.maximum(lower - y, 0) + np.maximum(y - upper, 0)
        total += alpha / 2 * (upper - lower + 2 / alpha * missed)
    np.testing.assert_allclose(weighted_interval_score(quantiles, y), total / 11.5)


def test_forecasts_are_those_of_plain_calls_scored_on_their_weeks():
    rows = own(backtest(COUNTS, "covid-19", dates=DATE, workers=1))
    forecast = estimate(COUNTS[:DATE], "covid-19").forecast
    quantiles = forecast["value"].to_numpy().reshape(-1, 23)
    came = COUNTS[71:99].to_numpy().T.reshape(-1, 7).sum(axis=1)
    np.testing.assert_array_equal(rows["reported"], came)
    np.testing.assert_array_equal(rows[["lower_95", "upper_50"]], quantiles[:, [1, 16]])
    np.testing.assert_allclose(rows["wis"], weighted_interval_score(quantiles, came))
    on_logs = weighted_interval_score(np.log1p(quantiles), np.log1p(came))
    np.testing.assert_allclose(rows["log_wis"], on_logs)
    direct = against(forecast, COUNTS, "joint").sort_values(["territory", "horizon"])
    assert_frame_equal(direct[rows.columns].set_axis(rows.index), rows, check_dtype=False)


def test_horizons_count_only_the_weeks_that_have_come(outcome):
    table = outcome.horizons
    for method in ("joint", "cori", "same as last week"):
        assert list(table.loc[method, "scored"]) == [16, 12, 8, 4]
    rows = own(outcome).query("horizon == 2").dropna()
    covered = rows.eval("lower_50 <= reported <= upper_50").mean()
    assert table.loc[("joint", 2), "coverage_50"] == covered
    assert table.loc[("joint", 1), "log_wis"] < table.loc[("same as last week", 1), "log_wis"]


def test_steady_growth_and_decline_are_borne_out():
    days = np.arange(90)
    counts = pd.DataFrame({"up": 1e3 * 1.03**days, "down": 1e5 * 0.97**days}, COUNTS.index[:90])
    counts.iloc[-7:, 0] = 0
    trends = backtest(counts.round(), "covid-19", method="cori", origins=4, workers=1).trends
    assert list(trends.loc["cori", "calls"]) == [4, 0, 0, 4]
    assert list(trends.loc["cori", "borne_out"].dropna()) == [0.75, 1]


def test_a_method_without_forecasts_leaves_the_baselines_theirs():
    table = backtest(COUNTS, "covid-19", method="ml", dates=DATE, workers=1).horizons
    assert list(table.index.unique("method")) == ["cori", "same as last week"]
    assert (table["scored"] == 4).all()


def test_the_figure_has_a_panel_per_territory_and_a_line_per_date(outcome):
    assert [len(axes.lines) for axes in outcome.plot().axes] == [5] * 4
    assert [axes.get_title("left") for axes in outcome.plot("B1").axes] == ["B1"]
    with pytest.raises(InputError, match="Z9"):
        outcome.plot("Z9")


def test_the_models_arguments_are_passed_on():
    unsure = epijoint.SerialInterval.from_mean_sd(5, 3, mean_error=1)
    interval = {COUNTS.index[0]: "covid-19", COUNTS.index[50]: unsure, COUNTS.index[90]: "omicron"}
    options = {
        "outbreak_start": False,
        "holidays": [DATE - DAY],
        "delay": (3, 2),
        "completeness": [0, 0],
    }
    found = backtest(COUNTS, interval, dates=DATE, workers=1, **options)
    plain = estimate(COUNTS[:DATE], interval, **options)
    np.testing.assert_array_equal(own(found)["median"], medians(plain))
    naive = found.scores.query("method == 'same as last week'")["projected"]
    np.testing.assert_array_equal(naive, COUNTS[62:69].sum())
    # The file's own last rows are set aside, so no week that holds them is scored.
    assert list(found.horizons.loc["joint", "scored"]) == [4, 4, 4, 0]


def test_stated_shares_do_not_inflate_rows_that_are_complete_by_now():
    options = {"dates": DATE, "imported": COUNTS // 2, "workers": 1}
    partly = backtest(COUNTS, "covid-19", completeness=[0.8, 0.6, 0.3], **options)
    wholly = backtest(COUNTS, "covid-19", **options)
    np.testing.assert_allclose(own(partly)["median"][::4], own(wholly)["median"][::4], rtol=0.1)
    assert "cut down" in partly.notes[0]


@pytest.mark.parametrize("nowcasting", [True, False])
def test_each_fit_sees_the_reports_of_its_date(nowcasting):
    found = backtest(LATE, "covid-19", dates=THEN, nowcast=nowcasting, workers=1)
    known = LATE[LATE["report_date"] <= THEN]
    plain = estimate(nowcast(known) if nowcasting else totals(known), "covid-19")
    np.testing.assert_array_equal(own(found)["median"], medians(plain))
    np.testing.assert_array_equal(found.scores["reported"][:2], totals(LATE)[71:78].sum())


@pytest.mark.parametrize(
    "written",
    [
        lambda x: x.assign(report_date=x["report_date"] + pd.Timedelta(hours=10)),
        lambda x: x.assign(report_date=x["report_date"].dt.tz_localize("Asia/Tokyo")),
        lambda x: x.drop(columns="territory"),
    ],
    ids=["time of day", "time zone", "no territory"],
)
@pytest.mark.parametrize("nowcasting", [True, False])
def test_reports_may_have_any_form_that_a_nowcast_takes(written, nowcasting):
    one = epijoint.simulate("late", r=np.ones((80, 1))).reports.assign(territory="cases")
    options = {"method": "cori", "origins": 2, "nowcast": nowcasting, "workers": 1}
    plain, other = (backtest(x, "covid-19", **options) for x in (one, written(one)))
    assert_frame_equal(other.scores, plain.scores)


def test_weeks_that_are_still_coming_in_are_not_scored():
    found = backtest(LATE, "covid-19", origins=2, workers=1)
    assert found.scores["date"].max() < START + 92 * DAY
    assert found.scores["log_error"].notna().all()
    assert found.summary["mean_log_error"]["joint"] < 0.1
    assert any("still coming in" in note for note in found.notes)


def test_dates_fall_on_versions_and_the_first_goes_without_a_nowcast():
    weekly = reports({"A": 900, "B": 400}, {"A": [0.8, 0.2], "B": [0.9, 0.1]}, rows=40, step=7)
    versions = START + pd.to_timedelta([20, 22, 25, 29, 39], "W")
    weekly = weekly[weekly["report_date"] <= versions[-1]]
    weekly = weekly.assign(report_date=versions[versions.searchsorted(weekly["report_date"])])
    found = backtest(weekly, "influenza", workers=1)
    assert list(found.scores["date"].unique()) == list(versions[:-1])
    assert any("too few for a nowcast on 1 date" in note for note in found.notes)


def test_what_cannot_be_backtested_is_named():
    with pytest.raises(InputError, match="the reports behind it"):
        backtest(nowcast(LATE), "covid-19")
    with pytest.raises(InputError, match="no dates of report"):
        backtest(COUNTS, "covid-19", max_delay=10)
    with pytest.raises(InputError, match="one version"):
        backtest(LATE, "covid-19", completeness=totals(LATE) * 0 + 1)


def test_a_cluster_gives_the_same_scores():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        shared = backtest(LATE, "covid-19", origins=2, scheduler=cluster.scheduler_address)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    local = backtest(LATE, "covid-19", origins=2, workers=1)
    assert_frame_equal(shared.forecasts, local.forecasts, check_exact=True)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--max-delay 6 --delay 2,1", {"max_delay": 6, "delay": (2, 1)}),
        ("--no-nowcast --set-aside 3", {"nowcast": False, "completeness": [0] * 3}),
        ("--holidays US --no-outbreak-start", {"holidays": "US", "outbreak_start": False}),
    ],
)
def test_the_command_takes_reports_and_the_flags_of_estimate(command, tmp_path, flags, options):
    LATE.to_csv("reports.csv", index=False)
    words = f"reports.csv --serial-interval covid-19 --origins 2 --workers 1 --out out {flags}"
    text = command("backtest", *words.split())
    expected = backtest(LATE, "covid-19", origins=2, workers=1, **options).horizons
    np.testing.assert_allclose(pd.read_csv("out/horizons.csv", index_col=[0, 1]), expected)
    assert f"{expected['log_wis'].iloc[0]:.3f}" in text
    assert "<svg" in (tmp_path / "out/forecasts.svg").read_text("utf-8")


def test_the_command_falls_back_on_the_counts_if_the_reports_are_of_one_day(command):
    LATE.assign(report_date=START + 100 * DAY).groupby(
        ["territory", "date", "report_date"]
    ).sum().to_csv("reports.csv")
    words = "reports.csv --serial-interval covid-19 --origins 1 --workers 1"
    assert "Refitted at 1 date" in command("backtest", *words.split())
