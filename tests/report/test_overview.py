"""What the report says of real fits of the default's model."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from full_result import with_every_part
from late_reports import QUICK, reports

import epijoint
from epijoint.cli.summary import print_summary
from epijoint.report.overview import dating, is_awaited, last_week
from epijoint.report.page import render


def steady(last, step=1):
    values = [1000.0] * (40 - len(last)) + last
    return pd.DataFrame({"A": values}, pd.date_range("2031-01-04", periods=40, freq=f"{step}D"))


@pytest.mark.parametrize(
    ("last", "shares", "step"),
    [([800, 300], [0.8, 0.3], 1), ([800, 5], [0.8, 0], 1), ([400], [0.4], 7), ([5], [0], 7)],
)
def test_the_last_week_is_what_incomplete_rows_will_become(last, shares, step):
    fit = epijoint.estimate(steady(last, step), (5, 3), completeness=shares)
    assert last_week(fit)["A"] == pytest.approx(7000 / step, rel=0.03)
    assert is_awaited(fit)["A"]


def test_the_last_week_is_the_nowcasts_and_r_is_by_the_counts_date():
    frame = reports({"A": 200, "B": 8}, {"A": QUICK, "B": QUICK}, rows=50)
    now = epijoint.nowcast(frame, "2022-02-15")
    fit = epijoint.estimate(now, (5, 3))
    np.testing.assert_allclose(last_week(fit), now.cases.tail(7).sum())
    assert dating(fit) == "the counts' own date"


def test_the_account_names_what_the_model_allowed_for(fit):
    interval = epijoint.SerialInterval.from_mean_sd(5, 3, mean_error=0.5)
    weekly = epijoint.estimate(steady([], 7), interval, delay=(4, 2))
    assert not is_awaited(weekly)["A"]
    page = render(weekly)
    assert "for gaps, the delay and weekly totals." in page
    assert "5.0 ± 0.5 days" in page
    assert dating(weekly) == "date of infection"
    assert "noisy view" not in render(fit)


def test_a_jump_is_called_that_and_next_week_is_a_range(visit, tmp_path, capsys):
    weeks = epijoint.read_counts(Path(__file__).parents[1] / "repair/samples/newest_week_jumps.csv")
    fit = epijoint.estimate(weeks, (5, 3))
    print_summary(fit, tmp_path)
    row = capsys.readouterr().out.split("\ncases")[1].split("\n")[0]
    ends = fit.forecast.query("horizon == 1 and quantile in (0.25, 0.75)")["value"]
    ahead = "–".join(f"{value:,.0f}" for value in ends)
    assert re.search(rf"[a-z] +{ahead} +– +unconfirmed jump: a backlog or an outbreak$", row)
    page = visit(fit)
    for part in ("h1", "#table td.name", "#warnings"):
        assert "a backlog or an outbreak" in page.text_content(part)
    assert page.locator("#table td.number").all_text_contents() == ["140", ahead]
    assert "repaired" not in page.text_content("#counts-legend")


def test_the_page_shows_poor_fits_delays_and_the_forecast(visit, fit):
    page = visit(with_every_part(fit))
    page.select_option("#picker", label="A1")
    assert page.locator("#counts .poor, #band .poor").count() == 2
    assert page.locator("#table td.number").all_text_contents()[3] == "2 d"
    assert page.locator("#weeks svg").is_visible()
    page.select_option("#picker", label="B1")
    assert page.locator(".poor").count() == 0
