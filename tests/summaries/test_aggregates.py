"""Aggregates, from made-up estimates whose answers are known, and against a fit's joint draws."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import epijoint
from epijoint.forecasting.forecast import LEVELS
from epijoint.pipeline.aggregates import aggregate
from epijoint.pipeline.groups import gather_groups
from epijoint.pipeline.outcome import Estimates

NAMES = ["North", "South", "East", "Coast", "Nation"]
IS_TOTAL = np.array([False, False, False, True, True])


@pytest.fixture(scope="module")
def counts():
    parts = np.random.default_rng(0).poisson([[100], [300], [50]], (3, 29)).astype(float)
    return np.vstack([parts, parts[0] + parts[2], parts.sum(axis=0) + 2])


def summed_up(groups, sd=0.1, silent=()):
    """R is 1.5, 1 and 0.5 in the parts, and the totals' own fits say 2."""
    ones, said = np.ones((5, 3)), np.ones((5, 1))
    said[list(silent)] = np.nan
    r = np.array([[1.5], [1], [0.5], [2], [2]]) * ones
    outcome = SimpleNamespace(
        estimates=Estimates(r, r / 2, 2 * r, said * ones / 2),
        infectiousness=np.array([[100.0], [300], [50], [150], [450]]) * ones,
        infections=10 * ones,
        group_sd=sd and np.full((len(groups.weights), 3), sd),
        forecast=SimpleNamespace(
            weeks=said[..., None] * np.ones((4, LEVELS.size)),
            draws=said * np.random.default_rng(1).normal(100, 10, (4000, 5, 4)),
        ),
    )
    return aggregate(groups, outcome, 3, 0.95)


def test_a_groups_r_weighs_its_members(counts):
    groups = gather_groups({"Inland": ["North", "South"]}, None, NAMES, counts, IS_TOTAL)
    found = summed_up(groups)
    assert groups.names == ["all", "Inland"]
    assert found.estimates.r[:2, -1] == pytest.approx([475 / 450, 450 / 400])
    assert found.infections[1, -1] == 20
    assert np.log(found.estimates.upper / found.estimates.r) == pytest.approx(0.196, rel=1e-3)
    assert found.forecast[0, 1, -2] == pytest.approx(300 + 1.96 * 10 * 3**0.5, abs=2)


@pytest.mark.parametrize("case", ["own curves", "one curve", "a jump", "an uncertain interval"])
def test_a_groups_interval_keeps_its_members_correlation(case):
    counts, interval = epijoint.simulate("clusters").counts.iloc[:80, ::2], "covid-19"
    if case == "one curve":
        r = pd.DataFrame(1 + 0.2 * np.sin(np.arange(80) / 12))
        counts = epijoint.simulate(r=r, cluster_sizes=9, first_counts=50).counts
    elif case == "a jump":
        counts = pd.concat([counts[:-1], counts[-1:] * np.r_[5, np.ones(8)]])
    elif case == "an uncertain interval":
        interval = replace(epijoint.SerialInterval.named("covid-19"), mean_error=1.0)
    members = {"all": counts.columns, "some": counts.columns[:3]}
    fit = epijoint.estimate(
        counts, interval, groups={"some": list(members["some"])}, resamples=0, draws=400
    )
    assert fit.groups.groupby("group")["territory"].agg(list).to_dict() == {
        name: list(own) for name, own in members.items()
    }
    r = fit.draws.pivot(index=["date", "draw"], columns="territory", values="r")
    for name, own in members.items():
        caused = r[own] * (fit.fitted / fit.r)[own].reindex(r.index, level="date")
        drawn = np.log(caused.sum(axis=1)).groupby("date").std()
        found = fit.aggregates[fit.aggregates["group"] == name].set_index("date")
        ratio = (np.log(found["upper"] / found["r"]) / 1.96 / drawn).iloc[10:]
        assert ratio.median() == pytest.approx(1, abs=0.08)
        assert ratio.between(0.75, 1.25).all()


