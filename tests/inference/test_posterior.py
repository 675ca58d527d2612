"""The joint posterior against dense algebra, and its variances' steps against the evidence."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from dense_model import dense_posterior

from epijoint import SerialInterval
from epijoint.inference.point import Point
from epijoint.inference.posterior import Shared, solve
from epijoint.inference.state import State
from epijoint.model.epidemic import Epidemic, Observed
from epijoint.model.modes import Modes
from epijoint.model.parameters import Noise, Parameters
from epijoint.model.renewal import Renewal
from epijoint.model.reporting import Reporting
from epijoint.solvers.pulses import Pulses

SIZE = 3
# No shorter chain of compartments comes near these, so the filter holds them exactly.
INTERVALS = np.array([[0.1, 0.5, 0.05, 0.35], [0.45, 0.05, 0.4, 0.1]])
DELAY = np.array([0.1, 0.4, 0.05, 0.35, 0.1])
LINKED = np.array([[0.9, 0.2], [0.7, -0.5], [-0.4, 1.0]])
KINDS = {
    "daily": [{}],
    "gaps": [{"gaps": True}],
    "delay": [{"delay": DELAY}],
    "weekly": [{"period": 7, "gaps": True}],
    "two signals": [{"period": 7}, {"delay": DELAY, "gaps": True}],
}


@dataclass(frozen=True)
class Problem:
    epidemic: Epidemic
    point: Point
    parameters: Parameters
    shared: Shared
    modes: Modes

    def solved(self, steps=2):
        """Solve the same linear model again, with what the last step found of the modes."""
        shared = given = self.shared
        for _ in range(steps):
            found = solve(self.epidemic, self.point, self.parameters, shared, self.modes)
            shared = replace(given, values=found.shared.values, loadings=found.shared.loadings)
            shared = replace(shared, band=found.shared.band)
        return found

    def dense(self):
        given = self.epidemic, self.point, self.parameters, self.modes
        return dense_posterior(*given, self.shared.common, self.shared.knots.spacing)


def observed(cases, first, rng, period=1, delay=(1.0,), gaps=False):
    days = np.arange(cases.shape[1])
    # Each territory's weeks end on another day.
    phase = days - first - np.arange(SIZE)[:, None]
    reporting = Reporting(
        closes=(phase % period == period - 1) | (days == days[-1]),
        share=rng.uniform(0.6, 1.3, cases.shape),
        error=np.zeros(cases.shape),
        holiday=np.zeros(days.size, bool),
        delay=np.array(delay),
    )
    reports = reporting.total(rng.poisson(reporting.share * reporting.delayed(cases)) * 1.0)
    missing = (phase < 0) | gaps & (phase // 7 % 4 == 2)
    return Observed(np.where(missing, np.nan, reports), reporting)


@cache
def problem(kind, days=49, level=20.0, smooth=False):
    """Make up a model in which everything differs between days and territories."""
    rng, shape, t = np.random.default_rng(0), (SIZE, days), np.arange(days)
    intervals = [SerialInterval.named("covid-19").weights] if smooth else INTERVALS
    lags = len(intervals[0])
    cases = level * np.array([[0.4], [1], [3]]) * np.exp(0.5 * np.sin(t / 9 + [[0], [1], [2]]))
    signals = tuple(observed(cases, lags + 5, rng, **options) for options in KINDS[kind])

    def about(value, shape=shape):
        return value * rng.uniform(0.5, 1.5, shape)

    def on_day(day, value):
        return about(value) * (t == day)

    epidemic = Epidemic(
        signals=signals,
        renewal=Renewal.of(intervals, (t > days // 2) * (len(intervals) - 1)),
        begin=lags + np.arange(SIZE),
        imported=about(0.03) * cases,
        seeds=on_day(lags + 12, level / 10),
        past=np.ones(SIZE, bool),
    )
    point = Point(
        cases=cases,
        curve=rng.normal(0, 0.1, shape),
        scales=tuple(rng.normal(0.3 * s, 0.02, shape) for s in range(len(signals))),
        loading=rng.normal(0, 0.3, (SIZE, 1)),
    )
    parameters = Parameters(
        spread=about(0.01, (SIZE, 1)),
        loading=about(0.09, (SIZE, 1)),
        slope=about(3e-5),
        jump=on_day(days - 15, 0.05),
        rough=about(5e-4),
        transmission=0.3,
        noises=tuple(
            Noise(about(2), about(0.01), on_day(days - 9, level), on_day(days - 20, 0.02) + s / 1e4)
            for s in range(len(signals))
        ),
    )
    # A short series is followed whole, and a long one as far as a fit follows it.
    knots = Pulses(days, 7, 10, 20) if days < 57 else first_state(epidemic, point).shared.knots
    modes = Modes(
        loadings=np.hstack([np.ones((SIZE, 2)), LINKED]),
        common=2,
        a1=np.array([1.2, 0, 0.8, 0.8]),
        a2=np.array([-0.45, 0, -0.3, -0.3]),
        spread=np.tile([0.04, 0.005, 0.01, 0.003], (knots.size, 1)),
    )
    values = rng.normal(0, 0.05, modes.spread.shape)
    common = knots.curves(values[:, :2].sum(axis=1)[None])[0]
    shared = Shared.nothing(SIZE, days, knots)
    shared = replace(shared, values=values, common=common, contrast=common)
    return Problem(epidemic, point, parameters, shared, modes)


def first_state(epidemic, point):
    return State.first(epidemic, point, True, LINKED)


@pytest.mark.parametrize("kind", KINDS)
def test_a_short_series_is_solved_exactly(kind):
    given = problem(kind)
    dense, found = given.dense(), given.solved()
    np.testing.assert_allclose(given.solved(steps=1).point.curve, dense.curve, atol=1e-6)
    np.testing.assert_allclose(found.point.cases, dense.cases, atol=1e-4)
    np.testing.assert_allclose(found.linear_variance, dense.variance, rtol=1e-5)
    assert found.evidence == pytest.approx(dense.evidence, abs=1e-4)


@pytest.mark.parametrize(
    ("kind", "level"),
    [*((kind, 20) for kind in KINDS), ("daily", 1), ("weekly", 0.15)],
)
def test_cutting_the_band_of_a_long_series_changes_little(kind, level):
    given = problem(kind, 190, level)
    dense, found = given.dense(), given.solved(steps=4)
    assert np.abs((found.point.curve - dense.curve) / np.sqrt(dense.variance)).max() < 0.01
    np.testing.assert_allclose(np.sqrt(found.linear_variance), np.sqrt(dense.variance), rtol=0.02)
    assert found.evidence == pytest.approx(dense.evidence, abs=0.2)


def test_a_few_compartments_give_the_posterior_of_the_whole_serial_interval():
    given = problem("daily", 120, smooth=True)
    assert given.epidemic.chain.weights.shape[1] < 8
    dense, found = given.dense(), given.solved(steps=4)
    assert np.abs((found.point.curve - dense.curve) / np.sqrt(dense.variance)).max() < 0.05
    np.testing.assert_allclose(np.sqrt(found.linear_variance), np.sqrt(dense.variance), rtol=0.02)


@pytest.mark.parametrize(("kind", "days"), [("daily", 49), ("two signals", 49), ("delay", 20)])
def test_draws_have_the_joint_covariance(kind, days):
    given, count = problem(kind), 8000
    dense, found = given.dense(), given.solved()
    normals = np.random.default_rng(0).standard_normal((count, *found.shared.values.shape))
    knots = found.shared.loadings @ found.factor.draws(normals).mT
    curves = knots @ found.shared.knots.dense(49)
    # Leaving out the first days is exact only for what is a territory's own.
    errors = found.filter.errors(slice(None), lambda rows: curves[:, rows, -days:], count, days)
    last = days if days == 49 else 3
    for name, whole in ("curve", dense.curve_covariance), ("transmission", dense.cases_covariance):
        expected = whole[:, -last:, :, -last:].reshape(SIZE * last, -1)
        drawn = errors[name][:, :, -last:].reshape(count, -1).astype(float)
        sd = np.sqrt(np.diag(expected))
        # Five standard errors of a variance.
        assert np.abs((drawn.T @ drawn / count - expected) / sd / sd[:, None]).max() < 0.08


@pytest.mark.parametrize("kind", ["gaps", "two signals"])
@pytest.mark.parametrize("name", ["slope", "jump", "rough", "report 0"])
def test_scores_give_the_slope_of_the_evidence(kind, name):
    given = problem(kind)
    direction = np.random.default_rng(1).uniform(size=given.point.cases.shape)
    noise, *others = given.parameters.noises

    def evidence(step):
        if name == "report 0":
            changed = {
                "noises": (replace(noise, outlier=noise.outlier + step * direction), *others)
            }
        else:
            changed = {name: getattr(given.parameters, name) + step * direction}
        return replace(given, parameters=replace(given.parameters, **changed)).solved(1).evidence

    score, curvature = given.solved().score(name)
    step = 1e-3 if name == "report 0" else 1e-8
    slope = (evidence(step) - evidence(-step)) / (2 * step)
    assert np.sum(direction * (score**2 - curvature)) / 2 == pytest.approx(slope, rel=1e-4)


def test_attenuation_is_the_slope_of_the_log_determinant():
    given = problem("daily")
    found = given.solved(1)

    def half(row, step):
        beta = given.point.loading + step * (np.arange(SIZE) == row)[:, None]
        moved = replace(given, point=replace(given.point, loading=beta))
        return moved.solved(1).factor.log_determinant / 2

    slopes = [(half(row, 1e-5) - half(row, -1e-5)) / 2e-5 for row in range(SIZE)]
    drawn = found.shared.attenuation * (1 + given.point.loading)
    np.testing.assert_allclose(drawn[:, 0], slopes, rtol=0.03)


def test_shrinkage_is_the_slope_of_the_determinant_that_the_loadings_leave():
    given = problem("daily", 190, level=200)
    found, shared = given.solved(1), given.shared
    values = shared.values[:, :2].sum(axis=1)

    def half(step):
        scaled = replace(shared, common=(1 + step) * shared.common)
        moved = replace(given, shared=replace(scaled, contrast=scaled.common))
        return -np.log(moved.solved(1).loading_variance).sum() / 2

    band = found.shared.shrinkage
    form = band[:, 0] @ values**2
    form += sum(2 * band[:-d, d] @ (values[:-d] * values[d:]) for d in range(1, band.shape[1]))
    # The band holds a little of what β explains of a knot's neighbours.
    assert form == pytest.approx((half(1e-4) - half(-1e-4)) / 2e-4, rel=0.2)


def test_the_curves_variances_come_to_rest_where_the_objective_is_level():
    given = problem("daily", level=200)
    state = first_state(given.epidemic, given.point)
    curves = replace(state.curves, knots=given.shared.knots, early=0, late=given.shared.knots.size)
    state = replace(state, curves=curves, logs=(curves.first_logs({}), *state.logs[1:]))

    def at(logs):
        moved = replace(state, logs=(logs, *state.logs[1:]))
        model = replace(given, parameters=moved.parameters(), modes=moved.curves.modes(logs))
        return model, moved.penalty

    def slope(logs, name):
        """Of the objective, by the first of the logs of this name."""
        step = 1e-4 * np.eye(1, logs[name].size).reshape(logs[name].shape)
        sides = (at(logs | {name: logs[name] + sign * step}) for sign in (1, -1))
        above, below = (penalty - model.solved(1).evidence for model, penalty in sides)
        return (above - below) / 2e-4

    # The steps of the own curve and of β are not exact: they simplify the first day's part.
    names = "rough", "common", "map", "each map", "frequency"
    logs = state.logs[0]
    assert max(abs(slope(logs, name)) for name in names) > 0.5
    for _ in range(80):
        model, _ = at(logs)
        steps = state.curves.steps(
            logs, model.parameters, model.modes, model.solved(), model.epidemic.in_gap
        )
        logs = logs | {name: logs[name] + 0.7 * steps[name] for name in names}
    slopes = {name: slope(logs, name) for name in names}
    if logs["frequency"] > -1e-6:  # The frequency may not rise above its prior's centre.
        slopes["frequency"] = max(slopes["frequency"], 0)
    assert slopes == pytest.approx(dict.fromkeys(names, 0), abs=0.01)
