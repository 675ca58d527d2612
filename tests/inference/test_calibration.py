"""The intervals cover as often as they claim, on epidemics drawn from the model itself."""

import numpy as np
import pytest
from frames import daily
from scipy import special

import epijoint
from epijoint.graph.modes import modes as graph_modes
from epijoint.inference.curves import Curves
from epijoint.model.graph import Graph
from epijoint.model.knots import Knots
from epijoint.model.parameters import BLURRED_FREQUENCY, FREQUENCY, ROUGH_KEPT, Noise, Parameters
from epijoint.simulation.model import draw_curves, draw_reports

SIZE, DAYS, LEVELS = 12, 98, (0.5, 0.8, 0.95)
WEIGHTS = epijoint.SerialInterval.named("covid-19").weights


def usual(transmission=0.5, linear=1.2, quadratic=0.005, frequency=FREQUENCY):
    """Return the priors' centres for territories that are linked in threes."""
    pairs = [(i, j) for j in range(SIZE) for i in range(j) if i // 3 == j // 3]
    linked = graph_modes(Graph(SIZE, *np.transpose(pairs), np.ones(SIZE)), beside_common=True)
    curves = Curves(
        knots=Knots(DAYS, 7),
        common=True,
        early=0,
        late=DAYS,
        frequency=frequency,
        loadings={"map": np.zeros((SIZE, 0)), "learned": linked},
        least=np.zeros((SIZE, 1)),
    )
    logs, zero = curves.first_logs({}), np.zeros((SIZE, DAYS))
    parameters = Parameters(
        **curves.variances(logs),
        jump=zero,
        rough=zero + 0.03**2 * (1 - ROUGH_KEPT**2),
        transmission=transmission,
        frequency=frequency,
        noises=(Noise(zero + linear, zero + quadratic, zero, zero),),
    )
    return parameters, curves.modes(logs), curves.knots


def coverage(cases_a_day, weekly, seeds, transmission=0.5):
    """Return the share of the true R inside the intervals of each of the `LEVELS`."""
    parameters, modes, knots = usual(
        transmission, frequency=BLURRED_FREQUENCY if weekly else FREQUENCY
    )
    inside = []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        curves = draw_curves(parameters, modes, knots, rng)
        reports = draw_reports(curves, parameters, WEIGHTS, np.full(SIZE, cases_a_day), rng)
        counts = daily(dict(zip("ABCDEFGHIJKL", reports, strict=True)))
        given = counts.rolling(7).sum().iloc[6::7] if weekly else counts
        fit = epijoint.estimate(given, "covid-19", resamples=0)
        truth = np.exp(curves.T)
        r, lower, upper = (x.reindex_like(counts).to_numpy() for x in (fit.r, fit.lower, fit.upper))
        # The posterior of log R is normal, so one fit gives the intervals of every level.
        distance = np.log(truth / r) / np.log(np.where(truth > r, upper, lower) / r)
        inside.append(distance[~np.isnan(r)])
    reach = special.ndtri((1 + np.array(LEVELS)) / 2) / special.ndtri(0.975)
    return (np.concatenate(inside)[:, None] <= reach).mean(axis=0)


@pytest.mark.parametrize(
    ("cases_a_day", "weekly"), [(200, False), (5, False), (20, True), (1 / 7, True)]
)
def test_intervals_cover_the_models_own_draws(cases_a_day, weekly):
    found = coverage(cases_a_day, weekly, range(12))
    assert np.all(np.abs(found - LEVELS) < [0.08, 0.07, 0.035]), found


def test_an_interval_of_another_level_is_that_of_the_same_normal():
    counts = daily(np.random.default_rng(0).poisson(20, 70))
    half, most = (epijoint.estimate(counts, "covid-19", level=level) for level in (0.5, 0.95))
    ratio = np.log(half.upper / half.r) / np.log(most.upper / most.r)
    assert ratio.median().item() == pytest.approx(0.6745 / 1.96, rel=1e-3)


def test_drawn_curves_have_the_variances_of_their_parts():
    parameters, modes, knots = usual()
    rng = np.random.default_rng(0)
    curves = np.array([draw_curves(parameters, modes, knots, rng) for _ in range(400)])
    first = modes.a1 / (1 - modes.a2)
    correlations = np.array([1 + 0 * first, first, modes.a1 * first + modes.a2])
    each = [knots.variance(band).mean() for band in (modes.spread[:, None] * correlations).T.mT]
    squares = modes.loadings**2
    squares[:, : modes.common] *= 1 + parameters.loading
    expected = (squares @ each).mean() + parameters.spread.mean() + 0.03**2
    assert np.mean(curves**2) == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize("transmission", [0, 0.3, 1])
def test_drawn_counts_have_the_dispersion_and_pass_on_its_share(transmission):
    parameters, _, _ = usual(transmission, linear=2, quadratic=0.01)
    rng, flat, first = np.random.default_rng(0), np.zeros((SIZE, 2)), np.full(SIZE, 100)
    noise = Noise(*np.reshape([2, 0.01, 0, 0], (4, 1, 1)))
    parameters = Parameters(**vars(parameters) | {"noises": (noise,)})
    today, tomorrow = np.vstack(
        [draw_reports(flat, parameters, np.ones(1), first, rng) for _ in range(1000)]
    ).T
    assert (today == today.round()).all()
    assert [today.mean(), today.var()] == pytest.approx([100, 300], rel=0.04)
    assert np.polyfit(today, tomorrow, 1)[0] == pytest.approx(transmission, abs=0.03)