def test_a_total_stands_for_its_parts(counts):
    people = dict.fromkeys(NAMES[:3], 1000)
    groups = gather_groups({"Both": ["Coast", "North"]}, people, NAMES, counts, IS_TOTAL)
    assert groups.totals == [3, 4]
    np.testing.assert_array_equal(groups.weights[2:], groups.weights[[1, 0]])
    assert groups.population.tolist() == [1000, 1000, 1000, 2000, 3000]


def test_a_total_of_more_than_the_counts_hold_keeps_its_own_fit(counts):
    more = counts.copy()
    more[4, -3:] *= 1.5
    groups = gather_groups(None, None, NAMES, more, IS_TOTAL)
    assert groups.totals == [3]
    assert summed_up(groups).estimates.r[0, -1] == pytest.approx(475 / 450)


def test_a_group_that_is_mostly_silent_has_no_trend_and_no_forecast(counts):
    groups = gather_groups({"Rest": ["North", "East"]}, None, NAMES, counts, IS_TOTAL)
    found = summed_up(groups, silent=[1])
    assert np.isnan(found.estimates.p_growing[0]).all()
    assert np.isnan(found.forecast[0]).all()
    assert 0.75 < found.estimates.p_growing[1, -1] < 0.95
    assert np.isfinite(found.forecast[1]).all()


def test_shares_are_weighed_by_population(counts):
    people = dict(zip(NAMES, [1000, 3000, 4000], strict=False))
    groups = gather_groups(None, people, NAMES, counts, IS_TOTAL, "share")
    np.testing.assert_allclose(groups.weights[0], [0.125, 0.375, 0.5, 0, 0])
    assert "all count alike" in gather_groups(None, None, NAMES, counts, IS_TOTAL, "share").notes[0]


def test_a_nations_share_is_known_by_its_population(counts):
    people = dict(zip(NAMES, [1000, 3000, 4000, 2000, 10_050], strict=True))
    groups = gather_groups(None, people, NAMES, counts, np.zeros(5, bool), "share")
    np.testing.assert_allclose(groups.weights[0], [0.1, 0.3, 0.4, 0.2, 0])


def test_without_a_posterior_there_is_no_interval(counts):
    found = summed_up(gather_groups(None, None, NAMES, counts, IS_TOTAL), sd=None)
    assert found.estimates.r[0, -1] == pytest.approx(475 / 450)
    assert np.isnan(found.estimates.lower).all()


def test_a_fit_gives_a_total_and_its_draws_those_of_its_parts():
    parts = epijoint.simulate("paper", seed=0).counts.iloc[:, ::3].round()
    fit = epijoint.estimate(
        parts.assign(Total=parts.sum(axis=1)), "covid-19", resamples=0, draws=100
    )
    for name in "r", "lower", "upper", "p_growing", "infections":
        np.testing.assert_allclose(getattr(fit, name)["Total"], fit.aggregates[name])
    assert fit.latest.eval("growth_rate_lower < growth_rate < growth_rate_upper").all()
    total = fit.forecast[fit.forecast["territory"] == "Total"]
    np.testing.assert_allclose(total["value"], fit.aggregate_forecast["value"])
    drawn = fit.draws.query("territory == 'Total'").groupby("date")["r"].median()
    assert drawn.between(fit.lower["Total"], fit.upper["Total"]).all()
    # A fit of the total alone knows nothing of the parts, or of their weights.
    alone = epijoint.estimate(parts.sum(axis=1), "covid-19", resamples=0).r.iloc[:, 0]
    assert (alone - fit.r["Total"]).iloc[14:].abs().mean() < 0.02


def test_an_unknown_member_is_refused_with_the_nearest_name(counts):
    with pytest.raises(epijoint.InputError, match="Did you mean 'North'"):
        gather_groups({"Inland": ["Norht", "South"]}, None, NAMES, counts, IS_TOTAL)


def test_the_name_all_is_taken(counts):
    with pytest.raises(epijoint.InputError, match="Rename yours"):
        gather_groups({"all": ["North"]}, None, NAMES, counts, IS_TOTAL)
